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
use super::cell::Cell;
use super::postgres_login::{self, cause};
use super::postgres_options::Options;
use super::server::guarded;
use super::{Canceller, Driver, SAMPLE_SECONDS, Sink, lost, rejected};
use crate::diagnostic::Diagnostic;
use crate::value::{Decimal, Value};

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
