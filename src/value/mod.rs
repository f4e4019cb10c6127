//! Types and values, which every layer shares.

mod datetime;
mod decimal;
mod fraction;
mod json;
mod range;
mod types;
mod zone;

use std::cmp::Ordering;
use std::fmt;

pub use datetime::DateTime;
pub use decimal::Decimal;
pub(crate) use fraction::{Fraction, Rounding};
pub(crate) use json::Json;
pub(crate) use range::Range;
pub use types::Type;
pub(crate) use zone::{Change, Zone};

/// A value of any type.
///
/// `Display` gives the text of a table cell, and `Serialize` the JSON form. A Decimal keeps its
/// digits there only through `serde_json`'s writers.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// No value.
    Null,
    /// A Bool.
    Bool(bool),
    /// An Int16, Int32 or Int64.
    Int(i64),
    /// A Double.
    Double(f64),
    /// A String.
    String(String),
    /// A DateTime.
    DateTime(DateTime),
    /// A List.
    List(Vec<Value>),
    /// A Decimal, at the scale of its type.
    Decimal(Decimal),
}

impl Value {
    /// A Double, with the two zeros made one.
    pub(crate) fn double(value: f64) -> Self {
        Self::Double(value + 0.0)
    }

    pub(crate) fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// An integer or a Decimal, as a Decimal.
    pub(crate) fn exact(&self) -> Option<Decimal> {
        match self {
            Self::Int(value) => Some(Decimal::from_int(*value)),
            Self::Decimal(value) => Some(*value),
            _ => None,
        }
    }

    /// Whether it is anything but NaN or an infinity.
    pub(crate) fn is_finite(&self) -> bool {
        !matches!(self, Self::Double(value) if !value.is_finite())
    }

    /// The Double that `nan`, `inf` or `-inf` names, in any letter case.
    pub(crate) fn non_finite(name: &str) -> Option<Self> {
        let named = [
            ("nan", f64::NAN),
            ("inf", f64::INFINITY),
            ("-inf", f64::NEG_INFINITY),
        ];
        named
            .into_iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|(_, value)| Self::Double(value))
    }

    /// Orders two values of one type: strings by code point, and false before true.
    pub(crate) fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a.partial_cmp(b),
            (Self::Double(a), Self::Double(b)) => a.partial_cmp(b),
            (Self::Decimal(a), Self::Decimal(b)) => a.partial_cmp(b),
            (Self::String(a), Self::String(b)) => a.partial_cmp(b),
            (Self::DateTime(a), Self::DateTime(b)) => a.partial_cmp(b),
            (Self::Bool(a), Self::Bool(b)) => a.partial_cmp(b),
            _ => None,
        }
    }

    /// The same value as a wider type holds it. `None` if a Decimal type has no room for it.
    pub(crate) fn widened(&self, ty: Type) -> Option<Self> {
        Some(match self {
            Self::Int(value) if ty == Type::DOUBLE => Self::Double(*value as f64),
            Self::Decimal(value) if ty == Type::DOUBLE => Self::Double(value.to_double()),
            Self::Int(_) | Self::Decimal(_) if ty.is_decimal() => {
                Self::Decimal(self.exact()?.as_type(ty)?)
            }
            Self::List(items) => {
                let items = items.iter().map(|item| item.widened(ty.scalar()));
                Self::List(items.collect::<Option<_>>()?)
            }
            _ => self.clone(),
        })
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(value) => value.fmt(f),
            Self::Int(value) => value.fmt(f),
            Self::Decimal(value) => value.fmt(f),
            Self::Double(value) if value.is_nan() => f.write_str("nan"),
            Self::Double(value) => write!(f, "{value:?}"),
            Self::String(value) => f.write_str(value),
            Self::DateTime(value) => value.fmt(f),
            Self::List(_) => f.write_str(&self.to_json()),
        }
    }
}

/// Whether the behaviours that Chai leaves to the database are the engine's own, or pinned.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Semantics {
    /// Modulo, concatenation with null, rounding and integer overflow are the engine's.
    #[default]
    Native,
    /// Every engine gives the same value.
    Portable,
}

impl fmt::Display for Semantics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Native => "native",
            Self::Portable => "portable",
        })
    }
}

impl std::str::FromStr for Semantics {
    type Err = crate::diagnostic::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        use crate::diagnostic::{Code, Diagnostic, did_you_mean};
        match text.trim().to_ascii_lowercase().as_str() {
            "native" => Ok(Self::Native),
            "portable" => Ok(Self::Portable),
            _ => Err(
                Diagnostic::new(Code::Usage, format!("unknown semantics `{text}`"))
                    .with_optional_help(did_you_mean(text, ["native", "portable"]))
                    .into(),
            ),
        }
    }
}
