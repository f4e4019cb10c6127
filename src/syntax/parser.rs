//! Parses a text to a tree together with its errors. Where something is missing, the grammar notes
//! the error and goes on, so half-typed text still gives a tree.

use std::cell::{Cell, RefCell};

use nom::Parser;
use nom::combinator::opt;
use smallvec::SmallVec;

use super::ast::{Ast, Expr, ExprId, Name};
use super::lexer::{Kind, Token};
use super::tokens::{MOST_ERRORS, Parsed, Tokens, mark, tokenize};
use super::{grammar, hints};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::in_place;

pub(crate) const MAX_EXPRESSION_BYTES: usize = 1 << 20;
const MAX_NESTING: usize = 200;

/// A tree, which has `Broken` nodes or empty names only if there are errors.
pub(crate) struct Parse<'s> {
    pub(crate) ast: Ast<'s>,
    pub(crate) suffix: Option<(Suffix<'s>, Span)>,
    /// In the order of the text. Only the first is sure not to follow from another.
    pub(crate) errors: Vec<Diagnostic>,
}

/// What follows the expression in a clause of a query.
#[derive(Debug, PartialEq)]
pub(crate) enum Suffix<'s> {
    /// `as NAME`.
    Alias(Name<'s>),
    /// `asc` or `desc`.
    Direction { descending: bool },
}

/// The tree of a whole expression, or its first error.
pub(crate) fn parse(source: &str) -> Result<Ast<'_>, Diagnostic> {
    Ok(parse_tolerantly(source, false).strict()?.ast)
}

/// The same for one that may be followed by `as NAME`, `asc` or `desc`.
pub(crate) fn parse_with_suffix(
    source: &str,
) -> Result<(Ast<'_>, Option<(Suffix<'_>, Span)>), Diagnostic> {
    let Parse { ast, suffix, .. } = parse_tolerantly(source, true).strict()?;
    Ok((ast, suffix))
}

#[inline]
pub(crate) fn parse_tolerantly(source: &str, takes_suffix: bool) -> Parse<'_> {
    let (mut tokens, mut errors) = (SmallVec::new(), Vec::new());
    if source.len() > MAX_EXPRESSION_BYTES {
        let error = Diagnostic::new(
            Code::Limit,
            "the expression is longer than the limit of 1 MiB",
        );
        errors.push(
            error
                .at(Span::default())
                .with_help("split it into derived attributes"),
        );
    } else {
        tokenize(source, &mut tokens);
    }
    let state = State {
        source,
        tokens: &tokens,
        nodes: RefCell::new(Vec::with_capacity(tokens.len().min(1024))),
        errors: RefCell::new(errors),
        keywords: RefCell::default(),
        left_at_error: Cell::new(0),
        nesting: Cell::new(0),
    };
    let whole = (!tokens.is_empty()).then(|| grammar::whole(&state, Tokens(&tokens), takes_suffix));
    let suffix = match whole {
        Some(Ok((_, suffix))) => suffix,
        _ => {
            state.push(Expr::Broken(SmallVec::new()), Span::default());
            None
        }
    };
    Parse {
        ast: Ast {
            nodes: state.nodes.into_inner(),
            keywords: state.keywords.into_inner(),
        },
        suffix,
        errors: state.errors.into_inner(),
    }
}

impl Parse<'_> {
    #[inline]
    fn strict(mut self) -> Result<Self, Diagnostic> {
        match self.errors.is_empty() {
            true => Ok(self),
            false => Err(self.errors.swap_remove(0)),
        }
    }
}

/// What the grammar's parsers build, and what they report.
pub(super) struct State<'s, 't> {
    pub(super) source: &'s str,
    tokens: &'t [Token],
    nodes: RefCell<Vec<(Expr<'s>, Span)>>,
    errors: RefCell<Vec<Diagnostic>>,
    keywords: RefCell<Vec<usize>>,
    /// How many tokens were left at the last error.
    left_at_error: Cell<usize>,
    nesting: Cell<usize>,
}

impl<'s, 't> State<'s, 't> {
    #[inline]
    pub(super) fn text(&self, token: Token) -> &'s str {
        &self.source[token.span.range()]
    }

    /// The token before some that are left.
    #[inline]
    pub(super) fn previous(&self, left: Tokens) -> Token {
        let start = Token {
            kind: Kind::End,
            span: Span::default(),
        };
        let read = &self.tokens[..self.tokens.len() - left.0.len()];
        read.last().copied().unwrap_or(start)
    }

    #[inline]
    pub(super) fn push(&self, expr: Expr<'s>, span: Span) -> ExprId {
        self.push_with(|| expr, span)
    }

    /// The same, but quicker, since it builds the node in its place.
    #[inline]
    pub(super) fn push_with(&self, expr: impl FnOnce() -> Expr<'s>, span: Span) -> ExprId {
        in_place::push(&mut self.nodes.borrow_mut(), || (expr(), span)) as ExprId
    }

    /// Adds a node that runs from `start` to the last token before those that are left.
    #[inline]
    pub(super) fn finish(
        &self,
        expr: Expr<'s>,
        start: Span,
        left: Tokens<'t>,
    ) -> Parsed<'t, ExprId> {
        Ok((left, self.push(expr, start.to(self.previous(left).span))))
    }

    #[inline]
    pub(super) fn span(&self, id: ExprId) -> Span {
        self.nodes.borrow()[id as usize].1
    }

    pub(super) fn note_keyword(&self, token: Token) {
        self.keywords.borrow_mut().push(token.span.start());
    }

    /// Notes an error, unless there is one at this place already. After too many, it ends the parse.
    #[cold]
    pub(super) fn report(
        &self,
        at: Tokens<'t>,
        error: impl FnOnce() -> Diagnostic,
    ) -> Parsed<'t, ()> {
        let mut errors = self.errors.borrow_mut();
        if self.left_at_error.replace(at.0.len()) != at.0.len() {
            errors.push(error());
        }
        match errors.len() < MOST_ERRORS {
            true => Ok((at, ())),
            false => Err(nom::Err::Failure(())),
        }
    }

    /// Notes that the next token cannot stand where `expected` should.
    #[cold]
    pub(super) fn unexpected(
        &self,
        at: Tokens<'t>,
        expected: &str,
        help: Option<&str>,
    ) -> Parsed<'t, ()> {
        let (previous, found) = (self.previous(at), at.next());
        self.report(at, || match found.kind {
            Kind::Bad => hints::no_token(self.source, found.span.start()),
            _ => hints::unexpected(self.source, previous, found, expected)
                .with_optional_help(help.map(str::to_owned)),
        })
    }

    /// The same among keywords, where a stray word is no part of a name.
    #[cold]
    pub(super) fn lacks(&self, at: Tokens<'t>, expected: &str, help: &str) -> Parsed<'t, ()> {
        match at.next().kind {
            Kind::Bad => self.unexpected(at, expected, None),
            _ => self.report(at, || {
                hints::missing(self.source, self.previous(at), at.next(), expected).with_help(help)
            }),
        }
    }

    /// Takes a mark, or notes that it is missing.
    #[inline]
    pub(super) fn expect(
        &self,
        wanted: u8,
        help: Option<&'static str>,
    ) -> impl Fn(Tokens<'t>) -> Parsed<'t, ()> {
        move |input| match opt(mark(wanted)).parse(input)? {
            (rest, Some(_)) => Ok((rest, ())),
            (_, None) => self.unexpected(input, &format!("`{}`", char::from(wanted)), help),
        }
    }

    /// A part one level deeper. Past the limit, it ends the parse.
    #[inline]
    pub(super) fn nested(
        &self,
        part: fn(&Self, Tokens<'t>) -> Parsed<'t, ExprId>,
        input: Tokens<'t>,
    ) -> Parsed<'t, ExprId> {
        let nesting = self.nesting.get();
        if nesting == MAX_NESTING {
            return Err(self.too_deep(input));
        }
        self.nesting.set(nesting + 1);
        let parsed = part(self, input);
        self.nesting.set(nesting);
        parsed
    }

    #[cold]
    fn too_deep(&self, at: Tokens) -> nom::Err<()> {
        let message = format!("nesting is deeper than the limit of {MAX_NESTING} levels");
        let error = Diagnostic::new(Code::Limit, message).at(self.previous(at).span);
        (self.errors.borrow_mut())
            .push(error.with_help("move inner parts into derived attributes"));
        nom::Err::Failure(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tree with each node in brackets and each broken one in braces, and its count of errors.
    fn shown(source: &str) -> (String, usize) {
        let parse = parse_tolerantly(source, false);
        let mut shown: Vec<String> = Vec::new();
        for (expr, span) in &parse.ast.nodes {
            let all = |ids: &[ExprId]| {
                let parts: Vec<&str> = ids.iter().map(|id| &*shown[*id as usize]).collect();
                parts.join(" ")
            };
            shown.push(match expr {
                Expr::Broken(parts) => format!("{{{}}}", all(parts)),
                Expr::Binary(op, _, a, b) => format!("({} {})", op.symbol(), all(&[*a, *b])),
                Expr::Call(name, arguments) => format!("({} {})", name.text, all(arguments)),
                Expr::Ternary(parts) => format!("(? {})", all(parts)),
                Expr::Parenthesized(inner) => all(&[*inner]),
                Expr::Path(names) => format!(
                    "{:?}",
                    names.iter().map(|name| &name.text).collect::<Vec<_>>()
                )
                .replace('"', ""),
                _ => source[span.range()].to_owned(),
            });
        }
        (shown.pop().unwrap(), parse.errors.len())
    }

    #[test]
    fn half_typed_text_gives_a_tree_and_its_errors() {
        for (source, tree, errors) in [
            ("a + 1", "(+ [a] 1)", 0),
            ("a +", "(+ [a] {})", 1),
            ("sum(lines.", "(sum [lines, ])", 1),
            ("f(1, , 2) * (b", "(* (f 1 {} 2) [b])", 2),
            ("f(1 2)", "(f 1 2)", 1),
            ("a ? 1", "(? [a] 1 {})", 1),
            ("a = b && c", "{[a] (&& [b] [c])}", 1),
            ("1 + # + 2", "(+ (+ 1 {}) 2)", 1),
            ("", "{}", 1),
        ] {
            assert_eq!(shown(source), (tree.to_owned(), errors), "{source}");
        }
    }

    #[test]
    fn it_gives_up_after_many_errors() {
        for source in [
            "# a ".repeat(50_000),
            ") ".repeat(50_000),
            "é ".repeat(50_000),
        ] {
            assert_eq!(parse_tolerantly(&source, false).errors.len(), MOST_ERRORS);
        }
    }
}
