//! The `number` namespace.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use bigdecimal::{BigDecimal, Signed, Zero};

use super::arguments::{int, text};
use super::exact;
use super::operator::{TWO_NUMBERS, divide, division, multiply, remainder};
use super::{
    Accepts, Arguments, Behaviour, Builtin, Exact, Facts, Fault, Form, Nan, Operand, Outcome,
    Param, Returns,
};
use crate::diagnostic::{Code, Diagnostic};
use crate::value::{Decimal, Range, Rounding, Type, Value};

/// Ten to each of these powers is exact: as an Int64 below zero, as a Double above.
const ROUND_DIGITS: RangeInclusive<i64> = -18..=22;
/// A Double holds no more decimals than this.
const FORMAT_DIGITS: RangeInclusive<i64> = 0..=15;

/// The digits that a Decimal can be rounded to.
const DECIMAL_DIGITS: RangeInclusive<i64> = -(Decimal::DIGITS as i64 - 1)..=Decimal::DIGITS as i64;

const X: Param = Param::new("x", Accepts::NUMBER);

const WHOLE: Builtin = Builtin {
    params: &[X],
    returns: Returns::Shared,
    refine: |operands, facts| facts.range = operands[0].range,
    ..Builtin::DEFAULT
};

const EXTREME: Builtin = Builtin {
    params: TWO_NUMBERS,
    variadic: true,
    returns: Returns::Shared,
    exact: Exact::Picks,
    ..Builtin::DEFAULT
};

pub(crate) const ABS: Builtin = Builtin {
    name: "number.abs",
    params: &[X],
    returns: Returns::Growing,
    exact: Exact::Picks,
    doc: "The absolute value.",
    examples: &[("number.abs(-11)", "11")],
    value: |args| match args.get(0) {
        Value::Int(x) => int(x.checked_abs()),
        Value::Decimal(x) => exact::result(&x.big().abs(), args.ty),
        _ => Ok(Value::double(args.double(0).abs())),
    },
    refine: |operands, facts| facts.range = Range::new(0, operands[0].range.magnitude()),
    ..Builtin::DEFAULT
};

pub(crate) const SIGN: Builtin = Builtin {
    name: "number.sign",
    params: &[X],
    returns: Returns::Fixed(Type::INT32),
    doc: "-1, 0 or 1; null for NaN.",
    examples: &[("number.sign(-0.5)", "-1")],
    value: |args| {
        let order = match args.get(0) {
            Value::Int(x) => x.partial_cmp(&0),
            Value::Decimal(x) => x.units().partial_cmp(&0),
            _ => args.double(0).partial_cmp(&0.0),
        };
        Ok(order.map_or(Value::Null, |order| Value::Int(order as i64)))
    },
    refine: |operands, facts| {
        facts.range = Range::new(-1, 1);
        facts.nullable |= operands[0].ty == Type::DOUBLE;
    },
    ..Builtin::DEFAULT
};

pub(super) const FUNCTIONS: &[Builtin] = &[
    Builtin {
        name: "number.round",
        form: Form::Composite,
        params: &[
            X,
            Param::new(
                "digits",
                Accepts::Literal(Type::INT64, |v| check_digits(v, ROUND_DIGITS)),
            )
            .or_zero(),
        ],
        returns: Returns::Growing,
        exact: Exact::Rounds(Rounding::Nearest),
        doc: "Rounds to the literal `digits` decimals, from -18 to 22, or to a whole number. An \
              integer, a Decimal and a portable Double round halves away from zero; a Double is \
              scaled by 10^`digits` first. A Decimal takes `digits`, up to 38, as its scale.",
        examples: &[
            ("number.round(2.5)", "3.0"),
            ("number.round(2.344, 2)", "2.34"),
            ("number.round(1250, -2)", "1300"),
            ("number.round(Decimal(16.99, 2) / 2, 2)", "8.50"),
        ],
        value: |args| match args.get(0) {
            Value::Int(x) => int(round_integer(*x, args.int(1))),
            Value::Decimal(_) => exact::round(args, Rounding::Nearest),
            _ => round_double(args.double(0), args.int(1)).map(Value::double),
        },
        refine: |operands, facts| {
            if facts.ty.is_integer() {
                let rounded = |x: i64| round_integer(x, operands[1].range.min);
                let Range { min, max } = operands[0].range;
                facts.range = Range::new(
                    rounded(min).unwrap_or(i64::MIN),
                    rounded(max).unwrap_or(i64::MAX),
                );
            }
        },
        behaviours: |operands| {
            let behaviour = match operands[1].is_zero() {
                true => Behaviour::Rounding,
                false => Behaviour::RoundingDigits,
            };
            behaviour.when(operands[0].ty == Type::DOUBLE)
        },
        ..Builtin::DEFAULT
    },
    Builtin {
        name: "number.floor",
        doc: "Rounds down.",
        examples: &[("number.floor(-7.5)", "-8.0")],
        exact: Exact::Rounds(Rounding::Down),
        value: |args| whole(args, Rounding::Down, f64::floor),
        ..WHOLE
    },
    Builtin {
        name: "number.ceil",
        doc: "Rounds up.",
        examples: &[("number.ceil(7.1)", "8.0")],
        exact: Exact::Rounds(Rounding::Up),
        value: |args| whole(args, Rounding::Up, f64::ceil),
        ..WHOLE
    },
    Builtin {
        name: "number.truncate",
        doc: "Rounds toward zero.",
        examples: &[("number.truncate(-7.5)", "-7.0")],
        exact: Exact::Rounds(Rounding::TowardZero),
        value: |args| whole(args, Rounding::TowardZero, f64::trunc),
        ..WHOLE
    },
    ABS,
    SIGN,
    Builtin {
        name: "number.min",
        doc: "The least argument; null if any is.",
        examples: &[("number.min(4, 2.5)", "2.5")],
        value: |args| Ok(extreme(args.values.iter().copied(), Ordering::Less)),
        refine: |operands, facts| extreme_range(operands, facts, i64::min),
        ..EXTREME
    },
    Builtin {
        name: "number.max",
        doc: "The greatest argument; null if any is.",
        examples: &[
            ("number.max(4, 7, 2)", "7"),
            ("number.max(4, Int32(null))", "null"),
        ],
        value: |args| Ok(extreme(args.values.iter().copied(), Ordering::Greater)),
        refine: |operands, facts| extreme_range(operands, facts, i64::max),
        ..EXTREME
    },
    Builtin {
        name: "number.floorMod",
        nan: Nan::FromAny,
        params: TWO_NUMBERS,
        returns: Returns::Shared,
        exact: Exact::Remainder { floors: true },
        doc: "The remainder with the sign of `b`; null if `b` is zero. On Doubles it is \
              `a - b * floor(a / b)`.",
        examples: &[("number.floorMod(-11, 4)", "1")],
        value: |args| {
            division(args, floor_mod, exact_floor_mod, |a, b| {
                remainder(a, b, f64::floor)
            })
        },
        refine: |operands, facts| {
            facts.nullable |= !operands[1].is_nonzero();
            if facts.ty.is_integer() {
                let Range { min, max } = operands[1].range;
                facts.range = Range::new(min.min(-1) + 1, max.max(1) - 1);
            }
        },
        ..Builtin::DEFAULT
    },
    Builtin {
        name: "number.format",
        params: &[
            X,
            Param::new(
                "digits",
                Accepts::Literal(Type::INT64, |v| check_digits(v, FORMAT_DIGITS)),
            ),
        ],
        returns: Returns::Fixed(Type::STRING),
        exact: Exact::Formats,
        doc: "Rounds as portable semantics does, and writes exactly `digits` decimals, from 0 to \
              15, or to 38 for a Decimal, with no grouping and no `-0`. A Double's whole part must \
              fit an Int64.",
        examples: &[
            ("number.format(7500, 2)", r#""7500.00""#),
            ("number.format(-0.125, 2)", r#""-0.13""#),
        ],
        value: format,
        ..Builtin::DEFAULT
    },
];

/// Checks the digits that a function of this kind rounds a number of type `ty` to.
pub(crate) fn check_exact_digits(
    kind: Exact,
    ty: Type,
    value: &Value,
) -> Result<Value, Diagnostic> {
    let (least, most) = DECIMAL_DIGITS.into_inner();
    check_digits(
        value,
        match kind {
            Exact::Rounds(_) => least..=most,
            _ if ty == Type::DOUBLE => 0..=*ROUND_DIGITS.end(),
            _ => 0..=most,
        },
    )
}

fn check_digits(value: &Value, allowed: RangeInclusive<i64>) -> Result<Value, Diagnostic> {
    match value {
        Value::Int(digits) if allowed.contains(digits) => Ok(value.clone()),
        _ => Err(Diagnostic::new(
            Code::BadArgument,
            format!("{value} digits are out of range"),
        )
        .with_help(format!(
            "write a number from {} to {}",
            allowed.start(),
            allowed.end()
        ))),
    }
}

/// Ten to the size of `digits`, which is exact for every count that a function accepts.
pub(crate) fn power_of_ten(digits: i64) -> i128 {
    10_i128.saturating_pow(digits.unsigned_abs() as u32)
}

fn round_integer(x: i64, digits: i64) -> Option<i64> {
    let (x, step) = (i128::from(x), power_of_ten(digits.min(0)));
    i64::try_from((x + x.signum() * (step / 2)) / step * step).ok()
}

pub(super) fn round_double(x: f64, digits: i64) -> Outcome<f64> {
    let scale = power_of_ten(digits) as f64;
    if digits >= 0 {
        divide(multiply(x, scale)?.round(), scale)
    } else {
        multiply(divide(x, scale)?.round(), scale)
    }
}

fn whole(args: Arguments, rounding: Rounding, round: fn(f64) -> f64) -> Outcome {
    Ok(match args.get(0) {
        Value::Decimal(_) => return exact::round(args, rounding),
        Value::Double(x) => Value::double(round(*x)),
        integer => integer.clone(),
    })
}

/// The least or greatest of some values, or null if there are none. A NaN beats every number.
pub(super) fn extreme<'a>(values: impl Iterator<Item = &'a Value>, wanted: Ordering) -> Value {
    let is_nan = |value: &Value| matches!(value, Value::Double(x) if x.is_nan());
    let better = |best: &'a Value, next: &'a Value| {
        if is_nan(next) || next.compare(best) == Some(wanted) {
            next
        } else {
            best
        }
    };
    values.reduce(better).cloned().unwrap_or(Value::Null)
}

fn extreme_range(operands: &[Operand], facts: &mut Facts, pick: fn(i64, i64) -> i64) {
    let ranges = operands.iter().map(|operand| operand.range);
    facts.range = ranges.fold(operands[0].range, |a, b| a.combine(b, pick));
}

fn floor_mod(a: i64, b: i64) -> Option<i64> {
    let rest = a.wrapping_rem(b);
    Some(if rest != 0 && (rest < 0) != (b < 0) {
        rest + b
    } else {
        rest
    })
}

fn exact_floor_mod(a: BigDecimal, b: BigDecimal) -> BigDecimal {
    let rest = a % &b;
    match !rest.is_zero() && rest.is_negative() != b.is_negative() {
        true => rest + b,
        false => rest,
    }
}

/// The zeros that give the text of a Decimal of this scale `digits` decimals.
pub(crate) fn padding(scale: u8, digits: i64) -> String {
    let zeros = "0".repeat((digits - i64::from(scale)).max(0) as usize);
    match scale == 0 && digits > 0 {
        true => format!(".{zeros}"),
        false => zeros,
    }
}

fn format(args: Arguments) -> Outcome {
    let digits = args.int(1);
    if let Value::Decimal(x) = args.get(0) {
        return match digits < x.scale().into() {
            true => text(exact::round(args, Rounding::Nearest)?.to_string()),
            false => text(x.to_string() + &padding(x.scale(), digits)),
        };
    }
    let (negative, whole, decimals) = match args.get(0) {
        Value::Int(x) => (*x < 0, x.unsigned_abs(), 0),
        _ => {
            let x = round_double(args.double(0), digits)?;
            if !(0.0..-(i64::MIN as f64)).contains(&x.abs()) {
                return Err(Fault::Int64);
            }
            let decimals = (x.abs().fract() * power_of_ten(digits) as f64).round_ties_even();
            (x < 0.0, x.abs() as u64, decimals as u64)
        }
    };
    let sign = if negative { "-" } else { "" };
    text(match digits as usize {
        0 => format!("{sign}{whole}"),
        width => format!("{sign}{whole}.{decimals:0width$}"),
    })
}
