//! The functions about null.

use super::{Accepts, Builtin, Exact, Failure, Form, Param, Returns};
use crate::value::{Range, Type, Value};

const ANY: Accepts = Accepts::Shared("T", |_| true);
pub(super) const SCALAR: Accepts = Accepts::Shared("Scalar", |ty| !ty.is_list());

pub(super) const FUNCTIONS: &[Builtin] = &[
    Builtin {
        name: "isNull",
        form: Form::NullTest,
        failure: Failure::Never,
        params: &[Param::new("x", ANY).nullable()],
        returns: Returns::Fixed(Type::BOOL),
        doc: "Whether `x` is null. It is never null itself.",
        examples: &[("isNull(null)", "true"), (r#"isNull("")"#, "false")],
        value: |args| Ok(Value::Bool(args.get(0).is_null())),
        ..Builtin::DEFAULT
    },
    Builtin {
        name: "coalesce",
        form: Form::FirstPresent,
        params: &[
            Param::new("a", ANY).nullable(),
            Param::new("b", ANY).nullable(),
        ],
        variadic: true,
        returns: Returns::Shared,
        exact: Exact::Picks,
        doc: "The first argument that is not null.",
        examples: &[("coalesce(null, 2, 3)", "2")],
        value: |args| {
            let first = args.values.iter().find(|value| !value.is_null());
            Ok(first.map_or(Value::Null, |value| (*value).clone()))
        },
        refine: |operands, facts| {
            facts.nullable = operands.iter().all(|operand| operand.nullable);
            facts.range = operands
                .iter()
                .map(|o| o.range)
                .fold(operands[0].range, Range::union);
        },
        ..Builtin::DEFAULT
    },
    Builtin {
        name: "nullIf",
        params: &[
            Param::new("a", SCALAR).nullable(),
            Param::new("b", SCALAR).nullable(),
        ],
        returns: Returns::Shared,
        exact: Exact::Matches,
        doc: "Null if `a == b`, else `a`.",
        examples: &[("nullIf(0, 0)", "null"), (r#"nullIf("a", "A")"#, r#""a""#)],
        value: |args| {
            let (a, b) = (args.get(0), args.get(1));
            Ok(if a == b { Value::Null } else { a.clone() })
        },
        refine: |operands, facts| {
            facts.nullable = true;
            facts.range = operands[0].range;
        },
        ..Builtin::DEFAULT
    },
];
