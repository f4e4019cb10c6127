//! The token in which a text ends, even if that is not yet closed.

use std::ops::Range;

use super::lexer::{Kind, comment, is_blank, token_at};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tail {
    /// It may have no letters yet.
    Word,
    Number,
    Parameter,
    /// One that has no closing quote, as is the next.
    String,
    QuotedName,
    Comment,
}

/// Its kind, where it starts, and where the token before it stands.
pub(crate) fn tail(text: &str) -> (Tail, usize, Range<usize>) {
    let (mut at, mut previous) = (0, 0..0);
    loop {
        let rest = text[at..].trim_start_matches(is_blank);
        let start = text.len() - rest.len();
        if let Ok((after, _)) = comment(rest) {
            if after.is_empty() {
                return (Tail::Comment, start, previous);
            }
            at = text.len() - after.len();
            continue;
        }
        let token = token_at(text, start)
            .map(|token| (token.kind, token.span.end() == text.len(), token.span.end()));
        let kind = match token {
            Ok((Kind::End, ..) | (Kind::Word, true, _)) => Tail::Word,
            Ok((Kind::Number, true, _)) => Tail::Number,
            Ok((Kind::Parameter, true, _)) => Tail::Parameter,
            Ok((.., end)) => {
                (at, previous) = (end, start..end);
                continue;
            }
            Err(_) if rest.starts_with('"') => Tail::String,
            Err(_) if rest.starts_with("$\"") || rest == "$" => Tail::QuotedName,
            Err(_) if rest == "@" => Tail::Parameter,
            Err(_) => {
                at = start + rest.chars().next().map_or(1, char::len_utf8);
                previous = start..at;
                continue;
            }
        };
        return (kind, start, previous);
    }
}
