//! Settles from a table's rows the types that its catalog leaves open.

use std::ops::ControlFlow;

use super::Driver;
use super::catalog::{Column, ConstraintKind, Mapping, Table};
use super::cell::Cell;
use super::census::Census;
use crate::model::Storage;
use crate::sql::{Dialect, Probe};
use crate::value::Type;

const GLANCED_ROWS: usize = 200;
const SAMPLED_ROWS: usize = 10_000;

/// How much of a column's data to read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reading {
    /// A few rows, where the column has no type at all without them. It leaves no note.
    Glance,
    /// The first rows, and the last where those are as quick to reach.
    Sample,
    /// Every row, and of enforced DECIMALs too, which may hold NaN.
    Everything,
}

impl Reading {
    fn needs(self, column: &Column, is_loosely_typed: bool) -> bool {
        match column.listed {
            Mapping::Sampled(..) | Mapping::Json => true,
            Mapping::Exact(declared) if declared.storage == Some(Storage::Money) => false,
            Mapping::Exact(_) if is_loosely_typed || self == Self::Everything => true,
            Mapping::Exact(declared) => self == Self::Sample && declared.ty().is_none(),
            Mapping::Flag(_) | Mapping::Huge(_) | Mapping::Dated(_) => self != Self::Glance,
            _ => false,
        }
    }
}

/// Gives its type to each column that has a `reading`. Says whether a DECIMAL's rests on only some rows.
pub(super) fn settle(
    driver: &mut dyn Driver,
    dialect: Dialect,
    table: &mut Table,
    reading: impl Fn(&Column) -> Option<Reading>,
) -> bool {
    let mut is_sampled = false;
    for level in [Reading::Glance, Reading::Sample, Reading::Everything] {
        let chosen =
            (0..table.columns.len()).filter(|index| reading(&table.columns[*index]) == Some(level));
        let (open, known): (Vec<_>, Vec<_>) =
            chosen.partition(|index| level.needs(&table.columns[*index], table.is_loosely_typed));
        let (censuses, rows) = count(driver, dialect, table, &open, level);
        let is_exact = |index: &usize| matches!(table.columns[*index].listed, Mapping::Exact(_));
        is_sampled |= level != Reading::Glance && rows.is_some() && open.iter().any(is_exact);
        for (index, census) in open.into_iter().zip(censuses) {
            decide(table, index, &census, rows, level);
        }
        for index in known {
            decide(table, index, &Census::default(), None, level);
        }
    }
    is_sampled
}

/// A census of each of some columns, and how many rows those rest on, unless that is all.
fn count(
    driver: &mut dyn Driver,
    dialect: Dialect,
    table: &Table,
    places: &[usize],
    reading: Reading,
) -> (Vec<Census>, Option<usize>) {
    let mut censuses: Vec<Census> = places.iter().map(|_| Census::default()).collect();
    if places.is_empty() {
        return (censuses, None);
    }
    let columns: Vec<&Column> = places.iter().map(|place| &table.columns[*place]).collect();
    let names: Vec<&str> = columns.iter().map(|column| &*column.name).collect();
    let (probe, last_rows) = (
        Probe::new(dialect, table.schema(), &table.name),
        driver.catalog().last_rows,
    );
    // What cannot be read, or not in good time, is settled from the rows that came.
    let mut read = |sql: String, from: usize| {
        let mut rows = 0;
        let mut sink = |cells: &mut Vec<Cell>| {
            rows += 1;
            for ((cell, census), column) in cells
                .iter()
                .zip(&mut censuses[from..])
                .zip(&columns[from..])
            {
                census.add(cell, column.listed);
            }
            ControlFlow::Continue(())
        };
        let outcome = match reading {
            Reading::Everything => driver.query(&sql, &mut sink),
            _ => driver.sample(&sql, &mut sink),
        };
        (rows, outcome.is_ok())
    };
    let most = match reading {
        Reading::Glance => GLANCED_ROWS,
        Reading::Sample => SAMPLED_ROWS,
        Reading::Everything => usize::MAX,
    };
    let limit = most
        .checked_add(1)
        .map_or(String::new(), |rows| probe.limit(rows));
    let (mut rows, has_ended) = read(probe.select(&names, &limit), 0);
    if has_ended && rows <= most {
        return (censuses, None);
    }
    rows = rows.min(most);
    if reading == Reading::Sample && has_ended {
        rows += last_rows.map_or(0, |order| {
            read(
                probe.select(&names, &format!("{order} {}", probe.limit(most))),
                0,
            )
            .0
        });
        // A table lies in the order of its key, so the greatest comes last. An index has it.
        let leads_a_key = |column: &Column| {
            table
                .constraints
                .iter()
                .any(|key| key.columns.first() == Some(&column.name))
        };
        for (index, column) in columns.iter().enumerate() {
            if matches!(column.listed, Mapping::Huge(_)) && leads_a_key(column) {
                read(probe.greatest(&column.name), index);
            }
        }
    }
    (censuses, Some(rows))
}

fn decide(table: &mut Table, index: usize, census: &Census, rows: Option<usize>, reading: Reading) {
    let is_in_key = table.is_in_key(&table.columns[index].name);
    let is_primary = (table.constraints.iter()).any(|key| {
        key.kind == ConstraintKind::Primary && key.columns.contains(&table.columns[index].name)
    });
    let (is_enforced, column) = (!table.is_loosely_typed, &mut table.columns[index]);
    let (mapping, cause) = match column.listed {
        Mapping::Exact(declared) if is_enforced || census.has_only_numbers() => {
            census.digits.verdict(declared, is_enforced)
        }
        declared => census.verdict(declared),
    };
    column.mapping = match mapping {
        Mapping::Bytes if is_in_key => Mapping::stored(Type::STRING, Storage::Hex),
        mapping => mapping,
    };
    let Mapping::Known(ty, storage) = column.mapping else {
        return;
    };
    column.blank_is_null = census.blanks > 0 && ty != Type::STRING;
    column.holds_null_key = column.blank_is_null && is_primary;
    let is_flag = matches!(column.listed, Mapping::Flag(_)) && rows.is_some();
    let blanks = column
        .blank_is_null
        .then_some("its blanks or zero dates are read as null");
    let meaning = match storage {
        Some(Storage::Hex) => Some("its bytes are shown in hexadecimal"),
        Some(Storage::Seconds) if column.declared.eq_ignore_ascii_case("interval") => {
            Some("it counts seconds, with 30 days to a month")
        }
        Some(Storage::Seconds) => Some("it counts seconds"),
        _ => (is_flag && cause.is_none()).then_some("its data holds only 0 and 1"),
    };
    let remarks: Vec<&str> = cause
        .as_deref()
        .into_iter()
        .chain(meaning)
        .chain(blanks)
        .collect();
    let guess = rows.map_or(String::new(), |rows| {
        format!(", as guessed from {rows} of its rows")
    });
    column.note = (reading != Reading::Glance && !remarks.is_empty())
        .then(|| format!("is {ty}{guess}: {}", remarks.join(", and ")));
}
