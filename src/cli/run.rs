//! `uelc run`.

use std::ops::ControlFlow;

use uelc::{Database, Diagnostic, Dialect, Model};

use crate::failure::{Failure, Outcome};
use crate::output;
use crate::query::Clauses;
use crate::rows::{Format, RowWriter};
use crate::shared::{self, Connection, Subject};

#[derive(clap::Args)]
#[command(after_help = "\
Without a database, the query runs on an empty SQLite in memory. Without a model, the database's own
tables and columns are the entities and attributes.

Examples:
  uelc run --model model.json --load rows.sql --entity order
  uelc run --db postgres://me@localhost/shop --entity orders --select 'total * 1.2 as gross' --limit 5")]
pub struct Arguments {
    /// How to print the rows
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    /// In CSV, leave text that starts with =, +, - or @ as it is, though a spreadsheet would run it
    #[arg(long)]
    raw_csv: bool,
    /// Refuse to run unless the database speaks this dialect
    #[arg(long, value_parser = shared::dialect(), ignore_case = true)]
    dialect: Option<Dialect>,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    clauses: Clauses,
    #[command(flatten)]
    subject: Subject,
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let query = arguments.clauses.query()?;
    let declared = arguments
        .subject
        .is_declared()
        .then(|| arguments.subject.load())
        .transpose()?;
    let mut database = arguments
        .connection
        .open()?
        .map_or_else(|| Database::in_memory("", ""), Ok)?;
    if let Some(wanted) = arguments
        .dialect
        .filter(|wanted| *wanted != database.dialect())
    {
        let message = format!("the database is {}, not {wanted}", database.dialect());
        return Err(Failure::usage(
            message,
            "leave out --dialect: it follows from the database",
        ));
    }
    let model = declared.map_or_else(|| introspect(&mut database, arguments), Ok)?;
    let options = arguments.subject.options();
    let statement = match model.query(&query, database.dialect(), &options) {
        // A query that names no attribute needs no table.
        Err(error) if !arguments.subject.is_declared() => Model::default()
            .query(&query, database.dialect(), &options)
            .map_err(|_| error)?,
        outcome => outcome?,
    };
    // The rows keep their columns' full names, whatever the SQL calls them.
    let is_relevant = |warning: &&Diagnostic| warning.code() != "W0303";
    output::diagnostics(
        &statement
            .warnings()
            .iter()
            .filter(is_relevant)
            .cloned()
            .collect::<Vec<_>>(),
    );

    let mut writer = RowWriter::new(statement.columns(), arguments.format, arguments.raw_csv);
    let mut written = Ok(());
    database.run(&statement, |row| {
        written = writer.write(row);
        if written.is_ok() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    })?;
    Ok(written.and_then(|()| writer.finish())?)
}

fn introspect(database: &mut Database, arguments: &Arguments) -> Outcome<Model> {
    let introspection = database.introspect(&[])?;
    let model = introspection.model()?;
    // Someone who asks for every attribute should know that some columns are missing.
    if let (true, Some(entity)) = (
        arguments.clauses.select.is_empty(),
        arguments
            .subject
            .entity
            .as_deref()
            .or(model.entities().next()),
    ) {
        let is_own = |warning: &&Diagnostic| warning.message().starts_with(&format!("`{entity}."));
        output::diagnostics(
            &introspection
                .warnings()
                .iter()
                .filter(is_own)
                .cloned()
                .collect::<Vec<_>>(),
        );
    }
    Ok(model)
}
