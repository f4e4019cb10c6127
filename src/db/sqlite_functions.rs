//! The functions that the SQL for SQLite needs from its host: those of math, which some builds
//! lack, and those of patterns.

use std::cell::RefCell;

use regex_lite::{Regex, RegexBuilder};
use rustc_hash::FxHashMap;

use super::cell::Cell;

/// A function forgets its compiled patterns once it has more.
const MOST_PATTERNS: usize = 256;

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

/// A value that SQLite hands to a function.
#[derive(Clone, Copy)]
pub enum Argument<'a> {
    /// No value.
    Null,
    /// An INTEGER.
    Int(i64),
    /// A REAL.
    Real(f64),
    /// A TEXT.
    Text(&'a str),
    /// A BLOB, or text that is not UTF-8.
    Bytes,
}

impl<'a> Argument<'a> {
    fn number(self) -> Option<f64> {
        match self {
            Self::Int(value) => Some(value as f64),
            Self::Real(value) => Some(value),
            Self::Text(text) => text.trim().parse().ok(),
            Self::Null | Self::Bytes => None,
        }
    }

    fn text(self) -> Result<Option<&'a str>, String> {
        match self {
            Self::Null => Ok(None),
            Self::Text(text) => Ok(Some(text)),
            _ => Err("a pattern was applied to a value that is not text".to_owned()),
        }
    }
}

#[derive(Clone, Copy)]
enum Kind {
    Rounding(Unary),
    Unary(Unary),
    Binary(Binary),
    Pi,
    Matches,
    Capture,
}

/// One of the functions, for one connection.
pub struct SqliteFunction {
    name: &'static str,
    kind: Kind,
    patterns: RefCell<FxHashMap<String, Regex>>,
}

impl SqliteFunction {
    /// Every one.
    pub fn all() -> impl Iterator<Item = Self> {
        let others = [
            ("pi", Kind::Pi),
            ("regexp", Kind::Matches),
            ("regexp_capture", Kind::Capture),
        ];
        let kinds = (ROUNDING
            .map(|(name, own)| (name, Kind::Rounding(own)))
            .into_iter())
        .chain(UNARY.map(|(name, own)| (name, Kind::Unary(own))))
        .chain(BINARY.map(|(name, own)| (name, Kind::Binary(own))))
        .chain(others);
        kinds.map(|(name, kind)| Self {
            name,
            kind,
            patterns: RefCell::default(),
        })
    }

    /// What the SQL calls it.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// How many arguments it takes.
    pub fn arity(&self) -> usize {
        match self.kind {
            Kind::Pi => 0,
            Kind::Rounding(_) | Kind::Unary(_) => 1,
            Kind::Binary(_) | Kind::Matches => 2,
            Kind::Capture => 3,
        }
    }

    /// Its value, or why it has none. `argument` gives each by its place.
    pub fn call<'a>(&self, argument: impl Fn(usize) -> Argument<'a>) -> Result<Cell, String> {
        let number = |place| argument(place).number();
        let cell = match self.kind {
            Kind::Rounding(round) => match argument(0) {
                Argument::Int(value) => Some(Cell::Int(value)),
                other => other.number().map(round).map(Cell::Real),
            },
            Kind::Unary(function) => number(0).map(function).map(Cell::Real),
            Kind::Binary(function) => {
                (number(0).zip(number(1))).map(|(a, b)| Cell::Real(function(a, b)))
            }
            Kind::Pi => Some(Cell::Real(std::f64::consts::PI)),
            Kind::Matches => self.search(argument(0), argument(1), |regex, text| {
                Some(Cell::Int(regex.is_match(text).into()))
            })?,
            Kind::Capture => self.search(argument(1), argument(0), |regex, text| {
                let found = regex.captures(text)?.get(number(2)? as usize)?;
                Some(Cell::Text(found.as_str().to_owned()))
            })?,
        };
        Ok(cell.unwrap_or(Cell::Null))
    }

    fn search(
        &self,
        pattern: Argument,
        text: Argument,
        read: impl FnOnce(&Regex, &str) -> Option<Cell>,
    ) -> Result<Option<Cell>, String> {
        let Some((pattern, text)) = pattern.text()?.zip(text.text()?) else {
            return Ok(None);
        };
        let mut patterns = self.patterns.borrow_mut();
        if let Some(regex) = patterns.get(pattern) {
            return Ok(read(regex, text));
        }
        let built = RegexBuilder::new(pattern)
            .dot_matches_new_line(true)
            .build();
        let regex = built.map_err(|error| error.to_string())?;
        if patterns.len() == MOST_PATTERNS {
            patterns.clear();
        }
        Ok(read(
            patterns.entry(pattern.to_owned()).or_insert(regex),
            text,
        ))
    }
}
