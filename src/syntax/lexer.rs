//! The tokens of UEL, as nom parsers.

use std::borrow::Cow;

use nom::branch::alt;
use nom::bytes::complete::{tag, take, take_till, take_while1};
use nom::character::complete::{char, digit0, digit1, satisfy};
use nom::combinator::{not, opt, recognize, verify};
use nom::multi::many0_count;
use nom::{IResult, Parser};

use super::ast::{BinaryOp, Comparison, Literal};
use super::hints;
use crate::diagnostic::{Code, Diagnostic, Span};

/// A token's kind. Its text is the source at its span.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    QuotedName,
    /// `@name`.
    Parameter,
    Number,
    String,
    /// A binary operator that is not a word. `-` is one, wherever it stands.
    Operator(BinaryOp),
    /// One of `( ) [ ] , . ? : !`.
    Mark(u8),
    /// Text that is no token of UEL.
    Bad,
    End,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Token {
    pub(super) kind: Kind,
    pub(super) span: Span,
}

type Lexed<'s, T = &'s str> = IResult<&'s str, T, ()>;

/// The first token at or after the byte offset `from`.
pub(super) fn token_at(source: &str, from: usize) -> Result<Token, Diagnostic> {
    let token = token_or_bad(source, from);
    match token.kind {
        Kind::Bad => Err(hints::no_token(source, token.span.start())),
        _ => Ok(token),
    }
}

/// The same, but where no token starts it gives an empty bad one.
#[inline(always)]
pub(super) fn token_or_bad(source: &str, from: usize) -> Token {
    let input = skip_blanks(&source[from..]);
    let start = source.len() - input.len();
    let lexed = match input.as_bytes().first() {
        None => Ok((input, Kind::End)),
        Some(b'"') => quoted.map(|_| Kind::String).parse(input),
        Some(b'$') => (char('$'), quoted).map(|_| Kind::QuotedName).parse(input),
        Some(b'@') => (char('@'), word).map(|_| Kind::Parameter).parse(input),
        Some(b'.') if !input[1..].starts_with(|c: char| c.is_ascii_digit()) => symbol(input),
        Some(b'0'..=b'9' | b'.') => alt((
            number.map(|_| Kind::Number),
            // Digits alone are no name, even where a number does not lex, as in `10.x`.
            verify(word, |word: &str| number(word).is_err()).map(|_| Kind::Word),
            symbol,
        ))
        .parse(input),
        Some(&byte) if is_word_char(byte.into()) => word.map(|_| Kind::Word).parse(input),
        Some(_) => symbol(input),
    };
    let (rest, kind) = lexed.unwrap_or((input, Kind::Bad));
    let span = Span::new(start, source.len() - rest.len());
    Token { kind, span }
}

/// Skips comments and white space, with the invisible characters that pasted text brings.
#[inline]
fn skip_blanks(input: &str) -> &str {
    let starts_token = |byte: &u8| byte.is_ascii_graphic() && *byte != b'/';
    match input.as_bytes() {
        [] => input,
        [first, ..] if starts_token(first) => input,
        [b' ', next, ..] if starts_token(next) => &input[1..],
        _ => skip_any_blanks(input),
    }
}

#[inline(never)]
fn skip_any_blanks(mut input: &str) -> &str {
    while let Ok((rest, _)) = comment(input.trim_start_matches(is_blank)) {
        input = rest;
    }
    input.trim_start_matches(is_blank)
}

pub(super) fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}')
}

pub(super) fn comment(input: &str) -> Lexed<'_> {
    recognize((tag("//"), take_till(|c| matches!(c, '\n' | '\r' | '\0')))).parse(input)
}

pub(super) fn is_word_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// Runs a parser over bytes, which is several times quicker than over characters. It must stop
/// after an ASCII one.
#[inline]
fn over_bytes<'s>(input: &'s str, mut parser: impl Parser<&'s [u8], Error = ()>) -> Lexed<'s> {
    let (rest, _) = parser.parse(input.as_bytes())?;
    let (taken, rest) = input.split_at(input.len() - rest.len());
    Ok((rest, taken))
}

#[inline]
fn word(input: &str) -> Lexed<'_> {
    over_bytes(input, take_while1(|byte: u8| is_word_char(byte.into())))
}

/// A number that does not run on into a word, as `2019_sales` does.
pub(super) fn number(input: &str) -> Lexed<'_> {
    let mantissa = alt((
        (digit1, opt((char('.'), digit0))).map(|_| ()),
        (char('.'), digit1).map(|_| ()),
    ));
    let sign = opt(alt((char('+'), char('-'))));
    let exponent = (alt((char('e'), char('E'))), sign, digit1).map(|_| ());
    let suffix = alt((exponent, char('L').map(|_| ())));
    over_bytes(input, (mantissa, opt(suffix), not(satisfy(is_word_char))))
}

fn quoted(input: &str) -> Lexed<'_> {
    let plain = || take_till(|byte| matches!(byte, b'"' | b'\\'));
    let escapes = many0_count((char('\\'), take(1_usize), plain()));
    over_bytes(input, (char('"'), plain(), escapes, char('"')))
}

/// The binary operator that is written with exactly these marks.
pub(crate) fn operator(text: &str) -> Option<BinaryOp> {
    match symbol(text) {
        Ok(("", Kind::Operator(op))) => Some(op),
        _ => None,
    }
}

#[inline(always)]
fn symbol(input: &str) -> Lexed<'_, Kind> {
    use BinaryOp::{Add, And, Compare, Divide, Modulo, Multiply, Or, Subtract};
    let operator = |length: usize, op| Ok((&input[length..], Kind::Operator(op)));
    match input.as_bytes() {
        [b'=' | b'!', b'=', b'=', ..] | [b'<', b'>', ..] | [b'/' | b'*', b'*', ..] => {
            Err(nom::Err::Error(()))
        }
        [b'|', b'|', ..] => operator(2, Or),
        [b'&', b'&', ..] => operator(2, And),
        [b'=', b'=', ..] => operator(2, Compare(Comparison::Equal)),
        [b'!', b'=', ..] => operator(2, Compare(Comparison::NotEqual)),
        [b'<', b'=', ..] => operator(2, Compare(Comparison::LessOrEqual)),
        [b'>', b'=', ..] => operator(2, Compare(Comparison::GreaterOrEqual)),
        [b'<', ..] => operator(1, Compare(Comparison::Less)),
        [b'>', ..] => operator(1, Compare(Comparison::Greater)),
        [b'+', ..] => operator(1, Add),
        [b'-', ..] => operator(1, Subtract),
        [b'*', ..] => operator(1, Multiply),
        [b'/', ..] => operator(1, Divide),
        [b'%', ..] => operator(1, Modulo),
        [
            mark @ (b'(' | b')' | b'[' | b']' | b',' | b'.' | b'?' | b':' | b'!'),
            ..,
        ] => Ok((&input[1..], Kind::Mark(*mark))),
        _ => Err(nom::Err::Error(())),
    }
}

/// The text of a string or of a quoted name.
pub(super) fn unescape(source: &str, token: Token) -> Result<Cow<'_, str>, Diagnostic> {
    let start = token.span.start() + if token.kind == Kind::String { 1 } else { 2 };
    let body = &source[start..token.span.end() - 1];
    if !body.bytes().any(|byte| matches!(byte, b'\\' | b'\r' | 0)) {
        return Ok(Cow::Borrowed(body));
    }
    let mut text = String::with_capacity(body.len());
    let mut chars = body.char_indices().peekable();
    while let Some((offset, c)) = chars.next() {
        let at = |length: usize| Span::new(start + offset, start + offset + length);
        match c {
            '\0' => {
                return Err(Diagnostic::new(Code::BadString, "a string cannot hold NUL")
                    .at(at(1))
                    .with_help("remove it: Postgres cannot store that character"));
            }
            // A line break in a string is one character, however the file ends its lines.
            '\r' if matches!(chars.peek(), Some((_, '\n'))) => {}
            '\\' => text.push(match chars.next().map_or('\\', |(_, escaped)| escaped) {
                'n' => '\n',
                't' => '\t',
                escaped @ ('"' | '\\') => escaped,
                other => {
                    let message = format!("unknown escape `\\{other}`");
                    return Err(Diagnostic::new(Code::BadString, message)
                        .at(at(1 + other.len_utf8()))
                        .with_help(
                            r#"the escapes are \n, \t, \" and \\; write \\ for a backslash"#,
                        ));
                }
            }),
            _ => text.push(c),
        }
    }
    Ok(Cow::Owned(text))
}

pub(super) fn number_literal(
    text: &str,
    negative: bool,
    span: Span,
) -> Result<Literal<'static>, Diagnostic> {
    let out_of_range = |ty: &str, help: &str| {
        Diagnostic::new(
            Code::BadNumber,
            format!("this number is outside the range of {ty}"),
        )
        .at(span)
        .with_help(help)
    };
    if text.bytes().any(|byte| matches!(byte, b'.' | b'e' | b'E')) {
        let value: f64 = text.parse().map_err(|_| hints::malformed_number(span))?;
        let mantissa = text.split(['e', 'E']).next().unwrap_or(text);
        if value.is_infinite() || (value == 0.0 && mantissa.contains(|c| matches!(c, '1'..='9'))) {
            let help = "a Double that is not zero lies between 4.94e-324 and 1.79e308 in size";
            return Err(out_of_range("Double", help));
        }
        return Ok(Literal::Double(if negative { 0.0 - value } else { value }));
    }
    let digits = text.trim_end_matches('L');
    let value = (digits.parse::<u64>().ok().map(i128::from))
        .and_then(|size| i64::try_from(if negative { -size } else { size }).ok())
        .ok_or_else(|| out_of_range("Int64", &format!("write {digits}.0 for a Double")))?;
    if digits.len() < text.len() {
        return Ok(Literal::Int64(value));
    }
    i32::try_from(value)
        .map(Literal::Int32)
        .map_err(|_| out_of_range("Int32", &format!("write {value}L for an Int64")))
}
