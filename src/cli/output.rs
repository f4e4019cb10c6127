//! Standard output.

use std::io::{self, IsTerminal, Write};

use crate::cli::failure::Outcome;
use crate::diagnostic::printable;

/// Prints a result. A file or a pipe gets it exactly; a terminal gets nothing that it would obey.
pub fn print(text: &str) -> Outcome {
    let mut out = io::stdout().lock();
    if out.is_terminal() {
        out.write_all(printable_lines(text).as_bytes())?;
    } else {
        out.write_all(text.as_bytes())?;
    }
    Ok(out.flush()?)
}

/// Text with its control characters escaped, but for line feeds and tabs.
pub fn printable_lines(text: &str) -> String {
    let pieces = text.split_inclusive(['\n', '\t']).map(|piece| {
        let body = piece.trim_end_matches(['\n', '\t']);
        printable(body) + &piece[body.len()..]
    });
    pieces.collect()
}

pub fn print_json(value: &impl serde::Serialize) -> Outcome {
    print(&(serde_json::to_string_pretty(value).map_err(io::Error::from)? + "\n"))
}

/// `1 error`, `2 errors`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
