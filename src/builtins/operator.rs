//! The arithmetic operators and `!`.

use bigdecimal::BigDecimal;

use super::arguments::int;
use super::exact;
use super::{
    Accepts, Arguments, Behaviour, Behaviours, Builtin, Exact, Facts, Failure, Fault, Nan, Operand,
    Outcome, Param, Returns,
};
use crate::syntax::BinaryOp;
use crate::value::{Range, Type, Value};

pub(super) const TWO_NUMBERS: &[Param] = &[
    Param::new("a", Accepts::NUMBER),
    Param::new("b", Accepts::NUMBER),
];

const ON_NUMBERS: Builtin = Builtin {
    params: TWO_NUMBERS,
    returns: Returns::Growing,
    ..Builtin::DEFAULT
};

pub(crate) static ARITHMETIC: [&Builtin; 5] = [&ADD, &SUBTRACT, &MULTIPLY, &DIVIDE, &NEGATE];

/// The arithmetic that a binary operator stands for between numbers.
pub(crate) fn of(op: BinaryOp) -> Option<&'static Builtin> {
    match op {
        BinaryOp::Add => Some(&ADD),
        BinaryOp::Subtract => Some(&SUBTRACT),
        BinaryOp::Multiply => Some(&MULTIPLY),
        BinaryOp::Divide => Some(&DIVIDE),
        BinaryOp::Modulo => Some(&MODULO),
        _ => None,
    }
}

pub(crate) static ADD: Builtin = Builtin {
    name: "add",
    failure: Failure::Overflow,
    nan: Nan::FromTwo,
    exact: Exact::Adds,
    value: |args| arithmetic(args, i64::checked_add, |a, b| a + b, add),
    refine: |operands, facts| combine(operands, facts, i64::saturating_add),
    ..ON_NUMBERS
};

pub(crate) static SUBTRACT: Builtin = Builtin {
    name: "subtract",
    failure: Failure::Overflow,
    nan: Nan::FromTwo,
    exact: Exact::Subtracts,
    value: |args| arithmetic(args, i64::checked_sub, |a, b| a - b, |a, b| add(a, -b)),
    refine: |operands, facts| combine(operands, facts, i64::saturating_sub),
    ..ON_NUMBERS
};

pub(crate) static MULTIPLY: Builtin = Builtin {
    name: "multiply",
    failure: Failure::Overflow,
    nan: Nan::FromZero,
    exact: Exact::Multiplies,
    value: |args| arithmetic(args, i64::checked_mul, |a, b| a * b, multiply),
    refine: |operands, facts| combine(operands, facts, i64::saturating_mul),
    ..ON_NUMBERS
};

pub(crate) static DIVIDE: Builtin = Builtin {
    name: "divide",
    nan: Nan::FromTwo,
    exact: Exact::Divides,
    // Its Decimals have been widened to Doubles.
    value: |args| division(args, i64::checked_div, |a, _| a, divide),
    refine: |operands, facts| {
        let (a, b) = (operands[0].range, operands[1].range);
        facts.nullable |= !operands[1].is_nonzero();
        if !facts.ty.is_integer() {
            return;
        }
        facts.range = match (b.contains(0), b.min < 0) {
            (false, _) => a.combine(b, i64::saturating_div),
            (true, false) => a.union(Range::new(0, 0)),
            (true, true) => a.union(a.negated()),
        };
    },
    ..ON_NUMBERS
};

pub(crate) static MODULO: Builtin = Builtin {
    name: "modulo",
    nan: Nan::FromAny,
    returns: Returns::Shared,
    exact: Exact::Remainder { floors: false },
    value: |args| {
        division(
            args,
            |a, b| Some(a.wrapping_rem(b)),
            |a, b| a % b,
            |a, b| remainder(a, b, f64::trunc),
        )
    },
    refine: |operands, facts| {
        let (a, b) = (operands[0].range, operands[1].range);
        facts.nullable |= !operands[1].is_nonzero();
        if facts.ty.is_integer() {
            let most = b.max.saturating_sub(1).max(!b.min).max(0);
            facts.range = Range::new(a.min.clamp(-most, 0), a.max.clamp(0, most));
        }
    },
    behaviours: modulo_behaviours,
    ..ON_NUMBERS
};

pub(crate) static NEGATE: Builtin = Builtin {
    name: "negate",
    failure: Failure::Overflow,
    params: &[Param::new("x", Accepts::NUMBER)],
    exact: Exact::Negates,
    value: |args| match args.get(0) {
        Value::Int(value) => int(value.checked_neg()),
        Value::Decimal(value) => exact::result(&-value.big(), args.ty),
        _ => Ok(Value::double(-args.double(0))),
    },
    refine: |operands, facts| {
        if facts.ty.is_integer() {
            facts.range = operands[0].range.negated();
        }
    },
    ..ON_NUMBERS
};

pub(crate) static NOT: Builtin = Builtin {
    name: "not",
    failure: Failure::Never,
    params: &[Param::new("x", Accepts::Fixed(Type::BOOL))],
    returns: Returns::Fixed(Type::BOOL),
    value: |args| Ok(Value::Bool(*args.get(0) == Value::Bool(false))),
    ..Builtin::DEFAULT
};

fn modulo_behaviours(operands: &[Operand]) -> Behaviours {
    if operands[0].ty.is_decimal() {
        return Behaviours::NONE;
    }
    let ((a_least, a_greatest), (b_least, b_greatest)) =
        (operands[0].bounds(), operands[1].bounds());
    let same_sign = (a_least >= 0.0 && b_least >= 0.0) || (a_greatest <= 0.0 && b_greatest <= 0.0);
    Behaviour::ModuloSign.when(!same_sign)
        | Behaviour::ModuloZero.when(!operands[1].is_nonzero())
        | Behaviour::ModuloDouble.when(operands[0].ty == Type::DOUBLE)
}

fn combine(operands: &[Operand], facts: &mut Facts, operation: fn(i64, i64) -> i64) {
    if facts.ty.is_integer() {
        facts.range = operands[0].range.combine(operands[1].range, operation);
    }
}

type OnInts = fn(i64, i64) -> Option<i64>;
type OnDecimals = fn(BigDecimal, BigDecimal) -> BigDecimal;
type OnDoubles = fn(f64, f64) -> Outcome<f64>;

fn arithmetic(
    args: Arguments,
    on_ints: OnInts,
    on_decimals: OnDecimals,
    on_doubles: OnDoubles,
) -> Outcome {
    if args.ty.is_integer() {
        int(on_ints(args.int(0), args.int(1)))
    } else if args.ty.is_decimal() {
        exact::result(
            &on_decimals(args.exact(0).big(), args.exact(1).big()),
            args.ty,
        )
    } else {
        on_doubles(args.double(0), args.double(1)).map(Value::double)
    }
}

/// Arithmetic that is null for a zero divisor.
pub(super) fn division(
    args: Arguments,
    on_ints: OnInts,
    on_decimals: OnDecimals,
    on_doubles: OnDoubles,
) -> Outcome {
    let divisor = args.get(1);
    if *divisor == Value::Double(0.0) || divisor.exact().is_some_and(|exact| exact.units() == 0) {
        return Ok(Value::Null);
    }
    arithmetic(args, on_ints, on_decimals, on_doubles)
}

/// Refuses an infinity that finite operands gave.
pub(super) fn unless_overflowed(result: f64, operands: &[f64]) -> Outcome<f64> {
    if result.is_infinite() && operands.iter().all(|operand| operand.is_finite()) {
        return Err(Fault::Double);
    }
    Ok(result)
}

/// Refuses, as well, a zero that finite operands other than zero gave.
pub(super) fn unless_out_of_range(result: f64, operands: &[f64]) -> Outcome<f64> {
    if result == 0.0
        && operands
            .iter()
            .all(|operand| operand.is_finite() && *operand != 0.0)
    {
        return Err(Fault::Double);
    }
    unless_overflowed(result, operands)
}

pub(super) fn add(a: f64, b: f64) -> Outcome<f64> {
    unless_overflowed(a + b, &[a, b])
}

pub(super) fn multiply(a: f64, b: f64) -> Outcome<f64> {
    unless_out_of_range(a * b, &[a, b])
}

pub(super) fn divide(a: f64, b: f64) -> Outcome<f64> {
    unless_out_of_range(a / b, &[a, b])
}

/// `a - b * whole(a / b)`.
pub(super) fn remainder(a: f64, b: f64, whole: fn(f64) -> f64) -> Outcome<f64> {
    add(a, -multiply(b, whole(divide(a, b)?))?)
}
