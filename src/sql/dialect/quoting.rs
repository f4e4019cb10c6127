//! Names and texts between quotes.

use std::fmt::Write;

use super::Settings;

impl Settings {
    #[inline]
    pub(in crate::sql) fn write_name(&self, out: &mut String, name: &str) {
        self.write_quoted(out, self.quote, name);
    }

    #[inline]
    pub(in crate::sql) fn write_qualified(
        &self,
        out: &mut String,
        owner: Option<&str>,
        name: &str,
    ) {
        if let Some(owner) = owner {
            self.write_name(out, owner);
            out.push('.');
        }
        self.write_name(out, name);
    }

    pub(in crate::sql) fn quoted(&self, name: &str) -> String {
        let mut out = String::new();
        self.write_name(&mut out, name);
        out
    }

    /// Appends text between quotes, which nothing within it can end.
    #[inline(never)]
    pub(in crate::sql) fn write_quoted(&self, out: &mut String, quote: char, text: &str) {
        out.push(quote);
        match self.backslash_escapes || text.bytes().any(|byte| char::from(byte) == quote) {
            true => self.write_with_escapes(out, quote, text),
            false => out.push_str(text),
        }
        out.push(quote);
    }

    #[inline(never)]
    fn write_with_escapes(&self, out: &mut String, quote: char, text: &str) {
        match self.backslash_escapes {
            true => text.chars().for_each(|c| write_escaped(out, quote, c)),
            false => out.push_str(&text.replace(quote, &String::from_iter([quote, quote]))),
        }
    }
}

fn write_escaped(out: &mut String, quote: char, c: char) {
    match c {
        '\\' | '\n' | '\r' | '\t' => out.extend(c.escape_default()),
        '\'' if c == quote => out.extend(['\\', c]),
        // sqlparser would end a name at its quote, even after a backslash.
        _ if c == quote || c.is_ascii_control() => _ = write!(out, "\\x{:02X}", u32::from(c)),
        _ => out.push(c),
    }
}
