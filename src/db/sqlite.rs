//! The embedded SQLite.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::{Value as Bound, ValueRef};
use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::address::unopened;
use super::cell::Cell;
use super::sqlite_functions::{Argument, SqliteFunction};
use super::{Canceller, Driver, Sink, briefly, own_failure, rejected};
use crate::diagnostic::{Code, Diagnostic, Source, Span};
use crate::value::Value;

pub(super) struct Sqlite(Connection, Canceller);

impl Sqlite {
    /// `parameters` are those of a `file:` URI, such as `immutable=1`.
    pub(super) fn open(path: &Path, parameters: &str) -> Result<Self, Diagnostic> {
        let is_mode = |parameter: &&str| parameter.starts_with("mode=");
        let parameters: Vec<_> = parameters
            .split('&')
            .filter(|each| !is_mode(each))
            .collect();
        let outcome = Self::open_as(path, &parameters.join("&"), "");
        let is_unwritable = |error: &rusqlite::Error| {
            matches!(
                error.sqlite_error_code(),
                Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly)
            )
        };
        let mut log = path.as_os_str().to_owned();
        log.push("-wal");
        // A reader of a file in WAL mode shares an index with the writers. If it cannot make one
        // beside the file, and none is there, then there is no writer, and it can keep its own.
        match outcome {
            Err(error) if is_unwritable(&error) && is_in_wal_mode(path) => {
                match Path::new(&log).exists() {
                    true => Self::open_as(path, "vfs=unix-none", "PRAGMA locking_mode = EXCLUSIVE"),
                    false => Self::open_as(path, "immutable=1", ""),
                }
                .or(Err(error))
            }
            outcome => outcome,
        }
        .map_err(|error| unopened(path, cause(&error)))
    }

    fn open_as(path: &Path, parameters: &str, setup: &str) -> rusqlite::Result<Self> {
        let name = percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY
            | OpenFlags::SQLITE_OPEN_NO_MUTEX
            | OpenFlags::SQLITE_OPEN_URI;
        let connection = Connection::open_with_flags(format!("file:{name}?{parameters}"), flags)?;
        connection.execute_batch(setup)?;
        // Opening reads nothing, so a file that is no database shows only here.
        connection.execute_batch("PRAGMA schema_version")?;
        register_functions(&connection).map(|()| Self(connection, Canceller::default()))
    }

    pub(super) fn load(name: &str, script: &str) -> Result<Self, Diagnostic> {
        let load = || {
            let connection = Connection::open_in_memory()?;
            register_functions(&connection)?;
            connection.execute_batch(script)?;
            connection
                .execute_batch("PRAGMA query_only = ON")
                .map(|()| Self(connection, Canceller::default()))
        };
        load().map_err(|error| {
            let fault = Diagnostic::new(
                Code::Rejected,
                format!("SQLite cannot run `{name}`: {}", cause(&error)),
            )
            .with_help("it should hold CREATE TABLE and INSERT statements in SQLite's dialect");
            let rusqlite::Error::SqlInputError { sql, offset, .. } = &error else {
                return fault;
            };
            let at = script.len().saturating_sub(sql.len()) + usize::try_from(*offset).unwrap_or(0);
            fault
                .at(Span::new(at, at))
                .within(&Source::new(name, script))
        })
    }
}

/// The build flag that adds the math functions would not survive `cargo install`.
fn register_functions(connection: &Connection) -> rusqlite::Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8
        | FunctionFlags::SQLITE_DETERMINISTIC
        | FunctionFlags::SQLITE_INNOCUOUS;
    SqliteFunction::all().try_for_each(|function| {
        let (name, arity) = (function.name(), function.arity() as i32);
        connection.create_scalar_function(name, arity, flags, move |context| {
            match function.call(|place| argument(context, place)) {
                Ok(Cell::Int(value)) => Ok(Bound::Integer(value)),
                Ok(Cell::Real(value)) => Ok(Bound::Real(value)),
                Ok(Cell::Text(text)) => Ok(Bound::Text(text)),
                Ok(_) => Ok(Bound::Null),
                Err(cause) => Err(rusqlite::Error::UserFunctionError(cause.into())),
            }
        })
    })
}

fn argument<'a>(context: &'a Context, place: usize) -> Argument<'a> {
    match context.get_raw(place) {
        ValueRef::Null => Argument::Null,
        ValueRef::Integer(value) => Argument::Int(value),
        ValueRef::Real(value) => Argument::Real(value),
        other => other.as_str().map_or(Argument::Bytes, Argument::Text),
    }
}

fn is_in_wal_mode(path: &Path) -> bool {
    let mut header = [0; 19];
    File::open(path)
        .and_then(|mut file| file.read_exact(&mut header))
        .is_ok()
        && header[18] == 2
}

/// SQLite's own words, without the whole statement that the driver appends.
fn cause(error: &rusqlite::Error) -> String {
    match error {
        rusqlite::Error::SqlInputError { msg, .. } => msg.clone(),
        _ => error.to_string(),
    }
}

fn bound(value: &Value) -> Bound {
    match value {
        Value::Null => Bound::Null,
        Value::Bool(value) => Bound::Integer((*value).into()),
        Value::Int(value) => Bound::Integer(*value),
        Value::Double(value) => Bound::Real(*value),
        text => Bound::Text(text.to_string()),
    }
}

impl Driver for Sqlite {
    fn dialect(&self) -> &'static str {
        "sqlite"
    }

    fn execute(&mut self, sql: &str, values: &[Value], sink: Sink) -> Result<(), Diagnostic> {
        let handle = self.0.get_interrupt_handle();
        let _aim = self.1.aim(Arc::new(move || handle.interrupt()))?;
        let mut run = || {
            let mut statement = self.0.prepare(sql)?;
            let (count, mut cells) = (statement.column_count(), Vec::new());
            for (number, value) in (1..).zip(values) {
                statement.raw_bind_parameter(number, bound(value))?;
            }
            let mut rows = statement.raw_query();
            while let Some(row) = rows.next()? {
                cells.clear();
                for index in 0..count {
                    cells.push(match row.get_ref(index)? {
                        ValueRef::Null => Cell::Null,
                        ValueRef::Integer(value) => Cell::Int(value),
                        ValueRef::Real(value) => Cell::Real(value),
                        ValueRef::Text(bytes) => Cell::from_utf8(bytes.to_vec()),
                        ValueRef::Blob(_) => Cell::Other("a blob".to_owned()),
                    });
                }
                if sink(&mut cells).is_break() {
                    break;
                }
            }
            Ok(())
        };
        run().map_err(|error| rejected(own_failure(&cause(&error))))
    }

    fn sample(&mut self, sql: &str, sink: Sink) -> Result<(), Diagnostic> {
        let handle = self.0.get_interrupt_handle();
        briefly(|| handle.interrupt(), || self.query(sql, sink))
    }

    fn prepare(&mut self, sql: &str) -> Result<(), Diagnostic> {
        self.0
            .prepare(sql)
            .map(drop)
            .map_err(|error| rejected(cause(&error)))
    }

    fn canceller(&self) -> &Canceller {
        &self.1
    }
}
