//! Diagnostics as the page takes them. It counts a text's places in units of UTF-16.

use serde_json::{Value as Json, json};
use uelc::Diagnostic;

use crate::cli::errors::{flag, without_passwords};
use crate::cli::failure::Failure;

pub fn units(text: &str, bytes: usize) -> usize {
    text.get(..bytes).unwrap_or(text).encode_utf16().count()
}

pub fn bytes(text: &str, units: usize) -> usize {
    let mut seen = 0;
    let mut places = text.char_indices();
    let is_there = |(_, c): &(usize, char)| {
        seen += c.len_utf16();
        seen > units
    };
    places.find(is_there).map_or(text.len(), |(at, _)| at)
}

fn problem(severity: &str, code: &str, message: &str, help: Option<&str>) -> Json {
    json!({ "severity": severity, "code": code, "message": without_passwords(message), "help": help.map(without_passwords) })
}

/// One that is about something else than the text in the editor.
pub fn unplaced(own: &Diagnostic) -> Json {
    // The page cannot give a parameter its value, but the command can.
    let own =
        &own.renamed(|input| matches!(input, "parameter" | "declaration").then(|| flag(input))?);
    let mut found = problem(
        &own.severity().to_string(),
        own.code(),
        own.message(),
        own.help(),
    );
    let in_file = own
        .file()
        .filter(|name| name.contains('.'))
        .zip(own.position());
    found["place"] = in_file
        .map(|(file, (line, _))| format!("{file}:{line}"))
        .into();
    found
}

/// One about that text, with the texts that would mend it.
pub fn placed(own: &Diagnostic, text: &str, fixes: Vec<String>) -> Json {
    let (mut found, range) = (unplaced(own), own.range().unwrap_or(0..text.len()));
    found["range"] = json!([units(text, range.start), units(text, range.end)]);
    found["fixes"] = fixes.into();
    found
}

pub fn of_failure(failure: &Failure) -> Json {
    match failure {
        Failure::Library(error) | Failure::Option(error) => {
            error.diagnostics().iter().map(unplaced).collect()
        }
        Failure::Own {
            code,
            message,
            help,
        } => json!([problem("error", code, message, Some(help))]),
        _ => json!([problem("error", "E0901", "the call has failed", None)]),
    }
}
