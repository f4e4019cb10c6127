//! `uelc init`.

use std::path::{Path, PathBuf};

use uelc::Database;

use crate::cli::failure::Outcome;
use crate::cli::shared::Connection;
use crate::cli::{errors, files, input, output};
use crate::diagnostic::printable;

#[derive(clap::Args)]
#[command(after_help = "\
A model that exists gets the database's new tables, columns and keys, and this engine's storage. It
keeps every definition, name and description. What the database no longer has is only reported.

Examples:
  uelc init --db postgres://me@localhost/shop --table 'order*' --table customer > model.json
  uelc init --db mysql://me@localhost/shop --model model.json")]
pub struct Arguments {
    /// Only the tables whose name, or schema.name, matches; * and ? are wildcards [repeats]
    #[arg(long, alias = "tables", value_name = "PATTERN")]
    table: Vec<String>,
    /// The model file to write or to update, instead of printing one
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    #[command(flatten)]
    connection: Connection,
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let patterns: Vec<&str> = arguments.table.iter().map(String::as_str).collect();
    let mut database = arguments.connection.require()?;
    if let Some(path) = arguments.model.as_deref().filter(|path| path.exists()) {
        return update(&mut database, path, &patterns);
    }
    let introspection = database.introspect(&patterns)?;
    errors::diagnostics(introspection.warnings());
    match &arguments.model {
        Some(path) => files::replace(path, None, introspection.json().as_bytes()),
        None => output::print(introspection.json()),
    }
}

fn update(database: &mut Database, path: &Path, patterns: &[&str]) -> Outcome {
    let _turn = files::take_turn(path);
    let old = input::model_bytes(path)?;
    let updated = database.update(&path.to_string_lossy(), &old, patterns)?;
    files::replace(path, Some(&old), &updated.bytes)?;
    errors::diagnostics(&updated.warnings);
    output::print(
        &updated
            .changes
            .iter()
            .map(|change| printable(change) + "\n")
            .collect::<String>(),
    )
}
