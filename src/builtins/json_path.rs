//! The paths of the `json` functions.

use nom::branch::alt;
use nom::bytes::complete::{take_until, take_while1};
use nom::character::complete::{char, digit1};
use nom::combinator::{map_opt, opt};
use nom::multi::many0;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

use crate::diagnostic::{Code, Diagnostic};

/// MariaDB reads no deeper.
const MOST_STEPS: usize = 30;
const LAST_INDEX: u32 = (1 << 30) - 2;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum JsonStep {
    Key(String),
    Index(u32),
}

pub(crate) fn parse_json_path(path: &str) -> Result<Vec<JsonStep>, Diagnostic> {
    let refuse =
        |cause: String, help: &str| Err(Diagnostic::new(Code::BadArgument, cause).with_help(help));
    if path == "$" || path.starts_with("$.") || path.starts_with("$[") {
        let rest = path[1..].trim_start_matches('.');
        return refuse(
            "a path does not start with `$`".to_owned(),
            &format!("write {rest:?}"),
        );
    }
    let later = many0(alt((preceded(char('.'), name), bracketed)));
    match (opt(name), later).parse(path) {
        Ok(("", (_, later))) if later.len() >= MOST_STEPS => refuse(
            format!("this path has {MOST_STEPS} steps or more"),
            "not every engine reads so deep",
        ),
        Ok(("", (first, later))) if !path.starts_with('.') => {
            Ok(first.into_iter().chain(later).collect())
        }
        outcome => {
            let rest = outcome
                .map(|(rest, _)| rest)
                .ok()
                .filter(|rest| !rest.is_empty());
            refuse(
                format!("this path is not valid from `{}`", rest.unwrap_or(path)),
                "join names with dots, count items from 0 and quote any other key, as in \"items[0].price\" or \
                 \"['first name']\"",
            )
        }
    }
}

fn name(text: &str) -> IResult<&str, JsonStep> {
    take_while1(|c: char| c.is_alphanumeric() || "_-$@".contains(c))
        .map(|name: &str| JsonStep::Key(name.to_owned()))
        .parse(text)
}

fn bracketed(text: &str) -> IResult<&str, JsonStep> {
    let index = map_opt(digit1, |digits: &str| {
        digits.parse().ok().filter(|n| *n <= LAST_INDEX)
    });
    let verbatim = delimited(char('\''), take_until("'"), char('\'')).map(str::to_owned);
    let key = map_opt(alt((json_string, verbatim)), |key| {
        Some(key).filter(|key| !key.contains('\0'))
    });
    let step = alt((index.map(JsonStep::Index), key.map(JsonStep::Key)));
    delimited(char('['), step, char(']')).parse(text)
}

fn json_string(text: &str) -> IResult<&str, String> {
    let mut strings = serde_json::Deserializer::from_str(text).into_iter();
    match strings.next() {
        Some(Ok(key)) if text.starts_with('"') => Ok((&text[strings.byte_offset()..], key)),
        _ => Err(nom::Err::Error(nom::error::Error::new(
            text,
            nom::error::ErrorKind::Char,
        ))),
    }
}

#[cfg(test)]
mod tests {
    use super::JsonStep::{Index, Key};
    use super::*;

    #[test]
    fn a_key_in_brackets_may_hold_anything() {
        let steps = parse_json_path(r#"a.0[1]["x.\"]"]['\"']"#).unwrap();
        let key = |text: &str| Key(text.to_owned());
        assert_eq!(
            steps,
            [key("a"), key("0"), Index(1), key("x.\"]"), key("\\\"")]
        );
        assert_eq!(parse_json_path("").unwrap(), []);
    }

    #[test]
    fn other_languages_paths_are_refused() {
        let refused = [
            "$.a",
            "$",
            ".a",
            "a.",
            "a..b",
            "a[-1]",
            "a[*]",
            "a.*",
            "a b",
            "[0]a",
            "[\"a]",
            r#"["\u0000"]"#,
            "[99999999999]",
        ];
        for path in refused {
            assert!(parse_json_path(path).is_err(), "{path}");
        }
    }
}
