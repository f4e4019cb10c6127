//! Texts that diagnostics point into, and places within them.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// A range of bytes. The size limits keep every offset within 32 bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Hash)]
pub(crate) struct Span {
    start: u32,
    end: u32,
}

impl Span {
    pub(crate) fn new(start: usize, end: usize) -> Self {
        Self {
            start: start as u32,
            end: end as u32,
        }
    }

    pub(crate) fn start(self) -> usize {
        self.start as usize
    }

    pub(crate) fn end(self) -> usize {
        self.end as usize
    }

    pub(crate) fn range(self) -> Range<usize> {
        self.start()..self.end()
    }

    /// The smallest span that covers both.
    pub(crate) fn to(self, other: Self) -> Self {
        Self {
            start: self.start.min(other.start),
            end: self.end.max(other.end),
        }
    }
}

const BLOCK: usize = 4096;

/// A named text: a model file, or one expression.
pub(crate) struct Source {
    name: String,
    text: String,
    /// Whether its name is that of an input of the call, and not a file's.
    is_input: bool,
    /// The position at every `BLOCK`th byte, so that a lookup is quick in a file of one long line.
    landmarks: OnceLock<Vec<(usize, usize)>>,
}

impl Source {
    pub(crate) fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Self::named(name.into(), text.into(), false)
    }

    pub(crate) fn of_input(name: &str, text: &str) -> Arc<Self> {
        Self::named(name.to_owned(), text.to_owned(), true)
    }

    fn named(name: String, text: String, is_input: bool) -> Arc<Self> {
        Arc::new(Self {
            name,
            text,
            is_input,
            landmarks: OnceLock::new(),
        })
    }

    pub(super) fn is_input(&self) -> bool {
        self.is_input
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// The line and column of a byte offset, both from 1.
    pub(crate) fn position(&self, offset: usize) -> (usize, usize) {
        let bytes = self.text.as_bytes();
        let offset = offset.min(bytes.len());
        let landmarks = self.landmarks.get_or_init(|| {
            let mut landmarks = vec![(1, 1)];
            for block in bytes.chunks(BLOCK) {
                landmarks.push(advance(landmarks[landmarks.len() - 1], block));
            }
            landmarks
        });
        let block = offset / BLOCK;
        advance(landmarks[block], &bytes[block * BLOCK..offset])
    }
}

fn advance(from: (usize, usize), bytes: &[u8]) -> (usize, usize) {
    bytes.iter().fold(from, |(line, column), byte| match byte {
        b'\n' => (line + 1, 1),
        0x80..=0xBF => (line, column),
        _ => (line, column + 1),
    })
}

impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters_across_blocks() {
        let text = format!("a\r\n{}x", "é".repeat(BLOCK));
        let source = Source::new("test", text.as_str());
        assert_eq!(source.position(0), (1, 1));
        assert_eq!(source.position(text.len() - 1), (2, BLOCK + 1));
    }
}
