//! Names and strings as UEL spells them.

use std::borrow::Cow;

use super::lexer::{is_word_char, number};

/// A name, quoted if it has to be.
pub(crate) fn print_name(name: &str) -> Cow<'_, str> {
    let is_word = !name.is_empty() && name.chars().all(is_word_char) && number(name).is_err();
    if is_word && !matches!(name, "true" | "false" | "null" | "in") {
        Cow::Borrowed(name)
    } else {
        Cow::Owned(format!("${}", print_string(name)))
    }
}

pub(crate) fn print_string(text: &str) -> String {
    let mut printed = String::from('"');
    for c in text.chars() {
        match c {
            '\n' => printed.push_str("\\n"),
            '\t' => printed.push_str("\\t"),
            '"' | '\\' => printed.extend(['\\', c]),
            _ => printed.push(c),
        }
    }
    printed.push('"');
    printed
}
