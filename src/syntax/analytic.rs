//! The grammar of what orders a call's rows, and of its window. Its words are keywords only here.
//!
//! ```text
//! call  = path "(" items order? ")" ("over" "(" partition? order? frame? ")")?
//! order = "order" "by" expression ("asc" | "desc")? ("," ...)*
//! frame = ("rows" | "range") ("between" bound "and" bound | bound)
//! bound = "current" "row" | ("unbounded" | number unit?) ("preceding" | "following")
//! ```

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{opt, value};
use nom::multi::separated_list1;
use nom::sequence::preceded;

use super::ast::{Analytic, Bound, Expr, ExprId, Frame, Name, Over};
use super::grammar::{Items, as_name, inner, number};
use super::lexer::{Kind, Token};
use super::parser::State;
use super::tokens::{Parsed, Tokens, mark, token};
use crate::diagnostic::{Code, Diagnostic, Span};

const WINDOW: &str = "a window is written `over (partition by a order by b desc rows between 2 \
                      preceding and current row)`, and each part is optional";
const BOUND: &str = "a frame ends at `unbounded preceding`, `2 preceding`, `6 days preceding`, \
                     `current row`, `2 following` or `unbounded following`";
pub(super) const NULLS: &str =
    "nulls always come last; to put them first, order by `x != null` before `x`";

fn is_word(state: &State, token: Token, word: &str) -> bool {
    token.kind == Kind::Word && state.text(token).eq_ignore_ascii_case(word)
}

/// Whether `order by` comes next.
#[inline]
pub(super) fn starts_order(state: &State, input: Tokens) -> bool {
    matches!(input.0, [order, by, ..] if is_word(state, *order, "order") && is_word(state, *by, "by"))
}

#[inline]
pub(super) fn starts_window(state: &State, input: Tokens) -> bool {
    is_word(state, input.next(), "over")
}

/// Takes a keyword in any letter case, and notes that only lower case is UEL.
fn keyword<'t>(state: &State<'_, 't>, word: &'static str) -> impl Fn(Tokens<'t>) -> Parsed<'t, ()> {
    move |input| {
        let (rest, found) =
            token(|next| is_word(state, next, word).then_some(next)).parse(input)?;
        state.note_keyword(found);
        if state.text(found) != word {
            state.report(input, || {
                let message = format!("`{}` is not UEL", state.text(found));
                let error = Diagnostic::new(Code::ForeignSyntax, message).at(found.span);
                error.with_help(format!(
                    "write `{word}`, and the words that go with it, in lower case"
                ))
            })?;
        }
        Ok((rest, ()))
    }
}

/// The same, and notes an error if it is missing.
fn required<'t>(
    state: &State<'_, 't>,
    word: &'static str,
    help: &'static str,
) -> impl Fn(Tokens<'t>) -> Parsed<'t, ()> {
    move |input| match opt(keyword(state, word)).parse(input)? {
        (rest, Some(())) => Ok((rest, ())),
        (_, None) => state.lacks(input, &format!("`{word}`"), help),
    }
}

/// The rest of a call, from the end of its arguments or from after its `)`.
#[cold]
pub(super) fn call<'s, 't>(
    state: &State<'s, 't>,
    (name, arguments): (Name<'s>, Items),
    is_closed: bool,
    input: Tokens<'t>,
) -> Parsed<'t, ExprId> {
    let (mut rest, mut keys) = (input, Vec::new());
    if !is_closed {
        (rest, keys) = order(state, input)?;
        (rest, ()) = state.expect(b')', None).parse(rest)?;
    }
    let (rest, over) = opt(preceded(keyword(state, "over"), |at| over(state, at))).parse(rest)?;
    let start = name.span;
    let call = Analytic {
        name,
        arguments,
        order: keys,
        over,
    };
    state.finish(Expr::Analytic(Box::new(call)), start, rest)
}

fn order<'t>(state: &State<'_, 't>, input: Tokens<'t>) -> Parsed<'t, Vec<(ExprId, bool)>> {
    let key = |at| {
        let (rest, key) = inner(state, at)?;
        let direction = alt((
            value(true, keyword(state, "desc")),
            value(false, keyword(state, "asc")),
        ));
        let (rest, descending) = opt(direction).parse(rest)?;
        if is_word(state, rest.next(), "nulls") {
            state.lacks(rest, "`,` or `)`", NULLS)?;
        }
        Ok((rest, (key, descending.unwrap_or(false))))
    };
    let opening = (keyword(state, "order"), required(state, "by", WINDOW));
    let keys = opt(preceded(opening, separated_list1(mark(b','), key)));
    keys.map(Option::unwrap_or_default).parse(input)
}

fn bracket<'t>(state: &State<'_, 't>, wanted: u8, input: Tokens<'t>) -> Parsed<'t, ()> {
    let lacks = |at| state.lacks(at, &format!("`{}`", char::from(wanted)), WINDOW);
    alt((value((), mark(wanted)), lacks)).parse(input)
}

fn over<'s, 't>(state: &State<'s, 't>, input: Tokens<'t>) -> Parsed<'t, Over<'s>> {
    let (rest, ()) = bracket(state, b'(', input)?;
    let opening = (keyword(state, "partition"), required(state, "by", WINDOW));
    let keys = separated_list1(mark(b','), |at| inner(state, at));
    let (rest, partition) = opt(preceded(opening, keys)).parse(rest)?;
    let (rest, order) = order(state, rest)?;
    let (rest, frame) = opt(|at| frame(state, at)).parse(rest)?;
    let (rest, ()) = bracket(state, b')', rest)?;
    let over = Over {
        partition: partition.unwrap_or_default(),
        order,
        frame,
    };
    Ok((rest, over))
}

fn frame<'s, 't>(state: &State<'s, 't>, input: Tokens<'t>) -> Parsed<'t, Frame<'s>> {
    let mut kind = alt((
        value(false, keyword(state, "rows")),
        value(true, keyword(state, "range")),
    ));
    let (rest, is_range) = kind.parse(input)?;
    let (rest, between) = opt(keyword(state, "between")).parse(rest)?;
    let (rest, start) = bound(state, rest)?;
    let (rest, end) = match between {
        Some(()) => preceded(required(state, "and", WINDOW), |at| bound(state, at)).parse(rest)?,
        None => (rest, Bound::CurrentRow),
    };
    let frame = Frame {
        is_range,
        bounds: [start, end],
        span: Span::to(input.next().span, state.previous(rest).span),
    };
    Ok((rest, frame))
}

fn bound<'s, 't>(state: &State<'s, 't>, input: Tokens<'t>) -> Parsed<'t, Bound<'s>> {
    let side = |at| {
        alt((
            value(true, keyword(state, "following")),
            value(false, required(state, "preceding", BOUND)),
        ))
        .parse(at)
    };
    let is_unit = |next: Token| {
        let is_side = is_word(state, next, "preceding") || is_word(state, next, "following");
        (next.kind == Kind::Word && !is_side).then(|| as_name(state, next))
    };
    let offset = |(size, unit, follows)| Bound::Offset {
        size,
        unit,
        follows,
    };
    let missing = |at| state.lacks(at, "the end of a frame", BOUND);
    alt((
        (keyword(state, "current"), required(state, "row", BOUND)).map(|_| Bound::CurrentRow),
        preceded(keyword(state, "unbounded"), side).map(|follows| Bound::Unbounded { follows }),
        (|at| number(state, None, at), opt(token(is_unit)), side).map(offset),
        missing.map(|()| Bound::CurrentRow),
    ))
    .parse(input)
}
