//! Drivers and introspection. Every database is opened read-only. This layer knows nothing of
//! UEL's syntax.

// With no driver, nothing opens, and what the drivers share goes unused.
#![cfg_attr(
    not(all(feature = "sqlite", feature = "postgres", feature = "mysql")),
    allow(dead_code)
)]

mod address;
mod catalog;
mod cell;
mod drift;
#[cfg(feature = "duckdb")]
mod duckdb;
mod infer;
#[cfg(feature = "mysql")]
mod mysql;
#[cfg(feature = "postgres")]
mod postgres;
mod relationships;
mod scaffold;
mod scale;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(feature = "sqlite")]
mod sqlite_functions;
#[cfg(feature = "postgres")]
mod tls;

use std::ops::ControlFlow;

pub(crate) use scale::Reading;

use crate::diagnostic::{Code, Diagnostic, Error};
use crate::{Dialect, Statement, Type, Value};
use address::Address;
use cell::Cell;

/// What a driver hands each row to. The row is a buffer that it may empty.
type Sink<'a> = &'a mut dyn FnMut(&mut Vec<Cell>) -> ControlFlow<()>;

/// One engine's connection.
trait Driver: Send {
    /// The name of the dialect that it speaks.
    fn dialect(&self) -> &'static str;

    /// Streams the rows of a SELECT.
    fn query(&mut self, sql: &str, sink: Sink) -> Result<(), Diagnostic>;

    /// The same, for a look at some data that is not worth a long wait.
    fn sample(&mut self, sql: &str, sink: Sink) -> Result<(), Diagnostic> {
        self.query(sql, sink)
    }

    /// Has the engine parse and bind a SELECT, without running it.
    fn prepare(&mut self, sql: &str) -> Result<(), Diagnostic>;

    /// How to read its catalog.
    fn catalog(&self) -> catalog::Queries;
}

/// A read-only connection to a database.
pub struct Database {
    driver: Box<dyn Driver>,
    dialect: Dialect,
}

impl std::fmt::Debug for Database {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Database({})", self.dialect)
    }
}

impl Database {
    /// Opens `postgres://...`, `mysql://...`, `mariadb://...`, `sqlite:PATH`, `duckdb:PATH` or a
    /// bare path. No error repeats the password.
    pub fn open(url: &str) -> Result<Self, Error> {
        match Address::parse(url)? {
            #[cfg(feature = "sqlite")]
            Address::Sqlite(path) => Self::new(sqlite::Sqlite::open(&path)?),
            #[cfg(feature = "duckdb")]
            Address::Duckdb(path) => Self::new(duckdb::Duckdb::open(&path)?),
            #[cfg(feature = "postgres")]
            Address::Postgres(server) => Self::new(server.connect(postgres::Postgres::connect)?),
            #[cfg(feature = "mysql")]
            Address::Mysql(server) => Self::new(server.connect(mysql::Mysql::connect)?),
            #[allow(unreachable_patterns, reason = "every driver may be built in")]
            other => Err(other.missing_driver().into()),
        }
    }

    /// An SQLite database in memory, filled by a script. An error calls the script `name`.
    #[cfg(feature = "sqlite")]
    pub fn in_memory(name: &str, script: &str) -> Result<Self, Error> {
        Self::new(sqlite::Sqlite::load(name, script)?)
    }

    fn new(driver: impl Driver + 'static) -> Result<Self, Error> {
        Ok(Self {
            dialect: driver.dialect().parse()?,
            driver: Box::new(driver),
        })
    }

    /// The dialect of the engine that answered.
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// Runs a statement, and hands each row to `each` as it arrives, until that breaks off.
    pub fn run(
        &mut self,
        statement: &Statement,
        each: impl FnMut(&[Value]) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        if statement.dialect() != self.dialect {
            let message = format!(
                "the statement is for {}, and the database is {}",
                statement.dialect(),
                self.dialect
            );
            return Err(Diagnostic::new(Code::Usage, message)
                .with_help("compile it for `Database::dialect()`")
                .into());
        }
        let columns: Vec<_> = statement
            .columns()
            .iter()
            .map(|column| (column.name(), column.ty()))
            .collect();
        self.select(statement.exact_sql(), &columns, each)
    }

    /// Runs a SELECT of your own, such as one around a compiled expression, as `run` does. `columns`
    /// gives the name, for errors, and the type of each of its columns.
    pub fn select(
        &mut self,
        sql: &str,
        columns: &[(&str, Type)],
        mut each: impl FnMut(&[Value]) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let (mut values, mut rows, mut fault) = (Vec::new(), 0_u64, None);
        self.driver.query(sql, &mut |cells| {
            rows += 1;
            values.clear();
            for (cell, (name, ty)) in cells.drain(..).zip(columns) {
                match cell.into_value(*ty) {
                    Ok(value) => values.push(value),
                    Err(found) => {
                        let message = format!("`{name}` is {ty}, but row {rows} has {found}");
                        let help =
                            "correct the attribute's type or storage in the model, or the data";
                        fault = Some(Diagnostic::new(Code::BadData, message).with_help(help));
                        return ControlFlow::Break(());
                    }
                }
            }
            each(&values)
        })?;
        fault.map_or(Ok(()), |fault| Err(fault.into()))
    }

    /// Has the engine parse and bind a SELECT. The inner error is the engine's refusal.
    pub(crate) fn prepare(&mut self, sql: &str) -> Result<Result<(), Diagnostic>, Diagnostic> {
        match self.driver.prepare(sql) {
            Err(lost) if lost.kind() == Code::Connection => Err(lost),
            outcome => Ok(outcome),
        }
    }

    /// The tables whose name, or `schema.name`, matches one of these patterns; all if there are none.
    pub(crate) fn catalog(&mut self, patterns: &[&str]) -> Result<Catalog, Diagnostic> {
        let mut tables = catalog::read(&mut *self.driver, patterns)?;
        infer::from_samples(&mut *self.driver, self.dialect, &mut tables);
        Ok(Catalog(tables))
    }

    /// The model file for some tables, its warnings, and whether a Decimal's type rests on only some
    /// rows. `reading` is asked about each DECIMAL column, by its schema, table and name.
    pub(crate) fn scaffold(
        &mut self,
        Catalog(mut tables): Catalog,
        reading: impl Fn(&str, &str, &str) -> Reading,
    ) -> (String, Vec<Diagnostic>, bool) {
        let mut is_sampled = false;
        for table in &mut tables {
            let (schema, name) = (table.schema.clone(), table.name.clone());
            is_sampled |= scale::settle(&mut *self.driver, self.dialect, table, |column| {
                reading(&schema, &name, &column.name)
            });
        }
        let (json, warnings) = scaffold::model(&tables, self.dialect);
        (json, warnings, is_sampled)
    }
}

/// Tables whose columns have their types, but for the DECIMALs.
#[derive(Clone)]
pub(crate) struct Catalog(Vec<catalog::Table>);

fn rejected(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(Code::Rejected, format!("the query failed: {cause}")).with_help(
        "`uelc query` prints the SQL, and `uelc check --db` compares the model with the database",
    )
}

fn lost(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(
        Code::Connection,
        format!("the connection was lost: {cause}"),
    )
    .with_help("any rows so far are incomplete; check the server, and run it again")
}
