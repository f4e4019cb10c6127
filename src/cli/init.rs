//! `uelc init`.

use crate::cli::failure::Outcome;
use crate::cli::shared::Connection;
use crate::cli::{errors, output};

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  uelc init --db postgres://me@localhost/shop --table 'order*' --table customer > model.json")]
pub struct Arguments {
    /// Only the tables whose name, or schema.name, matches; * and ? are wildcards [repeats]
    #[arg(long, alias = "tables", value_name = "PATTERN")]
    table: Vec<String>,
    #[command(flatten)]
    connection: Connection,
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let patterns: Vec<&str> = arguments.table.iter().map(String::as_str).collect();
    let introspection = arguments.connection.require()?.introspect(&patterns)?;
    errors::diagnostics(introspection.warnings());
    output::print(introspection.json())
}
