//! Declaring parameters, giving them values, and the placeholders that stand for them.

use serde_json::{Value as Json, json};
use uelc::{Check, Model, Options, Placeholder, Query, Row, Type, Value};

use crate::command::Desk;
use crate::{codes, tenants};

fn with_parameters(parameters: Json) -> String {
    let attributes = json!([{ "name": "n", "type": "Int32" }, { "name": "d", "type": "DateTime" }]);
    json!({ "parameters": parameters, "entities": [{ "name": "t", "attributes": attributes }] })
        .to_string()
}

#[test]
fn a_value_that_is_missing_or_does_not_fit_is_named() {
    let model = Model::from_json(&with_parameters(json!([
        { "name": "least", "type": "Int16" }, { "name": "zone", "type": "String", "default": "Mars/Olympus" },
    ])))
    .unwrap();
    let given = |name: &str, json: &str| Options::new().parameter_json(name, json);
    for (text, options, code, words) in [
        (
            "n > @least",
            Options::new(),
            "E0502",
            "the parameter `least` has no value",
        ),
        (
            "n > @least",
            Options::new().bind(Placeholder::Qmark),
            "E0502",
            "the parameter `least` has no value",
        ),
        (
            "n",
            given("least", "40000"),
            "E0502",
            "the parameter `least` is Int16, which 40000 is not",
        ),
        (
            "n",
            given("least", "\"7\""),
            "E0502",
            "the parameter `least` is Int16",
        ),
        (
            "n",
            given("zone", "UTC"),
            "E0502",
            "the value of `zone` is not JSON",
        ),
        (
            "n",
            given("zone", r#""a\u0000""#),
            "E0502",
            "the parameter `zone` cannot hold NUL",
        ),
        ("n", given("lest", "1"), "E0201", "did you mean `least`?"),
        (
            "n",
            Options::new().declare("least", Type::STRING),
            "E0502",
            "`least` is Int16 already",
        ),
        (
            "n",
            Options::new().declare("a b", Type::STRING),
            "E0501",
            "`a b` cannot name a parameter",
        ),
        ("@lest", Options::new(), "E0201", "did you mean `@least`?"),
        (
            "@ least",
            Options::new(),
            "E0104",
            "a parameter is written `@name`",
        ),
        (
            "datetime.inZone(d, @zone)",
            Options::new(),
            "E0502",
            "the parameter `zone` names no zone",
        ),
        (
            "datetime.today(@zone)",
            given("zone", "null"),
            "E0502",
            "the parameter `zone` names no zone",
        ),
        (
            "datetime.truncate(d, @zone)",
            Options::new(),
            "E0205",
            "must be a literal",
        ),
    ] {
        let row = Row::new()
            .set_json("n", "1")
            .set_json("d", "\"2024-01-01\"");
        let compiled = model
            .compile(text, "postgres".parse().unwrap(), &options)
            .unwrap_err();
        for error in [compiled, model.evaluate(text, &row, &options).unwrap_err()] {
            assert!(
                error.diagnostics()[0].code() == code && error.to_string().contains(words),
                "{text}: {error}"
            );
        }
    }
}

#[test]
fn a_model_declares_each_once_with_a_default_of_its_type() {
    let faults = |parameters| codes(Model::from_json(&with_parameters(parameters)));
    assert_eq!(faults(json!([{ "name": "a" }])), ["E0302"]);
    assert_eq!(
        faults(json!([{ "name": "a b", "type": "Bool" }])),
        ["E0302"]
    );
    assert_eq!(
        faults(json!([{ "name": "a", "type": "Bool", "default": 1 }])),
        ["E0502"]
    );
    assert_eq!(
        faults(json!([{ "name": "a", "type": "Bool" }, { "name": "a", "type": "Bool" }])),
        ["E0304"]
    );
    let model = Model::from_json(&with_parameters(
        json!([{ "name": "a", "type": "Bool", "default": null }]),
    ))
    .unwrap();
    assert_eq!(
        model
            .evaluate("@a", &Row::new(), &Options::new())
            .unwrap()
            .value(),
        &Value::Null
    );
}

#[test]
fn each_style_lists_the_values_as_its_drivers_want_them() {
    let desk = Desk::new();
    let words = "--dialect postgres --attr n:Int32 --param a:Int32=1 --param b:String=\"x\" --param z:String=\"UTC\" --bind";
    let bound = |style: &str, text: &str| {
        serde_json::from_str::<Json>(&desk.output(words, &[style, text])).unwrap()
    };
    let text = r#"(n % 2 == 0 ? @b : "5%") + @b"#;
    let sql = |mark: &str, percent: &str| {
        format!(
            r#"(CASE WHEN "t"."n" {percent} 2 = 0 THEN CAST({mark} AS TEXT) ELSE '5{percent}' END || CAST({mark} AS TEXT))"#
        )
    };
    assert_eq!(
        bound("qmark", text),
        json!({ "sql": sql("?", "%"), "parameters": ["x", "x"] })
    );
    assert_eq!(
        bound("numeric", text),
        json!({ "sql": sql("$1", "%"), "parameters": ["x"] })
    );
    assert_eq!(
        bound("format", text),
        json!({ "sql": sql("%s", "%%"), "parameters": ["x", "x"] })
    );
    assert_eq!(
        bound("qmark", "datetime.today(@z)")["parameters"],
        json!([])
    );
    assert_eq!(
        desk.run("--dialect postgres --model model.json --bind qmark", &[])
            .status,
        2
    );
    assert_eq!(desk.run("eval --param a:Int=1 @a", &[]).status, 2);
    assert_eq!(desk.output("fmt", &["-@a  -@b in@c"]), "-@a - @b in @c\n");
}

#[test]
fn a_view_takes_the_default_and_a_check_needs_none() {
    let (mut json, dialect) = (tenants(), "postgres".parse().unwrap());
    let check = |json: &Json| {
        Check::new()
            .dialect(dialect)
            .run("model", json.to_string().as_bytes())
            .unwrap()
    };
    assert!(check(&json).is_empty(), "{:?}", check(&json));
    let model = Model::from_json(&json.to_string()).unwrap();
    assert_eq!(codes(model.views(dialect, &Options::new())), ["E0502"]);
    let views = model
        .views(dialect, &Options::new().parameter("tenant", &Value::Int(7)))
        .unwrap();
    assert!(views[1].sql().contains("TIMESTAMP '2024-01-01 00:00:00'"));

    json["entities"][1]["attributes"][4]["tests"][0]["given"]["@since"] = json!("2024-02-01");
    assert_eq!(check(&json)[0].code(), "E0504");
    let options = Options::new()
        .entity("customer")
        .parameter("tenant", &Value::Int(7));
    assert!(
        model
            .query(&Query::new(), dialect, &options)
            .unwrap()
            .parameters()
            .is_empty()
    );
}

#[test]
fn errors_can_be_one_array_of_json() {
    let desk = Desk::new();
    let errors = |words: &str, more: &[&str]| {
        let ran = desk.run(words, more);
        let all: Vec<Json> =
            serde_json::from_str(&ran.err).unwrap_or_else(|_| panic!("{}", ran.err));
        (ran.status, all)
    };
    let query = "--dialect sqlite --model model.json --entity order --select id/0 --where totl>1";
    for words in [
        format!("query {query} --error-format json"),
        format!("--error-format json query {query}"),
    ] {
        let (status, all) = errors(&words, &[]);
        assert_eq!(
            (status, all.len(), &all[0]["severity"]),
            (1, 2, &json!("warning"))
        );
        let error = json!({
            "severity": "error", "code": "E0201", "message": "unknown name `totl`", "file": "--where", "line": 1, "column": 1,
            "help": "did you mean `total`?",
        });
        assert_eq!(all[1], error);
    }
    for (words, status, code) in [
        ("--error-format=json --dialect sqlite 1/0", 0, "W0101"),
        ("run --error-format json --limit many", 2, "E0501"),
        ("run --error-format json --model missing.json", 3, "E0604"),
        (
            "run --error-format json postgres://me:secret@localhost/shop",
            2,
            "E0501",
        ),
    ] {
        let (found, all) = errors(words, &[]);
        assert_eq!((found, &all[0]["code"]), (status, &json!(code)));
        assert!(!all[0].to_string().contains("secret"));
    }
    assert_eq!(desk.run("eval --error-format json 1", &[]).err, "");
}
