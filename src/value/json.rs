//! Values to and from JSON.

use serde::{Serialize, Serializer};
use serde_json::Value as Json;

use super::{DateTime, Range, Type, Value};

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_none(),
            Self::Bool(value) => serializer.serialize_bool(*value),
            Self::Int(value) => serializer.serialize_i64(*value),
            Self::Double(value) if value.is_finite() => serializer.serialize_f64(*value),
            Self::String(value) => serializer.serialize_str(value),
            // JSON has no NaN or infinity, and null would be a wrong value.
            Self::Double(_) | Self::DateTime(_) => serializer.collect_str(self),
            Self::List(items) => serializer.collect_seq(items),
        }
    }
}

impl Value {
    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    /// The value of type `ty` that the JSON stands for, if there is one.
    pub(crate) fn from_json(json: &Json, ty: Type) -> Option<Self> {
        match (json, ty) {
            (Json::Null, _) => Some(Self::Null),
            (Json::Bool(value), Type::BOOL) => Some(Self::Bool(*value)),
            (Json::Number(number), Type::DOUBLE) => number.as_f64().map(Self::double),
            (Json::Number(number), _) if ty.is_integer() => {
                let is_exact = |value: &f64| value.fract() == 0.0 && value.abs() < 9e15;
                let whole = || number.as_f64().filter(is_exact).map(|value| value as i64);
                let value = number.as_i64().or_else(whole)?;
                Range::of_type(ty)
                    .contains(value)
                    .then_some(Self::Int(value))
            }
            (Json::String(text), Type::STRING) => Some(Self::String(text.clone())),
            (Json::String(text), Type::DOUBLE) => Self::non_finite(text),
            (Json::String(text), Type::DATETIME) => DateTime::parse(text).map(Self::DateTime),
            (Json::Array(items), _) => {
                let item = ty.item()?;
                let items = items.iter().map(|json| Self::from_json(json, item));
                items.collect::<Option<_>>().map(Self::List)
            }
            _ => None,
        }
    }
}
