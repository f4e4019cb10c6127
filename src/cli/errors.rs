//! Standard error: diagnostics as text, or all in one array of JSON.

use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use uelc::Diagnostic;

use crate::cli::findings::{Finding, findings};
use crate::diagnostic::printable;

/// With `--error-format json`, what is still to be written.
static HELD: Mutex<Option<Vec<Finding>>> = Mutex::new(None);

fn held() -> MutexGuard<'static, Option<Vec<Finding>>> {
    HELD.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn hold_as_json() {
    *held() = Some(Vec::new());
}

/// Writes what has been held, if anything has.
pub fn release() {
    let mut all = held().as_mut().map(std::mem::take).unwrap_or_default();
    for finding in &mut all {
        let texts = [
            Some(&mut finding.message),
            finding.help.as_mut(),
            finding.file.as_mut(),
        ];
        texts
            .into_iter()
            .flatten()
            .for_each(|text| *text = without_passwords(text));
    }
    if let (false, Ok(json)) = (all.is_empty(), serde_json::to_string_pretty(&all)) {
        _ = writeln!(io::stderr(), "{json}");
    }
}

pub fn diagnostics(diagnostics: &[Diagnostic]) {
    if diagnostics.is_empty() {
        return;
    }
    let renamed: Vec<_> = diagnostics.iter().map(|own| own.renamed(flag)).collect();
    if let Some(held) = &mut *held() {
        return held.extend(findings(&renamed));
    }
    let is_colored = anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never;
    for diagnostic in renamed {
        let text = if is_colored {
            diagnostic.colored()
        } else {
            diagnostic.to_string()
        };
        tell(&(text + "\n"));
    }
}

/// An error of the command's own, which has no place.
pub fn own(code: &'static str, message: &str, help: &str) {
    if !hold(code, message, help) {
        tell(&format!(
            "error[{code}]: {}\n  |\n  = help: {}",
            printable(message),
            printable(help)
        ));
    }
}

/// Keeps such an error for later, and says so, if errors are to be JSON.
pub fn hold(code: &'static str, message: &str, help: &str) -> bool {
    let mut held = held();
    held.as_mut()
        .map(|held| held.push(Finding::unplaced(code, message, help)))
        .is_some()
}

/// How the command takes an input of the library.
pub fn flag(input: &str) -> Option<&str> {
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
        "measure" => "--measure",
        "language" => "--from",
        _ => return None,
    })
}

/// Writes a line for a person to read. If that fails, there is nowhere left to say so.
pub fn tell(text: &str) {
    if held().is_none() {
        _ = writeln!(anstream::stderr(), "{}", without_passwords(text));
    }
}

/// A URL given in the wrong place is echoed as a bad argument or expression, password and all.
pub fn without_passwords(text: &str) -> String {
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
