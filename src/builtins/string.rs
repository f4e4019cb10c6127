//! The `string` namespace. Lengths and positions count code points, from 0.

use super::arguments::{slice_bounds, text};
use super::op::concatenate;
use super::pattern::{check_extraction, check_pattern, extract, is_found};
use super::{
    Accepts, Arguments, Behaviour, Behaviours, Builtin, Failure, Form, Operand, Outcome, Param,
    Returns, partial,
};
use crate::diagnostic::{Code, Diagnostic};
use crate::value::{Range, Type, Value};

/// No engine holds a longer string or list.
pub(super) const LONGEST: i64 = 1 << 30;
const BLANKS: &[char] = &[' ', '\t', '\r', '\n'];

const S: Param = Param::new("s", Accepts::STRING);
const T: Param = Param::new("t", Accepts::STRING);

const TRANSFORM: Builtin = Builtin {
    params: &[S],
    returns: Returns::Fixed(Type::STRING),
    ..Builtin::DEFAULT
};

const SEARCH: Builtin = Builtin {
    params: &[S, T],
    returns: Returns::Fixed(Type::BOOL),
    ..Builtin::DEFAULT
};

const PAD: Builtin = Builtin {
    params: &[
        S,
        Param::new("n", Accepts::INT),
        Param::new("c", Accepts::Literal(Type::STRING, check_one_character)),
    ],
    ..TRANSFORM
};

pub(super) const FUNCTIONS: &[Builtin] = &[
    Builtin {
        name: "string.concat",
        params: &[S.nullable()],
        variadic: true,
        doc: "Joins its arguments. Portable semantics skips nulls; native semantics leaves them \
              to the engine.",
        examples: &[(r#"string.concat("a", null, "b")"#, r#""ab""#)],
        value: concatenate,
        behaviours: |operands| Behaviour::ConcatFunction.when(operands.iter().any(|o| o.nullable)),
        ..TRANSFORM
    },
    Builtin {
        name: "string.length",
        failure: Failure::Never,
        returns: Returns::Fixed(Type::INT32),
        doc: "The number of code points.",
        examples: &[(r#"string.length("né😀")"#, "3")],
        value: |args| Ok(Value::Int(args.text(0).chars().count() as i64)),
        refine: |_, facts| facts.range = Range::new(0, LONGEST),
        ..TRANSFORM
    },
    Builtin {
        name: "string.toLowerCase",
        failure: Failure::Never,
        doc: "In lower case. Engines differ beyond ASCII, so it gets a warning.",
        examples: &[(r#"string.toLowerCase("Tom")"#, r#""tom""#)],
        value: |args| map_case(args, char::to_lowercase),
        behaviours: case_mapping,
        ..TRANSFORM
    },
    Builtin {
        name: "string.toUpperCase",
        failure: Failure::Never,
        doc: "In upper case. Engines differ beyond ASCII, so it gets a warning.",
        examples: &[(r#"string.toUpperCase("Tom")"#, r#""TOM""#)],
        value: |args| map_case(args, char::to_uppercase),
        behaviours: case_mapping,
        ..TRANSFORM
    },
    Builtin {
        name: "string.trim",
        failure: Failure::Never,
        doc: "Without spaces, tabs, CR and LF at either end.",
        examples: &[(r#"string.trim("\t a \n")"#, r#""a""#)],
        value: |args| text(args.text(0).trim_matches(BLANKS)),
        ..TRANSFORM
    },
    Builtin {
        name: "string.trimStart",
        failure: Failure::Never,
        doc: "Without spaces, tabs, CR and LF at the start.",
        examples: &[(r#"string.trimStart(" a ")"#, r#""a ""#)],
        value: |args| text(args.text(0).trim_start_matches(BLANKS)),
        ..TRANSFORM
    },
    Builtin {
        name: "string.trimEnd",
        failure: Failure::Never,
        doc: "Without spaces, tabs, CR and LF at the end.",
        examples: &[(r#"string.trimEnd(" a ")"#, r#"" a""#)],
        value: |args| text(args.text(0).trim_end_matches(BLANKS)),
        ..TRANSFORM
    },
    Builtin {
        name: "string.substring",
        failure: Failure::Never,
        params: &[
            S,
            Param::new("start", Accepts::INT),
            Param::new("end", Accepts::INT).optional(),
        ],
        doc: "From `start` up to, but without, `end`. A negative bound counts from the end, and \
              both are clamped.",
        examples: &[
            (r#"string.substring("abcd", 1, 3)"#, r#""bc""#),
            (r#"string.substring("abcd", -3)"#, r#""bcd""#),
        ],
        value: |args| {
            let s = args.text(0);
            let bounds = slice_bounds(s.chars().count(), args.int(1), args.get(2));
            text(
                s.chars()
                    .skip(bounds.start)
                    .take(bounds.len())
                    .collect::<String>(),
            )
        },
        ..TRANSFORM
    },
    Builtin {
        name: "string.indexOf",
        failure: Failure::Never,
        returns: Returns::Fixed(Type::INT32),
        doc: "The first position of `t`: -1 if it is absent, 0 if it is empty.",
        examples: &[
            (r#"string.indexOf("abc", "c")"#, "2"),
            (r#"string.indexOf("abc", "C")"#, "-1"),
        ],
        value: |args| {
            let s = args.text(0);
            Ok(Value::Int(
                s.find(args.text(1))
                    .map_or(-1, |at| s[..at].chars().count() as i64),
            ))
        },
        refine: |_, facts| facts.range = Range::new(-1, LONGEST),
        ..SEARCH
    },
    Builtin {
        name: "string.contains",
        form: Form::Search,
        failure: Failure::Never,
        doc: "Whether `t` occurs in `s`. `%`, `_` and `\\` mean themselves.",
        examples: &[(r#"string.contains("abc", "a_c")"#, "false")],
        value: |args| Ok(Value::Bool(args.text(0).contains(args.text(1)))),
        ..SEARCH
    },
    Builtin {
        name: "string.startsWith",
        form: Form::Search,
        failure: Failure::Never,
        doc: "Whether `s` starts with `t`.",
        examples: &[(r#"string.startsWith("AREA_7", "AREA_")"#, "true")],
        value: |args| Ok(Value::Bool(args.text(0).starts_with(args.text(1)))),
        ..SEARCH
    },
    Builtin {
        name: "string.endsWith",
        form: Form::Search,
        failure: Failure::Never,
        doc: "Whether `s` ends with `t`.",
        examples: &[(r#"string.endsWith("a.CSV", ".csv")"#, "false")],
        value: |args| Ok(Value::Bool(args.text(0).ends_with(args.text(1)))),
        ..SEARCH
    },
    Builtin {
        name: "string.replace",
        params: &[
            S,
            Param::new("old", Accepts::STRING),
            Param::new("new", Accepts::STRING),
        ],
        doc: "With every `old` replaced by `new`; `s` itself if `old` is empty.",
        examples: &[(r#"string.replace("a-b-c", "-", "+")"#, r#""a+b+c""#)],
        value: |args| {
            let (s, old, new) = (args.text(0), args.text(1), args.text(2));
            if old.is_empty() {
                return text(s);
            }
            args.check_length(s.len() + s.matches(old).count().saturating_mul(new.len()))?;
            text(s.replace(old, new))
        },
        ..TRANSFORM
    },
    Builtin {
        name: "string.splitPart",
        params: &[
            S,
            Param::new("separator", Accepts::STRING),
            Param::new("i", Accepts::INT),
        ],
        doc: "Part `i` between separators, counted from 0. Null if there is none, if `i` is negative, \
              or if the separator is empty.",
        examples: &[
            (r#"string.splitPart("a,,c", ",", 2)"#, r#""c""#),
            (r#"string.splitPart("a", ",", 1)"#, "null"),
        ],
        value: |args| {
            let index = usize::try_from(args.int(2))
                .ok()
                .filter(|_| !args.text(1).is_empty());
            let part = index.and_then(|index| args.text(0).split(args.text(1)).nth(index));
            part.map_or(Ok(Value::Null), text)
        },
        refine: partial,
        ..TRANSFORM
    },
    Builtin {
        name: "string.padStart",
        doc: "Filled at the start to length `n` with the one-character literal `c`. It never \
              shortens.",
        examples: &[(r#"string.padStart("7", 3, "0")"#, r#""007""#)],
        value: |args| text(padding(args)? + args.text(0)),
        ..PAD
    },
    Builtin {
        name: "string.padEnd",
        doc: "Filled at the end to length `n` with the one-character literal `c`. It never \
              shortens.",
        examples: &[(r#"string.padEnd("abc", 2, ".")"#, r#""abc""#)],
        value: |args| text(args.text(0).to_owned() + &padding(args)?),
        ..PAD
    },
    Builtin {
        name: "string.matches",
        form: Form::Search,
        failure: Failure::Never,
        params: &[
            S,
            Param::new("pattern", Accepts::Literal(Type::STRING, check_pattern)),
        ],
        doc: "Whether the literal [pattern](#patterns) is found anywhere in `s`.",
        examples: &[(r#"string.matches("AB-12", "^[A-Z]+-\\d{2}$")"#, "true")],
        value: |args| is_found(args.text(1), args.text(0)).map(Value::Bool),
        ..SEARCH
    },
    Builtin {
        name: "string.extract",
        failure: Failure::Never,
        params: &[
            S,
            Param::new("pattern", Accepts::Literal(Type::STRING, check_extraction)),
        ],
        doc: "What the one group `( )` of the literal [pattern](#patterns) holds in its first match, \
              or the whole match if it has no group. Null if nothing matches, or if the match \
              skips the group.",
        examples: &[
            (
                r#"string.extract("ann@example.org", "@(.+)$")"#,
                r#""example.org""#,
            ),
            (r#"string.extract("A-17, B-4", "\\d+")"#, r#""17""#),
            (r#"string.extract("none", "\\d+")"#, "null"),
        ],
        value: |args| extract(args.text(1), args.text(0))?.map_or(Ok(Value::Null), text),
        refine: partial,
        ..TRANSFORM
    },
];

/// Maps each character that has a single counterpart, so the length is kept.
fn map_case<I: ExactSizeIterator<Item = char>>(args: Arguments, map: fn(char) -> I) -> Outcome {
    let single = |c: char| {
        Some(map(c))
            .filter(|m| m.len() == 1)
            .and_then(|mut m| m.next())
    };
    text(
        args.text(0)
            .chars()
            .map(|c| single(c).unwrap_or(c))
            .collect::<String>(),
    )
}

fn case_mapping(operands: &[Operand]) -> Behaviours {
    Behaviour::CaseMapping.when(!operands[0].text().is_some_and(str::is_ascii))
}

fn padding(args: Arguments) -> Outcome<String> {
    let wanted = usize::try_from(args.int(1)).unwrap_or(0);
    let missing = wanted.saturating_sub(args.text(0).chars().count());
    args.check_length(missing.saturating_mul(args.text(2).len()))?;
    Ok(args.text(2).repeat(missing))
}

fn check_one_character(value: &Value) -> Result<Value, Diagnostic> {
    if value.to_string().chars().count() == 1 {
        return Ok(value.clone());
    }
    Err(
        Diagnostic::new(Code::BadArgument, "the padding must be one character")
            .with_help(r#"write one code point, such as "0" or " ""#),
    )
}
