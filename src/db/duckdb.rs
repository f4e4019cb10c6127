//! DuckDB.

use std::path::Path;
use std::sync::Arc;

use duckdb::arrow::array::{Array, AsArray};
use duckdb::arrow::datatypes::{
    DataType, Decimal128Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type,
    TimeUnit, TimestampMicrosecondType, UInt64Type,
};
use duckdb::types::Value as Bound;
use duckdb::{AccessMode, Config, Connection};

use super::address::unopened;
use super::cell::Cell;
use super::{Canceller, Driver, Sink, briefly, rejected};
use crate::diagnostic::Diagnostic;
use crate::value::{Decimal, Value};

pub(super) struct Duckdb(Connection, Canceller);

impl Duckdb {
    pub(super) fn open(path: &Path) -> Result<Self, Diagnostic> {
        let open = || {
            let mode = if path.is_file() {
                AccessMode::ReadOnly
            } else {
                AccessMode::Automatic
            };
            let config = Config::default()
                .access_mode(mode)?
                .with("autoinstall_known_extensions", "false")?;
            let connection = Connection::open_with_flags(path, config)?;
            // This optimizer can confuse two joins of one table: see docs/engines.md. A version
            // that does not have it refuses the setting.
            _ = connection.execute_batch("SET disabled_optimizers = 'common_subplan'");
            Ok::<_, duckdb::Error>(Self(connection, Canceller::default()))
        };
        open().map_err(|error| unopened(path, error))
    }
}

/// DuckDB's own words, without the excerpt of the statement that follows them.
fn failure(error: duckdb::Error) -> Diagnostic {
    rejected(error.to_string().lines().next().unwrap_or_default())
}

fn bound(value: &Value) -> Bound {
    match value {
        Value::Null => Bound::Null,
        Value::Bool(value) => Bound::Boolean(*value),
        Value::Int(value) => Bound::BigInt(*value),
        Value::Double(value) => Bound::Double(*value),
        text => Bound::Text(text.to_string()),
    }
}

impl Driver for Duckdb {
    fn dialect(&self) -> &'static str {
        "duckdb"
    }

    fn execute(&mut self, sql: &str, values: &[Value], sink: Sink) -> Result<(), Diagnostic> {
        let handle = self.0.interrupt_handle();
        let _aim = self.1.aim(Arc::new(move || handle.interrupt()))?;
        let mut run = || {
            let mut statement = self.0.prepare(sql)?;
            // The stream's own iterator panics on an error, where `step` returns it.
            _ = statement.stream_arrow(duckdb::params_from_iter(values.iter().map(bound)))?;
            let mut cells = Vec::new();
            while let Some(batch) = statement.step()? {
                for row in 0..batch.len() {
                    cells.clear();
                    cells.extend(batch.columns().iter().map(|column| cell(column, row)));
                    if sink(&mut cells).is_break() {
                        return Ok(());
                    }
                }
            }
            Ok(())
        };
        run().map_err(failure)
    }

    fn sample(&mut self, sql: &str, sink: Sink) -> Result<(), Diagnostic> {
        let handle = self.0.interrupt_handle();
        briefly(|| handle.interrupt(), || self.query(sql, sink))
    }

    fn prepare(&mut self, sql: &str) -> Result<(), Diagnostic> {
        self.0.prepare(sql).map(drop).map_err(failure)
    }

    fn canceller(&self) -> &Canceller {
        &self.1
    }
}

fn cell(column: &dyn Array, row: usize) -> Cell {
    match column.data_type() {
        DataType::Null => Cell::Null,
        _ if column.is_null(row) => Cell::Null,
        DataType::Boolean => Cell::Bool(column.as_boolean().value(row)),
        DataType::Int8 => Cell::Int(column.as_primitive::<Int8Type>().value(row).into()),
        DataType::Int16 => Cell::Int(column.as_primitive::<Int16Type>().value(row).into()),
        DataType::Int32 => Cell::Int(column.as_primitive::<Int32Type>().value(row).into()),
        DataType::Int64 => Cell::Int(column.as_primitive::<Int64Type>().value(row)),
        DataType::UInt64 => Cell::exact(Decimal::new(
            column.as_primitive::<UInt64Type>().value(row).into(),
            0,
        )),
        DataType::Float32 => Cell::Real(column.as_primitive::<Float32Type>().value(row).into()),
        DataType::Float64 => Cell::Real(column.as_primitive::<Float64Type>().value(row)),
        DataType::Decimal128(_, scale) => {
            let units = column.as_primitive::<Decimal128Type>().value(row);
            Cell::exact(Decimal::new(units, scale.unsigned_abs()))
        }
        DataType::Utf8 => Cell::Text(column.as_string::<i32>().value(row).to_owned()),
        DataType::Timestamp(TimeUnit::Microsecond, None) => {
            Cell::Moment(column.as_primitive::<TimestampMicrosecondType>().value(row))
        }
        DataType::List(_) => {
            let items = column.as_list::<i32>().value(row);
            Cell::List((0..items.len()).map(|index| cell(&items, index)).collect())
        }
        other => Cell::Other(format!("a value of type {other}")),
    }
}
