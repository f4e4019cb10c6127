//! The digits that an engine needs to compute with Decimals, which may be more than the result has.
//! docs/decimals.md states the same rules.

use crate::builtins::{Decision, Exact, Op};
use crate::value::{Decimal, Type, Value};

fn decimals<'a>(values: impl IntoIterator<Item = &'a Value>) -> Vec<Decimal> {
    let items = |value: &'a Value| match value {
        Value::List(items) => items.as_slice(),
        single => std::slice::from_ref(single),
    };
    let decimal = |value: &Value| match value {
        Value::Decimal(decimal) => Some(*decimal),
        _ => None,
    };
    values
        .into_iter()
        .flat_map(items)
        .filter_map(decimal)
        .collect()
}

/// Its digits once it is multiplied by ten to a power.
fn shifted(value: Decimal, places: i64) -> i64 {
    i64::from(value.digits()) - i64::from(value.scale()) + places
}

pub(super) fn of_value(value: &Value) -> i64 {
    let all = decimals([value]).into_iter();
    all.map(|decimal| decimal.digits().into())
        .max()
        .unwrap_or(0)
}

/// The same for an operation, besides that of its result. An engine may bring an operand to the
/// scale of another that turns out to be null.
pub(super) fn of_operation(op: Op, values: &[&Value], types: impl Iterator<Item = Type>) -> i64 {
    let at_its_scale = |(value, ty): (&&Value, Type)| match decimals([*value]) {
        none if none.is_empty() && ty.has_decimals() => Vec::from_iter(Decimal::new(0, ty.scale())),
        found => found,
    };
    let operands: Vec<Decimal> = values.iter().zip(types).flat_map(at_its_scale).collect();
    let scale = operands.iter().map(|value| i64::from(value.scale())).max();
    let scale = scale.unwrap_or(0);
    let rounded = |n: Decimal, d: Decimal, digits: i64| {
        let whole_at = i64::from(d.scale()).max(i64::from(n.scale()) - digits);
        // MySQL keeps the scales of both, but has 17 digits to spare.
        let places = (whole_at + digits).max(i64::from(n.scale()) + digits - 17);
        let divisor_at = whole_at.max(i64::from(d.scale()) - digits - 17);
        (shifted(n, places) + 2).max(shifted(d, divisor_at))
    };
    match (op, &operands[..], values.last()) {
        (Op::Decide(Decision::Round(_)), &[n, d], Some(Value::Int(digits))) => {
            rounded(n, d, *digits)
        }
        (Op::Decide(Decision::In { .. }), &[n, d, ref items @ ..], _) => {
            let digits = items.first().map_or(0, |item| item.scale().into());
            let items = items.iter().map(|item| i64::from(item.digits()) + 1);
            items.fold(rounded(n, d, digits), i64::max)
        }
        (Op::Decide(Decision::Compare(_)), &[a, b, c, d], _) => {
            let products = [(a, d), (c, b)];
            let scale = products.map(|(a, b)| i64::from(a.scale() + b.scale()));
            let scale = scale[0].max(scale[1]);
            let digits = products.map(|(a, b)| shifted(a, 0) + shifted(b, scale).max(scale + 1));
            digits[0].max(digits[1])
        }
        (Op::Call(builtin), [], Some(Value::Int(places))) if builtin.exact == Exact::ToDecimal => {
            match values[0] {
                // SQLite tells only the first 15 digits of a Double.
                Value::Double(x) if x.abs() * 10_f64.powi(*places as i32) >= 1e15 => 19,
                _ => 0,
            }
        }
        (Op::Call(builtin), ..) if builtin.exact == Exact::Multiplies => 0,
        (Op::Call(builtin), ..) if builtin.exact == Exact::Totals => of_sum(values.iter().copied()),
        _ => (operands.iter().map(|value| shifted(*value, scale)).max()).unwrap_or(0),
    }
}

/// The same for a sum, in whichever order its terms are added.
pub(super) fn of_sum<'a>(values: impl IntoIterator<Item = &'a Value>) -> i64 {
    let sizes = decimals(values).into_iter().map(|term| term.units().abs());
    let total = sizes.fold(0, i128::saturating_add);
    total.checked_ilog10().map_or(0, |log| i64::from(log) + 1)
}
