//! Values to and from JSON.

use std::collections::BTreeMap;
use std::fmt;

use serde::ser::Error as _;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use super::{DateTime, Decimal, Range, Type, Value};

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_none(),
            Self::Bool(value) => serializer.serialize_bool(*value),
            Self::Int(value) => serializer.serialize_i64(*value),
            Self::Decimal(value) => RawValue::from_string(value.to_string())
                .map_err(S::Error::custom)?
                .serialize(serializer),
            Self::Double(value) if value.is_finite() => serializer.serialize_f64(*value),
            Self::String(value) => serializer.serialize_str(value),
            // JSON has no NaN or infinity, and null would be a wrong value.
            Self::Double(_) | Self::DateTime(_) => serializer.collect_str(self),
            Self::List(items) => serializer.collect_seq(items),
        }
    }
}

/// JSON whose numbers keep every digit. serde_json's feature for that would change how it behaves
/// in every program that uses this crate.
#[derive(Debug, Clone)]
pub(crate) enum Json {
    Null,
    Bool(bool),
    Number(Box<RawValue>),
    String(String),
    Array(Vec<Json>),
    Object(BTreeMap<String, Json>),
}

impl Json {
    pub(crate) fn parse(text: &str) -> serde_json::Result<Self> {
        // This refuses what is nested too deeply to recurse over, and numbers that no Double holds.
        serde_json::from_str::<serde_json::Value>(text)?;
        Self::from_raw(serde_json::from_str(text)?)
    }

    fn from_raw(raw: &RawValue) -> serde_json::Result<Self> {
        let text = raw.get();
        Ok(match text.as_bytes().first() {
            Some(b'n') => Self::Null,
            Some(b't' | b'f') => Self::Bool(text == "true"),
            Some(b'"') => Self::String(serde_json::from_str(text)?),
            Some(b'[') => {
                let items: Vec<&RawValue> = serde_json::from_str(text)?;
                Self::Array(
                    items
                        .into_iter()
                        .map(Self::from_raw)
                        .collect::<Result<_, _>>()?,
                )
            }
            Some(b'{') => {
                let fields: BTreeMap<String, &RawValue> = serde_json::from_str(text)?;
                let field = |(name, raw)| Ok((name, Self::from_raw(raw)?));
                Self::Object(
                    fields
                        .into_iter()
                        .map(field)
                        .collect::<serde_json::Result<_>>()?,
                )
            }
            _ => Self::Number(raw.to_owned()),
        })
    }

    pub(crate) fn fields(&self) -> Option<&BTreeMap<String, Self>> {
        match self {
            Self::Object(fields) => Some(fields),
            _ => None,
        }
    }

    /// The number, if it is written as an integer that an Int64 holds.
    pub(crate) fn integer(&self) -> Option<i64> {
        match self {
            Self::Number(number) => number.get().parse().ok(),
            _ => None,
        }
    }
}

impl Serialize for Json {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_none(),
            Self::Bool(value) => value.serialize(serializer),
            Self::Number(number) => number.serialize(serializer),
            Self::String(text) => text.serialize(serializer),
            Self::Array(items) => items.serialize(serializer),
            Self::Object(fields) => fields.serialize(serializer),
        }
    }
}

impl fmt::Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&serde_json::to_string(self).map_err(|_| fmt::Error)?)
    }
}

impl Value {
    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    /// The value of type `ty` that the JSON stands for, if there is one.
    pub(crate) fn from_json(json: &Json, ty: Type) -> Option<Self> {
        let decimal = |text: &str| Decimal::parse_at(text, ty.scale())?.as_type(ty);
        match (json, ty) {
            (Json::Null, _) => Some(Self::Null),
            (Json::Bool(value), Type::BOOL) => Some(Self::Bool(*value)),
            (Json::Number(number), Type::DOUBLE) => number.get().parse().ok().map(Self::double),
            (Json::Number(number), _) if ty.is_integer() => {
                let is_exact = |value: &f64| value.fract() == 0.0 && value.abs() < 9e15;
                let whole = || number.get().parse().ok().filter(is_exact);
                let value = json.integer().or_else(|| Some(whole()? as i64))?;
                Range::of_type(ty)
                    .contains(value)
                    .then_some(Self::Int(value))
            }
            (Json::Number(number), _) if ty.is_decimal() => {
                decimal(number.get()).map(Self::Decimal)
            }
            (Json::String(text), _) if ty.is_decimal() => decimal(text).map(Self::Decimal),
            (Json::String(text), Type::STRING) => Some(Self::String(text.clone())),
            (Json::String(text), Type::DOUBLE) => Self::non_finite(text),
            (Json::String(text), Type::DATETIME) => {
                DateTime::parse_as_utc(text).map(Self::DateTime)
            }
            (Json::Array(items), _) => {
                let item = ty.item()?;
                let items = items.iter().map(|json| Self::from_json(json, item));
                items.collect::<Option<_>>().map(Self::List)
            }
            _ => None,
        }
    }
}

impl Type {
    /// How a value of this type is written in JSON.
    pub(crate) fn json_form(self) -> &'static str {
        match self {
            Self::STRING => "write a JSON string, in double quotes",
            Self::BOOL => "write true or false",
            Self::DOUBLE => "write a JSON number",
            Self::DATETIME => r#"write a JSON string such as "2010-03-01 14:30:00""#,
            _ if self.is_decimal() => "write a JSON number with no more digits than the type has",
            _ if self.is_list() => "write a JSON array whose items have the list's type",
            _ => "write a whole number within the type's range",
        }
    }
}
