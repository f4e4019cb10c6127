//! The grammar of UEL, as nom parsers over tokens. It recurses only for nesting, which is limited.
//!
//! ```text
//! expression = binary ("?" expression ":" binary)*
//! binary     = unary (operator unary)*
//! unary      = "-" number | ("-" | "!") unary | primary ("[" subscript "]")*
//! primary    = literal | "(" expression ")" | "[" items "]" | path | call
//! ```

use std::borrow::Cow;

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cond, opt};
use nom::multi::{fold_many0, many0};
use nom::sequence::{preceded, terminated};
use smallvec::{SmallVec, smallvec};

use super::analytic;
use super::ast::{BinaryOp, Expr, ExprId, Literal, Name, Statistic, UnaryOp};
use super::lexer::{Kind, Token, number_literal, unescape};
use super::parser::{State, Suffix};
use super::tokens::{Parsed, Tokens, kind, mark, token};
use crate::diagnostic::Span;

pub(super) type Items = SmallVec<[ExprId; 4]>;

const LIST_CAST: &str = "a list is `[1, 2]`, and a cast to a list type is `List(String)([])`";
const PERIOD: &str = "a period is written `Current, Day` or `Last, 7, Day` or `AllTime`";

/// An expression and its suffix. Whatever follows those is parsed too, as more of a broken whole.
pub(super) fn whole<'s, 't>(
    state: &State<'s, 't>,
    input: Tokens<'t>,
    takes_suffix: bool,
) -> Parsed<'t, Option<(Suffix<'s>, Span)>> {
    let (rest, first) = expression(state, input)?;
    let (rest, suffix) = cond(takes_suffix, opt(|at| suffix(state, at))).parse(rest)?;
    if rest.next().kind == Kind::End {
        return Ok((rest, suffix.flatten()));
    }
    let help = match (rest.next().kind, state.text(rest.next())) {
        (Kind::Mark(b','), _) if state.previous(rest).kind != Kind::Number => {
            Some("give each column or key by itself, and repeat its clause for the next")
        }
        (Kind::Word, word) if word.eq_ignore_ascii_case("nulls") => Some(analytic::NULLS),
        _ => None,
    };
    if let Some(help) = help.filter(|_| takes_suffix) {
        state.lacks(rest, "the end", help)?;
    }
    let more = preceded(
        |at| gap(state, at, "an operator"),
        |at| expression(state, at),
    );
    let (rest, others) = many0(more).parse(rest)?;
    let parts = [first].into_iter().chain(others).collect();
    let (rest, _) = state.finish(Expr::Broken(parts), input.next().span, rest)?;
    Ok((rest, None))
}

fn suffix<'s, 't>(state: &State<'s, 't>, input: Tokens<'t>) -> Parsed<'t, (Suffix<'s>, Span)> {
    let keyword = |word: &'static str| {
        token(move |next| state.text(next).eq_ignore_ascii_case(word).then_some(()))
    };
    let alias = alt((
        |at| quoted_name(state, Kind::String, at),
        |at| name(state, at, None),
    ));
    let direction = |descending| move |()| Suffix::Direction { descending };
    let suffix = alt((
        preceded(keyword("as"), alias).map(Suffix::Alias),
        keyword("asc").map(direction(false)),
        keyword("desc").map(direction(true)),
    ));
    suffix
        .map(|suffix| (suffix, input.next().span))
        .parse(input)
}

/// Notes that something is missing before the next token, and takes that unless a value starts there.
fn gap<'t>(state: &State<'_, 't>, input: Tokens<'t>, expected: &str) -> Parsed<'t, ()> {
    let (after, next) = token(Some).parse(input)?;
    state.unexpected(input, expected, None)?;
    let starts_value = match next.kind {
        Kind::Word => state.text(next) != "in",
        Kind::QuotedName | Kind::Parameter | Kind::Number | Kind::String => true,
        Kind::Mark(b'(' | b'[' | b'!') => true,
        _ => false,
    };
    Ok((if starts_value { input } else { after }, ()))
}

pub(super) fn inner<'t>(state: &State<'_, 't>, input: Tokens<'t>) -> Parsed<'t, ExprId> {
    state.nested(expression, input)
}

#[inline]
fn expression<'t>(state: &State<'_, 't>, input: Tokens<'t>) -> Parsed<'t, ExprId> {
    let (rest, first) = binary(state, input)?;
    match rest.next().kind {
        Kind::Mark(b'?') => arms(state, first, rest),
        _ => Ok((rest, first)),
    }
}

fn arms<'t>(state: &State<'_, 't>, first: ExprId, input: Tokens<'t>) -> Parsed<'t, ExprId> {
    let arm = (
        mark(b'?'),
        |at| inner(state, at),
        state.expect(b':', None),
        |at| binary(state, at),
    );
    let add = |mut parts: Items, (_, value, (), next)| {
        parts.extend([value, next]);
        parts
    };
    let (rest, parts) = fold_many0(arm, || smallvec![first], add).parse(input)?;
    state.finish(Expr::Ternary(parts), state.span(first), rest)
}

/// Operands wait until an operator that binds no more tightly follows, so a chain never recurses.
fn binary<'t>(state: &State<'_, 't>, mut input: Tokens<'t>) -> Parsed<'t, ExprId> {
    let mut waiting: SmallVec<[(ExprId, BinaryOp, Span); 7]> = SmallVec::new();
    loop {
        let (rest, mut right) = unary(state, input)?;
        let (rest, operator) = opt(|at| operator(state, at)).parse(rest)?;
        let precedence = operator.map_or(0, |(op, _)| op.precedence());
        while let Some(&(left, op, at)) = waiting.last()
            && op.precedence() >= precedence
        {
            waiting.pop();
            let span = state.span(left).to(state.span(right));
            right = state.push_with(|| Expr::Binary(op, at, left, right), span);
        }
        let Some((op, at)) = operator else {
            return Ok((rest, right));
        };
        waiting.push((right, op, at));
        input = rest;
    }
}

#[inline]
fn word<'t>(state: &State, word: &str) -> impl Fn(Tokens<'t>) -> Parsed<'t, Span> {
    token(move |next| (next.kind == Kind::Word && state.text(next) == word).then_some(next.span))
}

#[inline]
fn operator<'t>(state: &State<'_, 't>, input: Tokens<'t>) -> Parsed<'t, (BinaryOp, Span)> {
    let symbol = token(|next| match next.kind {
        Kind::Operator(op) => Some((op, next.span)),
        _ => None,
    });
    alt((
        symbol,
        word(state, "in").map(|span| (BinaryOp::In, span)),
        (word(state, "not"), word(state, "in")).map(|(a, b)| (BinaryOp::NotIn, a.to(b))),
    ))
    .parse(input)
}

#[inline]
fn unary<'t>(state: &State<'_, 't>, input: Tokens<'t>) -> Parsed<'t, ExprId> {
    let prefix = token(|next| match next.kind {
        Kind::Operator(BinaryOp::Subtract) => Some(UnaryOp::Negate),
        Kind::Mark(b'!') => Some(UnaryOp::Not),
        _ => None,
    });
    let start = input.next().span;
    match opt(prefix).parse(input)? {
        // The least integers have no positive twin.
        (rest, Some(UnaryOp::Negate)) if rest.next().kind == Kind::Number => {
            number(state, Some(start), rest)
        }
        (rest, Some(op)) => {
            let (rest, operand) = state.nested(unary, rest)?;
            state.finish(Expr::Unary(op, operand), start, rest)
        }
        (_, None) => {
            let (mut rest, mut value) = primary(state, input)?;
            while let Ok((inside, _)) = mark(b'[').parse(rest) {
                (rest, value) = subscript(state, value, inside)?;
            }
            Ok((rest, value))
        }
    }
}

/// The rest of `list[index]` or `list[from:to]`.
fn subscript<'t>(state: &State<'_, 't>, list: ExprId, input: Tokens<'t>) -> Parsed<'t, ExprId> {
    let unless = |closer| {
        move |at: Tokens<'t>| {
            cond(at.next().kind != Kind::Mark(closer), |at| inner(state, at)).parse(at)
        }
    };
    let (rest, from) = unless(b':').parse(input)?;
    let (rest, to) = terminated(
        opt(preceded(mark(b':'), unless(b']'))),
        state.expect(b']', None),
    )
    .parse(rest)?;
    let expr = match (from, to) {
        (Some(index), None) => Expr::Index(list, index),
        _ => Expr::Slice(list, from, to.flatten()),
    };
    state.finish(expr, state.span(list), rest)
}

/// The first token tells which kind it is.
fn primary<'t>(state: &State<'_, 't>, input: Tokens<'t>) -> Parsed<'t, ExprId> {
    let first = input.next();
    let leaf = |expr| {
        let (rest, _) = token(Some).parse(input)?;
        Ok((rest, state.push(expr, first.span)))
    };
    let constant = |literal| leaf(Expr::Literal(literal));
    match (first.kind, state.text(first)) {
        (Kind::Number, _) => number(state, None, input),
        (Kind::String, _) => {
            let (rest, text) = (kind(Kind::String).parse(input)?.0, unescaped(state, input)?);
            Ok((
                rest,
                state.push_with(|| Expr::Literal(Literal::String(text)), first.span),
            ))
        }
        (Kind::Word, "true") => constant(Literal::Bool(true)),
        (Kind::Word, "false") => constant(Literal::Bool(false)),
        (Kind::Word, "null") => constant(Literal::Null),
        (Kind::Word, "in") => missing(state, input),
        (Kind::Parameter, text) => leaf(Expr::Parameter(&text[1..])),
        // Most names stand alone.
        (Kind::Word, _) if !matches!(input.0[1].kind, Kind::Mark(b'.' | b'(')) => {
            let (rest, word) = token(Some).parse(input)?;
            let path = || Expr::Path(SmallVec::from_buf([as_name(state, word)]));
            Ok((rest, state.push_with(path, word.span)))
        }
        (Kind::Word | Kind::QuotedName, _) => path_or_call(state, input),
        (Kind::Mark(b'('), _) => parenthesized(state, input),
        (Kind::Mark(b'['), _) => {
            let (rest, items) = preceded(mark(b'['), |at| list_items(state, at)).parse(input)?;
            state.finish(Expr::List(items.into_vec()), first.span, rest)
        }
        _ => missing(state, input),
    }
}

/// A node in the place of a value. It takes a token only if that is no token of UEL.
#[cold]
fn missing<'t>(state: &State<'_, 't>, input: Tokens<'t>) -> Parsed<'t, ExprId> {
    state.unexpected(input, "a value", None)?;
    let (rest, bad) = opt(kind(Kind::Bad)).parse(input)?;
    let span = bad.map_or(place(state, input), |bad| bad.span);
    Ok((rest, state.push(Expr::Broken(Items::new()), span)))
}

/// The empty span where something is missing.
fn place(state: &State, before: Tokens) -> Span {
    let end = state.previous(before).span.end();
    Span::new(end, end)
}

fn parenthesized<'t>(state: &State<'_, 't>, input: Tokens<'t>) -> Parsed<'t, ExprId> {
    let (rest, opener) = mark(b'(').parse(input)?;
    let (rest, value) = inner(state, rest)?;
    let help = (rest.next().kind == Kind::Mark(b','))
        .then_some("a list is written in square brackets: `x in [1, 2]`");
    let (rest, ()) = state.expect(b')', help).parse(rest)?;
    state.finish(Expr::Parenthesized(value), opener.span, rest)
}

/// The items of a list, and then its `]`.
fn list_items<'t>(state: &State<'_, 't>, input: Tokens<'t>) -> Parsed<'t, Items> {
    items(state, b']', input).map(|(rest, (items, _))| (rest, items))
}

/// Expressions with commas between them, and then `closer`. A call's may stop at `order by` instead,
/// so it says whether they are closed.
fn items<'t>(
    state: &State<'_, 't>,
    closer: u8,
    mut input: Tokens<'t>,
) -> Parsed<'t, (Items, bool)> {
    let mut items = Items::new();
    loop {
        if let Ok((rest, _)) = mark(closer).parse(input) {
            return Ok((rest, (items, true)));
        }
        if !items.is_empty() {
            input = match mark(b',').parse(input) {
                Ok((rest, _)) => rest,
                Err(_) if closer == b')' && analytic::starts_order(state, input) => {
                    return Ok((input, (items, false)));
                }
                Err(_) => match without_comma(state, closer, input)? {
                    (rest, true) => rest,
                    (rest, false) => return Ok((rest, (items, true))),
                },
            };
        }
        let (rest, item) = inner(state, input)?;
        items.push(item);
        input = rest;
    }
}

/// Notes that a comma or a closer is missing, and says whether more items seem to follow.
#[cold]
fn without_comma<'t>(state: &State<'_, 't>, closer: u8, input: Tokens<'t>) -> Parsed<'t, bool> {
    let expected = format!("`,` or `{}`", char::from(closer));
    match input.next().kind {
        Kind::End | Kind::Mark(b')' | b']') => {
            Ok((state.unexpected(input, &expected, None)?.0, false))
        }
        _ => Ok((gap(state, input, &expected)?.0, true)),
    }
}

fn unescaped<'s, 't>(
    state: &State<'s, 't>,
    input: Tokens<'t>,
) -> Result<Cow<'s, str>, nom::Err<()>> {
    unescape(state.source, input.next())
        .or_else(|error| state.report(input, || error).map(|_| Cow::Borrowed("")))
}

fn quoted_name<'s, 't>(
    state: &State<'s, 't>,
    quoted: Kind,
    input: Tokens<'t>,
) -> Parsed<'t, Name<'s>> {
    let (rest, Token { span, .. }) = kind(quoted).parse(input)?;
    let text = unescaped(state, input)?;
    Ok((rest, Name { text, span }))
}

#[inline]
pub(super) fn as_name<'s>(state: &State<'s, '_>, token: Token) -> Name<'s> {
    Name {
        text: Cow::Borrowed(state.text(token)),
        span: token.span,
    }
}

/// A name, which is empty if it is missing.
#[inline]
fn name<'s, 't>(
    state: &State<'s, 't>,
    input: Tokens<'t>,
    help: Option<&str>,
) -> Parsed<'t, Name<'s>> {
    let missing = |at| {
        let (text, span) = (Cow::Borrowed(""), place(state, at));
        Ok((state.unexpected(at, "a name", help)?.0, Name { text, span }))
    };
    alt((
        kind(Kind::Word).map(|word| as_name(state, word)),
        |at| quoted_name(state, Kind::QuotedName, at),
        missing,
    ))
    .parse(input)
}

fn path_or_call<'s, 't>(state: &State<'s, 't>, input: Tokens<'t>) -> Parsed<'t, ExprId> {
    let start = input.next().span;
    let (rest, names) = path(state, input)?;
    let read = &input.0[..input.0.len() - rest.0.len()];
    let are_words = || read.iter().all(|token| token.kind != Kind::QuotedName);
    let (rest, function) = match mark(b'(').parse(rest) {
        Ok((rest, _)) if are_words() => (rest, function_name(state, &names)),
        _ => return state.finish(Expr::Path(names), start, rest),
    };
    if function.text.eq_ignore_ascii_case("List") {
        return list_cast(state, start, rest);
    }
    if function.text == "aggregate" {
        return statistic(state, start, rest);
    }
    let (rest, (arguments, is_closed)) = items(state, b')', rest)?;
    if !is_closed || analytic::starts_window(state, rest) {
        return analytic::call(state, (function, arguments), is_closed, rest);
    }
    state.finish(Expr::Call(function, arguments), start, rest)
}

#[inline]
fn path<'s, 't>(state: &State<'s, 't>, input: Tokens<'t>) -> Parsed<'t, SmallVec<[Name<'s>; 1]>> {
    let (mut rest, first) = name(state, input, None)?;
    let is_digits =
        || input.next().kind == Kind::Word && first.text.bytes().all(|b| b.is_ascii_digit());
    if rest.next().kind == Kind::Mark(b'.') && is_digits() {
        state.unexpected(rest, "an operator", None)?;
    }
    let mut names = SmallVec::from_buf([first]);
    while let (after, Some(step)) =
        opt(preceded(mark(b'.'), |at| name(state, at, None))).parse(rest)?
    {
        names.push(step);
        rest = after;
    }
    Ok((rest, names))
}

fn function_name<'s>(state: &State<'s, '_>, words: &[Name<'s>]) -> Name<'s> {
    let span = words[0].span.to(words[words.len() - 1].span);
    let written = &state.source[span.range()];
    let length = words.iter().map(|word| word.text.len() + 1).sum::<usize>() - 1;
    let text = if written.len() == length {
        Cow::Borrowed(written)
    } else {
        let words: Vec<&str> = words.iter().map(|word| &*word.text).collect();
        Cow::Owned(words.join("."))
    };
    Name { text, span }
}

/// The rest of `aggregate(name[keys], ...)`.
fn statistic<'t>(state: &State<'_, 't>, start: Span, input: Tokens<'t>) -> Parsed<'t, ExprId> {
    let (rest, name) = name(state, input, None)?;
    let (rest, keys) = opt(preceded(mark(b'['), |at| list_items(state, at))).parse(rest)?;
    let word = alt((kind(Kind::Word), kind(Kind::Number))).map(|word| Some(as_name(state, word)));
    let missing = |at| {
        Ok((
            state.unexpected(at, "a word or a number", Some(PERIOD))?.0,
            None,
        ))
    };
    let period = many0(preceded(mark(b','), alt((word, missing))));
    let (rest, period) = terminated(period, state.expect(b')', None)).parse(rest)?;
    let statistic = Statistic {
        name,
        keys: keys.unwrap_or_default(),
        period: period.into_iter().flatten().collect(),
    };
    state.finish(Expr::Statistic(Box::new(statistic)), start, rest)
}

/// The rest of `List(item)(operand)`.
fn list_cast<'t>(state: &State<'_, 't>, start: Span, input: Tokens<'t>) -> Parsed<'t, ExprId> {
    let (rest, item) = item_type(state, input)?;
    let between = |wanted| state.expect(wanted, Some(LIST_CAST));
    let (rest, _) = (between(b')'), between(b'(')).parse(rest)?;
    let (rest, operand) = inner(state, rest)?;
    let (rest, ()) = state.expect(b')', None).parse(rest)?;
    state.finish(Expr::ListCast(item, operand), start, rest)
}

/// A type's name. That of a Decimal has its digits.
fn item_type<'s, 't>(state: &State<'s, 't>, input: Tokens<'t>) -> Parsed<'t, Name<'s>> {
    let (rest, item) = name(state, input, Some(LIST_CAST))?;
    if !item.text.eq_ignore_ascii_case("decimal") || rest.next().kind != Kind::Mark(b'(') {
        return Ok((rest, item));
    }
    let piece = alt((mark(b'('), mark(b','), kind(Kind::Number)));
    let add = |text: String, piece: Token| match piece.kind {
        Kind::Mark(b',') => text + ", ",
        Kind::Number if text.ends_with(|c: char| c.is_ascii_digit()) => {
            text + " " + state.text(piece)
        }
        _ => text + state.text(piece),
    };
    let (rest, text) = fold_many0(piece, || item.text.to_string(), add).parse(rest)?;
    let span = item.span.to(rest.next().span);
    let (rest, ()) = state.expect(b')', Some(LIST_CAST)).parse(rest)?;
    let text = Cow::Owned(text.trim_end().to_owned() + ")");
    Ok((rest, Name { text, span }))
}

/// A number, which takes the place of the sign before it if there is one.
pub(super) fn number<'t>(
    state: &State<'_, 't>,
    sign: Option<Span>,
    input: Tokens<'t>,
) -> Parsed<'t, ExprId> {
    let (rest, digits) = kind(Kind::Number).parse(input)?;
    let span = sign.map_or(digits.span, |sign| sign.to(digits.span));
    let expr = match number_literal(state.text(digits), sign.is_some(), span) {
        Ok(literal) => Expr::Literal(literal),
        Err(error) => state
            .report(input, || error)
            .map(|_| Expr::Broken(Items::new()))?,
    };
    Ok((rest, state.push(expr, span)))
}
