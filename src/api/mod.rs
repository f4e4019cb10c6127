//! The library's public face. It strings the layers together, and points diagnostics at their text.

mod check;
#[cfg(feature = "db")]
mod check_data;
#[cfg(feature = "db")]
mod check_live;
mod compile;
mod dbt;
mod describe;
pub mod description;
pub mod editing;
mod evaluate;
mod examples;
mod format;
mod import;
#[cfg(feature = "db")]
mod introspect;
#[cfg(feature = "db")]
mod loader;
mod model;
mod options;
mod parameters;
mod query;
#[cfg(feature = "db")]
mod run;
mod session;
#[cfg(feature = "db")]
mod update;
#[cfg(feature = "db")]
mod verify;
mod write;

pub use check::Check;
pub use compile::{Compiled, View};
pub use dbt::DbtFiles;
pub use evaluate::{Evaluated, Row};
pub use format::{format_expression, format_model};
#[cfg(feature = "db")]
pub use introspect::Introspection;
pub use model::{Model, decode_text};
pub use options::Options;
pub use query::{Column, Query, Statement};
#[cfg(feature = "db")]
pub use update::Updated;
#[cfg(feature = "db")]
pub use verify::{Difference, Verification};
