//! An open file, and its places as the protocol counts them: in lines, and in units of UTF-16.

use line_index::{LineIndex, TextSize, WideEncoding, WideLineCol};
use lsp_types::{Position, Range, TextDocumentContentChangeEvent, TextEdit, Uri};
use uelc::editing::Document;

pub struct File {
    pub uri: Uri,
    pub version: i32,
    pub document: Document,
    lines: LineIndex,
}

/// The index knows only line feeds, and the protocol ends a line at a lone carriage return too.
fn index(text: &str) -> LineIndex {
    match text.contains('\r') {
        true => LineIndex::new(&text.replace("\r\n", " \n").replace('\r', "\n")),
        false => LineIndex::new(text),
    }
}

impl File {
    pub fn open(uri: Uri, version: i32, text: String) -> Self {
        let (lines, document) = (index(&text), Document::new(uri.as_str(), text));
        Self {
            uri,
            version,
            document,
            lines,
        }
    }

    pub fn change(&mut self, change: TextDocumentContentChangeEvent) {
        let mut text = self.document.text().to_owned();
        let replaced = change
            .range
            .map_or(0..text.len(), |range| self.bytes(range));
        text.replace_range(replaced, &change.text);
        self.lines = index(&text);
        self.document = self.document.with_text(text);
    }

    /// An editor may hand over every JSON file, and most are none of uelc's.
    pub fn is_model(&self) -> bool {
        let name = self.uri.as_str().rsplit('/').next().unwrap_or_default();
        self.document.has_entities() || name == "model.json" || name.ends_with(".uelc.json")
    }

    /// A place past the end of its line is that end.
    pub fn offset(&self, position: Position) -> usize {
        let text = self.document.text();
        let Some(line) = self.lines.line(position.line) else {
            return text.len();
        };
        let own = text[std::ops::Range::<usize>::from(line)].trim_end_matches(['\r', '\n']);
        let wide = WideLineCol {
            line: position.line,
            col: position.character.min(own.len() as u32),
        };
        let column = self
            .lines
            .to_utf8(WideEncoding::Utf16, wide)
            .map_or(own.len(), |own| own.col as usize);
        usize::from(line.start())
            + (0..=column.min(own.len()))
                .rfind(|at| own.is_char_boundary(*at))
                .unwrap_or(0)
    }

    pub fn bytes(&self, range: Range) -> std::ops::Range<usize> {
        let (start, end) = (self.offset(range.start), self.offset(range.end));
        start.min(end)..start.max(end)
    }

    fn position(&self, offset: usize) -> Position {
        let place = self.lines.try_line_col(TextSize::new(offset as u32));
        let wide = place.and_then(|place| self.lines.to_wide(WideEncoding::Utf16, place));
        wide.map(|wide| Position::new(wide.line, wide.col))
            .unwrap_or_default()
    }

    pub fn range(&self, bytes: std::ops::Range<usize>) -> Range {
        Range::new(self.position(bytes.start), self.position(bytes.end))
    }

    pub fn edit(&self, bytes: std::ops::Range<usize>, text: String) -> TextEdit {
        TextEdit::new(self.range(bytes), text)
    }
}
