//! What must hold of any input at all. The property tests and the fuzz targets share these.

use std::sync::LazyLock;

use uelc::editing::{Definition, Document, Draft};
use uelc::{Check, Dialect, Error, Model, Options, Query, Row, format_expression, format_model};

static SHOP: LazyLock<Model> =
    LazyLock::new(|| Model::from_json(include_str!("../../fixtures/shop/model.json")).unwrap());

fn options() -> Options {
    Options::new()
        .entity("order")
        .now("2024-01-01".parse().unwrap())
}

/// An error can be drawn, holds nothing that a terminal would obey, and blames no dialect file.
fn assert_sound(error: &Error) {
    let text = error.to_string();
    assert!(
        !text.contains(|c: char| c.is_control() && c != '\n'),
        "{text:?}"
    );
    assert!(
        error.diagnostics().iter().all(|d| d.code() != "E0401"
            || !d.message().contains("has no SQL") && !d.message().contains(" calls ")),
        "{text}"
    );
}

pub fn expression(text: &str) {
    for dialect in Dialect::all() {
        if let Err(error) = SHOP.compile(text, dialect, &options()) {
            assert_sound(&error);
            if error.diagnostics()[0].code() != "E0401" {
                break;
            }
        }
    }
    _ = SHOP
        .query(
            &Query::new().select(text).order_by(text),
            "mysql".parse().unwrap(),
            &options(),
        )
        .inspect_err(assert_sound);
    let row = Row::new()
        .set_json("id", "7")
        .set_json("status", r#""paid""#)
        .set_json("placed", r#""2024-01-31""#);
    _ = SHOP
        .evaluate(text, &row, &options())
        .inspect_err(assert_sound);
}

/// A rule of any language is refused, or becomes UEL that parses.
pub fn import(text: &str) {
    for language in uelc::Language::all() {
        for (model, options) in [(&*SHOP, options()), (&Model::default(), Options::new())] {
            match model.import(text, language, &options) {
                Ok(uel) => drop(format_expression(&uel).unwrap()),
                Err(error) => assert_sound(&error),
            }
        }
    }
}

pub fn formatter(text: &str) {
    let Ok(formatted) = format_expression(text) else {
        return;
    };
    assert_eq!(
        format_expression(&formatted).unwrap(),
        formatted,
        "{text:?}"
    );
    let visible = |text: &str| {
        text.replace(
            |c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}'),
            "",
        )
    };
    assert_eq!(visible(&formatted), visible(text));
    let meaning = |text| {
        let compiled = SHOP.compile(text, "postgres".parse().unwrap(), &options());
        compiled
            .map(|compiled| compiled.sql().to_owned())
            .map_err(|error| error.diagnostics()[0].code())
    };
    assert_eq!(meaning(&formatted), meaning(text), "{text:?}");
}

pub fn model(bytes: &[u8]) {
    let loaded = Model::from_bytes("model", bytes).inspect_err(assert_sound);
    let found = Check::new()
        .dialect("sqlite".parse().unwrap())
        .run("model", bytes)
        .unwrap();
    assert!(
        loaded.is_ok()
            || found
                .iter()
                .any(|diagnostic| diagnostic.severity() == uelc::Severity::Error)
    );
    if let Ok(formatted) = format_model("model", bytes) {
        assert_eq!(format_model("model", &formatted).unwrap(), formatted);
        assert_eq!(
            Model::from_bytes("model", &formatted).is_ok(),
            loaded.is_ok()
        );
    }
}

/// At some places of an expression, whatever an editor is told lies within it. If it can be defined,
/// the model then has it.
pub fn draft(text: &str) {
    let (options, dialect) = (options(), "sqlite".parse().unwrap());
    let draft = Draft::of_definition(&SHOP, &options, text).unwrap();
    for offset in (0..=text.len() + 1).step_by(1 + text.len() / 12) {
        assert!(text.get(draft.complete(offset).range).is_some());
        assert!(
            draft
                .hover(offset, dialect)
                .is_none_or(|own| text.get(own.range).is_some())
        );
        _ = draft.signature(offset);
    }
    let definition = Definition::attribute(Some("order"), "new", text).quickly();
    match definition.apply("model", include_bytes!("../../fixtures/shop/model.json")) {
        Ok(defined) => assert!(
            Draft::of_definition(&defined.model, &options, "")
                .unwrap()
                .definition_of("new")
                .is_some()
        ),
        Err(error) => assert_sound(&error),
    }
}

/// The same at one place of a model's file.
pub fn document(text: &str, offset: usize) {
    let first = Document::new("model", include_str!("../../fixtures/shop/model.json"));
    assert!(first.diagnostics().is_empty());
    let document = first.with_text(text);
    let mut ranges = document.references(offset);
    ranges.push(document.complete(offset).range);
    ranges.extend(
        document
            .hover(offset, "mysql".parse().unwrap())
            .map(|own| own.range),
    );
    let fixes = document
        .diagnostics()
        .iter()
        .take(2)
        .flat_map(|own| document.fixes(own));
    let renamed = document.rename(offset, "a \"b\"").unwrap_or_default();
    ranges.extend(fixes.chain(renamed).map(|own| own.range));
    assert!(ranges.into_iter().all(|range| text.get(range).is_some()));
    _ = document.signature(offset);
}
