//! What a built-in's `value` takes and gives.

use std::fmt;

use crate::value::{DateTime, Decimal, Type, Value};

/// Why an expression has no portable value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fault {
    Int64,
    Decimal,
    Double,
    Date,
    Size,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Int64 => "overflows Int64",
            Self::Decimal => "needs more digits than its Decimal type holds",
            Self::Double => "overflows or underflows Double",
            Self::Date => "is a date outside the years 1000 to 9999",
            Self::Size => "is longer than 16 MiB",
        })
    }
}

pub(crate) type Outcome<T = Value> = Result<T, Fault>;

/// The arguments of a call. The checker has given each its parameter's type, so the accessors
/// never meet another.
#[derive(Clone, Copy)]
pub(crate) struct Arguments<'a> {
    pub(crate) values: &'a [&'a Value],
    /// The type of the result.
    pub(crate) ty: Type,
    /// The longest String, in bytes, and the longest List that may be built.
    pub(crate) longest: usize,
}

impl<'a> Arguments<'a> {
    pub(super) fn get(self, index: usize) -> &'a Value {
        self.values.get(index).copied().unwrap_or(&Value::Null)
    }

    pub(super) fn int(self, index: usize) -> i64 {
        match self.get(index) {
            Value::Int(value) => *value,
            _ => 0,
        }
    }

    /// A Decimal or an integer.
    pub(super) fn exact(self, index: usize) -> Decimal {
        self.get(index).exact().unwrap_or(Decimal::from_int(0))
    }

    pub(super) fn double(self, index: usize) -> f64 {
        match self.get(index) {
            Value::Double(value) => *value,
            _ => 0.0,
        }
    }

    pub(super) fn text(self, index: usize) -> &'a str {
        match self.get(index) {
            Value::String(value) => value,
            _ => "",
        }
    }

    pub(super) fn moment(self, index: usize) -> Outcome<DateTime> {
        match self.get(index) {
            Value::DateTime(moment) if moment.is_portable() => Ok(*moment),
            _ => Err(Fault::Date),
        }
    }

    /// Refuses a length before the value is built.
    pub(super) fn check_length(self, length: usize) -> Outcome<()> {
        if length > self.longest {
            return Err(Fault::Size);
        }
        Ok(())
    }

    pub(super) fn list(self, index: usize) -> &'a [Value] {
        match self.get(index) {
            Value::List(items) => items,
            _ => &[],
        }
    }
}

pub(super) fn int(value: Option<i64>) -> Outcome {
    value.map(Value::Int).ok_or(Fault::Int64)
}

pub(super) fn text(value: impl Into<String>) -> Outcome {
    Ok(Value::String(value.into()))
}

/// The positions that `[start:end]` covers in something `length` long.
pub(super) fn slice_bounds(length: usize, start: i64, end: &Value) -> std::ops::Range<usize> {
    let length = length as i64;
    let position = |bound: i64| (if bound < 0 { bound + length } else { bound }).clamp(0, length);
    let start = position(start);
    let end = match end {
        Value::Int(end) => position(*end).max(start),
        _ => length,
    };
    start as usize..end as usize
}
