//! The math functions of a stock SQLite, which the bundled one is built without, and those of patterns.
//!
//! They are registered on each connection because the build flag would not survive `cargo install`.

use std::ffi::c_int;
use std::sync::Arc;

use regex_lite::{Regex, RegexBuilder};
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, Error, Result};

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

/// These give an integer back unchanged.
const ROUNDING: [(&str, Unary); 4] = [
    ("floor", f64::floor),
    ("ceil", f64::ceil),
    ("ceiling", f64::ceil),
    ("trunc", f64::trunc),
];

const UNARY: [(&str, Unary); 12] = [
    ("sqrt", f64::sqrt),
    ("exp", f64::exp),
    ("ln", |x| positive(x).ln()),
    ("log", |x| positive(x).log10()),
    ("log10", |x| positive(x).log10()),
    ("log2", |x| positive(x).log2()),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
];

const BINARY: [(&str, Binary); 4] = [
    ("pow", f64::powf),
    ("power", f64::powf),
    ("atan2", f64::atan2),
    ("mod", |a, b| a % b),
];

/// NaN outside the domain, which SQLite turns into null.
fn positive(x: f64) -> f64 {
    if x > 0.0 { x } else { f64::NAN }
}

fn number(context: &Context, index: usize) -> Option<f64> {
    match context.get_raw(index) {
        ValueRef::Integer(value) => Some(value as f64),
        ValueRef::Real(value) => Some(value),
        other => other.as_str().ok()?.trim().parse().ok(),
    }
}

pub(super) fn register(connection: &Connection) -> Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8
        | FunctionFlags::SQLITE_DETERMINISTIC
        | FunctionFlags::SQLITE_INNOCUOUS;
    for (name, round) in ROUNDING {
        connection.create_scalar_function(name, 1, flags, move |context| {
            Ok(match context.get_raw(0) {
                ValueRef::Integer(value) => Value::Integer(value),
                _ => number(context, 0).map(round).into(),
            })
        })?;
    }
    for (name, function) in UNARY {
        connection.create_scalar_function(name, 1, flags, move |context| {
            Ok(number(context, 0).map(function))
        })?;
    }
    for (name, function) in BINARY {
        connection.create_scalar_function(name, 2, flags, move |context| {
            Ok(number(context, 0)
                .zip(number(context, 1))
                .map(|(a, b)| function(a, b)))
        })?;
    }
    connection.create_scalar_function("pi", 0, flags, |_| Ok(std::f64::consts::PI))?;
    connection.create_scalar_function("regexp", 2, flags, |context| {
        let regex = pattern(context, 0)?;
        Ok(text(context, 1)?.map(|text| regex.is_match(text)))
    })?;
    connection.create_scalar_function("regexp_capture", 3, flags, |context| {
        let (regex, group) = (pattern(context, 1)?, context.get::<u16>(2)?.into());
        let found = text(context, 0)?.and_then(|text| regex.captures(text)?.get(group));
        Ok(found.map(|found| found.as_str().to_owned()))
    })
}

fn pattern(context: &Context, index: c_int) -> Result<Arc<Regex>> {
    context.get_or_create_aux(index, |pattern| {
        let built = RegexBuilder::new(pattern.as_str()?)
            .dot_matches_new_line(true)
            .build();
        built.map_err(Box::<dyn std::error::Error + Send + Sync>::from)
    })
}

fn text<'a>(context: &'a Context, index: usize) -> Result<Option<&'a str>> {
    (context.get_raw(index).as_str_or_null())
        .map_err(|error| Error::UserFunctionError(error.into()))
}
