//! Counts the kinds of value in a column, and tells its type from them.

use std::ops::RangeInclusive;

use super::catalog::Mapping;
use super::cell::Cell;
use super::scale::Digits;
use crate::model::Storage;
use crate::value::{DateTime, Json, Type, Value};

/// The Julian days of the years 1 to 9999. As seconds, they would all lie in early 1970.
const JULIAN_DAYS: RangeInclusive<f64> = 1_721_425.0..=5_373_485.0;
/// Counts from 1970 of seconds, milliseconds and microseconds stay below these until the year 5000.
const EPOCHS: [(f64, Storage); 3] = [
    (1e11, Storage::EpochSeconds),
    (1e14, Storage::EpochMillis),
    (1e17, Storage::EpochMicros),
];
/// A count below this many of its unit lies in the 1970s, or in the years just before.
const EARLY: f64 = 3e8;
/// Dates written as YYYYMMDD.
const DATE_NUMBERS: RangeInclusive<f64> = 10_000_101.0..=29_991_231.0;
const ITEM_TYPES: [Type; 4] = [Type::INT64, Type::DOUBLE, Type::STRING, Type::BOOL];

#[derive(Default)]
pub(super) struct Census {
    integers: usize,
    reals: usize,
    /// Empty texts and zero dates, which are in no other count.
    pub(super) blanks: usize,
    texts: usize,
    bytes: usize,
    /// The least number, and the greatest.
    range: Option<(f64, f64)>,
    /// The numbers that are too small to be milliseconds after the early 1970s, and no smaller
    /// than today's seconds are.
    like_seconds: usize,
    exceeds_int64: bool,
    /// Of the texts: those that are moments without a zone, with one, and in some other spelling.
    moments: [usize; 3],
    lists: usize,
    has_items: bool,
    /// For each of `ITEM_TYPES`, whether some item is not of it.
    misfit_items: [bool; 4],
    pub(super) digits: Digits,
}

/// A column's type, and how that departs from its declaration, if it does.
pub(super) type Verdict = (Mapping, Option<String>);

impl Census {
    pub(super) fn add(&mut self, cell: &Cell, declared: Mapping) {
        let is_dated = matches!(
            declared,
            Mapping::Dated(_) | Mapping::Sampled(Some(Type::DATETIME), _)
        );
        match cell {
            Cell::Null => return,
            Cell::Text(text)
                if text.trim_matches(' ').is_empty() || (is_dated && is_zero_date(text)) =>
            {
                self.blanks += 1;
                return;
            }
            // MySQL sends its numbers as text.
            Cell::Text(text) if matches!(declared, Mapping::Flag(_) | Mapping::Huge(_)) => {
                self.exceeds_int64 |= text.parse::<i64>().is_err();
                self.add_number(text.parse().unwrap_or(0.0), true);
            }
            Cell::Text(text) => {
                self.texts += 1;
                match declared {
                    Mapping::Json => self.add_list(text),
                    _ if is_dated => spelling(text)
                        .into_iter()
                        .for_each(|kind| self.moments[kind] += 1),
                    _ => {}
                }
            }
            Cell::Int(value) => self.add_number(*value as f64, true),
            Cell::Real(value) => self.add_number(*value, false),
            Cell::Decimal(value) => self.exceeds_int64 |= i64::try_from(value.units()).is_err(),
            Cell::List(_) => {}
            _ => self.bytes += 1,
        }
        if let Mapping::Exact(_) = declared {
            self.digits.add(cell);
        }
    }

    fn add_number(&mut self, value: f64, is_integer: bool) {
        *(if is_integer {
            &mut self.integers
        } else {
            &mut self.reals
        }) += 1;
        let (least, greatest) = self.range.unwrap_or((value, value));
        self.range = Some((least.min(value), greatest.max(value)));
        self.like_seconds += usize::from((EARLY..1e10).contains(&value));
    }

    fn add_list(&mut self, text: &str) {
        let Ok(Json::Array(items)) = Json::parse(text) else {
            return;
        };
        self.lists += 1;
        for item in items.iter().filter(|item| !matches!(item, Json::Null)) {
            self.has_items = true;
            for (ty, misfits) in ITEM_TYPES.into_iter().zip(&mut self.misfit_items) {
                *misfits |= Value::from_json(item, ty).is_none()
                    || (ty == Type::INT64 && item.integer().is_none());
            }
        }
    }

    fn numbers(&self) -> usize {
        self.integers + self.reals
    }

    pub(super) fn has_only_numbers(&self) -> bool {
        self.texts + self.bytes == 0
    }

    fn lies_within(&self, range: RangeInclusive<f64>) -> bool {
        (self.range)
            .is_none_or(|(least, greatest)| range.contains(&least) && range.contains(&greatest))
    }

    /// For any column but a DECIMAL that holds only numbers.
    pub(super) fn verdict(&self, declared: Mapping) -> Verdict {
        let is_flag = self.lies_within(0.0..=1.0);
        let not_flag = || Some("its data holds other numbers than 0 and 1".to_owned());
        match declared {
            Mapping::Flag(_) if is_flag => (Mapping::stored(Type::BOOL, Storage::Integer), None),
            Mapping::Flag(storage) => (Mapping::Known(Type::INT16, storage), not_flag()),
            Mapping::Huge(storage) if self.exceeds_int64 => {
                let digits = if storage == Storage::Unsigned { 20 } else { 38 };
                let cause = "its data exceeds an Int64".to_owned();
                (
                    Mapping::stored(Type::decimal_with(digits, 0), storage),
                    Some(cause),
                )
            }
            Mapping::Huge(storage) => (Mapping::stored(Type::INT64, storage), None),
            Mapping::Dated(storage) => (Mapping::stored(Type::DATETIME, storage), None),
            Mapping::Json => (self.list(), None),
            Mapping::Sampled(Some(Type::DATETIME), _) => self.moment(),
            Mapping::Sampled(Some(Type::BOOL), _) if !is_flag && self.has_only_numbers() => {
                (self.scalar().0, not_flag())
            }
            Mapping::Sampled(Some(ty), storage)
                if self.has_only_numbers() && (self.reals == 0 || ty == Type::DOUBLE) =>
            {
                (Mapping::Known(ty, storage), None)
            }
            Mapping::Sampled(None, _) if self.texts == 0 && self.numbers() == 0 => {
                (self.scalar().0, None)
            }
            Mapping::Sampled(..) | Mapping::Exact(_) => self.scalar(),
            settled => (settled, None),
        }
    }

    /// The type that the values have, whatever their column declares.
    fn scalar(&self) -> Verdict {
        let (mapping, held) = match self.has_only_numbers() && self.numbers() > 0 {
            true if self.reals == 0 => (Mapping::plain(Type::INT64), "integers"),
            true => (Mapping::stored(Type::DOUBLE, Storage::Decimal), "fractions"),
            false if self.bytes > 0 => return (Mapping::Bytes, None),
            false => (Mapping::stored(Type::STRING, Storage::Cast), "text"),
        };
        (mapping, Some(format!("its data holds {held}")))
    }

    fn moment(&self) -> Verdict {
        let [_, zoned, odd] = self.moments;
        let stored = |storage, held: Option<&str>| {
            (
                Mapping::stored(Type::DATETIME, storage),
                held.map(|held| format!("its data holds {held}")),
            )
        };
        if self.bytes > 0 || self.moments.iter().sum::<usize>() < self.texts {
            return self.scalar();
        }
        let Some((least, greatest)) = self.range else {
            return match (zoned, odd) {
                (0, 0) => stored(Storage::Timestamp, None),
                (_, 0) => stored(Storage::Zoned, None),
                _ => stored(Storage::Mixed, Some("moments that are not in ISO form")),
            };
        };
        let size = least.abs().max(greatest.abs());
        match EPOCHS.into_iter().find(|(limit, _)| size < *limit) {
            _ if self.texts > 0 => stored(Storage::Mixed, Some("both numbers and text")),
            _ if self.lies_within(JULIAN_DAYS) => stored(Storage::Mixed, Some("Julian days")),
            _ if self.lies_within(DATE_NUMBERS) || self.lies_within(1000.0..=9999.0) => {
                self.scalar()
            }
            Some((_, Storage::EpochSeconds)) if self.reals == 0 => {
                stored(Storage::EpochSeconds, Some("seconds since 1970"))
            }
            // Dates of birth in milliseconds are spread too thinly for a tenth to pass for seconds.
            Some((_, storage)) if self.reals == 0 && self.like_seconds * 10 < self.integers => {
                let unit = if storage == Storage::EpochMillis {
                    "milliseconds"
                } else {
                    "microseconds"
                };
                stored(storage, Some(&format!("{unit} since 1970")))
            }
            _ => stored(
                Storage::Mixed,
                Some("counts from 1970, whose size tells their unit"),
            ),
        }
    }

    /// A List, if every value is a JSON array and some have items of one type. Otherwise, a document.
    fn list(&self) -> Mapping {
        let fitting = ITEM_TYPES
            .into_iter()
            .zip(self.misfit_items)
            .find(|(_, misfits)| !misfits);
        let is_all = self.has_items && self.lists == self.texts && self.numbers() + self.bytes == 0;
        fitting
            .filter(|_| is_all)
            .map_or(Mapping::stored(Type::STRING, Storage::Json), |(item, _)| {
                Mapping::plain(item.list())
            })
    }
}

fn is_zero_date(text: &str) -> bool {
    text.get(4..5) == Some("-") && (text.get(5..7) == Some("00") || text.get(8..10) == Some("00"))
}

/// The place in `Census::moments` of a text that is a moment. The last is for spellings such as
/// `+02`, `+0200` and Go's `+0200 CEST`.
fn spelling(text: &str) -> Option<usize> {
    if DateTime::parse(text).is_some() {
        return Some(0);
    }
    let time = text.get(11..)?;
    let zone = time.trim_start_matches(|c: char| c.is_ascii_digit() || matches!(c, ':' | '.'));
    DateTime::parse(&text[..text.len() - zone.len()])?;
    let zone = zone.trim_start_matches(' ');
    let offset = zone.split(' ').next()?;
    let digit_or_itself = |c: char| {
        if c.is_ascii_digit() {
            '0'
        } else if c == '-' {
            '+'
        } else {
            c
        }
    };
    match offset
        .chars()
        .map(digit_or_itself)
        .collect::<String>()
        .as_str()
    {
        "Z" | "+00:00" if offset == zone => Some(1),
        "UTC" | "GMT" | "+00" | "+0000" | "+00:00" => Some(2),
        _ => None,
    }
}
