//! Follows the exact value of each quotient through a tree that is as it was written.

use crate::builtins::{Exact, Op, Reducer};
use crate::value::{Decimal, Fraction, Type, Value};

/// A value, and for a Double that is a quotient of exact numbers, the fraction that it stands for.
#[derive(Debug, Clone)]
pub(super) struct Traced {
    pub(super) value: Value,
    pub(super) fraction: Option<Box<Fraction>>,
}

impl From<Value> for Traced {
    fn from(value: Value) -> Self {
        Self {
            value,
            fraction: None,
        }
    }
}

impl Traced {
    pub(super) fn exactly(&self) -> Option<Fraction> {
        match &self.fraction {
            Some(fraction) => Some((**fraction).clone()),
            None => self.value.exact().map(Fraction::from),
        }
    }
}

/// The fraction that a Double operation on these operands stands for, if it keeps one.
pub(super) fn of_operation(op: Op, operands: &[&Traced]) -> Option<Fraction> {
    let operand = |index: usize| operands[index].exactly();
    match op {
        Op::Widen => operand(0),
        Op::Call(builtin) => match builtin.exact {
            Exact::Negates => Some(operand(0)?.negated()),
            Exact::Multiplies => operand(0)?.times(operand(1)?),
            Exact::Divides => operand(0)?.over(operand(1)?),
            _ => None,
        },
        _ => None,
    }
}

/// The fraction that the average of some Decimals stands for.
pub(super) fn of_average(values: &[Value], ty: Type) -> Option<Fraction> {
    let [sum, count] = [Reducer::Sum, Reducer::Count]
        .map(|reducer| Some(Fraction::from(reducer.value(values, ty).ok()?.exact()?)));
    sum?.over(count?)
}

/// An average, from the sum and the count of its terms.
pub(super) fn average(sum: &Value, count: i64) -> Traced {
    let fraction =
        (sum.exact()).and_then(|sum| Fraction::from(sum).over(Decimal::from_int(count).into()));
    Traced {
        value: match sum.widened(Type::DOUBLE) {
            Some(Value::Double(sum)) if count > 0 => Value::double(sum / count as f64),
            _ => Value::Null,
        },
        fraction: fraction.map(Box::new),
    }
}

/// A Double that a user gave, with its digits as Decimals.
pub(super) fn digits_of(value: &Value) -> Option<Value> {
    match value {
        Value::Double(number) => Decimal::from_double(*number).map(Value::Decimal),
        Value::List(items) => items
            .iter()
            .map(digits_of)
            .collect::<Option<_>>()
            .map(Value::List),
        other => Some(other.clone()),
    }
}
