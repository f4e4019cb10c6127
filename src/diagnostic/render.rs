//! Draws a diagnostic as rustc does.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::printable::printable;
use super::{Details, Severity, Source, Span};

/// How many characters of a long line are shown on each side of the start of the fault.
const CONTEXT: usize = 70;
/// Users' names and values may be huge; a message is cut after this many characters.
const LONGEST_MESSAGE: usize = 2000;

pub(super) fn render(details: &Details, colored: bool) -> String {
    let level = match details.code.severity() {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
    };
    let title = level
        .primary_title(shortened(&details.message))
        .id(details.code.name());
    let mut group = Group::with_title(title);
    let mut places = None;
    if let (Some(source), Some(span)) = (&details.source, details.span) {
        let (line, column) = source.position(span.start());
        let (text, marked) = excerpt(source, span);
        let name = printable(source.name());
        let shown_column = text[..marked.start].chars().count() + 1;
        places = Some([shown_column, column].map(|column| format!("{name}:{line}:{column}")));
        group = group.element(
            Snippet::source(text)
                .line_start(line)
                .path(name)
                .annotation(AnnotationKind::Primary.span(marked)),
        );
    }
    if let Some(help) = &details.help {
        group = group.element(Level::HELP.message(shortened(help)));
    }
    let renderer = if colored {
        Renderer::styled()
    } else {
        Renderer::plain()
    };
    let drawn = renderer.term_width(4 * CONTEXT).render(&[group]);
    match places {
        // The renderer counts columns in the excerpt, which may start in mid-line.
        Some([shown, real]) if shown != real => drawn.replacen(&shown, &real, 1),
        _ => drawn,
    }
}

/// The part of the span's first line that is worth showing, and the span within it.
fn excerpt(source: &Source, span: Span) -> (String, std::ops::Range<usize>) {
    let text = source.text();
    let Some((before, after)) = text.split_at_checked(span.start()) else {
        return (String::new(), 0..0);
    };
    let in_line = |c: &char| !matches!(c, '\n' | '\r');
    let lead: Vec<char> = before
        .chars()
        .rev()
        .take_while(in_line)
        .take(CONTEXT + 1)
        .collect();
    let lead: String = lead.iter().rev().collect();
    let rest: String = after
        .chars()
        .take_while(in_line)
        .take(2 * CONTEXT)
        .collect();
    let (marked, tail) = rest
        .split_at_checked(span.range().len())
        .unwrap_or((&rest, ""));

    let spaced = |part: &str| printable(&part.replace('\t', " ")).into_owned();
    let mut line = String::new();
    if lead.chars().count() > CONTEXT {
        line.push_str("...");
    }
    line.push_str(&spaced(&lead));
    let start = line.len();
    line.push_str(&spaced(marked));
    let end = line.len();
    line.push_str(&spaced(tail));
    if after[rest.len()..]
        .chars()
        .next()
        .is_some_and(|c| in_line(&c))
    {
        line.push_str("...");
    }
    (line, start..end)
}

fn shortened(message: &str) -> String {
    match message.char_indices().nth(LONGEST_MESSAGE) {
        Some((cut, _)) => format!("{}...", printable(&message[..cut])),
        None => printable(message).into_owned(),
    }
}
