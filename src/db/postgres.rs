//! PostgreSQL.

use std::error::Error;
use std::time::Duration;

use postgres::config::SslMode;
use postgres::fallible_iterator::FallibleIterator;
use postgres::types::{FromSql, Kind, Type as PgType};
use postgres::{Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::address::{Server, Tls, with_causes};
use super::catalog::{Mapping, Queries};
use super::cell::Cell;
use super::scale::Declared;
use super::{Driver, Sink, lost, rejected, tls};
use crate::diagnostic::Diagnostic;
use crate::model::Storage;
use crate::value::{Decimal, Type};

/// Postgres counts microseconds from 2000.
const MICROS_TO_2000: i64 = 946_684_800_000_000;

pub(super) struct Postgres {
    /// `None` after a cancel, which could arrive late and hit the next statement.
    client: Option<Client>,
    config: Config,
    connector: MakeRustlsConnect,
}

impl Postgres {
    pub(super) fn connect(server: &Server) -> Result<Self, String> {
        let connector =
            MakeRustlsConnect::new(tls::config(server).map_err(|error| error.to_string())?);
        let mut config: Config = server
            .url
            .as_str()
            .parse()
            .map_err(|error| with_causes(&error))?;
        if let Some(password) = server.password("PGPASSWORD") {
            config.password(password);
        }
        config
            .keepalives_idle(Duration::from_secs(30))
            .keepalives_interval(Duration::from_secs(10));
        config.ssl_mode(match server.tls {
            Tls::Disable => SslMode::Disable,
            Tls::Prefer => SslMode::Prefer,
            _ => SslMode::Require,
        });
        let client = match config.connect(connector.clone()) {
            // As libpq does, `prefer` goes on without TLS if the handshake fails.
            Err(error) if server.tls == Tls::Prefer && error.to_string().contains("TLS") => {
                config.ssl_mode(SslMode::Disable).connect(connector.clone())
            }
            outcome => outcome,
        };
        let client = Some(client.map_err(|error| cause(&error))?);
        Ok(Self {
            client,
            config,
            connector,
        })
    }

    /// Streams the rows of a SELECT, in a transaction that starts with `setting`.
    fn stream(&mut self, setting: Option<&str>, sql: &str, sink: Sink) -> Result<(), Diagnostic> {
        let connector = self.connector.clone();
        let client = self.client()?;
        let (canceller, mut is_cancelled) = (client.cancel_token(), false);
        let run = || {
            let mut transaction = client.build_transaction().read_only(true).start()?;
            setting.map_or(Ok(()), |setting| transaction.batch_execute(setting))?;
            let mut rows = transaction.query_raw(sql, std::iter::empty::<i32>())?;
            let mut cells = Vec::new();
            while let Some(row) = rows.next()? {
                cells.clear();
                for index in 0..row.len() {
                    cells.push(row.try_get(index)?);
                }
                if sink(&mut cells).is_break() {
                    // Otherwise every remaining row would still be read.
                    is_cancelled = true;
                    return canceller.cancel_query(connector);
                }
            }
            Ok(())
        };
        let outcome = run().map_err(failure);
        self.client.take_if(|_| is_cancelled);
        outcome
    }

    fn client(&mut self) -> Result<&mut Client, Diagnostic> {
        let client = self
            .client
            .take()
            .map_or_else(|| self.config.connect(self.connector.clone()), Ok);
        Ok(self
            .client
            .insert(client.map_err(|error| lost(cause(&error)))?))
    }
}

fn cause(error: &postgres::Error) -> String {
    error
        .as_db_error()
        .map_or_else(|| with_causes(error), |error| error.message().to_owned())
}

fn failure(error: postgres::Error) -> Diagnostic {
    match error.as_db_error() {
        Some(refusal) if refusal.severity() != "FATAL" => rejected(cause(&error)),
        _ => lost(cause(&error)),
    }
}

impl Driver for Postgres {
    fn dialect(&self) -> &'static str {
        "postgres"
    }

    fn query(&mut self, sql: &str, sink: Sink) -> Result<(), Diagnostic> {
        self.stream(None, sql, sink)
    }

    fn sample(&mut self, sql: &str, sink: Sink) -> Result<(), Diagnostic> {
        // The first row of a view may take as long as all of them.
        self.stream(Some("SET LOCAL statement_timeout = '3s'"), sql, sink)
    }

    fn prepare(&mut self, sql: &str) -> Result<(), Diagnostic> {
        self.client()?.prepare(sql).map(drop).map_err(failure)
    }

    fn catalog(&self) -> Queries {
        Queries {
            columns: r"
                WITH RECURSIVE base(oid, base, modifier) AS (
                  SELECT oid, oid, -1 FROM pg_type WHERE typtype <> 'd'
                  UNION ALL
                  SELECT d.oid, base.base, greatest(d.typtypmod, base.modifier) FROM pg_type d JOIN base ON d.typbasetype = base.oid
                )
                SELECT NULLIF(n.nspname, current_schema())::text, c.relname::text, a.attname::text,
                  CASE WHEN i.typtype = 'e' THEN 'enum'
                    WHEN i.oid = 'numeric'::regtype THEN format_type(i.oid, greatest(a.atttypmod, b.modifier))
                    WHEN i.oid = 'money'::regtype THEN format('money(19,%s)', scale(0::money::numeric))
                    ELSE i.typname::text END
                    || CASE WHEN i.oid <> t.oid THEN repeat('[]', greatest(a.attndims, 1)) ELSE '' END,
                  NOT a.attnotnull, l.collisdeterministic
                FROM pg_class c
                JOIN pg_namespace n ON n.oid = c.relnamespace
                JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
                JOIN base b ON b.oid = a.atttypid
                JOIN pg_type t ON t.oid = b.base
                JOIN pg_type i ON i.oid = CASE WHEN t.typcategory = 'A' THEN t.typelem ELSE t.oid END
                LEFT JOIN pg_collation l ON l.oid = a.attcollation
                WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition
                  AND n.nspname <> 'information_schema' AND n.nspname !~ '^pg_'
                  AND has_schema_privilege(n.oid, 'USAGE') AND has_column_privilege(c.oid, a.attnum, 'SELECT')
                ORDER BY c.oid, a.attnum",
            constraints: "
                SELECT NULLIF(n.nspname, current_schema())::text, c.relname::text, k.name, k.kind, a.attname::text,
                  NULLIF(rn.nspname, current_schema())::text, r.relname::text, ra.attname::text
                FROM (
                  SELECT indrelid AS owner, indexrelid::text AS name, CASE WHEN indisprimary THEN 'p' ELSE 'u' END AS kind,
                    indkey[part - 1] AS attribute, NULL::oid AS target, NULL::smallint AS target_attribute, part
                  FROM pg_index, generate_series(1, indnkeyatts) AS part
                  WHERE indisunique AND indisvalid AND indpred IS NULL
                  UNION ALL
                  SELECT conrelid, conname::text, 'f', conkey[part], confrelid, confkey[part], part
                  FROM pg_constraint, generate_subscripts(conkey, 1) AS part
                  WHERE contype = 'f' AND conparentid = 0
                ) k
                JOIN pg_class c ON c.oid = k.owner
                JOIN pg_namespace n ON n.oid = c.relnamespace
                LEFT JOIN pg_attribute a ON a.attrelid = k.owner AND a.attnum = k.attribute
                LEFT JOIN pg_class r ON r.oid = k.target
                LEFT JOIN pg_namespace rn ON rn.oid = r.relnamespace
                LEFT JOIN pg_attribute ra ON ra.attrelid = k.target AND ra.attnum = k.target_attribute
                ORDER BY k.name, k.part",
            map,
        }
    }
}

fn map(declared: &str, is_deterministic: &str) -> Mapping {
    match declared {
        // Unlike a lone varchar, an array of them does not pass for one of text.
        "varchar[]" => Mapping::plain(Type::STRING.list()),
        _ if declared.ends_with("[]") => {
            map(&declared[..declared.len() - 2], is_deterministic).array()
        }
        "int2" => Mapping::plain(Type::INT16),
        "int4" => Mapping::plain(Type::INT32),
        "int8" => Mapping::plain(Type::INT64),
        "float8" => Mapping::stored(Type::DOUBLE, Storage::Double),
        "float4" => Mapping::stored(Type::DOUBLE, Storage::Float4),
        _ if declared.split('(').next() == Some("numeric") => {
            Mapping::Exact(Declared::parse(declared, None))
        }
        _ if declared.starts_with("money(") => {
            Mapping::Exact(Declared::parse(declared, Some(Storage::Money)))
        }
        "bool" => Mapping::plain(Type::BOOL),
        "text" | "varchar" => Mapping::text(is_deterministic == "1"),
        "bpchar" | "char" | "name" | "citext" | "uuid" | "enum" => {
            Mapping::stored(Type::STRING, Storage::Cast)
        }
        "timestamp" => Mapping::stored(Type::DATETIME, Storage::Timestamp),
        "timestamptz" => Mapping::stored(Type::DATETIME, Storage::Zoned),
        "date" => Mapping::stored(Type::DATETIME, Storage::Date),
        _ => Mapping::Unmapped,
    }
}

/// A NUMERIC comes as 16-bit words: the count of its digits in base 10,000, the power of the first,
/// its sign, its scale, and then those digits.
fn numeric(raw: &[u8]) -> Option<Cell> {
    let words: Vec<u16> = raw
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(u16::from_be_bytes)
        .collect();
    let (&[_, weight, sign, _], digits) = words.split_first_chunk()?;
    let sign = match sign {
        0x0000 => "",
        0x4000 => "-",
        0xC000 => return Some(Cell::Other("NaN".to_owned())),
        _ => return Some(Cell::Other("an infinity".to_owned())),
    };
    let digits: String = digits.iter().map(|digit| format!("{digit:04}")).collect();
    let (digits, exponent) = (
        digits.trim_end_matches('0'),
        4 * (i32::from(weight as i16) + 1),
    );
    Some(Cell::exact(Decimal::parse(&format!(
        "{sign}0.{digits}e{exponent}"
    ))))
}

impl<'a> FromSql<'a> for Cell {
    fn from_sql(ty: &PgType, raw: &'a [u8]) -> Result<Self, Box<dyn Error + Sync + Send>> {
        Ok(match *ty {
            PgType::BOOL => Self::Bool(bool::from_sql(ty, raw)?),
            PgType::INT2 => Self::Int(i16::from_sql(ty, raw)?.into()),
            PgType::INT4 => Self::Int(i32::from_sql(ty, raw)?.into()),
            PgType::INT8 => Self::Int(i64::from_sql(ty, raw)?),
            PgType::FLOAT4 => Self::Real(f32::from_sql(ty, raw)?.into()),
            PgType::FLOAT8 => Self::Real(f64::from_sql(ty, raw)?),
            PgType::NUMERIC => numeric(raw).ok_or("a malformed NUMERIC")?,
            PgType::TIMESTAMP => {
                Self::Moment(i64::from_sql(ty, raw)?.saturating_add(MICROS_TO_2000))
            }
            _ if <&str>::accepts(ty) => Self::from_utf8(raw.to_vec()),
            _ if matches!(ty.kind(), Kind::Array(_)) => Vec::from_sql(ty, raw)
                .map_or_else(|_| Self::Other("a nested array".to_owned()), Self::List),
            _ => Self::Other(format!("a value of type {ty}")),
        })
    }

    fn from_sql_null(_: &PgType) -> Result<Self, Box<dyn Error + Sync + Send>> {
        Ok(Self::Null)
    }

    fn accepts(_: &PgType) -> bool {
        true
    }
}
