//! The `json` namespace. Each function reads one kind of value at a path, and is null for any other.

use std::collections::BTreeMap;

use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::cast::to_double;
use super::{
    Accepts, Arguments, Builtin, Exact, JsonStep, Outcome, Param, Returns, check_exact_digits,
    exact, parse_json_path, partial,
};
use crate::diagnostic::Diagnostic;
use crate::value::{Decimal, Range, Type, Value};

const DOC: Param = Param::new("doc", Accepts::STRING);
const PATH: Param = Param::new("path", Accepts::Literal(Type::STRING, check_path));

const READER: Builtin = Builtin {
    params: &[DOC, PATH],
    refine: partial,
    ..Builtin::DEFAULT
};

pub(super) const FUNCTIONS: &[Builtin] = &[
    Builtin {
        name: "json.string",
        returns: Returns::Fixed(Type::STRING),
        doc: "The string at a [path](json.md), without its quotes and escapes.",
        examples: &[
            (
                r#"json.string("{\"address\": {\"city\": \"Delft\"}}", "address.city")"#,
                r#""Delft""#,
            ),
            (r#"json.string("{\"zip\": 2611}", "zip")"#, "null"),
        ],
        value: |args| {
            read(args, |json| {
                serde_json::from_str(json).ok().map(Value::String)
            })
        },
        ..READER
    },
    Builtin {
        name: "json.number",
        returns: Returns::Fixed(Type::DOUBLE),
        doc: "The number at a [path](json.md).",
        examples: &[(r#"json.number("[{\"price\": 2.5}]", "[0].price")"#, "2.5")],
        value: |args| number(args).map_or(Ok(Value::Null), to_double),
        ..READER
    },
    Builtin {
        name: "json.integer",
        returns: Returns::Fixed(Type::INT64),
        doc: "The number at a [path](json.md), if its value is whole and fits.",
        examples: &[
            (r#"json.integer("{\"n\": 2.0}", "n")"#, "2"),
            (r#"json.integer("{\"n\": 2.5}", "n")"#, "null"),
        ],
        value: |args| {
            let whole = number(args).and_then(|json| Decimal::parse_at(json, 0));
            let fitting = whole.and_then(|whole| whole.units().try_into().ok());
            Ok(fitting.map_or(Value::Null, Value::Int))
        },
        ..READER
    },
    Builtin {
        name: "json.decimal",
        params: &[
            DOC,
            PATH,
            Param::new("scale", Accepts::Literal(Type::INT64, check_scale)),
        ],
        returns: Returns::Scaled,
        exact: Exact::FromJson,
        doc: "The number at a [path](json.md), rounded to the literal `scale` with halves away from \
              zero. It is exact on every engine if the number has at most 15 digits.",
        examples: &[(r#"json.decimal("{\"price\": 1.005}", "price", 2)"#, "1.01")],
        value: |args| match number(args) {
            Some(json) => exact::decimal(Decimal::parse_nearest(json, args.ty.scale())),
            None => Ok(Value::Null),
        },
        ..READER
    },
    Builtin {
        name: "json.bool",
        returns: Returns::Fixed(Type::BOOL),
        doc: "The `true` or `false` at a [path](json.md).",
        examples: &[(r#"json.bool("{\"is paid\": true}", "['is paid']")"#, "true")],
        value: |args| read(args, |json| json.parse().ok().map(Value::Bool)),
        ..READER
    },
    Builtin {
        name: "json.size",
        returns: Returns::Fixed(Type::INT32),
        doc: "The length of the array at a [path](json.md).",
        examples: &[(r#"json.size("[1, null, [2, 3]]", "")"#, "3")],
        value: |args| {
            read(args, |json| {
                let items: Vec<IgnoredAny> = serde_json::from_str(json).ok()?;
                Some(Value::Int(items.len() as i64))
            })
        },
        refine: |_, facts| {
            (facts.nullable, facts.range) = (true, Range::new(0, super::string::LONGEST))
        },
        ..READER
    },
];

fn check_path(value: &Value) -> Result<Value, Diagnostic> {
    parse_json_path(&value.to_string()).map(|_| value.clone())
}

fn check_scale(value: &Value) -> Result<Value, Diagnostic> {
    check_exact_digits(Exact::FromJson, Type::STRING, value)
}

/// The JSON text of the value at the path. Of two repeated keys, the last counts.
fn found<'a>(args: Arguments<'a>) -> Option<&'a str> {
    let enter = |json: &'a RawValue, step: &JsonStep| match step {
        JsonStep::Key(key) => {
            let mut members: BTreeMap<String, &RawValue> = serde_json::from_str(json.get()).ok()?;
            members.remove(key)
        }
        JsonStep::Index(index) => {
            let items: Vec<&RawValue> = serde_json::from_str(json.get()).ok()?;
            items.get(*index as usize).copied()
        }
    };
    let whole = serde_json::from_str(args.text(0)).ok()?;
    let steps = parse_json_path(args.text(1)).ok()?;
    steps.iter().try_fold(whole, enter).map(RawValue::get)
}

fn number(args: Arguments<'_>) -> Option<&str> {
    found(args).filter(|json| json.starts_with(|c: char| c == '-' || c.is_ascii_digit()))
}

fn read(args: Arguments, convert: fn(&str) -> Option<Value>) -> Outcome {
    Ok(found(args).and_then(convert).unwrap_or(Value::Null))
}
