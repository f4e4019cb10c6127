//! What is being typed at a place in an expression. The text before it is given an ending, and the
//! tolerant parser then says what that ending is part of.

use std::ops::Range;

use crate::syntax::{Expr, ExprId, Tail, parse_tolerantly, tail};

/// An operand follows each of these.
const LEADING_WORDS: [&str; 6] = ["in", "by", "between", "and", "rows", "range"];

pub(super) struct Cursor {
    pub(super) wanted: Wanted,
    /// What a completion replaces.
    pub(super) range: Range<usize>,
    /// The start of a name or of a String, without its quotes.
    pub(super) typed: String,
    /// The innermost open call, and which of its arguments this is.
    pub(super) call: Option<(String, usize)>,
}

pub(super) enum Wanted {
    Nothing,
    /// An operand, or the next name after these.
    Name(Vec<String>),
    Parameter,
    /// The inside of a String.
    Text,
    /// A word that follows an operand.
    Keyword,
    /// A word that starts a part of a window.
    WindowPart,
    /// The name in `aggregate(...)`.
    Aggregate,
    /// A word after that.
    Period,
}

impl Cursor {
    pub(super) fn at(text: &str, offset: usize) -> Self {
        let offset = (0..=offset.min(text.len()))
            .rev()
            .find(|at| text.is_char_boundary(*at))
            .unwrap_or(0);
        let (kind, start, previous) = tail(&text[..offset]);
        let (before, previous) = (&text[..start], &text[previous]);
        let ends_operand =
            |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '"' | ')' | ']');
        let follows_operand =
            previous.ends_with(ends_operand) && !LEADING_WORDS.contains(&previous);
        let ending = if follows_operand { " + x" } else { "x" };
        let (found, call) = surroundings(&format!("{before}{ending}"));
        let closer = usize::from(text[offset..].starts_with('"'));
        let (wanted, range, opener) = match kind {
            Tail::Comment | Tail::Number => (Wanted::Nothing, offset..offset, 0),
            Tail::String => (Wanted::Text, start + 1..offset, 0),
            Tail::Parameter => (Wanted::Parameter, start..offset, 1),
            Tail::QuotedName => (found, start..offset + closer, 2),
            Tail::Word if follows_operand => (Wanted::Keyword, start..offset, 0),
            Tail::Word
                if previous == "("
                    && before
                        .trim_end()
                        .trim_end_matches('(')
                        .trim_end()
                        .ends_with(" over") =>
            {
                (Wanted::WindowPart, start..offset, 0)
            }
            Tail::Word => (found, start..offset, 0),
        };
        let typed = text
            .get(range.start + opener..offset)
            .unwrap_or_default()
            .to_owned();
        Self {
            wanted,
            range,
            typed,
            call,
        }
    }
}

/// What the last character of a text is part of, and the call around that.
fn surroundings(text: &str) -> (Wanted, Option<(String, usize)>) {
    let nodes = parse_tolerantly(text, true).ast.nodes;
    let (mut wanted, mut call) = (None, None);
    let place = |arguments: &[ExprId]| {
        let before = arguments
            .iter()
            .filter(|id| nodes[**id as usize].1.end() < text.len());
        before.count()
    };
    // Children come first, so the first of each is the innermost.
    for (expr, _) in nodes.iter().filter(|(_, span)| span.end() == text.len()) {
        match expr {
            Expr::Path(names) => {
                let earlier = names[..names.len() - 1]
                    .iter()
                    .map(|name| name.text.to_string());
                wanted.get_or_insert(Wanted::Name(earlier.collect()));
            }
            Expr::Call(name, arguments) => {
                _ = call.get_or_insert((name.text.to_string(), place(arguments)))
            }
            Expr::Analytic(own) if own.over.is_none() => {
                let last = own.arguments.len().saturating_sub(1);
                call.get_or_insert((own.name.text.to_string(), place(&own.arguments).min(last)));
            }
            Expr::Statistic(own) => {
                let is_period = !own.period.is_empty();
                wanted.get_or_insert(if is_period {
                    Wanted::Period
                } else {
                    Wanted::Aggregate
                });
                call.get_or_insert(("aggregate".to_owned(), usize::from(is_period)));
            }
            _ => {}
        }
    }
    (wanted.unwrap_or(Wanted::Nothing), call)
}
