//! Model files: as people save them, and with each kind of fault.

use serde_json::json;
use uelc::{Model, Options, View};

use crate::{compile, model_of, shop_json};

fn views(bytes: &[u8]) -> String {
    let model = Model::from_bytes("model", bytes).unwrap_or_else(|error| panic!("{error}"));
    model
        .views("postgres".parse().unwrap(), &Options::new())
        .unwrap()
        .iter()
        .map(View::sql)
        .collect()
}

pub fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn every_way_of_saving_compiles_alike() {
    let clean = shop_json().replace("referrer id", "r\u{e9}f id");
    let marked = format!("\u{FEFF}{clean}");
    let forms = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&clean, u16::to_le_bytes),
        clean.replace('\n', "\r\n").into_bytes(),
        clean
            .replace("  ", "\u{A0} ")
            .replace(" * ", "\u{A0}*\u{A0}")
            .replace("customer id\":", "customer\u{A0}id\":")
            .into_bytes(),
        clean
            .replace("Int32", "int32")
            .replace("DateTime", "DATETIME")
            .replace("\"one\"", "\"One\"")
            .into_bytes(),
        clean.replacen('\u{e9}', "e\u{301}", 1).into_bytes(),
    ];
    for (index, form) in forms.iter().enumerate() {
        assert_eq!(views(form), views(clean.as_bytes()), "form {index}");
    }
    let model = Model::from_attributes("t", ["gr\u{f6}\u{df}e:Int32"]).unwrap();
    assert_eq!(
        compile(&model, "\u{FEFF}$\"gro\u{308}\u{df}e\"\r\n", "sqlite")
            .unwrap()
            .sql(),
        "\"t\".\"gr\u{f6}\u{df}e\""
    );
}

/// What to replace in the shop's model and with what, then the one error's code and a part of its text.
const FAULTS: &[[&str; 4]] = &[
    [
        r#""version": 1"#,
        r#""version": 2, "future": 1"#,
        "E0303",
        "upgrade",
    ],
    [
        r#""version": 1,"#,
        r#""version": 1, // why"#,
        "E0301",
        "no comments",
    ],
    [
        r#""key": ["id"],"#,
        r#""key": ["id",],"#,
        "E0301",
        "trailing comma",
    ],
    [
        r#""table": "customers""#,
        r#""tabel": "customers""#,
        "E0302",
        "did you mean `table`?",
    ],
    [
        r#""table": "customers""#,
        r#""table": "a", "table": "b""#,
        "E0302",
        "repeated",
    ],
    [
        r#""city", "type": "String""#,
        r#""city", "type": "Text""#,
        "E0302",
        "did you mean `String`?",
    ],
    [
        r#""city", "type": "String""#,
        r#""city", "typ": "String""#,
        "E0302",
        "did you mean `type`?",
    ],
    [
        r#""city", "type": "String""#,
        r#""city", "type": "String", "storage": "zoned""#,
        "E0302",
        "not a storage of String",
    ],
    [
        r#""city", "type": "String""#,
        r#""city", "type": "String", "storage": { "postgre": "cast" }"#,
        "E0302",
        "`postgres`",
    ],
    [
        r#""nullable": false"#,
        r#""nullable": "no""#,
        "E0302",
        "true or false",
    ],
    [
        r#""cardinality": "many""#,
        r#""cardinalty": "many""#,
        "E0302",
        "did you mean `cardinality`?",
    ],
    [
        r#""entity": "order""#,
        r#""entity": "orders""#,
        "E0201",
        "did you mean `order`?",
    ],
    [
        r#"{ "referrer id": "id" }"#,
        r#"{ "referrer id": "referrer id" }"#,
        "E0307",
        "not a key",
    ],
    [
        r#"{ "referrer id": "id" }"#,
        r#"{ "city": "id" }"#,
        "E0307",
        "String",
    ],
    [
        r#""name": "spent""#,
        r#""name": "label""#,
        "E0304",
        "another attribute",
    ],
    [
        r#""name": "amount","#,
        r#""name": "amount", "type": "Int32","#,
        "E0306",
        "is Decimal(20, 2), not Int32",
    ],
    [
        r#""name": "amount","#,
        r#""name": "amount", "allow": ["E0201"],"#,
        "E0302",
        "not the code of a warning",
    ],
    [
        "price * quantity",
        "order.total",
        "E0305",
        "total -> line.amount -> total",
    ],
];

#[test]
fn each_fault_is_one_error() {
    for [old, new, code, text] in FAULTS {
        assert!(shop_json().contains(old), "{old}");
        let error = Model::from_json(&shop_json().replacen(old, new, 1)).expect_err(new);
        let [only] = error.diagnostics() else {
            panic!("{error}")
        };
        assert!(
            only.code() == *code && only.to_string().contains(text) && only.position().is_some(),
            "{error}"
        );
    }
    let legacy: Vec<u8> = shop_json()
        .replace("invented", "invent\u{e9}d")
        .chars()
        .map(|c| c as u8)
        .collect();
    let error = Model::from_bytes("model", &legacy).unwrap_err();
    assert!(
        error.to_string().contains("legacy code page")
            && error.diagnostics()[0].position().unwrap().0 == 3
    );
}

#[test]
fn a_view_refuses_the_names_that_its_engine_cannot_keep() {
    let code = |names: [&str; 2], dialect: &str| {
        let model = Model::from_json(&model_of(json!(
            names.map(|name| json!({ "name": name, "type": "Int32" }))
        )))
        .unwrap();
        model
            .views(dialect.parse().unwrap(), &Options::new())
            .err()
            .map(|error| error.diagnostics()[0].code())
    };
    assert_eq!(code(["total", "Total"], "sqlite"), Some("E0304"));
    assert_eq!(code(["total", "Total"], "postgres"), None);
    assert_eq!(code(["a", &"é".repeat(32)], "postgres"), Some("E0402"));
    assert_eq!(code(["a", &"é".repeat(32)], "mysql"), None);
    assert_eq!(code(["a", "😀"], "mysql"), Some("E0402"));
}

/// Every release must open this file. It uses each key of version 1, and never changes.
#[test]
fn version_1_opens() {
    let model = Model::from_json(include_str!("../released/0.1.0/every-key.json"))
        .unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(model.entities().collect::<Vec<_>>(), ["invoice", "line"]);
    assert!(
        uelc::Check::new()
            .run(
                "version-1.json",
                include_bytes!("../released/0.1.0/every-key.json")
            )
            .unwrap()
            .is_empty()
    );
}
