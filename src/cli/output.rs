//! Standard output and standard error.

use std::io::{self, IsTerminal, Write};

use uelc::Diagnostic;

use crate::failure::Outcome;
use crate::printable::printable;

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

pub fn diagnostics(diagnostics: &[Diagnostic]) {
    if diagnostics.is_empty() {
        return;
    }
    let is_colored = anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never;
    for diagnostic in diagnostics.iter().map(|own| own.renamed(flag)) {
        tell(
            &(if is_colored {
                diagnostic.colored()
            } else {
                diagnostic.to_string()
            } + "\n"),
        );
    }
}

/// How the command takes an input of the library.
fn flag(input: &str) -> Option<&str> {
    Some(match input {
        "select" => "--select",
        "filter" => "--where",
        "group_by" => "--group-by",
        "having" => "--having",
        "qualify" => "--qualify",
        "order_by" => "--order-by",
        "entity" => "--entity",
        "alias" => "--alias",
        "attribute" => "--attr NAME:TYPE",
        "value" => "--set NAME=JSON",
        "parameter" => "--param NAME=JSON",
        "declaration" => "--param NAME:TYPE=JSON",
        "bind" => "--bind",
        "language" => "--from",
        _ => return None,
    })
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub fn tell(text: &str) {
    _ = writeln!(anstream::stderr(), "{}", without_passwords(text));
}

/// A URL given in the wrong place is echoed as a bad argument or expression, password and all.
fn without_passwords(text: &str) -> String {
    let mut pieces = text.split("://");
    let mut safe = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let url = piece.split(char::is_whitespace).next().unwrap_or_default();
        let secret = url
            .find(':')
            .zip(url.rfind('@'))
            .filter(|(colon, at)| colon < at && &url[colon + 1..*at] != "PASSWORD");
        let in_query = url
            .find("password=")
            .map(|at| (at + "password".len(), url.len()));
        safe += "://";
        match secret.or(in_query) {
            Some((before, after)) => safe.extend([&piece[..=before], "***", &piece[after..]]),
            None => safe += piece,
        }
    }
    safe
}

pub fn print_json(value: &impl serde::Serialize) -> Outcome {
    print(&(serde_json::to_string_pretty(value).map_err(io::Error::from)? + "\n"))
}

/// `1 error`, `2 errors`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
