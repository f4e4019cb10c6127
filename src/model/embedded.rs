//! An expression inside the JSON file, and the way back from its text to the file.

use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Source, Span};

#[derive(Debug, Clone)]
pub(crate) struct Embedded {
    /// The string's value, or the array's lines joined by line feeds.
    pub(crate) text: String,
    /// The JSON string or array in the file.
    pub(crate) json: Span,
}

impl Embedded {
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
        let json = &source.text()[self.json.range()];
        let in_file = |offset| self.json.start() + json_offset(json, offset);
        let span = (diagnostic.span()).map_or(self.json, |span| {
            Span::new(in_file(span.start()), in_file(span.end()))
        });
        diagnostic.at(span).within(source)
    }
}

/// The offset in valid JSON, a string or an array of them, of a byte of its decoded text.
fn json_offset(json: &str, wanted: usize) -> usize {
    let bytes = json.as_bytes();
    let (mut at, mut decoded, mut inside) = (0, 0, false);
    while at < bytes.len() && !(inside && decoded >= wanted) {
        let (written, meant) = match (bytes[at], bytes.get(at + 1)) {
            // A closing quote stands for the line feed between two lines.
            (b'"', _) => {
                inside = !inside;
                (1, usize::from(!inside))
            }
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
        at += written;
        decoded += meant;
    }
    at.min(bytes.len())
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
            assert_eq!(
                json_offset(json, text.find(token).unwrap()),
                json.find(token).unwrap()
            );
        }
    }
}
