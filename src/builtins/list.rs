//! The `list` namespace, and the operators on lists.

use super::arguments::{slice_bounds, text};
use super::null::SCALAR;
use super::string::LONGEST;
use super::{Accepts, Behaviour, Builtin, Exact, Nan, Param, Reducer, Returns, partial};
use crate::value::{Range, Type, Value};

const ANY_LIST: Accepts = Accepts::ListOf("List", |_| true);
const XS: Param = Param::new("xs", ANY_LIST);

const REARRANGE: Builtin = Builtin {
    params: &[XS],
    returns: Returns::List,
    ..Builtin::DEFAULT
};

const EXTREME: Builtin = Builtin {
    params: &[Param::new(
        "xs",
        Accepts::ListOf("List of numbers or Strings", Type::is_ordered),
    )],
    returns: Returns::Shared,
    refine: partial,
    ..Builtin::DEFAULT
};

/// `xs[i]`.
pub(crate) static INDEX: Builtin = Builtin {
    name: "index",
    params: &[XS, Param::new("i", Accepts::INT)],
    exact: Exact::Picks,
    value: |args| {
        let (items, index) = (args.list(0), args.int(1));
        let offset = if index < 0 {
            index + items.len() as i64
        } else {
            index
        };
        Ok(usize::try_from(offset)
            .ok()
            .and_then(|at| items.get(at))
            .cloned()
            .unwrap_or(Value::Null))
    },
    ..EXTREME
};

/// `xs[start:end]`.
pub(crate) static SLICE: Builtin = Builtin {
    name: "slice",
    params: &[
        XS,
        Param::new("start", Accepts::INT),
        Param::new("end", Accepts::INT).optional(),
    ],
    exact: Exact::Picks,
    value: |args| {
        let bounds = slice_bounds(args.list(0).len(), args.int(1), args.get(2));
        args.check_length(bounds.len())
            .map(|()| Value::List(args.list(0)[bounds].to_vec()))
    },
    ..REARRANGE
};

/// `xs + ys`.
pub(crate) static APPEND: Builtin = Builtin {
    name: "append",
    params: &[XS, Param::new("ys", ANY_LIST)],
    variadic: true,
    exact: Exact::Picks,
    value: |args| {
        let lists: Vec<_> = (0..args.values.len())
            .map(|index| args.list(index))
            .collect();
        args.check_length(lists.iter().copied().flatten().map(weight).sum())
            .map(|()| Value::List(lists.concat()))
    },
    ..REARRANGE
};

pub(super) const FUNCTIONS: &[Builtin] = &[
    Builtin {
        name: "list.size",
        params: &[XS],
        returns: Returns::Fixed(Type::INT32),
        doc: "The number of items, nulls included.",
        examples: &[("list.size([2, null, 3])", "3")],
        value: |args| Ok(Value::Int(args.list(0).len() as i64)),
        refine: |_, facts| facts.range = Range::new(0, LONGEST),
        ..Builtin::DEFAULT
    },
    Builtin {
        name: "list.indicesOf",
        params: &[XS, Param::new("x", SCALAR).nullable()],
        returns: Returns::Fixed(Type::INT32.list()),
        doc: "The position of each item that `== x`, so a null `x` finds the nulls.",
        examples: &[("list.indicesOf([1, 2, null, 4, 5, null], null)", "[2, 5]")],
        value: |args| {
            let found = args
                .list(0)
                .iter()
                .zip(0..)
                .filter(|(item, _)| *item == args.get(1));
            Ok(Value::List(
                found.map(|(_, index)| Value::Int(index)).collect(),
            ))
        },
        ..Builtin::DEFAULT
    },
    Builtin {
        name: "list.sum",
        nan: Nan::FromAny,
        params: &[Param::new(
            "xs",
            Accepts::ListOf("List of numbers", Type::is_number),
        )],
        returns: Returns::Total,
        exact: Exact::Totals,
        doc: "The sum of the items that are not null; 0 if there are none.",
        examples: &[("list.sum([2, null, 3])", "5")],
        value: |args| Reducer::Sum.value(args.list(0), args.ty),
        behaviours: |operands| Reducer::Sum.behaviours(operands[0].ty.scalar()),
        ..Builtin::DEFAULT
    },
    Builtin {
        name: "list.min",
        doc: "The least item that is not null; null if there is none.",
        examples: &[(r#"list.min(["airport", null, "Hotel"])"#, r#""Hotel""#)],
        value: |args| Reducer::Min.value(args.list(0), args.ty),
        ..EXTREME
    },
    Builtin {
        name: "list.max",
        doc: "The greatest item that is not null; null if there is none.",
        examples: &[("list.max([2, null, 3])", "3")],
        value: |args| Reducer::Max.value(args.list(0), args.ty),
        ..EXTREME
    },
    Builtin {
        name: "list.distinct",
        doc: "The first occurrence of each item, in order. Null counts as an item.",
        examples: &[("list.distinct([5, 2, null, 5])", "[5, 2, null]")],
        value: |args| {
            let mut seen = rustc_hash::FxHashSet::default();
            Ok(Value::List(
                args.list(0)
                    .iter()
                    .filter(|item| seen.insert(item.to_json()))
                    .cloned()
                    .collect(),
            ))
        },
        ..REARRANGE
    },
    Builtin {
        name: "list.reverse",
        doc: "The items, last first.",
        examples: &[("list.reverse([1, 2, null])", "[null, 2, 1]")],
        value: |args| Ok(Value::List(args.list(0).iter().rev().cloned().collect())),
        ..REARRANGE
    },
    Builtin {
        name: "list.join",
        params: &[XS, Param::new("separator", Accepts::STRING)],
        returns: Returns::Fixed(Type::STRING),
        doc: "The items that are not null, as `String` writes them, with `separator` between.",
        examples: &[(r#"list.join(["a", null, "b"], ", ")"#, r#""a, b""#)],
        value: |args| {
            let items = args.list(0).iter().filter(|item| !item.is_null());
            let texts: Vec<String> = items.map(Value::to_string).collect();
            args.check_length(
                texts
                    .iter()
                    .map(|text| text.len() + args.text(1).len())
                    .sum(),
            )?;
            text(texts.join(args.text(1)))
        },
        behaviours: |operands| Behaviour::DoubleText.when(operands[0].ty.scalar() == Type::DOUBLE),
        ..Builtin::DEFAULT
    },
];

/// What an item counts for against the limit on a list's size.
fn weight(item: &Value) -> usize {
    match item {
        Value::String(text) => 4 + text.len(),
        _ => 4,
    }
}
