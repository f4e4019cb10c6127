//! Keeps the generated parts of the manual current.

const MARKER: &str =
    "<!-- The rest is generated. UELC_UPDATE_DOCS=1 cargo test --lib writes it again. -->\n";

/// Checks the part of a file after the marker, or the whole of one that has none.
pub(crate) fn assert_generated(path: &str, generated: &str) {
    let path = format!("{}/{path}", env!("CARGO_MANIFEST_DIR"));
    let current = std::fs::read_to_string(&path).unwrap();
    let head = current
        .find(MARKER)
        .map_or("", |at| &current[..at + MARKER.len()]);
    let wanted = format!("{head}{generated}");
    if std::env::var_os("UELC_UPDATE_DOCS").is_some() {
        std::fs::write(&path, wanted).unwrap();
    } else {
        assert!(
            current == wanted,
            "{path} is stale: run UELC_UPDATE_DOCS=1 cargo test --lib"
        );
    }
}

#[test]
fn every_diagnostic_code_is_listed() {
    let row =
        |code: &crate::diagnostic::Code| format!("| {} | {} |\n", code.name(), code.meaning());
    let rows: String = crate::diagnostic::Code::ALL.iter().map(row).collect();
    assert_generated(
        "docs/diagnostics.md",
        &format!("\n| Code | Meaning |\n|---|---|\n{rows}"),
    );
}

#[cfg(feature = "schema")]
#[test]
fn the_json_schema_is_current() {
    assert_generated(
        "docs/model.schema.json",
        &(crate::Model::json_schema() + "\n"),
    );
}

#[test]
fn the_words_of_dialect_files_are_listed() {
    let reference = include_str!(concat!(env!("OUT_DIR"), "/vocabulary.md"));
    assert_generated("docs/dialect-words.md", reference);
    #[cfg(feature = "schema")]
    for word in crate::model::Storage::words() {
        assert!(reference.contains(&format!("`{word}`")), "{word}");
    }
}
