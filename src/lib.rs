//! Compiles UEL, the expression language of Chai, to SQL that gives the right value on each engine.
//!
//! ```
//! use uelc::{Model, Options};
//!
//! let model = Model::from_attributes("t", ["cost:Double"])?;
//! let compiled = model.compile(r#"cost < 100 ? "Low" : "High""#, "postgres".parse()?, &Options::new())?;
//! assert_eq!(compiled.sql(), r#"CASE WHEN "t"."cost" < 100 THEN 'Low' ELSE 'High' END"#);
//! # Ok::<(), uelc::Error>(())
//! ```
//!
//! Start at [`Model`]. With `default-features = false` the crate is the compiler and the evaluator
//! alone. The features `sqlite`, `postgres`, `mysql` and `duckdb` each add a driver to `Database`.

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;

#[cfg(all(doctest, feature = "sqlite"))]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingPage;

// The command uses the library by its public names, as any other program does.
#[cfg(feature = "cli")]
extern crate self as uelc;

mod api;
mod builtins;
mod check;
/// The command, for its executable and the Python package. It is no part of the stable API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "db")]
mod db;
mod diagnostic;
mod edit;
mod eval;
mod import;
mod in_place;
#[cfg(test)]
mod manual;
mod model;
mod plan;
mod sql;
mod syntax;
mod value;

/// What the Python package needs to run on its caller's connections. It is no part of the stable API.
#[cfg(feature = "host")]
#[doc(hidden)]
pub mod host {
    pub use crate::db::host::*;
}

pub use api::{
    Check, Column, Compiled, DbtFiles, Evaluated, Model, Options, Query, Row, Statement, View,
    decode_text, format_expression, format_model,
};
#[cfg(feature = "db")]
pub use api::{Difference, Introspection, Updated, Verification};
pub use api::{description, editing};
#[cfg(feature = "db")]
pub use db::{Canceller, Database};
pub use diagnostic::{Diagnostic, Error, Severity};
pub use import::Language;
pub use sql::{Dialect, Placeholder};
pub use value::{DateTime, Decimal, Semantics, Type, Value};
