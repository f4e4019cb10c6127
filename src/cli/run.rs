//! `uelc run`.

use std::io;
use std::ops::ControlFlow;
use std::time::Duration;

use uelc::{
    Database, Diagnostic, Dialect, Error, Introspection, Model, Options, Placeholder, Query,
    Statement,
};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::query::Clauses;
use crate::cli::rows::{Format, RowWriter};
use crate::cli::shared::{self, Connection, Subject};
use crate::cli::{errors, interrupt};

/// How many rows wait for the query to succeed, where the types come from the database.
const HELD_ROWS: usize = 1000;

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
    /// Stop the query on the server after this long, and exit with 3
    #[arg(long, value_name = "SECONDS", value_parser = shared::seconds)]
    timeout: Option<Duration>,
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
    arguments
        .timeout
        .into_iter()
        .for_each(interrupt::stop_after);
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
    let options = arguments.subject.options().bind(Placeholder::Qmark);
    let Some(model) = declared else {
        return run_without_model(&mut database, &query, &options, arguments);
    };
    let statement = model.query(&query, database.dialect(), &options)?;
    print(&mut database, &statement, arguments)
}

fn print(database: &mut Database, statement: &Statement, arguments: &Arguments) -> Outcome {
    let mut writer = writer(statement, arguments);
    let mut written = Ok(());
    database.run(statement, |row| {
        written = writer.write(row);
        flow(&written)
    })?;
    Ok(written.and_then(|()| writer.finish())?)
}

/// Shows a statement's warnings, before any of its rows.
fn writer<'a>(statement: &'a Statement, arguments: &Arguments) -> RowWriter<'a> {
    // The rows keep their columns' full names, whatever the SQL calls them.
    let is_relevant = |warning: &&Diagnostic| warning.code() != "W0303";
    let warnings = statement.warnings().iter().filter(is_relevant);
    errors::diagnostics(&warnings.cloned().collect::<Vec<_>>());
    RowWriter::new(statement.columns(), arguments.format, arguments.raw_csv)
}

fn flow(written: &io::Result<()>) -> ControlFlow<()> {
    match written {
        Ok(()) => ControlFlow::Continue(()),
        Err(_) => ControlFlow::Break(()),
    }
}

/// A type may rest on a sample of the rows, and a declared Decimal may hold NaN. So the rows
/// are held back at first, and if one does not fit, the types are taken from all of the data.
fn run_without_model(
    database: &mut Database,
    query: &Query,
    options: &Options,
    arguments: &Arguments,
) -> Outcome {
    let first = database.introspect_for(query, options, false)?;
    let statement = compile(&first, query, database.dialect(), options)?;
    let start = || {
        report(&first, arguments);
        writer(&statement, arguments)
    };
    let (mut held, mut streaming, mut written) = (Some(Vec::new()), None, Ok(()));
    let outcome = database.run(&statement, |row| {
        match (&mut held, &mut streaming) {
            (Some(rows), _) if rows.len() < HELD_ROWS => rows.push(row.to_vec()),
            // The rest is only tried, since rows that are printed cannot be taken back.
            _ if first.is_sampled() => held = None,
            (held, streaming) => {
                let writer: &mut RowWriter = streaming.get_or_insert_with(start);
                let earlier = held.take().unwrap_or_default();
                let mut rows = earlier.iter().map(Vec::as_slice).chain([row]);
                written = rows.try_for_each(|row| writer.write(row));
            }
        }
        flow(&written)
    });
    match (outcome, streaming, held) {
        (Ok(()), Some(writer), _) => Ok(written.and_then(|()| writer.finish())?),
        (Ok(()), None, Some(rows)) => {
            let mut writer = start();
            rows.iter().try_for_each(|row| writer.write(row))?;
            Ok(writer.finish()?)
        }
        (Ok(()), None, None) => {
            report(&first, arguments);
            print(database, &statement, arguments)
        }
        (Err(error), None, _) if !matches!(error.diagnostics()[0].code(), "E0601" | "E0605") => {
            let second = database.introspect_for(query, options, true)?;
            if second.json() == first.json() {
                start();
                return Err(error.into());
            }
            report(&second, arguments);
            let statement = compile(&second, query, database.dialect(), options)?;
            print(database, &statement, arguments)
        }
        (Err(error), ..) => Err(error.into()),
    }
}

fn compile(
    introspection: &Introspection,
    query: &Query,
    dialect: Dialect,
    options: &Options,
) -> Result<Statement, Error> {
    // A query that names no attribute needs no table.
    let without_table = |error| {
        Model::default()
            .query(query, dialect, options)
            .map_err(|_| error)
    };
    (introspection.model()?.query(query, dialect, options)).or_else(without_table)
}

/// Says which types were taken from the data. Someone who asks for every attribute should also know
/// that some columns are missing.
fn report(introspection: &Introspection, arguments: &Arguments) {
    let entity = arguments.subject.entity.as_ref();
    let is_own = |warning: &Diagnostic| {
        entity.is_none_or(|entity| warning.message().starts_with(&format!("`{entity}.")))
    };
    let is_relevant = |warning: &&Diagnostic| {
        match warning.code() {
            "W0403" => true,
            // With no model, there is nowhere to hide a column.
            "W0405" => false,
            _ => arguments.clauses.select.is_empty() && is_own(warning),
        }
    };
    let warnings = introspection.warnings().iter().filter(is_relevant);
    errors::diagnostics(&warnings.cloned().collect::<Vec<_>>());
}
