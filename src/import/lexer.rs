//! The tokens of FEEL, AggreGate and EPL, which differ little.

use super::{Language, Translated};
use crate::diagnostic::{Code, Diagnostic, Span};

const PAIRS: &[&str] = &[
    "**", "..", "<=", ">=", "!=", "==", "~=", "&&", "||", "<<", ">>", ":=", "=>",
];

#[derive(Clone, PartialEq)]
pub(super) enum Kind {
    Word,
    Number,
    /// FEEL's `2012-12-31`.
    Date,
    Text(String),
    /// AggreGate's `{name}`.
    Reference,
    Symbol,
    End,
}

#[derive(Clone)]
pub(super) struct Token<'s> {
    pub(super) kind: Kind,
    pub(super) text: &'s str,
    pub(super) span: Span,
}

/// Every token, and last an `End`.
pub(super) fn tokens(rule: &str, language: Language) -> Translated<Vec<Token<'_>>> {
    let (mut tokens, mut rest) = (Vec::new(), rule);
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        let start = rule.len() - rest.len();
        let unclosed = |what: &str, end: &str| {
            let error = Diagnostic::new(Code::Syntax, format!("this {what} is never closed"));
            error
                .at(Span::new(start, start + 1))
                .with_help(format!("end it with `{end}`"))
        };
        let (kind, length) = match rest.chars().next() {
            None => (Kind::End, 0),
            Some('/') if rest.starts_with("//") => {
                rest = &rest[rest.find('\n').unwrap_or(rest.len())..];
                continue;
            }
            Some('/') if rest.starts_with("/*") => {
                rest = rest[2..]
                    .split_once("*/")
                    .ok_or_else(|| unclosed("comment", "*/"))?
                    .1;
                continue;
            }
            Some('{') if language == Language::Aggregate => (
                Kind::Reference,
                1 + rest.find('}').ok_or_else(|| unclosed("reference", "}"))?,
            ),
            // An apostrophe within a word belongs to a name.
            Some('\'')
                if rule[..start].ends_with(char::is_alphanumeric) && language == Language::Feel =>
            {
                (Kind::Symbol, 1)
            }
            Some(quote @ ('"' | '\'')) => {
                let (value, length) = string(rest, start, language)?
                    .ok_or_else(|| unclosed("string", &quote.to_string()))?;
                (Kind::Text(value), length)
            }
            Some(_) if language == Language::Feel && is_date(rest) => (Kind::Date, 10),
            Some(_)
                if rest
                    .strip_prefix('.')
                    .unwrap_or(rest)
                    .starts_with(|c: char| c.is_ascii_digit()) =>
            {
                (Kind::Number, number(rest))
            }
            Some(c) if is_word(c) => (Kind::Word, rest.find(|c| !is_word(c)).unwrap_or(rest.len())),
            Some(_) if PAIRS.iter().any(|pair| rest.starts_with(pair)) => (Kind::Symbol, 2),
            Some(c) => (Kind::Symbol, c.len_utf8()),
        };
        let text = Some(&rest[..length])
            .filter(|text| *text != "–")
            .unwrap_or("-");
        tokens.push(Token {
            kind,
            text,
            span: Span::new(start, start + length),
        });
        if length == 0 {
            return Ok(tokens);
        }
        rest = &rest[length..];
    }
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn is_date(text: &str) -> bool {
    let shape: String = text
        .chars()
        .take(11)
        .map(|c| if c.is_ascii_digit() { '0' } else { c })
        .collect();
    shape
        .strip_prefix("0000-00-00")
        .is_some_and(|next| next != "0")
}

/// The length of a number, with any letters that cling to it.
fn number(text: &str) -> usize {
    let bytes = text.as_bytes();
    let continues = |at: usize| match bytes[at] {
        b'.' => {
            !bytes[..at].contains(&b'.')
                && !bytes
                    .get(at + 1)
                    .is_some_and(|next| *next == b'.' || next.is_ascii_alphabetic())
        }
        b'+' | b'-' => {
            matches!(bytes[at - 1], b'e' | b'E')
                && !text.starts_with("0x")
                && !text.starts_with("0X")
        }
        byte => byte.is_ascii_alphanumeric(),
    };
    (1..bytes.len())
        .find(|at| !continues(*at))
        .unwrap_or(bytes.len())
}

/// A string's value and its length as written; `None` if it is never closed.
fn string(text: &str, start: usize, language: Language) -> Translated<Option<(String, usize)>> {
    let (mut units, mut chars) = (Vec::new(), text.char_indices());
    let quote = chars.next().map(|(_, quote)| quote);
    let malformed = |from: usize, to: usize| {
        let error = Diagnostic::new(Code::BadString, "this escape is not valid");
        error
            .at(Span::new(start + from, start + to))
            .with_help(r"write `\\` for a backslash")
    };
    while let Some((at, c)) = chars.next() {
        let meant = match c {
            _ if Some(c) == quote => {
                return Ok(Some((
                    String::from_utf16(&units).map_err(|_| malformed(0, at))?,
                    at + 1,
                )));
            }
            '\\' => match chars.next().map(|(_, escaped)| escaped) {
                Some('n') => '\n',
                Some('r') => '\r',
                Some('t') => '\t',
                Some(same @ ('\\' | '"' | '\'')) => same,
                Some(mark @ ('u' | 'U')) => {
                    let count = if mark == 'u' { 4 } else { 6 };
                    let digits: Vec<_> = chars
                        .by_ref()
                        .take(count)
                        .filter_map(|(_, digit)| digit.to_digit(16))
                        .collect();
                    let code = Some(digits.iter().fold(0, |code, digit| code * 16 + digit))
                        .filter(|_| digits.len() == count);
                    if let Some(unit) = code.and_then(|code| u16::try_from(code).ok()) {
                        units.push(unit);
                        continue;
                    }
                    code.and_then(char::from_u32)
                        .ok_or_else(|| malformed(at, at + 2))?
                }
                // FEEL leaves other escapes to its patterns.
                Some(other) if language == Language::Feel => {
                    units.push(u16::from(b'\\'));
                    other
                }
                _ => return Err(malformed(at, at + 1)),
            },
            _ => c,
        };
        units.extend_from_slice(meant.encode_utf16(&mut [0; 2]));
    }
    Ok(None)
}
