//! A database whose connection belongs to the program that hosts uelc, such as Python.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

pub use super::cell::Cell;
pub use super::sqlite_functions::{Argument, SqliteFunction};

use super::address::Address;
use super::{Canceller, Database, Driver, Sink, bad_data, briefly, own_failure};
use crate::diagnostic::{Code, Diagnostic, Error};
use crate::sql::Dialect;
use crate::value::{Type, Value};

/// What a statement is run for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    /// Its rows, of which there may be very many.
    Rows,
    /// A few rows of the catalog or of a table.
    Look,
    /// Only to have the engine parse and bind it.
    Prepare,
}

/// The host's connection.
pub trait Connection: Send {
    /// Hands on each row, until the sink breaks off. The values are for the dialect's own placeholders.
    fn execute(
        &mut self,
        sql: &str,
        values: &[Value],
        purpose: Use,
        sink: &mut dyn FnMut(&mut Vec<Cell>) -> ControlFlow<()>,
    ) -> Result<(), Diagnostic>;

    /// What asks the engine, from any thread, to stop this connection's statement.
    fn interrupter(&self) -> Arc<dyn Fn() + Send + Sync>;
}

struct Hosted<C> {
    connection: C,
    dialect: Dialect,
    canceller: Canceller,
}

impl<C: Connection> Hosted<C> {
    fn run(
        &mut self,
        sql: &str,
        values: &[Value],
        purpose: Use,
        sink: Sink,
    ) -> Result<(), Diagnostic> {
        let _aim = self.canceller.aim(self.connection.interrupter())?;
        self.connection.execute(sql, values, purpose, sink)
    }
}

impl<C: Connection> Driver for Hosted<C> {
    fn dialect(&self) -> &'static str {
        self.dialect.name()
    }

    fn execute(&mut self, sql: &str, values: &[Value], sink: Sink) -> Result<(), Diagnostic> {
        self.run(sql, values, Use::Rows, sink)
    }

    fn sample(&mut self, sql: &str, sink: Sink) -> Result<(), Diagnostic> {
        let interrupt = self.connection.interrupter();
        briefly(|| interrupt(), || self.describe(sql, sink))
    }

    fn describe(&mut self, sql: &str, sink: Sink) -> Result<(), Diagnostic> {
        self.run(sql, &[], Use::Look, sink)
    }

    fn prepare(&mut self, sql: &str) -> Result<(), Diagnostic> {
        self.run(sql, &[], Use::Prepare, &mut |_| ControlFlow::Continue(()))
    }

    fn canceller(&self) -> &Canceller {
        &self.canceller
    }
}

/// The database behind a connection that speaks this dialect.
pub fn database(connection: impl Connection + 'static, dialect: Dialect) -> Database {
    let canceller = Canceller::default();
    Database {
        driver: Box::new(Hosted {
            connection,
            dialect,
            canceller,
        }),
        dialect,
        timeout: None,
    }
}

/// What an address names, where uelc has no driver of its own for that.
pub enum Target {
    /// A DuckDB database.
    Duckdb(PathBuf),
    /// A file or folder of CSV or Parquet, with the options that follow its `?`.
    Files(PathBuf, String),
    /// A Spark session, with the text that follows `spark:`.
    Spark(String),
}

/// What the host must open for an address; `None` if `Database::open` will do.
pub fn target(address: &str) -> Result<Option<Target>, Error> {
    Ok(match Address::parse(address)? {
        Address::Duckdb(path) => Some(Target::Duckdb(path)),
        Address::Files(path, options) => Some(Target::Files(path, options.to_owned())),
        Address::Spark(rest) => Some(Target::Spark(rest.to_owned())),
        _ => None,
    })
}

/// The value of a result column that a cell stands for. Rows are counted from 1.
pub fn value(cell: Cell, column: (&str, Type), row: u64) -> Result<Value, Diagnostic> {
    (cell.into_value(column.1)).map_err(|found| bad_data(column, row, &found))
}

/// The error of a statement that the engine refused with these words.
pub fn rejected(cause: &str) -> Diagnostic {
    super::rejected(own_failure(cause))
}

/// An error or a warning of the host's own. A code that is not known stands for wrong usage.
pub fn diagnostic(code: &str, message: &str, help: Option<&str>) -> Diagnostic {
    let known = Code::ALL.iter().find(|known| known.name() == code);
    Diagnostic::new(*known.unwrap_or(&Code::Usage), message)
        .with_optional_help(help.map(str::to_owned))
}
