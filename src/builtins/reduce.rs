//! The aggregate functions, which reduce the values of many rows to one.

use std::cmp::Ordering;

use bigdecimal::BigDecimal;

use super::arguments::int;
use super::number::extreme;
use super::operator::add;
use super::{Behaviour, Behaviours, Facts, Outcome, exact, sum_type};
use crate::value::{Range, Type, Value};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reducer {
    Count,
    CountDistinct,
    Sum,
    Avg,
    Min,
    Max,
    Any,
    All,
}

impl Reducer {
    pub(crate) const ALL: [Self; 8] = [
        Self::Count,
        Self::CountDistinct,
        Self::Sum,
        Self::Avg,
        Self::Min,
        Self::Max,
        Self::Any,
        Self::All,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::CountDistinct => "countDistinct",
            Self::Sum => "sum",
            Self::Avg => "avg",
            Self::Min => "min",
            Self::Max => "max",
            Self::Any => "any",
            Self::All => "all",
        }
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|reducer| reducer.name() == name)
    }

    /// The facts of the result over values of type `ty`, or a description of the types it takes.
    pub(crate) fn facts(self, ty: Type) -> Result<Facts, &'static str> {
        match self {
            Self::CountDistinct if ty.is_list() => Err("a scalar"),
            Self::Count | Self::CountDistinct => Ok(Facts {
                range: Range::new(0, 1 << 48),
                ..Facts::new(Type::INT64, false)
            }),
            Self::Sum | Self::Avg if !ty.is_number() => Err("a number"),
            Self::Sum if ty.is_integer() => Ok(Facts::new(Type::INT64, false)),
            Self::Sum if ty.is_decimal() => Ok(Facts::new(sum_type(ty), false)),
            Self::Sum | Self::Avg => Ok(Facts::new(Type::DOUBLE, self == Self::Avg)),
            Self::Min | Self::Max if ty.is_ordered() => Ok(Facts::new(ty, true)),
            Self::Min | Self::Max => Err("a number, String or DateTime"),
            Self::Any | Self::All if ty == Type::BOOL => Ok(Facts::new(ty, false)),
            Self::Any | Self::All => Err("a Bool"),
        }
    }

    /// Doubles are added in whatever order the engine meets them.
    pub(crate) fn behaviours(self, ty: Type) -> Behaviours {
        Behaviour::LastDigits.when(matches!(self, Self::Sum | Self::Avg) && ty == Type::DOUBLE)
    }

    /// The result over values of type `ty`.
    pub(crate) fn value(self, values: &[Value], ty: Type) -> Outcome {
        let present = || values.iter().filter(|value| !value.is_null());
        let is_true = |value: &Value| *value == Value::Bool(true);
        Ok(match self {
            Self::Count => Value::Int(present().count() as i64),
            Self::CountDistinct => {
                let mut texts: Vec<String> = present().map(Value::to_string).collect();
                texts.sort_unstable();
                texts.dedup();
                Value::Int(texts.len() as i64)
            }
            Self::Sum => return sum(values, ty),
            Self::Avg => match (sum(values, ty)?.widened(Type::DOUBLE), present().count()) {
                (Some(Value::Double(total)), count @ 1..) => Value::double(total / count as f64),
                _ => Value::Null,
            },
            Self::Min => extreme(present(), Ordering::Less),
            Self::Max => extreme(present(), Ordering::Greater),
            Self::Any => Value::Bool(values.iter().any(is_true)),
            Self::All => Value::Bool(values.iter().all(is_true)),
        })
    }
}

fn sum(values: &[Value], ty: Type) -> Outcome {
    if ty.is_decimal() {
        let terms = values.iter().filter_map(Value::exact);
        return exact::result(&terms.map(|term| term.big()).sum::<BigDecimal>(), ty);
    }
    let (mut gains, mut losses, mut total) = (Some(0_i64), Some(0_i64), 0.0);
    for value in values {
        match *value {
            // Kept apart, so that the sum is refused if any order of adding could overflow.
            Value::Int(term @ 0..) => gains = gains.and_then(|sum| sum.checked_add(term)),
            Value::Int(term) => losses = losses.and_then(|sum| sum.checked_add(term)),
            Value::Double(term) => total = add(total, term)?,
            _ => {}
        }
    }
    if ty.is_integer() {
        int(gains.zip(losses).map(|(gains, losses)| gains + losses))
    } else {
        Ok(Value::double(total))
    }
}
