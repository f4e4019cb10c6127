//! Text that stays text in Jinja and in YAML.

use std::fmt::Write;

/// File systems allow 255 bytes, and dbt makes the names of its tests from these.
const LONGEST_IDENTIFIER: usize = 60;

/// A template that gives this text, whatever follows it.
pub(super) fn jinja(text: &str) -> String {
    let (mut out, mut rest) = (String::new(), text.chars().peekable());
    while let Some(c) = rest.next() {
        match (c, rest.peek()) {
            ('{', None | Some('{' | '%' | '#' | '\r')) => out += "{{ '{' }}",
            // Jinja would make it a line feed.
            ('\r', _) => out += r"{{ '\r' }}",
            _ => out.push(c),
        }
    }
    out
}

/// A scalar of YAML that holds this text, on one line.
pub(super) fn yaml(text: &str) -> String {
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\n' => out += r"\n",
            _ if c.is_control()
                || matches!(
                    c,
                    '\u{2028}' | '\u{2029}' | '\u{FEFF}' | '\u{FFFE}' | '\u{FFFF}'
                ) =>
            {
                _ = write!(out, "\\u{:04X}", u32::from(c));
            }
            _ => out.push(c),
        }
    }
    out + "\""
}

/// The same, for a property that dbt renders as a template.
pub(super) fn property(text: &str) -> String {
    yaml(&jinja(text))
}

/// A name that needs no escapes as a file's, in Jinja or in a selector.
pub(super) fn identifier(name: &str) -> String {
    let mut out = String::new();
    for c in name.to_lowercase().chars() {
        if out.len() < LONGEST_IDENTIFIER {
            out.push(if c.is_alphanumeric() { c } else { '_' });
        }
    }
    out
}
