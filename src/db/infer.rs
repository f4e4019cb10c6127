//! Settles from a few rows the types that a catalog leaves open: SQLite's, and those of JSON.

use std::ops::ControlFlow;

use super::Driver;
use super::catalog::{Mapping, Table};
use super::cell::Cell;
use crate::model::Storage;
use crate::sql::{self, Dialect};
use crate::value::{DateTime, Json, Type, Value};

const SAMPLED_ROWS: usize = 200;
/// An epoch above this is in milliseconds: as seconds, it would be past the year 5000.
const LATEST_EPOCH_SECONDS: u64 = 100_000_000_000;

pub(super) fn from_samples(driver: &mut dyn Driver, dialect: Dialect, tables: &mut [Table]) {
    for table in tables {
        let is_loose = table.is_loosely_typed;
        let is_open = |mapping| match mapping {
            Mapping::Exact(_) => is_loose,
            _ => matches!(mapping, Mapping::Sampled(..) | Mapping::Json),
        };
        let mut open: Vec<_> = table
            .columns
            .iter_mut()
            .filter(|column| is_open(column.mapping))
            .collect();
        if open.is_empty() {
            continue;
        }
        let names: Vec<&str> = open.iter().map(|column| column.name.as_str()).collect();
        let sql = sql::sample(
            dialect,
            Some(&*table.schema).filter(|s| !s.is_empty()),
            &table.name,
            &names,
            Some(SAMPLED_ROWS),
        );
        let mut samples = vec![Vec::new(); open.len()];
        // A view that cannot be read gives no samples, and its columns keep what they declare.
        _ = driver.query(&sql, &mut |cells| {
            for (cell, sample) in cells
                .drain(..)
                .zip(&mut samples)
                .filter(|(cell, _)| *cell != Cell::Null)
            {
                sample.push(cell);
            }
            ControlFlow::Continue(())
        });
        for (column, sample) in open.iter_mut().zip(samples) {
            column.mapping = match column.mapping {
                Mapping::Sampled(Some(Type::DATETIME), _) => moment(&sample),
                exact @ Mapping::Exact(_) if sample.iter().all(Cell::is_number) => exact,
                Mapping::Exact(_) => scalar(None, None, &sample),
                Mapping::Sampled(declared, storage) => scalar(declared, storage, &sample),
                _ => list(&sample).map_or(Mapping::Unmapped, |item| Mapping::plain(item.list())),
            };
        }
    }
}

fn scalar(declared: Option<Type>, storage: Option<Storage>, sample: &[Cell]) -> Mapping {
    let all = |test: fn(&Cell) -> bool| sample.iter().all(test);
    let integers = all(|cell| matches!(cell, Cell::Int(_)));
    let numbers = all(Cell::is_number);
    match declared {
        Some(Type::DOUBLE) if numbers => Mapping::Known(Type::DOUBLE, storage),
        Some(ty) if integers => Mapping::Known(ty, storage),
        None if integers && !sample.is_empty() => Mapping::plain(Type::INT64),
        _ if numbers && !sample.is_empty() => Mapping::stored(Type::DOUBLE, Storage::Decimal),
        _ if all(|cell| !matches!(cell, Cell::Other(_))) => {
            Mapping::stored(Type::STRING, Storage::Cast)
        }
        _ => Mapping::Unmapped,
    }
}

fn moment(sample: &[Cell]) -> Mapping {
    let is_plain = |text: &str| DateTime::parse(text).is_some();
    let is_zoned = |text: &str| {
        let before_offset = text
            .len()
            .checked_sub(6)
            .and_then(|at| text.split_at_checked(at));
        let before_offset = before_offset
            .filter(|(_, offset)| offset.starts_with(['+', '-']))
            .map(|(rest, _)| rest);
        text.strip_suffix('Z')
            .or(before_offset)
            .is_some_and(|rest| is_plain(rest.trim_end()))
    };
    let all_text = |test: &dyn Fn(&str) -> bool| {
        sample
            .iter()
            .all(|cell| matches!(cell, Cell::Text(text) if test(text)))
    };
    let storage = if all_text(&is_plain) {
        Storage::Timestamp
    } else if all_text(&|text| is_plain(text) || is_zoned(text)) {
        Storage::Zoned
    } else if !sample.iter().all(|cell| matches!(cell, Cell::Int(_))) {
        return scalar(None, None, sample);
    } else if sample
        .iter()
        .any(|cell| matches!(cell, Cell::Int(n) if n.unsigned_abs() > LATEST_EPOCH_SECONDS))
    {
        Storage::EpochMillis
    } else {
        Storage::EpochSeconds
    };
    Mapping::stored(Type::DATETIME, storage)
}

/// The type of the items, if every sample is a JSON array and some have items of one type.
fn list(sample: &[Cell]) -> Option<Type> {
    let mut items = Vec::new();
    for cell in sample {
        let Cell::Text(text) = cell else { return None };
        let Json::Array(all) = Json::parse(text).ok()? else {
            return None;
        };
        items.extend(all.into_iter().filter(|item| !matches!(item, Json::Null)));
    }
    let fits = |ty: &Type| {
        items.iter().all(|item| {
            Value::from_json(item, *ty).is_some()
                && (item.integer().is_some() || *ty != Type::INT64)
        })
    };
    [Type::INT64, Type::DOUBLE, Type::STRING, Type::BOOL]
        .into_iter()
        .find(fits)
        .filter(|_| !items.is_empty())
}
