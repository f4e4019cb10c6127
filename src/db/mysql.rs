//! MySQL and MariaDB.

use std::sync::Arc;

use mysql::prelude::{Protocol, Queryable};
use mysql::{Conn, DriverError, Error, QueryResult, Value as Wire};

use super::address::Written;
use super::cancel::Request;
use super::catalog::{Mapping, Queries};
use super::cell::Cell;
use super::mysql_options::{Options, Tls};
use super::scale::Declared;
use super::server::{guarded, unreachable_server, within};
use super::tls::Mode;
use super::{Canceller, Driver, SAMPLE_SECONDS, Sink, lost, rejected};
use crate::diagnostic::Diagnostic;
use crate::model::Storage;
use crate::value::{Type, Value};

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

fn log_in(options: Options) -> Result<Conn, Error> {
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

    fn catalog(&self) -> Queries {
        Queries {
            columns: if self.is_mariadb {
                // Its JSON is a LONGTEXT with a check.
                "SELECT IF(DATABASE() IS NULL, c.table_schema, ''), c.table_name, c.column_name,
                   IF(EXISTS (
                     SELECT 1 FROM information_schema.check_constraints k
                     WHERE c.data_type = 'longtext' AND k.constraint_schema = c.table_schema AND k.table_name = c.table_name
                       AND k.check_clause = CONCAT('json_valid(`', c.column_name, '`)')
                   ), 'json', c.column_type), c.is_nullable = 'YES', c.collation_name, 'rights'
                 FROM information_schema.columns c
                 WHERE c.table_schema = DATABASE() OR DATABASE() IS NULL
                   AND c.table_schema NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema')
                 ORDER BY c.ordinal_position"
            } else {
                "SELECT IF(DATABASE() IS NULL, table_schema, ''), table_name, column_name,
                   column_type, is_nullable = 'YES', collation_name, 'rights'
                 FROM information_schema.columns
                 WHERE table_schema = DATABASE() OR DATABASE() IS NULL
                   AND table_schema NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema')
                 ORDER BY ordinal_position"
            },
            // Only `statistics` lists the parts of a key that are expressions, or that the user may not
            // read. MariaDB adds the end of a row's life to each key, but a query sees only the living.
            constraints: "
                SELECT IF(DATABASE() IS NULL, table_schema, ''), table_name, index_name,
                  IF(index_name = 'PRIMARY', 'p', 'u'), column_name, '', '', '', seq_in_index
                FROM information_schema.statistics s
                WHERE non_unique = 0 AND (table_schema = DATABASE() OR DATABASE() IS NULL)
                  AND NOT (seq_in_index > 1 AND (table_schema, table_name, COALESCE(column_name, '')) IN (
                    SELECT table_schema, table_name, column_name FROM information_schema.columns
                    WHERE generation_expression = 'ROW END' AND (table_schema = DATABASE() OR DATABASE() IS NULL)
                    UNION ALL
                    SELECT table_schema, table_name, 'row_end' FROM information_schema.tables
                    WHERE table_type = 'SYSTEM VERSIONED' AND (table_schema = DATABASE() OR DATABASE() IS NULL)
                  ))
                UNION ALL
                SELECT IF(DATABASE() IS NULL, table_schema, ''), table_name, constraint_name, 'f', column_name,
                  IF(referenced_table_schema = DATABASE(), '', referenced_table_schema),
                  referenced_table_name, referenced_column_name, ordinal_position
                FROM information_schema.key_column_usage
                WHERE referenced_table_name IS NOT NULL AND (table_schema = DATABASE() OR DATABASE() IS NULL)
                ORDER BY 3, 9",
            last_rows: None,
            map,
        }
    }
}

fn map(declared: &str, collation: &str) -> Mapping {
    let integer = |signed, unsigned| match declared.contains("unsigned") {
        true => Mapping::stored(unsigned, Storage::Unsigned),
        false => Mapping::plain(signed),
    };
    match declared.split(['(', ' ']).next().unwrap_or_default() {
        _ if declared == "bit(1)" => Mapping::stored(Type::BOOL, Storage::Integer),
        _ if declared.starts_with("tinyint(1)") => {
            Mapping::Flag(declared.contains("unsigned").then_some(Storage::Unsigned))
        }
        "tinyint" => integer(Type::INT16, Type::INT16),
        "smallint" => integer(Type::INT16, Type::INT32),
        "mediumint" => integer(Type::INT32, Type::INT32),
        "int" => integer(Type::INT32, Type::INT64),
        "bigint" if declared.contains("unsigned") => Mapping::Huge(Storage::Unsigned),
        "bigint" => Mapping::plain(Type::INT64),
        "bit" if declared != "bit(64)" => Mapping::stored(Type::INT64, Storage::Cast),
        // Compared as it is, a YEAR would read 5 as 2005.
        "year" => Mapping::stored(Type::INT16, Storage::Cast),
        // A DOUBLE(m, d) passes its fixed decimals on to what is computed from it, unless it is cast.
        "double" if !declared.contains('(') => Mapping::stored(Type::DOUBLE, Storage::Double),
        "double" => Mapping::stored(Type::DOUBLE, Storage::Decimal),
        // A difference of unsigned ones fails below zero, or stops there.
        "decimal" => {
            let storage = declared.contains("unsigned").then_some(Storage::Unsigned);
            Mapping::Exact(Declared::parse(declared, storage))
        }
        "float" => Mapping::stored(Type::DOUBLE, Storage::Float4),
        "varchar" | "tinytext" | "text" | "mediumtext" | "longtext" | "char"
            if collation.starts_with("utf8mb4") =>
        {
            // The index of a CHAR holds its padding.
            let is_binary = matches!(collation, "utf8mb4_0900_bin" | "utf8mb4_nopad_bin");
            Mapping::text(is_binary && !declared.starts_with("char"))
        }
        "varchar" | "tinytext" | "text" | "mediumtext" | "longtext" | "char" => {
            let storage = match collation.split('_').next() {
                Some("latin1") => Storage::Latin1,
                Some("utf8mb3" | "utf8") => Storage::Utf8mb3,
                Some("swe7") => Storage::Cast,
                _ => Storage::Char,
            };
            Mapping::stored(Type::STRING, storage)
        }
        "enum" | "set" => Mapping::stored(Type::STRING, Storage::Cast),
        "uuid" => Mapping::stored(Type::STRING, Storage::Uuid),
        "inet4" | "inet6" => Mapping::stored(Type::STRING, Storage::Cast),
        "binary" => Mapping::stored(Type::STRING, Storage::Hex),
        "time" if !declared.contains('(') => Mapping::stored(Type::INT32, Storage::Seconds),
        "time" => Mapping::stored(Type::DOUBLE, Storage::Seconds),
        "datetime" => Mapping::Dated(Storage::Timestamp),
        "timestamp" => Mapping::Dated(Storage::Zoned),
        "date" => Mapping::Dated(Storage::Date),
        "json" => Mapping::Json,
        // A cast of any other type to text would lose the bytes that are not UTF-8.
        _ => Mapping::Bytes,
    }
}
