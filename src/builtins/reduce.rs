//! The aggregate functions, which reduce the values of many rows to one.

use std::cmp::Ordering;

use bigdecimal::BigDecimal;

use super::arguments::int;
use super::number::extreme;
use super::operator::add;
use super::{Behaviour, Behaviours, Facts, Fault, Outcome, exact, sum_type};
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
    Median,
    /// With the bits of its fraction.
    Percentile(u64),
    Variance,
    Stddev,
    First,
    Last,
    Collect,
}

impl Reducer {
    pub(crate) const ALL: [Self; 15] = [
        Self::Count,
        Self::CountDistinct,
        Self::Sum,
        Self::Avg,
        Self::Min,
        Self::Max,
        Self::Any,
        Self::All,
        Self::Median,
        Self::Percentile(0),
        Self::Variance,
        Self::Stddev,
        Self::First,
        Self::Last,
        Self::Collect,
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
            Self::Median => "median",
            Self::Percentile(_) => "percentile",
            Self::Variance => "variance",
            Self::Stddev => "stddev",
            Self::First => "first",
            Self::Last => "last",
            Self::Collect => "collect",
        }
    }

    /// How far along the sorted values its result lies, if it is a percentile.
    pub(crate) fn fraction(self) -> Option<f64> {
        match self {
            Self::Median => Some(0.5),
            Self::Percentile(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Whether it describes how numbers are spread, and takes them as Doubles.
    pub(crate) fn is_statistical(self) -> bool {
        self.fraction().is_some() || matches!(self, Self::Variance | Self::Stddev)
    }

    pub(crate) fn needs_order(self) -> bool {
        matches!(self, Self::First | Self::Last | Self::Collect)
    }

    /// Whether every engine computes it in one pass, with a function of its own.
    pub(crate) fn is_basic(self) -> bool {
        !self.is_statistical() && !self.needs_order()
    }

    /// The function that gives its result over several sets of rows, from its result over each.
    pub(crate) fn of_parts(self) -> Option<Self> {
        match self {
            Self::Count | Self::Sum => Some(Self::Sum),
            Self::Min | Self::Max => Some(self),
            _ => None,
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
            Self::First | Self::Last if ty.is_list() => Err("a scalar"),
            Self::First | Self::Last => Ok(Facts::new(ty, true)),
            Self::Collect if ty.is_list() || ty == Type::DATETIME => {
                Err("a number, String or Bool")
            }
            Self::Collect => Ok(Facts::new(ty.list(), false)),
            _ if ty.is_number() => Ok(Facts::new(Type::DOUBLE, true)),
            _ => Err("a number"),
        }
    }

    /// Doubles are added in whatever order the engine meets them.
    pub(crate) fn behaviours(self, ty: Type) -> Behaviours {
        let adds = matches!(self, Self::Sum | Self::Avg) && ty == Type::DOUBLE;
        Behaviour::LastDigits.when(adds || self.is_statistical())
    }

    /// The result over values of type `ty`, which are in order if it needs one.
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
            Self::First => values.first().cloned().unwrap_or(Value::Null),
            Self::Last => values.last().cloned().unwrap_or(Value::Null),
            Self::Collect => Value::List(present().cloned().collect()),
            Self::Median | Self::Percentile(_) => {
                return percentile(doubles(values), self.fraction().unwrap_or_default());
            }
            Self::Variance => return spread(&doubles(values), |variance| variance),
            Self::Stddev => return spread(&doubles(values), f64::sqrt),
        })
    }
}

fn doubles(values: &[Value]) -> Vec<f64> {
    let number = |value: &Value| match value {
        Value::Double(number) => Some(*number),
        _ => None,
    };
    values.iter().filter_map(number).collect()
}

/// Engines differ on what NaN, an infinity or an overflow makes of a spread.
fn finite(number: f64) -> Outcome {
    (number.is_finite().then(|| Value::double(number))).ok_or(Fault::Double)
}

fn percentile(mut numbers: Vec<f64>, fraction: f64) -> Outcome {
    if numbers.is_empty() {
        return Ok(Value::Null);
    }
    numbers.iter().try_for_each(|x| finite(*x).map(drop))?;
    numbers.sort_by(f64::total_cmp);
    let place = fraction * (numbers.len() - 1) as f64;
    let [below, above] = [place.floor(), place.ceil()].map(|at| numbers[at as usize]);
    finite(below + (above - below) * place.fract())
}

/// The second sum makes up for the rounding of the mean.
fn spread(numbers: &[f64], of_variance: fn(f64) -> f64) -> Outcome {
    let count = numbers.len() as f64;
    if count < 2.0 {
        return Ok(Value::Null);
    }
    let mean = numbers.iter().sum::<f64>() / count;
    let sum = |power| numbers.iter().map(|x| (x - mean).powi(power)).sum::<f64>();
    let variance = (sum(2) - sum(1).powi(2) / count) / (count - 1.0);
    finite(of_variance(variance.abs()))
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
