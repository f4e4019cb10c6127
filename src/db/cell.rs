//! What a driver reads, and the value of a declared type that it stands for.

use crate::value::{DateTime, Decimal, Json, Type, Value};

/// A value as a driver reads it.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs, reason = "each variant is named for what it holds")]
pub enum Cell {
    Null,
    Bool(bool),
    Int(i64),
    Real(f64),
    Decimal(Decimal),
    Text(String),
    /// Microseconds since 1970. At either end of their range, they stand for an infinity.
    Moment(i64),
    List(Vec<Cell>),
    /// Something that no type of UEL holds, described.
    Other(String),
}

impl Cell {
    pub(super) fn from_utf8(bytes: Vec<u8>) -> Self {
        String::from_utf8(bytes).map_or_else(
            |_| Self::Other("bytes that are not UTF-8".to_owned()),
            Self::Text,
        )
    }

    pub(super) fn is_number(&self) -> bool {
        matches!(self, Self::Int(_) | Self::Real(_) | Self::Decimal(_))
    }

    /// The cell for an exact number, which may have more digits than a Decimal.
    pub(super) fn exact(number: Option<Decimal>) -> Self {
        let too_long = || Self::Other("a number of more than 38 digits".to_owned());
        number.map_or_else(too_long, Self::Decimal)
    }

    /// The number, if it is known to its last digit. A Double of more digits may stand for several.
    fn decimal(&self) -> Option<Decimal> {
        match self {
            Self::Int(value) => Some(Decimal::from_int(*value)),
            Self::Decimal(value) => Some(*value),
            Self::Real(value) => {
                Decimal::from_double(*value).filter(|x| x.digits() <= Decimal::DOUBLE_DIGITS)
            }
            _ => None,
        }
    }

    /// The value, or a description of a cell that is not of this type.
    pub(super) fn into_value(self, ty: Type) -> Result<Value, String> {
        let value = match (self, ty) {
            (Self::Null, _) => Value::Null,
            (Self::Text(text), Type::STRING) => Value::String(text),
            (Self::Bool(value), Type::BOOL) => Value::Bool(value),
            (Self::Int(bit @ (0 | 1)), Type::BOOL) => Value::Bool(bit == 1),
            (Self::Int(value), Type::DOUBLE) => Value::double(value as f64),
            (Self::Real(value), Type::DOUBLE) => Value::double(value),
            (Self::Int(value), _) if ty.is_integer() => Value::Int(value),
            (number, _) if ty.is_decimal() && number.is_number() => {
                let exact = number
                    .decimal()
                    .and_then(|value| value.rescaled(ty.scale()));
                Value::Decimal(exact.ok_or_else(|| number.describe())?)
            }
            (Self::Moment(micros), Type::DATETIME) if micros.unsigned_abs() >= i64::MAX as u64 => {
                Value::DateTime(DateTime::infinite(micros > 0))
            }
            (Self::Moment(micros), Type::DATETIME) => {
                let moment = DateTime::from_epoch_millis(micros.div_euclid(1000));
                Value::DateTime(moment.ok_or("a date outside the years 0 to 9999")?)
            }
            (Self::List(items), _) if ty.is_list() => Value::List(
                items
                    .into_iter()
                    .map(|item| item.into_value(ty.scalar()))
                    .collect::<Result<_, _>>()?,
            ),
            (Self::Text(text), _) => {
                from_text(&text, ty).ok_or_else(|| Self::Text(text).describe())?
            }
            (other, _) => return Err(other.describe()),
        };
        Ok(value)
    }

    fn describe(self) -> String {
        match self {
            Self::Null => "null".to_owned(),
            Self::Bool(value) => value.to_string(),
            Self::Int(value) => value.to_string(),
            Self::Decimal(value) => value.to_string(),
            Self::Real(value) => format!("{value:?}"),
            Self::Text(text) => format!("the text {:?}", text.chars().take(60).collect::<String>()),
            Self::Moment(_) => "a timestamp".to_owned(),
            Self::List(_) => "an array".to_owned(),
            Self::Other(description) => description,
        }
    }

    /// The cell of a catalog query, as text.
    pub(super) fn into_text(self) -> String {
        match self {
            Self::Text(text) => text,
            Self::Null => String::new(),
            Self::Bool(value) => u8::from(value).to_string(),
            other => other.describe(),
        }
    }
}

/// MySQL sends every value as text, and SQLite its dates and lists. A host may leave Postgres's
/// moments so too.
fn from_text(text: &str, ty: Type) -> Option<Value> {
    match ty {
        Type::DOUBLE => text.parse().ok().map(Value::double),
        Type::DATETIME if matches!(text, "infinity" | "-infinity") => {
            Some(Value::DateTime(DateTime::infinite(text == "infinity")))
        }
        Type::DATETIME => DateTime::parse(text).map(Value::DateTime),
        _ if ty.is_decimal() => Decimal::parse_at(text, ty.scale()).map(Value::Decimal),
        _ if ty.is_list() => {
            // A computed Decimal may have more digits before the point than its type says.
            let item = match ty.scalar() {
                item if item.is_decimal() => Type::decimal_with(Decimal::DIGITS, item.scale()),
                item => item,
            };
            let value = |json: &Json| match json.integer() {
                Some(number) => Cell::Int(number).into_value(item).ok(),
                None => Value::from_json(json, item),
            };
            match Json::parse(text).ok()? {
                Json::Null => Some(Value::Null),
                Json::Array(items) => items
                    .iter()
                    .map(value)
                    .collect::<Option<_>>()
                    .map(Value::List),
                _ => None,
            }
        }
        _ => Cell::Int(text.parse().ok()?).into_value(ty).ok(),
    }
}
