//! The `bit` namespace, on Int64s in two's complement.

use super::{Accepts, Arguments, Builtin, Outcome, Param, Returns};
use crate::value::{Range, Type, Value};

const INT64: Accepts = Accepts::Fixed(Type::INT64);
const A: Param = Param::new("a", INT64);
const COUNTS: Range = Range::new(0, 63);

const PAIRWISE: Builtin = Builtin {
    params: &[A, Param::new("b", INT64)],
    returns: Returns::Fixed(Type::INT64),
    ..Builtin::DEFAULT
};

const SHIFT: Builtin = Builtin {
    params: &[A, Param::new("count", Accepts::INT)],
    refine: |operands, facts| facts.nullable |= !operands[1].range.within(COUNTS),
    ..PAIRWISE
};

pub(super) const FUNCTIONS: &[Builtin] = &[
    Builtin {
        name: "bit.and",
        doc: "The bits that both have.",
        examples: &[("bit.and(-11, 255)", "245")],
        value: |args| Ok(Value::Int(args.int(0) & args.int(1))),
        ..PAIRWISE
    },
    Builtin {
        name: "bit.or",
        doc: "The bits that either has.",
        examples: &[("bit.or(12, 10)", "14")],
        value: |args| Ok(Value::Int(args.int(0) | args.int(1))),
        ..PAIRWISE
    },
    Builtin {
        name: "bit.xor",
        doc: "The bits that just one has.",
        examples: &[("bit.xor(12, 10)", "6")],
        value: |args| Ok(Value::Int(args.int(0) ^ args.int(1))),
        ..PAIRWISE
    },
    Builtin {
        name: "bit.not",
        params: &[A],
        doc: "The bits that `a` lacks.",
        examples: &[("bit.not(7)", "-8")],
        value: |args| Ok(Value::Int(!args.int(0))),
        ..PAIRWISE
    },
    Builtin {
        name: "bit.shiftLeft",
        doc: "The bits moved left, dropping those that leave. Null for a count outside 0 to 63.",
        examples: &[
            ("bit.shiftLeft(42, 24)", "704643072"),
            ("bit.shiftLeft(1, 64)", "null"),
        ],
        value: |args| shift(args, |a, count| a << count),
        ..SHIFT
    },
    Builtin {
        name: "bit.shiftRight",
        doc: "The bits moved right, keeping the sign. Null for a count outside 0 to 63.",
        examples: &[("bit.shiftRight(-11, 2)", "-3")],
        value: |args| shift(args, |a, count| a >> count),
        ..SHIFT
    },
];

fn shift(args: Arguments, shift: fn(i64, i64) -> i64) -> Outcome {
    Ok(if COUNTS.contains(args.int(1)) {
        Value::Int(shift(args.int(0), args.int(1)))
    } else {
        Value::Null
    })
}
