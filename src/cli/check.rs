//! `uelc check`.

use std::path::PathBuf;

use clap::ValueEnum;
use uelc::{Check, Diagnostic, Dialect, Severity};

use crate::cli::failure::{Failure, Outcome, verdict};
use crate::cli::shared::{self, Connection, Meaning};
use crate::cli::{errors, findings, input, output};
use crate::diagnostic::printable;

#[derive(clap::Args)]
#[command(after_help = "\
It reaches a database only if --db or --load names one, and never through UELC_DB alone.

Examples:
  uelc check --model model.json --dialect postgres --dialect sqlite --deny warnings
  uelc check --model model.json --db postgres://ci@localhost/shop --format github")]
pub struct Arguments {
    /// The model file
    #[arg(long, value_name = "FILE")]
    model: PathBuf,
    /// Run only this entity's tests and view
    #[arg(long, value_name = "NAME")]
    entity: Option<String>,
    /// Check what this dialect cannot do, and where it differs from the others named [repeats]
    #[arg(long, value_parser = shared::dialect(), ignore_case = true)]
    dialect: Vec<Dialect>,
    /// Also read every row, for keys that repeat, forbidden nulls and values of the wrong type
    #[arg(long)]
    data: bool,
    /// Fail on warnings too
    #[arg(long, value_enum)]
    deny: Option<Deny>,
    /// `text` goes to standard error, and the others to standard output
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    #[command(flatten)]
    meaning: Meaning,
    #[command(flatten)]
    connection: Connection,
}

#[derive(Clone, Copy, ValueEnum)]
enum Deny {
    Warnings,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    Github,
    Sarif,
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let (name, bytes) = (
        arguments.model.to_string_lossy(),
        input::model_bytes(&arguments.model)?,
    );
    let check = Check::new().options(arguments.meaning.options(arguments.entity.as_deref()));
    let check = arguments
        .dialect
        .iter()
        .copied()
        .fold(check, Check::dialect);
    let diagnostics = match arguments.connection.is_given() {
        false if arguments.data => {
            return Err(Failure::usage("--data needs a database", "give `--db URL`"));
        }
        true if arguments.data => {
            check
                .reading_data()
                .run_on(&name, &bytes, &mut arguments.connection.require()?)?
        }
        true => check.run_on(&name, &bytes, &mut arguments.connection.require()?)?,
        false => check.run(&name, &bytes)?,
    };
    let is_error = |diagnostic: &&Diagnostic| diagnostic.severity() == Severity::Error;
    let faults = diagnostics.iter().filter(is_error).count();
    let printed = match arguments.format {
        Format::Text => {
            errors::diagnostics(&diagnostics);
            if !diagnostics.is_empty() {
                let (faults, warnings) = (
                    output::counted(faults, "error"),
                    output::counted(diagnostics.len() - faults, "warning"),
                );
                errors::tell(&format!("{}: {faults}, {warnings}", printable(&name)));
            }
            Ok(())
        }
        Format::Json => output::print_json(&findings::findings(&diagnostics)),
        Format::Github => output::print(&findings::github(&diagnostics, &name)),
        Format::Sarif => output::print_json(&findings::sarif(&diagnostics, &name)),
    };
    verdict(
        printed,
        faults == 0 && (arguments.deny.is_none() || diagnostics.is_empty()),
    )
}
