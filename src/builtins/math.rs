//! The `math` namespace. Each function takes and gives Doubles, and is null outside its domain.

use super::operator::{unless_out_of_range, unless_overflowed};
use super::{
    Accepts, Arguments, Behaviour, Builtin, Facts, Operand, Outcome, Param, Returns, partial,
};
use crate::value::{Type, Value};

const X: Param = Param::new("x", Accepts::DOUBLE);
const Y: Param = Param::new("y", Accepts::DOUBLE);

const EXACT: Builtin = Builtin {
    params: &[X],
    returns: Returns::Fixed(Type::DOUBLE),
    ..Builtin::DEFAULT
};

/// IEEE fixes no result for these, so each engine's maths library has its own last digits.
const APPROXIMATE: Builtin = Builtin {
    behaviours: |_| Behaviour::LastDigits.into(),
    ..EXACT
};

const TEST: Builtin = Builtin {
    returns: Returns::Fixed(Type::BOOL),
    ..EXACT
};

pub(super) const FUNCTIONS: &[Builtin] = &[
    Builtin {
        name: "math.sqrt",
        doc: "The square root; null below zero.",
        examples: &[("math.sqrt(6.25)", "2.5"), ("math.sqrt(-1)", "null")],
        value: |args| within_domain(args, f64::sqrt),
        refine: |operands, facts| facts.nullable |= operands[0].bounds().0 < 0.0,
        ..EXACT
    },
    Builtin {
        name: "math.pow",
        params: &[X, Y],
        doc: "`x` to the power `y`; null for zero to a negative power, and for a negative `x` to \
              a fractional one.",
        examples: &[("math.pow(2, 10)", "1024.0"), ("math.pow(-8, 0.5)", "null")],
        value: |args| {
            let (x, y) = (args.double(0), args.double(1));
            if (x == 0.0 && y < 0.0) || (x < 0.0 && y.fract().abs() > 0.0) {
                return Ok(Value::Null);
            }
            unless_out_of_range(x.powf(y), &[x, y]).map(Value::double)
        },
        refine: partial,
        ..APPROXIMATE
    },
    Builtin {
        name: "math.exp",
        doc: "e to the power `x`.",
        examples: &[("math.exp(0)", "1.0")],
        value: |args| {
            unless_out_of_range(args.double(0).exp(), &[args.double(0)]).map(Value::double)
        },
        ..APPROXIMATE
    },
    Builtin {
        name: "math.ln",
        doc: "The natural logarithm; null at zero and below.",
        examples: &[("math.ln(1)", "0.0"), ("math.ln(0)", "null")],
        value: |args| logarithm(args, f64::ln),
        refine: needs_positive,
        ..APPROXIMATE
    },
    Builtin {
        name: "math.log10",
        doc: "The logarithm to base 10; null at zero and below.",
        examples: &[("math.log10(1)", "0.0")],
        value: |args| logarithm(args, f64::log10),
        refine: needs_positive,
        ..APPROXIMATE
    },
    Builtin {
        name: "math.sin",
        doc: "The sine of `x` radians.",
        examples: &[("math.sin(0)", "0.0")],
        value: |args| within_domain(args, f64::sin),
        ..APPROXIMATE
    },
    Builtin {
        name: "math.cos",
        doc: "The cosine of `x` radians.",
        examples: &[("math.cos(0)", "1.0")],
        value: |args| within_domain(args, f64::cos),
        ..APPROXIMATE
    },
    Builtin {
        name: "math.tan",
        doc: "The tangent of `x` radians.",
        examples: &[("math.tan(0)", "0.0")],
        value: |args| within_domain(args, f64::tan),
        ..APPROXIMATE
    },
    Builtin {
        name: "math.asin",
        doc: "The arcsine in radians; null outside -1 to 1.",
        examples: &[("math.asin(0)", "0.0"), ("math.asin(2)", "null")],
        value: |args| within_domain(args, f64::asin),
        refine: partial,
        ..APPROXIMATE
    },
    Builtin {
        name: "math.acos",
        doc: "The arccosine in radians; null outside -1 to 1.",
        examples: &[("math.acos(1)", "0.0")],
        value: |args| within_domain(args, f64::acos),
        refine: partial,
        ..APPROXIMATE
    },
    Builtin {
        name: "math.atan",
        doc: "The arctangent in radians.",
        examples: &[("math.atan(0)", "0.0")],
        value: |args| within_domain(args, f64::atan),
        ..APPROXIMATE
    },
    Builtin {
        name: "math.atan2",
        params: &[Y, X],
        doc: "The angle of the point (`x`, `y`) in radians; 0 at the origin.",
        examples: &[("math.atan2(0, 1)", "0.0")],
        value: |args| Ok(Value::double(args.double(0).atan2(args.double(1)))),
        ..APPROXIMATE
    },
    Builtin {
        name: "math.pi",
        params: &[],
        doc: "The Double nearest to π.",
        examples: &[("math.pi()", "3.141592653589793")],
        value: |_| Ok(Value::Double(std::f64::consts::PI)),
        ..EXACT
    },
    Builtin {
        name: "math.isNaN",
        doc: "Whether `x` is NaN.",
        examples: &[("math.isNaN(1.5)", "false")],
        value: |args| Ok(Value::Bool(args.double(0).is_nan())),
        ..TEST
    },
    Builtin {
        name: "math.isPositiveInfinity",
        doc: "Whether `x` is positive infinity.",
        examples: &[("math.isPositiveInfinity(1e308)", "false")],
        value: |args| Ok(Value::Bool(args.double(0) == f64::INFINITY)),
        ..TEST
    },
    Builtin {
        name: "math.isNegativeInfinity",
        doc: "Whether `x` is negative infinity.",
        examples: &[("math.isNegativeInfinity(-1e308)", "false")],
        value: |args| Ok(Value::Bool(args.double(0) == f64::NEG_INFINITY)),
        ..TEST
    },
];

/// Null where IEEE would turn a number into NaN.
fn within_domain(args: Arguments, function: fn(f64) -> f64) -> Outcome {
    let x = args.double(0);
    let result = function(x);
    if result.is_nan() && !x.is_nan() {
        return Ok(Value::Null);
    }
    unless_overflowed(result, &[x]).map(Value::double)
}

fn logarithm(args: Arguments, function: fn(f64) -> f64) -> Outcome {
    if args.double(0) == 0.0 {
        return Ok(Value::Null);
    }
    within_domain(args, function)
}

fn needs_positive(operands: &[Operand], facts: &mut Facts) {
    facts.nullable |= operands[0].bounds().0 <= 0.0;
}
