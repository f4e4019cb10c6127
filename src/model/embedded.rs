//! An expression inside the JSON file, and the way back from its text to the file.

use std::sync::Arc;

use super::Item;
use crate::diagnostic::{Diagnostic, Source, Span};

#[derive(Debug, Clone)]
pub(crate) struct Embedded {
    /// The string's value, or the array's lines joined by line feeds.
    pub(crate) text: String,
    /// The JSON string or array in the file.
    pub(crate) json: Span,
}

impl Embedded {
    /// That of a string, or of an array of them, even in a file that does not load.
    pub(crate) fn of(item: Item) -> Option<Self> {
        let text = match item.string() {
            Some(text) => text.into_owned(),
            None => item
                .children()
                .map(Item::string)
                .collect::<Option<Vec<_>>>()?
                .join("\n"),
        };
        Some(Self {
            text,
            json: item.span(),
        })
    }

    /// Where a part of its text stands in the file.
    pub(crate) fn in_file(&self, span: Span, file: &str) -> Span {
        self.all_in_file([span], file).next().unwrap_or(self.json)
    }

    /// The same for several parts, in their order.
    pub(crate) fn all_in_file(
        &self,
        spans: impl IntoIterator<Item = Span>,
        file: &str,
    ) -> impl Iterator<Item = Span> {
        let mut rest = offsets(&file[self.json.range()]).peekable();
        let mut in_file = move |offset| {
            while rest.next_if(|(_, own)| *own < offset).is_some() {}
            rest.peek()
                .map_or(self.json.end(), |(at, _)| self.json.start() + at)
        };
        spans
            .into_iter()
            .map(move |span| Span::new(in_file(span.start()), in_file(span.end())))
    }

    /// The place in its text of a place in the file, if that is within one of its strings.
    pub(crate) fn in_text(&self, offset: usize, file: &str) -> Option<usize> {
        let wanted = offset.checked_sub(self.json.start())?;
        let (_, own) = offsets(&file[self.json.range()]).find(|(at, _)| *at == wanted)?;
        self.text.is_char_boundary(own).then_some(own)
    }

    /// Each JSON string that it is written as: its place in the file, and its value.
    pub(crate) fn strings(&self, source: &Source) -> Vec<(Span, String)> {
        let mut rest = &source.text()[self.json.range()];
        let mut strings = Vec::new();
        while let Some(quote) = rest.find('"') {
            let start = self.json.end() - rest.len() + quote;
            let mut values = serde_json::Deserializer::from_str(&rest[quote..]).into_iter();
            let Some(Ok(value)) = values.next() else {
                break;
            };
            strings.push((Span::new(start, start + values.byte_offset()), value));
            rest = &rest[quote + values.byte_offset()..];
        }
        strings
    }

    /// Moves a diagnostic from the expression's text to the same token in the file.
    pub(crate) fn place(&self, diagnostic: Diagnostic, source: &Arc<Source>) -> Diagnostic {
        if diagnostic.file().is_some() {
            return diagnostic;
        }
        let span = (diagnostic.span()).map_or(self.json, |span| self.in_file(span, source.text()));
        diagnostic.at(span).within(source)
    }
}

/// Each offset within the strings of some JSON, a string or an array of them, with that of the same
/// place in its decoded text.
fn offsets(json: &str) -> impl Iterator<Item = (usize, usize)> {
    let bytes = json.as_bytes();
    let step = move |&(at, decoded, inside): &(usize, usize, bool)| {
        let (written, meant) = match (*bytes.get(at)?, bytes.get(at + 1)) {
            // A closing quote stands for the line feed between two lines.
            (b'"', _) => return Some((at + 1, decoded + usize::from(inside), !inside)),
            (b'\\', Some(b'u')) => {
                let code = json
                    .get(at + 2..at + 6)
                    .and_then(|hex| u32::from_str_radix(hex, 16).ok());
                // Each half of a surrogate pair is half of a four-byte character.
                (6, code.and_then(char::from_u32).map_or(2, char::len_utf8))
            }
            (b'\\', _) => (2, 1),
            _ => (1, usize::from(inside)),
        };
        Some(((at + written).min(bytes.len()), decoded + meant, inside))
    };
    let states = std::iter::successors(Some((0, 0, false)), step);
    states.filter_map(|(at, decoded, inside)| inside.then_some((at, decoded)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_account_for_escapes_and_lines() {
        let json = r#"["\"\u00e9\ud83d\ude00\" +", "  é x"]"#;
        let text = serde_json::from_str::<Vec<String>>(json)
            .unwrap()
            .join("\n");
        for token in ['+', 'x'] {
            let both = (json.find(token).unwrap(), text.find(token).unwrap());
            assert!(offsets(json).any(|own| own == both));
        }
    }
}
