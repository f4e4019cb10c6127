//! PostgreSQL.

use std::error::Error;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use postgres::Client;
use postgres::fallible_iterator::FallibleIterator;
use postgres::types::{FromSql, Kind, Type as PgType};

use super::address::Written;
use super::cancel::Request;
use super::catalog::{Mapping, Queries};
use super::cell::Cell;
use super::postgres_login::{self, cause};
use super::postgres_options::Options;
use super::scale::Declared;
use super::server::guarded;
use super::{Canceller, Driver, SAMPLE_SECONDS, Sink, lost, rejected};
use crate::diagnostic::Diagnostic;
use crate::model::Storage;
use crate::value::{Decimal, Type, Value};

/// Postgres counts microseconds from 2000.
const MICROS_TO_2000: i64 = 946_684_800_000_000;
/// A server that takes longer to answer an empty query is taken to have gone.
const LONGEST_SILENCE: Duration = Duration::from_secs(10);

pub(super) struct Postgres {
    client: Option<(Client, Request)>,
    options: Options,
    canceller: Canceller,
}

impl Postgres {
    pub(super) fn connect(written: Written) -> Result<Self, Diagnostic> {
        let mut driver = Self {
            client: None,
            options: Options::read(written)?,
            canceller: Canceller::default(),
        };
        driver.client = Some(driver.open()?);
        Ok(driver)
    }

    fn open(&self) -> Result<(Client, Request), Diagnostic> {
        let client = postgres_login::connect(&self.options)?;
        let (token, tls) = (
            client.cancel_token(),
            postgres_login::connector(&self.options),
        );
        Ok((
            client,
            Arc::new(move || _ = token.cancel_query(tls.clone())),
        ))
    }

    /// The connection in hand, unless the server has closed that or a cancel may yet reach it.
    fn take_client(&mut self) -> Result<(Client, Request), Diagnostic> {
        let (was_cancelled, kept) = (self.canceller.was_used(), self.client.take());
        match kept.filter(|_| !was_cancelled) {
            Some((mut client, request)) => match client.is_valid(LONGEST_SILENCE) {
                Ok(()) => Ok((client, request)),
                Err(_) => self.open(),
            },
            None => self.open(),
        }
    }

    /// Streams the rows of a SELECT, in a transaction that starts with `setting`. Nothing outlasts
    /// that transaction, not even a prepared statement, since a pooler hands the session on.
    fn stream(
        &mut self,
        setting: Option<&str>,
        (sql, values): (&str, &[Value]),
        sink: Sink,
    ) -> Result<(), Diagnostic> {
        guarded(sink, |sink| {
            let (mut client, request) = self.take_client()?;
            let _aim = self.canceller.aim(Arc::clone(&request))?;
            let mut is_cancelled = false;
            let mut run = || {
                let mut transaction = client.build_transaction().read_only(true).start()?;
                for setting in self.options.setup.as_deref().into_iter().chain(setting) {
                    transaction.batch_execute(setting)?;
                }
                // The SQL casts each value to its type.
                let as_text =
                    |value: &Value| ((!value.is_null()).then(|| value.to_string()), PgType::TEXT);
                let mut rows = transaction.query_typed_raw(sql, values.iter().map(as_text))?;
                let mut cells = Vec::new();
                while let Some(row) = rows.next()? {
                    cells.clear();
                    for index in 0..row.len() {
                        cells.push(row.try_get(index)?);
                    }
                    if sink(&mut cells).is_break() {
                        // Otherwise every remaining row would still be read.
                        is_cancelled = true;
                        request();
                        break;
                    }
                }
                Ok(())
            };
            let outcome = run().map_err(failure);
            self.client = Some((client, request)).filter(|_| !is_cancelled);
            outcome
        })
    }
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

    fn execute(&mut self, sql: &str, values: &[Value], sink: Sink) -> Result<(), Diagnostic> {
        self.stream(None, (sql, values), sink)
    }

    fn sample(&mut self, sql: &str, sink: Sink) -> Result<(), Diagnostic> {
        let limit = format!("SET LOCAL statement_timeout = '{SAMPLE_SECONDS}s'");
        self.stream(Some(&limit), (sql, &[]), sink)
    }

    fn describe(&mut self, sql: &str, sink: Sink) -> Result<(), Diagnostic> {
        // Its planner overestimates these queries, and would take seconds to compile them.
        self.stream(
            Some("SELECT set_config(name, 'off', true) FROM pg_settings WHERE name = 'jit'"),
            (sql, &[]),
            sink,
        )
    }

    fn prepare(&mut self, sql: &str) -> Result<(), Diagnostic> {
        // Preparing alone would not check the user's rights.
        self.query(
            &format!("EXPLAIN {sql}"),
            &mut |_| ControlFlow::Continue(()),
        )
    }

    fn canceller(&self) -> &Canceller {
        &self.canceller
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
                    WHEN i.oid = 'time'::regtype AND greatest(a.atttypmod, b.modifier) = 0 THEN 'time(0)'
                    WHEN i.typnamespace <> 'pg_catalog'::regnamespace AND i.typname <> 'citext'
                      THEN format('%s.%s', i.typnamespace::regnamespace, i.typname)
                    WHEN i.oid <> t.oid AND i.typarray <> t.oid THEN t.typname::text
                    ELSE i.typname::text END
                    || CASE WHEN i.typarray = t.oid THEN repeat('[]', greatest(a.attndims, 1)) ELSE '' END,
                  NOT a.attnotnull OR c.relkind = 'f' OR EXISTS (
                    SELECT FROM pg_constraint k
                    WHERE k.conrelid = c.oid AND k.contype = 'n' AND k.conkey = ARRAY[a.attnum] AND NOT k.convalidated
                  ),
                  l.collisdeterministic,
                  concat_ws(' ',
                    CASE WHEN c.relispartition THEN 'partition' END,
                    CASE WHEN c.relkind <> 'p' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid) THEN 'heirs' END,
                    CASE WHEN c.relrowsecurity THEN 'policy' END,
                    CASE WHEN current_setting('server_version_num')::int >= 150000 THEN 'rights' END)
                FROM pg_class c
                JOIN pg_namespace n ON n.oid = c.relnamespace
                JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
                JOIN base b ON b.oid = a.atttypid
                JOIN pg_type t ON t.oid = b.base
                JOIN pg_type i ON i.oid = CASE WHEN t.typcategory = 'A' THEN t.typelem ELSE t.oid END
                LEFT JOIN pg_collation l ON l.oid = a.attcollation
                WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f')
                  AND n.nspname <> 'information_schema' AND n.nspname !~ '^pg_'
                  AND has_schema_privilege(n.oid, 'USAGE') AND has_column_privilege(c.oid, a.attnum, 'SELECT')
                ORDER BY c.oid, a.attnum",
            constraints: "
                SELECT NULLIF(n.nspname, current_schema())::text, c.relname::text, k.name, k.kind, a.attname::text,
                  NULLIF(rn.nspname, current_schema())::text, r.relname::text, ra.attname::text
                FROM (
                  SELECT indrelid AS owner, indexrelid::text AS name, CASE WHEN indisprimary THEN 'p' ELSE 'u' END AS kind,
                    -- Under a collation of its own, an index may tell apart what the column holds equal.
                    (SELECT attnum FROM pg_attribute LEFT JOIN pg_collation l ON l.oid = attcollation
                      WHERE attrelid = indrelid AND attnum = indkey[part - 1]
                        AND (l.collisdeterministic IS NOT FALSE OR attcollation = indcollation[part - 1])
                    ) AS attribute, NULL::oid AS target, NULL::smallint AS target_attribute, part
                  FROM pg_index, generate_series(1, indnkeyatts) AS part
                  WHERE indisunique AND indisvalid AND indpred IS NULL
                  UNION ALL
                  SELECT conrelid, conname::text, CASE WHEN convalidated THEN 'e' ELSE 'f' END,
                    conkey[part], confrelid, confkey[part], part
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
            last_rows: None,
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
        "bpchar" if is_deterministic == "1" => Mapping::stored(Type::STRING, Storage::Padded),
        "bpchar" | "citext" => Mapping::stored(Type::STRING, Storage::Char),
        "uuid" => Mapping::stored(Type::STRING, Storage::Uuid),
        "char" | "name" | "enum" => Mapping::stored(Type::STRING, Storage::Cast),
        "json" | "jsonb" => Mapping::stored(Type::STRING, Storage::Json),
        "bytea" => Mapping::Bytes,
        "time(0)" => Mapping::stored(Type::INT32, Storage::Seconds),
        "time" | "interval" => Mapping::stored(Type::DOUBLE, Storage::Seconds),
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
            PgType::TIMESTAMP => Self::Moment(match i64::from_sql(ty, raw)? {
                i64::MIN => i64::MIN,
                micros => micros.saturating_add(MICROS_TO_2000),
            }),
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
