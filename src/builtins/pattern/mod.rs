//! The subset of regular expressions that every engine reads alike.

mod agreement;
mod extraction;
mod parse;
mod write;

use std::cell::RefCell;

use regex_lite::{Regex, RegexBuilder};

use super::{Fault, Outcome};
use crate::diagnostic::{Code, Diagnostic};
use crate::value::Value;
use extraction::{Extraction, Refusal};
use write::Syntax;

const PLAINEST: [&str; 2] = [".", "$"];
const SUBSET: &str = "a pattern may hold text, `.`, `^`, `$`, `[a-z]`, `[^a-z]`, `\\d`, `\\w`, `\\s`, \
                      groups, `|`, `*`, `+`, `?` and `{m,n}`";

fn refused((cause, help): Refusal) -> Diagnostic {
    let message = format!("this pattern is not portable: {cause}");
    Diagnostic::new(Code::BadArgument, message).with_help(help)
}

pub(super) fn check_pattern(value: &Value) -> Result<Value, Diagnostic> {
    parse::parse(&value.to_string()).map_err(|cause| refused((cause, SUBSET)))?;
    Ok(value.clone())
}

pub(super) fn check_extraction(value: &Value) -> Result<Value, Diagnostic> {
    let extraction = Extraction::new(&value.to_string()).map_err(refused)?;
    extraction.require_agreement().map_err(refused)?;
    Ok(value.clone())
}

pub(super) fn is_found(pattern: &str, text: &str) -> Outcome<bool> {
    with_regex(pattern, false, |regex| regex.is_match(text))
}

pub(super) fn extract<'t>(pattern: &str, text: &'t str) -> Outcome<Option<&'t str>> {
    with_regex(pattern, true, |regex| {
        Some(regex.captures(text)?.get(1)?.as_str())
    })
}

fn with_regex<T>(pattern: &str, extracts: bool, work: impl FnOnce(&Regex) -> T) -> Outcome<T> {
    thread_local! {
        /// The evaluator meets the same patterns on every row.
        static LAST: RefCell<[Option<(String, Regex)>; 2]> = const { RefCell::new([None, None]) };
    }
    LAST.with_borrow_mut(|both| {
        let last = &mut both[usize::from(extracts)];
        if last.as_ref().is_none_or(|(known, _)| known != pattern) {
            let plain = match extracts {
                true => translate_extraction(pattern, PLAINEST),
                false => translate_pattern(pattern, PLAINEST).ok(),
            };
            let plain = plain.ok_or(Fault::Size)?;
            let regex = RegexBuilder::new(&plain).dot_matches_new_line(true).build();
            *last = Some((pattern.to_owned(), regex.map_err(|_| Fault::Size)?));
        }
        last.as_ref()
            .map(|(_, regex)| work(regex))
            .ok_or(Fault::Size)
    })
}

/// The pattern in the plainest syntax, with `any` for any character and `end` for the end of the text.
pub(crate) fn translate_pattern(pattern: &str, [any, end]: [&str; 2]) -> Result<String, String> {
    let (opener, mut plain) = ("(", String::new());
    Syntax { any, end, opener }.write(&parse::parse(pattern)?, &mut plain);
    Ok(plain)
}

/// The same for a pattern of `string.extract`, with one capturing group around what that gives.
pub(crate) fn translate_extraction(pattern: &str, [any, end]: [&str; 2]) -> Option<String> {
    let (opener, mut plain) = ("(?:", String::new());
    Syntax { any, end, opener }.write(&Extraction::new(pattern).ok()?.choice, &mut plain);
    Some(plain)
}

/// Whether `string.extract` never gives an empty text with this pattern.
pub(crate) fn is_solid(pattern: &str) -> bool {
    Extraction::new(pattern).is_ok_and(|extraction| extraction.is_solid)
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

    fn refusal(pattern: &str) -> Option<String> {
        let error = check_extraction(&Value::String(pattern.to_owned())).err()?;
        Some(error.message().to_owned())
    }

    #[test]
    fn everyday_extractions_are_accepted() {
        let accepted = [
            r"\d+",
            r"@(.+)$",
            r"^([^@]+)@",
            r"^(.*)\.[^.]*$",
            r".*(\d+)",
            r"(\d+).*",
            r"(ab|a)",
            r"(cat|dog)s?",
            r"^(?:https?://)?(?:www\.)?([^/:?#]+)",
            r"[?&]utm_source=([^&#]*)",
            r"(-?\d+(?:\.\d+)?)",
            r"\d{1,3}(?:\.\d{1,3}){3}",
            r"([\w.+-]+@[\w-]+\.[\w.-]+)",
            r"([^/]+)(?:/|$)",
            r"^[^?]*(?:\?(.+))?$",
            r"^\s*(.*\S)",
            r"[a-z]{1,255}",
            "",
        ];
        for pattern in accepted {
            assert_eq!(refusal(pattern), None, "{pattern}");
        }
    }

    #[test]
    fn extractions_that_engines_pick_differently_are_refused() {
        let refused = [
            ("a|ab", r#"as in "ab""#),
            ("(ab|a)(?:c|bcd)", r#"as in "abcd""#),
            ("(?:a|ab)(b?)c", r#"as in "ab""#),
            ("a*(?:ab)?", r#"as in "ab""#),
            ("(a)(b)", "more than one"),
            ("(.*?),", "lazy"),
            ("(a)+", "repeated group"),
            ("(?:(a)b){2}", "repeated group"),
            ("((?:a*)*)", "may match nothing"),
            ("x|(a*)", "skipped or be empty"),
            ("(.*a.{30})", "too intricate"),
        ];
        for (pattern, cause) in refused {
            let message = refusal(pattern).unwrap_or_default();
            assert!(message.contains(cause), "{pattern}: {message}");
        }
    }
}
