//! The casts that convert a value. The checker handles those that only widen one or type a null.

use super::arguments::text;
use super::datetime::portable;
use super::number::round_double;
use super::{
    Accepts, Arguments, Behaviour, Builtin, Exact, Facts, Fault, Operand, Outcome, Param, Returns,
    exact, partial,
};
use crate::value::{DateTime, Decimal, Range, Rounding, Type, Value};

const NUMBER_OR_TEXT: Param = Param::new(
    "x",
    Accepts::Each("Number or String", |ty| {
        ty.is_number() || ty == Type::STRING
    }),
);
const FROM_NUMBER_OR_TEXT: &[Param] = &[NUMBER_OR_TEXT];
const FROM_TEXT: &[Param] = &[Param::new("x", Accepts::STRING)];

const TO_INTEGER: Builtin = Builtin {
    params: FROM_NUMBER_OR_TEXT,
    doc: "Truncates a number toward zero, or reads an optional sign and digits with spaces around \
          allowed. Null if malformed or out of range.",
    exact: Exact::ToInteger,
    value: to_integer,
    refine: narrow,
    ..Builtin::DEFAULT
};

pub(super) const FUNCTIONS: &[Builtin] = &[
    Builtin {
        name: "Int16",
        returns: Returns::Fixed(Type::INT16),
        examples: &[("Int16(7.9)", "7"), ("Int16(40000)", "null")],
        ..TO_INTEGER
    },
    Builtin {
        name: "Int32",
        returns: Returns::Fixed(Type::INT32),
        examples: &[(r#"Int32(" 42 ")"#, "42"), (r#"Int32("4.5")"#, "null")],
        ..TO_INTEGER
    },
    Builtin {
        name: "Int64",
        returns: Returns::Fixed(Type::INT64),
        examples: &[("Int64(-7.9)", "-7"), ("Int64(1e19)", "null")],
        ..TO_INTEGER
    },
    Builtin {
        name: "Decimal",
        params: &[
            NUMBER_OR_TEXT,
            Param::new(
                "scale",
                Accepts::Literal(Type::INT64, |scale| Ok(scale.clone())),
            ),
        ],
        returns: Returns::Scaled,
        exact: Exact::ToDecimal,
        doc: "Rounds a number to the literal `scale`, from 0 to 38, with halves away from zero. It \
              reads a sign, digits and a point, with spaces around allowed, and is null for other \
              text. A Double gives the digits of portable `number.round(x, scale)`, so its scale is \
              at most 22; NaN and the infinities give null.",
        examples: &[
            ("Decimal(1.005, 2)", "1.01"),
            (r#"Decimal(" 8.5 ", 2)"#, "8.50"),
            (r#"Decimal("1,50", 2)"#, "null"),
        ],
        value: to_decimal,
        refine: |operands, facts| facts.nullable |= !operands[0].ty.is_exact(),
        ..Builtin::DEFAULT
    },
    Builtin {
        name: "Double",
        params: FROM_NUMBER_OR_TEXT,
        returns: Returns::Fixed(Type::DOUBLE),
        doc: "Converts a number, or reads a decimal or scientific one with spaces around allowed. \
              Null if malformed. The literals `\"nan\"`, `\"inf\"` and `\"-inf\"` give those values, where \
              the engine can hold them.",
        examples: &[(r#"Double("4.5")"#, "4.5"), (r#"Double("4,5")"#, "null")],
        value: |args| to_double(args.text(0)),
        refine: partial,
        ..Builtin::DEFAULT
    },
    Builtin {
        name: "String",
        form: super::Form::Text,
        params: &[Param::new("x", Accepts::Each("Scalar", |ty| !ty.is_list()))],
        returns: Returns::Fixed(Type::STRING),
        exact: Exact::ToText,
        doc: "The value as text. A Decimal has every digit of its scale. Engines spell a Double differently, so that gets a warning: use \
              `number.format`.",
        examples: &[
            ("String(14)", r#""14""#),
            (
                r#"String(DateTime("2010-03-01"))"#,
                r#""2010-03-01 00:00:00""#,
            ),
        ],
        value: |args| text(args.get(0).to_string()),
        behaviours: |operands| Behaviour::DoubleText.when(operands[0].ty == Type::DOUBLE),
        ..Builtin::DEFAULT
    },
    Builtin {
        name: "Bool",
        params: FROM_TEXT,
        returns: Returns::Fixed(Type::BOOL),
        doc: "Reads `true` or `false` in any letter case. Null for anything else.",
        examples: &[(r#"Bool("TRUE")"#, "true"), (r#"Bool("1")"#, "null")],
        value: |args| {
            Ok(args
                .text(0)
                .to_ascii_lowercase()
                .parse()
                .map_or(Value::Null, Value::Bool))
        },
        refine: partial,
        ..Builtin::DEFAULT
    },
    Builtin {
        name: "DateTime",
        params: FROM_TEXT,
        returns: Returns::Fixed(Type::DATETIME),
        doc: "Reads `YYYY-MM-DD`, then optionally `T` or a space and `HH:MM`, `:SS` and a \
              fraction. After a time, `Z` or an offset such as `+02:00`, `+0200` or `+02` gives that \
              moment in UTC. Null if malformed, impossible or before the year 1000.",
        examples: &[
            (
                r#"DateTime("2023-02-28T10:30")"#,
                r#""2023-02-28 10:30:00""#,
            ),
            (
                r#"DateTime("2024-05-06T10:00:00+02:00")"#,
                r#""2024-05-06 08:00:00""#,
            ),
            (r#"DateTime("2023-02-30")"#, "null"),
        ],
        value: |args| match DateTime::parse_with_offset(args.text(0)) {
            Some((local, offset)) if local.is_portable() => portable(local.plus_seconds(-offset)),
            _ => Ok(Value::Null),
        },
        refine: partial,
        ..Builtin::DEFAULT
    },
];

fn to_integer(args: Arguments) -> Outcome {
    const TWO_TO_63: f64 = -(i64::MIN as f64);
    let value = match args.get(0) {
        Value::Int(value) => Some(*value),
        Value::Decimal(value) => {
            i64::try_from(value.units() / 10_i128.pow(value.scale().into())).ok()
        }
        Value::Double(value) => (-TWO_TO_63..TWO_TO_63)
            .contains(value)
            .then_some(*value as i64),
        _ => args.text(0).trim_matches(' ').parse().ok(),
    };
    let fitting = value.filter(|value| Range::of_type(args.ty).contains(*value));
    Ok(fitting.map_or(Value::Null, Value::Int))
}

fn narrow(operands: &[Operand], facts: &mut Facts) {
    let ty = operands[0].ty;
    if ty.is_integer() && operands[0].range.within(facts.range) {
        facts.range = operands[0].range;
    } else if ty.is_decimal() && ty.whole_digits() < facts.ty.precision() {
        let most = 10_i64.pow(ty.whole_digits().into()) - 1;
        facts.range = Range::new(-most, most);
    } else {
        facts.nullable = true;
    }
}

fn to_decimal(args: Arguments) -> Outcome {
    let scale = args.ty.scale();
    match args.get(0) {
        Value::String(text) => Decimal::parse_rounded(text.trim_matches(' '), scale)
            .map_or(Ok(Value::Null), exact::decimal),
        Value::Double(value) if !value.is_finite() => Ok(Value::Null),
        Value::Double(value) => {
            let digits = Decimal::shortest_digits(round_double(*value, scale.into())?);
            exact::decimal(Decimal::parse_rounded(&digits, scale).flatten())
        }
        _ => exact::round(args, Rounding::Nearest),
    }
}

pub(super) fn to_double(text: &str) -> Outcome {
    let text = text.trim_matches(' ');
    let is_decimal = text.bytes().all(|byte| b"0123456789+-.eE".contains(&byte));
    let Some(value) = text.parse::<f64>().ok().filter(|_| is_decimal) else {
        return Ok(Value::Null);
    };
    let mantissa = text.split(['e', 'E']).next().unwrap_or(text);
    if value.is_infinite() || (value == 0.0 && mantissa.contains(|c| matches!(c, '1'..='9'))) {
        return Err(Fault::Double);
    }
    Ok(Value::double(value))
}
