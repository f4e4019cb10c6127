//! Syntax errors that guess what was meant, most often SQL or another language's spelling.

use unicode_normalization::char::is_combining_mark;

use super::lexer::{Kind, Token, is_word_char, token_at};
use super::printer::{print_name, print_string};
use crate::diagnostic::{Code, Diagnostic, Span};

/// Symbols of other languages, each before any that is a prefix of it, with the remedy.
const FOREIGN_SYMBOLS: &[(&str, &str)] = &[
    ("===", "write `==`"),
    ("!==", "write `!=`"),
    ("=>", "write `>=`"),
    ("=<", "write `<=`"),
    ("=", "write `==` to compare"),
    ("<>", "write `!=`"),
    ("≠", "write `!=`"),
    ("≤", "write `<=`"),
    ("≥", "write `>=`"),
    ("&", "write `&&` for \"and\", or `+` to join strings"),
    ("|", "write `||` for \"or\""),
    ("**", "write `math.pow(a, b)` for a power"),
    ("^", "write `math.pow(a, b)` for a power"),
    (
        "/*",
        "a comment starts with `//` and runs to the end of the line",
    ),
    (
        "#",
        "a comment starts with `//` and runs to the end of the line",
    ),
    ("−", "write the ASCII `-`"),
    ("–", "write the ASCII `-`"),
    ("—", "write the ASCII `-`"),
    ("×", "write `*`"),
    ("÷", "write `/`"),
    (";", "remove it: an expression has no terminator"),
    (
        "@",
        "a parameter is written `@name`, in ASCII letters, digits and `_`",
    ),
    ("$", "a quoted name is written `$\"first name\"`"),
    ("`", "a quoted name is written `$\"first name\"`"),
    (
        "{",
        "a quoted name is written `$\"first name\"`, and a list `[1, 2]`",
    ),
];

const FOREIGN_QUOTES: &[char] = &['\'', '‘', '’', '“', '”', '„', '«', '»'];

fn foreign_word(word: &str) -> Option<&'static str> {
    Some(match word.to_ascii_lowercase().as_str() {
        "and" => "write `&&`",
        "or" => "write `||`",
        "not" => "write `!` to negate, or `not in` for a list",
        "in" => "write `in`, in lower case",
        "is" => "write `x == null` or `x != null`",
        "like" | "ilike" => "write `string.contains`, `string.startsWith` or `string.matches`",
        "between" => "write `x >= low && x <= high`",
        "mod" => "write `%`",
        "distinct" => "write `countDistinct(x)`, or `list.distinct(collect(x order by x))`",
        "filter" => "give an aggregate its condition last, as in `sum(x, x > 0)`",
        "within" => "write `percentile(x, 0.9)`, or `collect(x order by k)`",
        "if" | "case" | "when" | "then" | "else" => "write `condition ? value : otherwise`",
        _ => return None,
    })
}

fn is_name_char(c: char) -> bool {
    c == '_' || c.is_alphanumeric() || is_combining_mark(c)
}

fn unquoted_name(source: &str, span: Span, cause: &str) -> Diagnostic {
    let name = &source[span.range()];
    Diagnostic::new(
        Code::UnquotedName,
        format!("a name with {cause} must be quoted"),
    )
    .at(span)
    .with_help(format!("write `{}`", print_name(name)))
}

/// Why no token starts at `start`.
pub(super) fn no_token(source: &str, start: usize) -> Diagnostic {
    let rest = &source[start..];
    let at = |length: usize| Span::new(start, start + length);
    let first = rest.chars().next().unwrap_or_default();
    if first == '"' || rest.starts_with("$\"") {
        return Diagnostic::new(Code::BadString, "this string is never closed")
            .at(at(rest.len()))
            .with_help(r#"end it with `"`; a quote inside it is written \""#);
    }
    let sigil = usize::from(first == '$');
    if let Some(body) = rest[sigil..].strip_prefix(FOREIGN_QUOTES) {
        let (text, after) = body.split_once(FOREIGN_QUOTES).unwrap_or((body, ""));
        return Diagnostic::new(Code::ForeignSyntax, "UEL takes straight double quotes")
            .at(at(rest.len() - after.len()))
            .with_help(format!("write `{}{}`", &rest[..sigil], print_string(text)));
    }
    if let Some((symbol, help)) = FOREIGN_SYMBOLS.iter().find(|(s, _)| rest.starts_with(s)) {
        return Diagnostic::new(Code::ForeignSyntax, format!("`{symbol}` is not UEL"))
            .at(at(symbol.len()))
            .with_help(*help);
    }
    if is_name_char(first) {
        let begin = source[..start].trim_end_matches(is_word_char).len();
        let end = source.len() - rest.trim_start_matches(is_name_char).len();
        return unquoted_name(source, Span::new(begin, end), "letters beyond ASCII");
    }
    let message = format!(
        "unexpected character `{first}` (U+{:04X})",
        u32::from(first)
    );
    Diagnostic::new(Code::Syntax, message)
        .at(at(first.len_utf8()))
        .with_help("remove it, or put it in a string or a `$\"...\"` name")
}

/// Why `found` cannot stand after `previous`, where `expected` should.
pub(super) fn unexpected(
    source: &str,
    previous: Token,
    found: Token,
    expected: &str,
) -> Diagnostic {
    let text = |token: Token| &source[token.span.range()];
    let foreign = |token: Token| {
        let help = foreign_word(text(token)).filter(|_| token.kind == Kind::Word)?;
        let message = format!("`{}` is not UEL", text(token));
        Some(
            Diagnostic::new(Code::ForeignSyntax, message)
                .at(token.span)
                .with_help(help),
        )
    };
    if previous.kind == Kind::Mark(b'(')
        && text(found) == "*"
        && token_at(source, found.span.end()).is_ok_and(|next| next.kind == Kind::Mark(b')'))
    {
        return Diagnostic::new(Code::ForeignSyntax, "`(*)` is not UEL")
            .at(found.span)
            .with_help("write `count()` to count the rows");
    }
    if text(found) != "in"
        && let Some(diagnostic) = foreign(found)
    {
        return diagnostic;
    }
    if !matches!(found.kind, Kind::End | Kind::Operator(_))
        && text(previous) != "in"
        && let Some(diagnostic) = foreign(previous)
    {
        return diagnostic;
    }
    let is_wordlike = |token: Token| matches!(token.kind, Kind::Word | Kind::Number);
    let is_spaced = |a: Token, b: Token| &source[a.span.end()..b.span.start()] == " ";
    if is_wordlike(previous)
        && is_wordlike(found)
        && (previous.kind == Kind::Word || found.kind == Kind::Word)
        && is_spaced(previous, found)
    {
        let mut last = found;
        while let Ok(next) = token_at(source, last.span.end())
            && is_wordlike(next)
            && is_spaced(last, next)
            && foreign_word(text(next)).is_none()
        {
            last = next;
        }
        return unquoted_name(source, previous.span.to(last.span), "spaces");
    }
    if previous.kind == Kind::Word
        && found.kind == Kind::Mark(b'.')
        && text(previous).bytes().all(|byte| byte.is_ascii_digit())
    {
        return malformed_number(previous.span.to(found.span));
    }
    missing(source, previous, found, expected)
}

/// The same, with no guess at what was meant.
pub(super) fn missing(source: &str, previous: Token, found: Token, expected: &str) -> Diagnostic {
    let described = match found.kind {
        Kind::End => "the end of the expression".to_owned(),
        Kind::String => "a string".to_owned(),
        _ => format!("`{}`", &source[found.span.range()]),
    };
    let help = match (previous.kind, found.kind) {
        (Kind::End, Kind::End) => "write an expression, such as `cost < 100`".to_owned(),
        (Kind::Mark(b','), Kind::Mark(b')' | b']')) => "remove the comma before it".to_owned(),
        (Kind::Number, Kind::Mark(b',')) => "write numbers with no grouping, as 1000.5".to_owned(),
        (_, Kind::End) => format!("add {expected}"),
        _ => format!("add {expected} before it, or remove it"),
    };
    let span = match found.kind {
        Kind::End => Span::new(previous.span.end(), previous.span.end()),
        _ => found.span,
    };
    Diagnostic::new(
        Code::Syntax,
        format!("expected {expected}, found {described}"),
    )
    .at(span)
    .with_help(help)
}

pub(super) fn malformed_number(span: Span) -> Diagnostic {
    Diagnostic::new(Code::BadNumber, "malformed number")
        .at(span)
        .with_help("numbers look like 14, 14L, 3.5 and 1.5e3; only an integer takes `L`")
}
