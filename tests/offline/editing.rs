//! `define`, and the changes that an editor makes to a model's file.

use serde_json::{Value as Json, json};
use uelc::editing::{Definition, Document, Draft, Edit};
use uelc::{Check, Model, Options};

use crate::command::Desk;
use crate::{codes, project_file, shop_json, tenants};

fn edited(text: &str, edits: &[Edit]) -> String {
    let mut text = text.to_owned();
    edits
        .iter()
        .rev()
        .for_each(|edit| text.replace_range(edit.range.clone(), &edit.text));
    text
}

fn defined(file: &str, definition: Definition) -> String {
    String::from_utf8(definition.apply("model", file.as_bytes()).unwrap().bytes).unwrap()
}

#[test]
fn a_definition_takes_the_layout_of_its_neighbours() {
    let (attribute, measure) = (
        Definition::attribute(None, "b", "a * 2"),
        Definition::measure(None, "m", "sum(a)"),
    );
    let line = r#"{"entities":[{"name":"t","attributes":[{"name":"a","type":"Int32"}]}]}"#;
    assert_eq!(
        defined(&defined(line, attribute.clone()), measure.clone()),
        r#"{"entities":[{"name":"t","attributes":[{"name":"a","type":"Int32"}, { "name": "b", "expression": "a * 2" }], "measures": [{ "name": "m", "expression": "sum(a)" }]}]}"#
    );

    let pretty = |json: Json| {
        serde_json::to_string_pretty(&json)
            .unwrap()
            .replace("  ", "\t")
            .replace('\n', "\r\n")
            .replace("\"a-", "\"")
    };
    let stored = json!({ "name": "a", "type": "Int32" });
    let before = pretty(json!({ "entities": [{ "a-name": "t", "attributes": [stored] }] }));
    let after = json!({ "entities": [{
        "a-name": "t",
        "attributes": [stored, { "a-name": "b", "expression": "a * 2" }],
        "measures": [{ "a-name": "m", "expression": "sum(a)" }],
    }] });
    assert_eq!(
        defined(&defined(&before, attribute), measure),
        pretty(after)
    );
}

#[test]
fn define_replaces_only_the_expression() {
    let desk = Desk::new();
    let utf16 = |text: &str| {
        format!("\u{FEFF}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    desk.write("model.json", utf16(&shop_json()));
    desk.output(
        "define --model model.json --entity product kilos",
        &["grams / 1e3 // \"é\""],
    );
    let expected =
        shop_json().replace("number.round(grams / 1000.0, 1)", r#"grams / 1e3 // \"é\""#);
    assert_ne!(expected, shop_json());
    assert_eq!(
        std::fs::read(desk.path("model.json")).unwrap(),
        utf16(&expected)
    );

    let ran = desk.feed(
        "define --model model.json --entity product --measure heavy -",
        &[],
        b"count(id,\r\n  kilos > 1)\n",
    );
    assert_eq!(ran.status, 0, "{}", ran.err);
    assert_eq!(
        desk.output(
            "run --model model.json --load rows.sql --entity product --select heavy --format csv",
            &[]
        ),
        "heavy\n1\n"
    );
}

#[test]
fn define_writes_nothing_unless_the_model_then_checks() {
    let desk = Desk::new();
    for (words, expression, status, said) in [
        ("--entity product twice", "cots * 2", 1, "expression:1:1"),
        ("--entity product band", "band", 1, "cycle"),
        (
            "--entity product cost",
            "1",
            1,
            "a stored attribute already",
        ),
        ("--entity product band", "\"High\"", 1, "E0504"),
        ("--entity order total", "\"text\"", 1, "model.json:"),
        ("--entity product --measure twice", "cost * 2", 1, "error"),
        ("--entity product BAND", "1", 1, "cannot tell"),
        ("--entity produce twice", "1", 2, "did you mean `product`?"),
        ("twice", "1", 2, "--entity"),
    ] {
        let ran = desk.run(&format!("define --model model.json {words}"), &[expression]);
        assert!(
            ran.status == status && ran.err.contains(said),
            "{words}: {ran:?}"
        );
        assert_eq!(
            std::fs::read_to_string(desk.path("model.json")).unwrap(),
            shop_json()
        );
    }
}

#[test]
fn definitions_that_are_made_at_once_all_arrive() {
    let desk = Desk::new();
    std::thread::scope(|scope| {
        for n in 0..6 {
            let desk = &desk;
            scope.spawn(move || {
                desk.output(
                    &format!("define --model model.json --entity product n{n} {n}"),
                    &[],
                )
            });
        }
    });
    let words = "eval --model model.json --entity product n0+n1+n2+n3+n4+n5";
    assert_eq!(desk.output(words, &[]), "15\n");
}

/// Each name of each fixture gets an awkward one in turn, and the model must still pass its tests.
#[test]
fn every_name_can_be_renamed() {
    for fixture in ["shop", "sales", "calls", "tenants"] {
        let mut text =
            std::fs::read_to_string(project_file(&format!("fixtures/{fixture}/model.json")))
                .unwrap();
        let tables = |text: &str| {
            let file: Json = serde_json::from_str(text).unwrap();
            let place = |own: &Json, key| own.get(key).unwrap_or(&own["name"]).to_string();
            let of = |entity: &Json| {
                let stored = entity["attributes"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .filter(|own| own.get("expression").is_none());
                (
                    place(entity, "table"),
                    stored.map(|own| place(own, "column")).collect::<Vec<_>>(),
                )
            };
            file["entities"]
                .as_array()
                .unwrap()
                .iter()
                .map(of)
                .collect::<Vec<_>>()
        };
        let (before, mut renamed) = (tables(&text), 0);
        for place in 0..text.matches("\"name\": \"").count() {
            let (at, key) = text.match_indices("\"name\": \"").nth(place).unwrap();
            let (document, at) = (Document::new("model", &*text), at + key.len());
            if document.definition(at).is_some_and(|own| own.start == at) {
                let edits = document
                    .rename(at, &format!("é \"{place}\""))
                    .or_else(|_| document.rename(at, &format!("p{place}")));
                (text, renamed) = (edited(&text, &edits.unwrap()), renamed + 1);
            }
        }
        let found = Check::new().run("model", text.as_bytes()).unwrap();
        assert!(found.is_empty(), "{fixture}: {}", found[0]);
        assert!(renamed > 10 && tables(&text) == before, "{text}");
    }
}

#[test]
fn a_rename_that_would_break_the_model_is_refused() {
    let text = shop_json();
    let (document, at) = (Document::new("model", &*text), text.find("grams").unwrap());
    assert_eq!(codes(document.rename(at, "cost")), ["E0304"]);
    assert!(document.rename(at, "").is_err() && document.rename(0, "x").is_err());
    assert!(
        document
            .with_text(&text[..text.len() - 3])
            .rename(at, "weight")
            .is_err()
    );
}

#[test]
fn a_fault_of_the_json_has_a_fix_too() {
    for (right, wrong) in [
        ("\"attributes\"", "\"atributes\""),
        ("\"many\"", "\"mny\""),
        ("\"Int32\"", "\"Int3\""),
        ("[\"id\"]", "[\"id\",]"),
    ] {
        let document = Document::new("model", shop_json().replacen(right, wrong, 1));
        let fixes = document
            .diagnostics()
            .iter()
            .flat_map(|own| document.fixes(own));
        assert!(
            fixes
                .into_iter()
                .any(|fix| edited(document.text(), &[fix]) == shop_json()),
            "{wrong}"
        );
    }
}

#[test]
fn a_query_is_told_nothing_of_a_hidden_name() {
    let model = Model::from_json(&tenants().to_string()).unwrap();
    let (options, dialect) = (
        Options::new().entity("customer"),
        "postgres".parse().unwrap(),
    );
    let told = |draft: Draft| {
        (
            draft
                .complete(3)
                .items
                .iter()
                .any(|own| own.label == "tenant"),
            draft.hover(3, dialect).is_some(),
        )
    };
    assert_eq!(
        told(Draft::of_definition(&model, &options, "tenant").unwrap()),
        (true, true)
    );
    assert_eq!(
        told(Draft::of_query(&model, &options, "tenant").unwrap()),
        (false, false)
    );
    let draft = Draft::of_query(&model, &options, "$\"can log in\"").unwrap();
    assert_eq!(
        (
            draft.hover(3, dialect).unwrap().expression,
            draft.definition_of("can log in")
        ),
        (None, None)
    );
}

#[cfg(not(feature = "web"))]
#[test]
fn a_build_without_the_page_says_how_to_get_it() {
    let ran = Desk::new().run("serve --model model.json", &[]);
    assert!(
        ran.status == 2 && ran.err.contains("--features web"),
        "{ran:?}"
    );
}

#[test]
fn completion_knows_a_name_as_soon_as_it_changes() {
    let first = Document::new("model", shop_json());
    assert!(first.diagnostics().is_empty());
    let typed = first.with_text(first.text().replacen("grams / ", "gra / ", 1));
    let renamed = typed.with_text(typed.text().replacen("\"grams\"", "\"grains\"", 1));
    for (document, name) in [(typed, "grams"), (renamed, "grains")] {
        let at = document.text().find("gra / ").unwrap() + 3;
        assert_eq!(document.complete(at).items[0].label, name);
    }
}
