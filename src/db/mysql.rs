//! MySQL and MariaDB.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use mysql::prelude::{Protocol, Queryable};
use mysql::{Conn, DriverError, Error, QueryResult, Value as Wire};

use super::address::Written;
use super::cancel::Request;
use super::cell::Cell;
use super::mysql_options::{Options, Tls};
use super::server::{guarded, unreachable_server, within};
use super::tls::Mode;
use super::{Canceller, Driver, SAMPLE_SECONDS, Sink, lost, rejected};
use crate::diagnostic::Diagnostic;
use crate::value::Value;

/// The server's code for a wrong password.
const ACCESS_DENIED: u16 = 1045;

pub(super) struct Mysql {
    options: Options,
    /// `None` once a result has been abandoned, until the next query connects again.
    connection: Option<(Conn, Request)>,
    canceller: Canceller,
    is_mariadb: bool,
}

impl Mysql {
    pub(super) fn connect(written: Written) -> Result<Self, Diagnostic> {
        let mut driver = Self {
            options: Options::read(written)?,
            connection: None,
            canceller: Canceller::default(),
            is_mariadb: false,
        };
        let mut version = String::new();
        driver.query("SELECT VERSION()", &mut |cells| {
            version.extend(cells.drain(..).map(Cell::into_text));
            std::ops::ControlFlow::Continue(())
        })?;
        driver.is_mariadb = version.contains("MariaDB");
        Ok(driver)
    }

    /// The connection in hand, unless the server has closed that or a cancel may yet reach it.
    fn take_connection(&mut self) -> Result<(Conn, Request), Diagnostic> {
        let was_cancelled = self.canceller.was_used();
        if let Some((mut connection, request)) = self.connection.take().filter(|_| !was_cancelled)
            && connection.ping().is_ok()
        {
            return Ok((connection, request));
        }
        let (connection, options) = (open(&self.options)?, self.options.clone());
        let kill = format!("KILL QUERY {}", connection.connection_id());
        Ok((
            connection,
            Arc::new(move || _ = open(&options).map(|mut other| other.query_drop(&kill))),
        ))
    }
}

fn open(options: &Options) -> Result<Conn, Diagnostic> {
    let own = options.clone();
    within(options.timeout, move || {
        log_in(own).map_err(|error| cause(&error))
    })
    .map_err(|cause| unreachable_server(&options.place, &cause))
}

/// MariaDB's `ed25519` and `parsec` send a random challenge, from whose end the driver drops a zero.
/// So once in 256 logins the former denies the right password, and the latter makes the driver panic.
fn log_in(options: Options) -> Result<Conn, Error> {
    match panic::catch_unwind(AssertUnwindSafe(|| attempt(options.clone()))) {
        Ok(Err(Error::MySqlError(error))) if error.code == ACCESS_DENIED => attempt(options),
        Err(_) => attempt(options),
        Ok(outcome) => outcome,
    }
}

fn attempt(options: Options) -> Result<Conn, Error> {
    match options.tls {
        Tls::Driver(tls) => match Conn::new(options.plain.clone().ssl_opts(tls)) {
            Err(Error::DriverError(DriverError::TlsNotSupported))
                if options.mode <= Mode::Prefer =>
            {
                Conn::new(options.plain)
            }
            outcome => outcome,
        },
        #[cfg(unix)]
        Tls::Relay(config) => {
            super::mysql_relay::connect((&options.host, options.port), &config, options.plain)
        }
        #[cfg(not(unix))]
        Tls::Relay(_) => Err(DriverError::TlsNotSupported.into()),
        Tls::None => Conn::new(options.plain),
    }
}

fn cause(error: &Error) -> String {
    match error {
        Error::MySqlError(error) => error.message.clone(),
        Error::DriverError(DriverError::CouldNotConnect(Some((_, cause, _)))) => cause.clone(),
        Error::DriverError(error) => error.to_string(),
        Error::IoError(error) => error.to_string(),
        Error::CodecError(error) => error.to_string(),
        other => other.to_string(),
    }
}

fn failure(error: Error) -> Diagnostic {
    if error.is_connectivity_error() {
        lost(cause(&error))
    } else {
        rejected(cause(&error))
    }
}

/// Hands on every row, and says whether the sink took them all.
fn stream(connection: &mut Conn, sql: &str, values: &[Value], sink: Sink) -> Result<bool, Error> {
    if values.is_empty() {
        return hand_on(connection.query_iter(sql)?, sink);
    }
    let values: Vec<_> = values.iter().map(bound).collect();
    let statement = connection.prep(sql)?;
    let outcome = (connection.exec_iter(&statement, values)).and_then(|rows| hand_on(rows, sink));
    if !matches!(outcome, Ok(false)) {
        // Run again, it would keep the types that it took from these values.
        _ = connection.close(statement);
    }
    outcome
}

fn hand_on(mut rows: QueryResult<impl Protocol>, sink: Sink) -> Result<bool, Error> {
    let mut cells = Vec::new();
    while let Some(row) = rows.next() {
        cells.clear();
        cells.extend(row?.unwrap().into_iter().map(cell));
        if sink(&mut cells).is_break() {
            // Dropping it would read every remaining row.
            std::mem::forget(rows);
            return Ok(false);
        }
    }
    Ok(true)
}

fn bound(value: &Value) -> Wire {
    match value {
        Value::Null => Wire::NULL,
        Value::Bool(value) => Wire::Int((*value).into()),
        Value::Int(value) => Wire::Int(*value),
        Value::Double(value) => Wire::Double(*value),
        text => Wire::Bytes(text.to_string().into_bytes()),
    }
}

/// A prepared statement gives typed values, and any other gives only text.
fn cell(value: Wire) -> Cell {
    match value {
        Wire::NULL => Cell::Null,
        Wire::Bytes(bytes) => Cell::from_utf8(bytes),
        Wire::Int(value) => Cell::Text(value.to_string()),
        Wire::UInt(value) => Cell::Text(value.to_string()),
        Wire::Float(value) => Cell::Real(value.into()),
        Wire::Double(value) => Cell::Real(value),
        Wire::Date(year, month, day, hour, minute, second, micros) => Cell::Text(format!(
            "{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{micros:06}"
        )),
        Wire::Time(..) => Cell::Other("a time of day".to_owned()),
    }
}

impl Driver for Mysql {
    fn dialect(&self) -> &'static str {
        if self.is_mariadb { "mariadb" } else { "mysql" }
    }

    fn execute(&mut self, sql: &str, values: &[Value], sink: Sink) -> Result<(), Diagnostic> {
        guarded(sink, |sink| {
            let (mut connection, request) = self.take_connection()?;
            let _aim = self.canceller.aim(Arc::clone(&request))?;
            let outcome = stream(&mut connection, sql, values, sink);
            match outcome {
                Ok(true) | Err(Error::MySqlError(_)) => {
                    self.connection = Some((connection, request))
                }
                // The server would go on until it next had a row to send.
                Ok(false) => request(),
                Err(_) => {}
            }
            outcome.map(drop).map_err(failure)
        })
    }

    fn sample(&mut self, sql: &str, sink: Sink) -> Result<(), Diagnostic> {
        let limited = match self.is_mariadb {
            true => format!("SET STATEMENT max_statement_time = {SAMPLE_SECONDS} FOR {sql}"),
            false => sql.replacen(
                "SELECT",
                &format!("SELECT /*+ MAX_EXECUTION_TIME({SAMPLE_SECONDS}000) */"),
                1,
            ),
        };
        self.query(&limited, sink)
    }

    fn prepare(&mut self, sql: &str) -> Result<(), Diagnostic> {
        // The driver's own `prep` would read `:name` in a quoted name as a parameter.
        let hex: String = sql.bytes().map(|byte| format!("{byte:02X}")).collect();
        let script = format!("SET @uelc = CONVERT(X'{hex}' USING utf8mb4)");
        [&script, "PREPARE uelc FROM @uelc"]
            .iter()
            .try_for_each(|sql| self.query(sql, &mut |_| std::ops::ControlFlow::Continue(())))
    }

    fn canceller(&self) -> &Canceller {
        &self.canceller
    }
}
