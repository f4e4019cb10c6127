//! The formatter. It changes only the white space between tokens, and keeps every line break, so
//! neither the meaning nor a comment can move.

use super::ast::BinaryOp;
use super::lexer::{Kind, comment, is_blank, token_at};
use super::parse;
use crate::diagnostic::Diagnostic;

const INDENT: &str = "  ";
/// Deeper lines are indented no further, so that the text cannot grow much.
const DEEPEST_INDENT: usize = 10;

pub(crate) fn format(source: &str) -> Result<String, Diagnostic> {
    let keywords = parse(source)?.keywords;
    let mut text = String::with_capacity(source.len());
    // For each open bracket, and for the whole, the `?`s that still wait for their `:`.
    let mut questions = vec![0_usize];
    let (mut end, mut follows_value, mut previous) = (0, false, Kind::End);
    // Whether the last token takes no space after it.
    let mut is_tight = true;
    loop {
        let token = token_at(source, end)?;
        let word = &source[token.span.range()];
        if matches!(token.kind, Kind::Mark(b')' | b']')) {
            questions.pop();
        }
        let depth = questions.len().saturating_sub(1);
        let starts_line = keep_breaks(&source[end..token.span.start()], depth, &mut text);
        let waiting = questions.last().copied().unwrap_or(0);
        let is_minus = |kind| kind == Kind::Operator(BinaryOp::Subtract);
        let is_word_operator = token.kind == Kind::Word
            && previous != Kind::Mark(b'.')
            && (word == "in"
                || follows_value
                || keywords.binary_search(&token.span.start()).is_ok());
        let (clings, is_tight_after) = match token.kind {
            Kind::End => return Ok(text),
            Kind::Mark(b'(' | b'[') => (follows_value, true),
            Kind::Mark(b')' | b']' | b',') => (true, false),
            Kind::Mark(b'.') => (true, true),
            Kind::Mark(b':') => (waiting == 0, waiting == 0),
            Kind::Mark(b'!') => (false, true),
            kind => (false, is_minus(kind) && !follows_value),
        };
        if starts_line {
            text += &INDENT.repeat(depth.min(DEEPEST_INDENT));
        } else if (!is_tight && !clings) || (is_minus(previous) && is_minus(token.kind)) {
            text.push(' ');
        }
        text += word;
        match (token.kind, questions.last_mut()) {
            (Kind::Mark(b'(' | b'['), _) => questions.push(0),
            (Kind::Mark(b'?'), Some(waiting)) => *waiting += 1,
            (Kind::Mark(b':'), Some(waiting)) => *waiting = waiting.saturating_sub(1),
            _ => {}
        }
        let is_value = matches!(
            token.kind,
            Kind::Word
                | Kind::QuotedName
                | Kind::Parameter
                | Kind::Number
                | Kind::String
                | Kind::Mark(b')' | b']')
        );
        follows_value = is_value && !is_word_operator;
        (end, previous, is_tight) = (token.span.end(), token.kind, is_tight_after);
    }
}

/// Appends the comments and line breaks between two tokens, and says whether a line has begun.
fn keep_breaks(mut gap: &str, depth: usize, text: &mut String) -> bool {
    let mut starts_line = text.is_empty();
    loop {
        gap = gap.trim_start_matches(|c| c != '\n' && is_blank(c));
        if let Some(rest) = gap.strip_prefix('\n') {
            text.push('\n');
            gap = rest;
        } else if let Ok((rest, remark)) = comment(gap) {
            *text += &if starts_line {
                INDENT.repeat(depth.min(DEEPEST_INDENT))
            } else {
                " ".to_owned()
            };
            *text += remark.trim_end_matches(is_blank);
            // A lone CR ends a comment too.
            if rest.starts_with('\r')
                && !rest
                    .trim_start_matches(|c| c != '\n' && is_blank(c))
                    .starts_with('\n')
            {
                text.push('\r');
            }
            gap = rest;
        } else {
            return starts_line;
        }
        starts_line = true;
    }
}
