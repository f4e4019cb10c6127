//! A text's tokens, as the input of nom's parsers.

use std::iter::{Copied, Enumerate};
use std::slice::Iter;

use nom::{IResult, Input, Needed};
use smallvec::SmallVec;

use super::hints;
use super::lexer::{Kind, Token, token_or_bad};
use crate::diagnostic::Span;

/// Parsing gives up after this many errors.
pub(super) const MOST_ERRORS: usize = 20;

pub(super) type Parsed<'t, T> = IResult<Tokens<'t>, T, ()>;

/// The tokens that are still to be read. No parser takes the last, which is the end.
#[derive(Clone, Copy)]
pub(super) struct Tokens<'t>(pub(super) &'t [Token]);

/// Every token of a text, and then its end.
pub(super) fn tokenize(source: &str, tokens: &mut SmallVec<[Token; 32]>) {
    let (mut end, mut faults) = (0, 0);
    loop {
        let mut token = token_or_bad(source, end);
        if token.kind == Kind::Bad {
            faults += 1;
            let error = hints::no_token(source, token.span.start());
            let span = error.span().unwrap_or_default();
            // An error may point back into the token before it.
            token.span = Span::new(span.start().max(end), span.end());
            if faults > MOST_ERRORS {
                token.kind = Kind::End;
            }
        }
        tokens.push(token);
        if token.kind == Kind::End {
            return;
        }
        end = token.span.end();
    }
}

impl Tokens<'_> {
    #[inline]
    pub(super) fn next(self) -> Token {
        self.0[0]
    }
}

/// Takes the next token, if `read` makes something of it.
#[inline]
pub(super) fn token<'t, T>(
    read: impl Fn(Token) -> Option<T>,
) -> impl Fn(Tokens<'t>) -> Parsed<'t, T> {
    move |input| match input.0 {
        [next, rest @ ..] if !rest.is_empty() => match read(*next) {
            Some(value) => Ok((Tokens(rest), value)),
            None => Err(nom::Err::Error(())),
        },
        _ => Err(nom::Err::Error(())),
    }
}

#[inline]
pub(super) fn kind<'t>(kind: Kind) -> impl Fn(Tokens<'t>) -> Parsed<'t, Token> {
    token(move |next| Some(next).filter(|next| next.kind == kind))
}

#[inline]
pub(super) fn mark<'t>(mark: u8) -> impl Fn(Tokens<'t>) -> Parsed<'t, Token> {
    kind(Kind::Mark(mark))
}

impl<'t> Input for Tokens<'t> {
    type Item = Token;
    type Iter = Copied<Iter<'t, Token>>;
    type IterIndices = Enumerate<Self::Iter>;

    #[inline]
    fn input_len(&self) -> usize {
        self.0.len()
    }

    fn take(&self, count: usize) -> Self {
        Self(&self.0[..count])
    }

    fn take_from(&self, index: usize) -> Self {
        Self(&self.0[index..])
    }

    fn take_split(&self, index: usize) -> (Self, Self) {
        (self.take_from(index), self.take(index))
    }

    fn position<P: Fn(Token) -> bool>(&self, predicate: P) -> Option<usize> {
        self.iter_elements().position(predicate)
    }

    fn iter_elements(&self) -> Self::Iter {
        self.0.iter().copied()
    }

    fn iter_indices(&self) -> Self::IterIndices {
        self.iter_elements().enumerate()
    }

    fn slice_index(&self, count: usize) -> Result<usize, Needed> {
        match count.checked_sub(self.0.len()) {
            None | Some(0) => Ok(count),
            Some(missing) => Err(Needed::new(missing)),
        }
    }
}
