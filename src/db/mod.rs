//! Drivers and introspection. Every database is opened read-only. This layer knows nothing of
//! UEL's syntax.

// With no driver, nothing opens, and what the drivers share goes unused.
#![cfg_attr(
    not(all(feature = "sqlite", feature = "postgres", feature = "mysql")),
    allow(dead_code)
)]

mod address;
mod cancel;
mod catalog;
mod catalogs;
mod cell;
mod census;
#[cfg(feature = "server")]
mod certificates;
mod drift;
#[cfg(feature = "duckdb")]
mod duckdb;
#[cfg(feature = "host")]
pub(crate) mod host;
mod infer;
mod misfit;
#[cfg(feature = "mysql")]
mod mysql;
#[cfg(feature = "mysql")]
mod mysql_options;
#[cfg(all(feature = "mysql", unix))]
mod mysql_relay;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(feature = "postgres")]
mod postgres_files;
#[cfg(feature = "postgres")]
mod postgres_login;
#[cfg(feature = "postgres")]
mod postgres_options;
mod refit;
mod relationships;
mod scaffold;
mod scale;
mod secrets;
#[cfg(feature = "server")]
mod server;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(feature = "sqlite")]
mod sqlite_functions;
#[cfg(feature = "server")]
mod tls;
mod update;
#[cfg(feature = "server")]
mod url;

use std::ops::ControlFlow;
use std::time::Duration;

pub use cancel::Canceller;
pub(crate) use infer::Reading;
pub(crate) use update::Update;

use crate::diagnostic::{Code, Diagnostic, Error};
use crate::sql::Dialect;
use crate::value::{Type, Value};
use address::Address;
use cell::Cell;

/// The first row of a view may take as long as all of them.
const SAMPLE_SECONDS: u64 = 3;

/// What a driver hands each row to. The row is a buffer that it may empty.
type Sink<'a> = &'a mut dyn FnMut(&mut Vec<Cell>) -> ControlFlow<()>;

/// One engine's connection.
trait Driver: Send {
    /// The name of the dialect that it speaks.
    fn dialect(&self) -> &'static str;

    /// Streams the rows of a SELECT, with values for the placeholders of its dialect. Each is null, a
    /// Bool, an integer, a Double or a String.
    fn execute(&mut self, sql: &str, values: &[Value], sink: Sink) -> Result<(), Diagnostic>;

    /// The same with no values.
    fn query(&mut self, sql: &str, sink: Sink) -> Result<(), Diagnostic> {
        self.execute(sql, &[], sink)
    }

    /// The same, for a look at some data that is not worth a long wait.
    fn sample(&mut self, sql: &str, sink: Sink) -> Result<(), Diagnostic>;

    /// The same, for a query of the catalog.
    fn describe(&mut self, sql: &str, sink: Sink) -> Result<(), Diagnostic> {
        self.query(sql, sink)
    }

    /// Has the engine parse and bind a SELECT, without running it.
    fn prepare(&mut self, sql: &str) -> Result<(), Diagnostic>;

    /// How to read its catalog.
    fn catalog(&self) -> catalog::Queries {
        catalogs::of(self.dialect())
    }

    fn canceller(&self) -> &Canceller;
}

/// A read-only connection to a database. If a server has closed it, the next query connects again.
pub struct Database {
    driver: Box<dyn Driver>,
    dialect: Dialect,
    timeout: Option<Duration>,
}

impl std::fmt::Debug for Database {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Database({})", self.dialect)
    }
}

impl Database {
    /// Opens `postgres://...`, `mysql://...`, `mariadb://...`, `sqlite:PATH`, `duckdb:PATH` or a
    /// bare path. What a server's URL leaves out comes from its own client's variables, such as
    /// `PGSSLMODE`. No error repeats the password.
    pub fn open(url: &str) -> Result<Self, Error> {
        match Address::parse(url)? {
            #[cfg(feature = "sqlite")]
            Address::Sqlite(path, parameters) => {
                Self::new(sqlite::Sqlite::open(&path, parameters)?)
            }
            #[cfg(feature = "duckdb")]
            Address::Duckdb(path) => Self::new(duckdb::Duckdb::open(&path)?),
            #[cfg(feature = "postgres")]
            Address::Postgres(written) => Self::new(postgres::Postgres::connect(written)?),
            #[cfg(feature = "mysql")]
            Address::Mysql(written) => Self::new(mysql::Mysql::connect(written)?),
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
            timeout: None,
        })
    }

    /// The dialect of the engine that answered.
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// A handle that stops its queries from another thread.
    pub fn canceller(&self) -> Canceller {
        self.driver.canceller().clone()
    }

    /// Stops each later `run` or `select` that takes longer than this, which then fails with E0605.
    pub fn set_timeout(&mut self, limit: Option<Duration>) {
        self.timeout = limit;
    }

    /// Runs a SELECT of your own, such as one around a compiled expression, as `run` does. `columns`
    /// gives the name, for errors, and the type of each of its columns.
    pub fn select(
        &mut self,
        sql: &str,
        columns: &[(&str, Type)],
        each: impl FnMut(&[Value]) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        self.select_with(sql, &[], columns, each)
    }

    /// The same, with values to bind.
    pub(crate) fn select_with(
        &mut self,
        sql: &str,
        bound: &[Value],
        columns: &[(&str, Type)],
        mut each: impl FnMut(&[Value]) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let (mut values, mut rows, mut fault) = (Vec::new(), 0_u64, None);
        let mut sink = |cells: &mut Vec<Cell>| {
            rows += 1;
            values.clear();
            for (cell, (name, ty)) in cells.drain(..).zip(columns) {
                match cell.into_value(*ty) {
                    Ok(value) => values.push(value),
                    Err(found) => {
                        fault = Some(bad_data((name, *ty), rows, &found));
                        return ControlFlow::Break(());
                    }
                }
            }
            each(&values)
        };
        (self.canceller()).watch(self.timeout, || self.driver.execute(sql, bound, &mut sink))?;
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
    /// A partition is among them only if a pattern is its very name.
    pub(crate) fn catalog(&mut self, patterns: &[&str]) -> Result<Catalog, Diagnostic> {
        let is_wanted = |schema: &str, name: &str| Self::covers(patterns, schema, name);
        let mut tables = catalog::read(&mut *self.driver, &is_wanted)?;
        tables.retain(|table| !table.is_partition || patterns.contains(&table.name.as_str()));
        catalog::choose(&mut tables, patterns).map(|()| Catalog(tables))
    }

    /// Whether such patterns ask for a table.
    pub(crate) fn covers(patterns: &[&str], schema: &str, table: &str) -> bool {
        let matches = |pattern: &&str| catalog::matches(pattern, schema, table);
        patterns.is_empty() || patterns.iter().any(matches)
    }

    /// Settles the types that rest on data, and says whether a DECIMAL's rests on only some rows. `reading`
    /// is asked about each column, by its schema, table and name; one that gets none stays as it is.
    pub(crate) fn survey(
        &mut self,
        catalog: &mut Catalog,
        reading: impl Fn(&str, &str, &str) -> Option<Reading>,
    ) -> bool {
        let mut is_sampled = false;
        for table in &mut catalog.0 {
            let (schema, name) = (table.schema.clone(), table.name.clone());
            is_sampled |= infer::settle(&mut *self.driver, self.dialect, table, |column| {
                reading(&schema, &name, &column.name)
            });
        }
        is_sampled
    }

    /// The model file for some tables, and its warnings.
    pub(crate) fn scaffold(&self, catalog: &Catalog) -> (String, Vec<Diagnostic>) {
        scaffold::model(&catalog.0, self.dialect)
    }
}

/// Some of a database's tables.
pub(crate) struct Catalog(Vec<catalog::Table>);

/// Does some work, and calls `interrupt` if it takes longer than a look at some data is worth.
fn briefly<T>(interrupt: impl Fn() + Send, work: impl FnOnce() -> T) -> T {
    cancel::within(Duration::from_secs(SAMPLE_SECONDS), interrupt, work).0
}

fn bad_data((name, ty): (&str, Type), row: u64, found: &str) -> Diagnostic {
    let message = format!("`{name}` is {ty}, but row {row} has {found}");
    Diagnostic::new(Code::BadData, message)
        .with_help("correct the attribute's type or storage in the model, or the data")
}

fn rejected(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(Code::Rejected, format!("the query failed: {cause}")).with_help(
        "`uelc query` prints the SQL, and `uelc check` can compare the model with the database",
    )
}

/// SQL cannot raise an error on SQLite, so uelc's gives its message to a function as a JSON path.
fn own_failure(cause: &str) -> &str {
    let path = ["bad JSON path: '", "JSON path error near '"]
        .iter()
        .find_map(|start| cause.strip_prefix(start)?.strip_suffix('\''));
    path.filter(|path| path.starts_with("a ")).unwrap_or(cause)
}

fn lost(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(
        Code::Connection,
        format!("the connection was lost: {cause}"),
    )
    .with_help("any rows so far are incomplete; check the server, and run it again")
}
