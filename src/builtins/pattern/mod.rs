//! The subset of regular expressions that every engine reads alike.

mod parse;
mod write;

use std::cell::RefCell;

use regex_lite::{Regex, RegexBuilder};

use super::{Fault, Outcome};
use crate::diagnostic::{Code, Diagnostic};
use crate::value::Value;
use write::Syntax;

const PLAINEST: [&str; 2] = [".", "$"];

pub(super) fn check_pattern(value: &Value) -> Result<Value, Diagnostic> {
    translate_pattern(&value.to_string(), PLAINEST)
        .map(|_| value.clone())
        .map_err(|cause| {
            Diagnostic::new(
                Code::BadArgument,
                format!("this pattern is not portable: {cause}"),
            )
            .with_help(
                "a pattern may hold text, `.`, `^`, `$`, `[a-z]`, `[^a-z]`, `\\d`, `\\w`, `\\s`, \
                 groups, `|`, `*`, `+`, `?` and `{m,n}`",
            )
        })
}

pub(super) fn is_found(pattern: &str, text: &str) -> Outcome<bool> {
    thread_local! {
        /// The evaluator meets the same pattern on every row.
        static LAST: RefCell<Option<(String, Regex)>> = const { RefCell::new(None) };
    }
    LAST.with_borrow_mut(|last| {
        if last.as_ref().is_none_or(|(known, _)| known != pattern) {
            let plain = translate_pattern(pattern, PLAINEST).map_err(|_| Fault::Size)?;
            let regex = RegexBuilder::new(&plain).dot_matches_new_line(true).build();
            *last = Some((pattern.to_owned(), regex.map_err(|_| Fault::Size)?));
        }
        Ok(last.as_ref().is_some_and(|(_, regex)| regex.is_match(text)))
    })
}

/// The pattern in the plainest syntax, with `any` for any character and `end` for the end of the text.
pub(crate) fn translate_pattern(pattern: &str, [any, end]: [&str; 2]) -> Result<String, String> {
    let (opener, mut plain) = ("(", String::new());
    Syntax { any, end, opener }.write(&parse::parse(pattern)?, &mut plain);
    Ok(plain)
}

/// Whether a text is not empty, and stands for itself in a pattern of LIKE or GLOB.
pub(crate) fn is_plain_text(text: &str) -> bool {
    let is_special = |c: char| c.is_control() || matches!(c, '%' | '_' | '\\' | '*' | '?' | '[');
    !text.is_empty() && !text.contains(is_special)
}

/// A pattern of only plain texts and `.*`, for a match of the whole with `any` for any text.
pub(crate) fn wildcards(pattern: &str, any: &str) -> Option<String> {
    let (start, rest) = pattern
        .strip_prefix('^')
        .map_or((any, pattern), |rest| ("", rest));
    let (rest, end) = rest
        .strip_suffix('$')
        .map_or((rest, any), |rest| (rest, ""));
    let texts: Vec<&str> = rest.split(".*").collect();
    let is_literal =
        |text: &&str| is_plain_text(text) && !text.contains(|c| ".^$+|(){}]".contains(c));
    (texts.iter().all(is_literal)).then(|| format!("{start}{}{end}", texts.join(any)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shorthands_are_written_out() {
        let plain = translate_pattern(r"^(?:\d+?|[-\w])\.x{2,}$", [".", "END"]).unwrap();
        assert_eq!(plain, "^([0-9]+|[0-9A-Z_a-z-])[.]x{2,}END");
    }

    #[test]
    fn what_engines_read_differently_is_refused() {
        let refused = [
            r"\bx",
            r"(a)\1",
            "(?i)a",
            "(?=a)",
            "[[:alpha:]]",
            "a**",
            "a++",
            "^*",
            "a{256}",
            "a{3,2}",
            "(a{100}){100}",
            "[z-a]",
            "[]",
            "(a",
            "a)",
            "[a",
            "\\",
            r"[\D]",
            "a{,3}",
        ];
        for pattern in refused {
            assert!(translate_pattern(pattern, PLAINEST).is_err(), "{pattern}");
        }
    }
}
