//! Bytes to text, for every file and stream that a user gives.

use crate::diagnostic::{Code, Diagnostic, Source, Span};

const MARK: char = '\u{FEFF}';

/// How a text was saved, so that it can be saved the same way again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Encoding {
    form: Form,
    marked: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Form {
    Utf8,
    Utf16Little,
    Utf16Big,
}

/// The text of UTF-8 or UTF-16 bytes, without its byte-order mark. `name` is for the error.
pub(crate) fn decode(bytes: &[u8], name: &str) -> Result<(String, Encoding), Diagnostic> {
    // No text here holds NUL, so one among the first bytes is half of a UTF-16 character.
    let form = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
            return Err(fault(name, "", "it is UTF-32, or not text"));
        }
        [0xFF, 0xFE, ..] | [_, 0, ..] => Form::Utf16Little,
        [0xFE, 0xFF, ..] | [0, _, ..] => Form::Utf16Big,
        _ => Form::Utf8,
    };
    let mut text = match form {
        Form::Utf8 => from_utf8(bytes, name)?,
        Form::Utf16Little => from_utf16(bytes, name, u16::from_le_bytes)?,
        Form::Utf16Big => from_utf16(bytes, name, u16::from_be_bytes)?,
    };
    let marked = text.starts_with(MARK);
    if marked {
        text.remove(0);
    }
    Ok((text, Encoding { form, marked }))
}

impl Encoding {
    pub(crate) fn encode(self, text: &str) -> Vec<u8> {
        let text: String = self
            .marked
            .then_some(MARK)
            .into_iter()
            .chain(text.chars())
            .collect();
        match self.form {
            Form::Utf8 => text.into_bytes(),
            Form::Utf16Little => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Form::Utf16Big => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        }
    }
}

fn from_utf8(bytes: &[u8], name: &str) -> Result<String, Diagnostic> {
    let error = match str::from_utf8(bytes) {
        Ok(text) => return Ok(text.to_owned()),
        Err(error) => error,
    };
    let (valid, rest) = bytes.split_at(error.valid_up_to());
    let cause = format!(
        "the byte 0x{:02X} suggests a legacy code page, such as Windows-1252 or Latin-1",
        rest[0]
    );
    Err(fault(name, &String::from_utf8_lossy(valid), &cause))
}

fn from_utf16(bytes: &[u8], name: &str, unit: fn([u8; 2]) -> u16) -> Result<String, Diagnostic> {
    let (pairs, odd) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    for c in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(c.map_err(|_| fault(name, &text, "its UTF-16 holds half a character"))?);
    }
    match odd {
        [] => Ok(text),
        _ => Err(fault(
            name,
            &text,
            "it starts as UTF-16 but has an odd number of bytes",
        )),
    }
}

fn fault(name: &str, valid: &str, cause: &str) -> Diagnostic {
    let valid = valid.trim_start_matches(MARK);
    let shown = format!("{valid}{}", char::REPLACEMENT_CHARACTER);
    Diagnostic::new(Code::Encoding, format!("this is not UTF-8: {cause}"))
        .at(Span::new(valid.len(), shown.len()))
        .within(&Source::new(name, shown))
        .with_help("save it with the UTF-8 encoding")
}
