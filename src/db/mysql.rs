//! MySQL and MariaDB.

use mysql::prelude::Queryable;
use mysql::{Conn, DriverError, Error, Opts, OptsBuilder, SslOpts, Value};

use super::address::{Server, Tls};
use super::catalog::{Mapping, Queries};
use super::cell::Cell;
use super::scale::Declared;
use super::{Driver, Sink, lost, rejected};
use crate::diagnostic::Diagnostic;
use crate::model::Storage;
use crate::value::Type;

pub(super) struct Mysql {
    server: Server,
    /// `None` once a result has been abandoned, until the next query connects again.
    connection: Option<Conn>,
    is_mariadb: bool,
}

impl Mysql {
    pub(super) fn connect(server: &Server) -> Result<Self, String> {
        let mut connection = open(server)?;
        let version: Option<String> = connection
            .query_first("SELECT VERSION()")
            .map_err(|error| cause(&error))?;
        Ok(Self {
            server: server.clone(),
            connection: Some(connection),
            is_mariadb: version.is_some_and(|version| version.contains("MariaDB")),
        })
    }

    fn take_connection(&mut self) -> Result<Conn, Diagnostic> {
        self.connection
            .take()
            .map_or_else(|| self.server.clone().connect(open), Ok)
    }
}

fn open(server: &Server) -> Result<Conn, String> {
    let from_url = Opts::from_url(server.url.as_str()).map_err(|error| error.to_string())?;
    let options = OptsBuilder::from_opts(from_url)
        .pass(server.password("MYSQL_PWD"))
        .prefer_socket(false)
        .tcp_keepalive_time_ms(Some(30_000))
        // Saves a query, and lets a row be as long as the server does.
        .max_allowed_packet(Some(1 << 30))
        .init(vec!["SET SESSION TRANSACTION READ ONLY"]);
    let tls = SslOpts::default()
        .with_root_cert_path(server.root_certificate.clone())
        .with_danger_accept_invalid_certs(server.tls < Tls::VerifyCa)
        .with_danger_skip_domain_validation(server.tls < Tls::VerifyFull);
    match Conn::new(
        options
            .clone()
            .ssl_opts(Some(tls).filter(|_| server.tls != Tls::Disable)),
    ) {
        Err(Error::DriverError(DriverError::TlsNotSupported) | Error::TlsError(_))
            if server.tls == Tls::Prefer =>
        {
            Conn::new(options)
        }
        outcome => outcome,
    }
    .map_err(|error| cause(&error))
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
fn stream(connection: &mut Conn, sql: &str, sink: Sink) -> Result<bool, Error> {
    let mut rows = connection.query_iter(sql)?;
    let mut cells = Vec::new();
    while let Some(row) = rows.next() {
        cells.clear();
        cells.extend(row?.unwrap().into_iter().map(|value| match value {
            Value::Bytes(bytes) => Cell::from_utf8(bytes),
            _ => Cell::Null,
        }));
        if sink(&mut cells).is_break() {
            // Dropping it would read every remaining row.
            std::mem::forget(rows);
            return Ok(false);
        }
    }
    Ok(true)
}

impl Driver for Mysql {
    fn dialect(&self) -> &'static str {
        if self.is_mariadb { "mariadb" } else { "mysql" }
    }

    fn query(&mut self, sql: &str, sink: Sink) -> Result<(), Diagnostic> {
        let mut connection = self.take_connection()?;
        let outcome = stream(&mut connection, sql, sink);
        if matches!(outcome, Ok(true) | Err(Error::MySqlError(_))) {
            self.connection = Some(connection);
        }
        outcome.map(drop).map_err(failure)
    }

    fn prepare(&mut self, sql: &str) -> Result<(), Diagnostic> {
        let connection = self.take_connection()?;
        let connection = self.connection.insert(connection);
        // The driver's own `prep` would read `:name` in a quoted name as a parameter.
        let hex: String = sql.bytes().map(|byte| format!("{byte:02X}")).collect();
        let script = format!("SET @uelc = CONVERT(X'{hex}' USING utf8mb4)");
        [&script, "PREPARE uelc FROM @uelc"]
            .iter()
            .try_for_each(|sql| connection.query_drop(sql))
            .map_err(failure)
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
                   ), 'json', c.column_type), c.is_nullable = 'YES', c.collation_name
                 FROM information_schema.columns c
                 WHERE c.table_schema = DATABASE() OR DATABASE() IS NULL
                   AND c.table_schema NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema')
                 ORDER BY c.ordinal_position"
            } else {
                "SELECT IF(DATABASE() IS NULL, table_schema, ''), table_name, column_name,
                   column_type, is_nullable = 'YES', collation_name
                 FROM information_schema.columns
                 WHERE table_schema = DATABASE() OR DATABASE() IS NULL
                   AND table_schema NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema')
                 ORDER BY ordinal_position"
            },
            constraints: "
                SELECT IF(DATABASE() IS NULL, table_schema, ''), table_name, constraint_name,
                  CASE WHEN referenced_table_name IS NOT NULL THEN 'f' WHEN constraint_name = 'PRIMARY' THEN 'p' ELSE 'u' END,
                  column_name, IF(referenced_table_schema = DATABASE(), '', referenced_table_schema),
                  referenced_table_name, referenced_column_name
                FROM information_schema.key_column_usage
                WHERE table_schema = DATABASE() OR DATABASE() IS NULL
                ORDER BY constraint_name, ordinal_position",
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
        _ if declared.starts_with("tinyint(1)") || declared == "bit(1)" => {
            Mapping::stored(Type::BOOL, Storage::Integer)
        }
        "tinyint" => integer(Type::INT16, Type::INT16),
        "smallint" => integer(Type::INT16, Type::INT32),
        "mediumint" => integer(Type::INT32, Type::INT32),
        "int" => integer(Type::INT32, Type::INT64),
        "bigint" => integer(Type::INT64, Type::INT64),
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
        "varchar" | "tinytext" | "text" | "mediumtext" | "longtext"
            if collation.starts_with("utf8mb4") =>
        {
            Mapping::text(matches!(
                collation,
                "utf8mb4_0900_bin" | "utf8mb4_nopad_bin"
            ))
        }
        "varchar" | "tinytext" | "text" | "mediumtext" | "longtext" | "char" | "enum" | "set"
        | "uuid" => Mapping::stored(Type::STRING, Storage::Cast),
        "datetime" => Mapping::stored(Type::DATETIME, Storage::Timestamp),
        "timestamp" => Mapping::stored(Type::DATETIME, Storage::Zoned),
        "date" => Mapping::stored(Type::DATETIME, Storage::Date),
        "json" => Mapping::Json,
        _ => Mapping::Unmapped,
    }
}
