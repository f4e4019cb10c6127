//! The library's public face. It strings the layers together, and points diagnostics at their text.

mod compile;
mod evaluate;
mod model;
mod options;
mod query;
mod session;

pub use compile::{Compiled, View};
pub use evaluate::{Evaluated, Row};
pub use model::{Model, decode_text};
pub use options::Options;
pub use query::{Column, Query, Statement};
