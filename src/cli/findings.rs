//! Diagnostics in the formats that programs read: JSON, GitHub's annotations and SARIF.

use std::collections::BTreeMap;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;
use serde_json::{Value as Json, json};
use uelc::{Diagnostic, Severity};

use crate::diagnostic::printable;

const ESCAPED_IN_URI: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_');

/// A diagnostic as the JSON formats give it.
#[derive(Serialize)]
pub struct Finding {
    severity: String,
    code: &'static str,
    pub message: String,
    pub file: Option<String>,
    line: Option<usize>,
    column: Option<usize>,
    pub help: Option<String>,
}

impl Finding {
    pub fn unplaced(code: &'static str, message: &str, help: &str) -> Self {
        Self {
            severity: Severity::Error.to_string(),
            code,
            message: message.to_owned(),
            file: None,
            line: None,
            column: None,
            help: Some(help.to_owned()),
        }
    }
}

pub fn findings(diagnostics: &[Diagnostic]) -> Vec<Finding> {
    diagnostics
        .iter()
        .map(|diagnostic| Finding {
            severity: diagnostic.severity().to_string(),
            code: diagnostic.code(),
            message: diagnostic.message().to_owned(),
            file: diagnostic.file().map(str::to_owned),
            line: diagnostic.position().map(|(line, _)| line),
            column: diagnostic.position().map(|(_, column)| column),
            help: diagnostic.help().map(str::to_owned),
        })
        .collect()
}

fn with_remedy(diagnostic: &Diagnostic) -> String {
    let help = diagnostic
        .help()
        .map(|help| format!("\nhelp: {}", printable(help)));
    printable(diagnostic.message()).into_owned() + &help.unwrap_or_default()
}

/// The place of a diagnostic. One about the whole file is at its start.
fn region(diagnostic: &Diagnostic) -> [usize; 4] {
    let (line, column) = diagnostic.position().unwrap_or((1, 1));
    let (end_line, end_column) = diagnostic.end_position().unwrap_or((line, column));
    [line, column, end_line, end_column]
}

/// A workflow command for each diagnostic, on one line whatever its text holds.
pub fn github(diagnostics: &[Diagnostic], file: &str) -> String {
    let escape = |text: &str| text.replace('%', "%25").replace('\n', "%0A");
    let file = escape(&printable(file))
        .replace(':', "%3A")
        .replace(',', "%2C");
    let annotation = |diagnostic: &Diagnostic| {
        let [line, column, end_line, end_column] = region(diagnostic);
        let end = if end_line == line {
            format!(",endColumn={end_column}")
        } else {
            String::new()
        };
        let (severity, code, message) = (
            diagnostic.severity(),
            diagnostic.code(),
            escape(&with_remedy(diagnostic)),
        );
        format!(
            "::{severity} file={file},line={line},col={column},endLine={end_line}{end},title={code}::{message}\n"
        )
    };
    diagnostics.iter().map(annotation).collect()
}

fn rule(diagnostic: &Diagnostic) -> Json {
    let meaning = diagnostic.meaning();
    json!({
        "id": diagnostic.code(),
        "shortDescription": { "text": meaning },
        "fullDescription": { "text": meaning },
        "help": { "text": format!("{meaning} Each alert's own message says what to change.") },
        "defaultConfiguration": { "level": diagnostic.severity().to_string() },
    })
}

pub fn sarif(diagnostics: &[Diagnostic], file: &str) -> Json {
    // GitHub matches a path with those of its repository as text.
    let file = file.replace(std::path::MAIN_SEPARATOR, "/");
    let parts = file
        .split('/')
        .enumerate()
        .filter(|(index, part)| *part != "." && (*index == 0 || !part.is_empty()));
    let plain = parts.map(|(_, part)| part).collect::<Vec<_>>().join("/");
    let path = utf8_percent_encode(&plain, ESCAPED_IN_URI).to_string();
    let uri = if path.starts_with('/') {
        format!("file://{path}")
    } else {
        path
    };
    let result = |diagnostic: &Diagnostic| {
        let [line, column, end_line, end_column] = region(diagnostic);
        json!({
            "ruleId": diagnostic.code(),
            "level": diagnostic.severity().to_string(),
            // Braces would mark a placeholder.
            "message": { "text": with_remedy(diagnostic).replace('{', "{{").replace('}', "}}") },
            // It keeps an alert the same one when its line moves.
            "partialFingerprints": { "uelcMessage/v1": format!("{} {}", diagnostic.code(), printable(diagnostic.message())) },
            "locations": [{ "physicalLocation": {
                "artifactLocation": { "uri": uri },
                "region": { "startLine": line, "startColumn": column, "endLine": end_line, "endColumn": end_column },
            } }],
        })
    };
    let rules: BTreeMap<&str, Json> = diagnostics
        .iter()
        .map(|found| (found.code(), rule(found)))
        .collect();
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": {
                "name": "uelc",
                "version": env!("CARGO_PKG_VERSION"),
                "rules": rules.into_values().collect::<Vec<_>>(),
            } },
            "columnKind": "unicodeCodePoints",
            "results": diagnostics.iter().map(result).collect::<Vec<_>>(),
        }],
    })
}
