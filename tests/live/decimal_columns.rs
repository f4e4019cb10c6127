//! The types that `init` gives DECIMAL columns, and what `check --db` and `verify` make of them.

use serde_json::{Value as Json, json};
use uelc::{Check, Options, Query};

use crate::decimals::lines;
use crate::harness::{Engine, Sandbox};
use crate::shop::{model, selecting};
use crate::{Needs, Test};

pub const TESTS: &[Test] = &[
    (
        "decimal_columns::get_their_types",
        Needs::Driver,
        get_their_types,
    ),
    (
        "decimal_columns::are_never_rounded",
        Needs::Driver,
        are_never_rounded,
    ),
    (
        "decimal_columns::are_checked_and_verified",
        Needs::Driver,
        are_checked_and_verified,
    ),
];

/// A column's SQL type and its values, then its type in the model, whether that gets a warning, and
/// its sum.
type Column = (
    &'static str,
    [&'static str; 2],
    &'static str,
    bool,
    &'static str,
);

fn columns(engine: &Engine) -> Vec<Column> {
    let mut all = vec![
        (
            "DECIMAL(10, 2)",
            ["0.1", "0.2"],
            "Decimal(10, 2)",
            false,
            "0.30",
        ),
        (
            "NUMERIC(18)",
            ["401501121320267725", "1"],
            "Decimal(18, 0)",
            false,
            "401501121320267726",
        ),
    ];
    all.extend::<&[Column]>(match engine.dialect.name() {
        "sqlite" => &[
            (
                "DECIMAL(10, 2)",
                ["0.1 + 0.2", "'1.5'"],
                "Decimal(10, 2)",
                false,
                "1.80",
            ),
            (
                "DECIMAL(10, 2)",
                ["0.125", "1"],
                "Decimal(11, 3)",
                true,
                "1.125",
            ),
            (
                "DECIMAL(20, 10)",
                ["0.25", "1"],
                "Decimal(12, 2)",
                true,
                "1.25",
            ),
            (
                "DECIMAL(10, 2)",
                ["1.0 / 3", "0"],
                "Double",
                true,
                "0.3333333333333333",
            ),
            ("NUMERIC", ["0.5", "1"], "Double", false, "1.5"),
        ],
        "postgres" => &[
            ("NUMERIC", ["0.100", "0.25"], "Decimal(38, 2)", true, "0.35"),
            (
                "NUMERIC(50, 20)",
                ["0.1", "0.2"],
                "Decimal(31, 1)",
                true,
                "0.3",
            ),
            ("NUMERIC", ["0.0000000001", "0"], "Double", true, "1e-10"),
            ("NUMERIC", ["'NaN'", "1"], "Double", true, "nan"),
            (
                "NUMERIC(3, -2)",
                ["100", "200"],
                "Decimal(5, 0)",
                false,
                "300",
            ),
            (
                "MONEY",
                ["'0.10'", "'0.20'"],
                "Decimal(19, 2)",
                false,
                "0.30",
            ),
        ],
        "duckdb" => &[("DECIMAL", ["0.1", "0.2"], "Decimal(18, 3)", false, "0.300")],
        _ => &[
            (
                "DECIMAL(65, 30)",
                ["0.1", "0.25"],
                "Decimal(37, 2)",
                true,
                "0.35",
            ),
            (
                "DECIMAL(6, 2) UNSIGNED",
                ["0.1", "0.2"],
                "Decimal(6, 2)",
                false,
                "0.30",
            ),
        ],
    });
    all
}

fn get_their_types(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    for (declared, [a, b], ty, warns, sum) in columns(engine) {
        sandbox.script(&format!(
            "DROP TABLE IF EXISTS t;\nCREATE TABLE t (x {declared});\nINSERT INTO t VALUES ({a}), ({b}), (NULL)"
        ));
        let introspection = sandbox.database().introspect(&[]).unwrap();
        let file: Json = serde_json::from_str(introspection.json()).unwrap();
        let codes: Vec<_> = introspection
            .warnings()
            .iter()
            .map(|found| found.code())
            .collect();
        let rows = sandbox.query(
            &introspection.model().unwrap(),
            &selecting(&["sum(x)"]),
            &Options::new(),
        );
        assert_eq!(
            (
                &file["entities"][0]["attributes"][0]["type"],
                codes,
                lines(&rows)
            ),
            (
                &json!(ty),
                Vec::from_iter(warns.then_some("W0403")),
                vec![sum.to_owned()]
            ),
            "{declared} with {a}"
        );
        let found =
            Check::new().run_on("model", introspection.json().as_bytes(), sandbox.database());
        assert!(
            found.as_ref().unwrap().is_empty(),
            "{declared} with {a}: {found:?}"
        );
    }
}

/// A row that comes after `init` may have more digits than those that it saw.
fn are_never_rounded(engine: &Engine) {
    let declared = match engine.dialect.name() {
        "sqlite" => "DECIMAL(10, 2)",
        "postgres" => "NUMERIC",
        // Its columns all have a scale that will do.
        "duckdb" => "DECIMAL(38, 3)",
        _ => "DECIMAL(65, 30)",
    };
    let mut sandbox = engine.sandbox();
    sandbox.script(&format!(
        "CREATE TABLE t (x {declared});\nINSERT INTO t VALUES (0.25)"
    ));
    let model = sandbox.database().introspect(&[]).unwrap().model().unwrap();
    sandbox.script("INSERT INTO t VALUES (0.254)");
    for (column, exact) in [
        ("max(x)", "0.254"),
        ("sum(x)", "0.504"),
        ("sum(x * 2)", "1.008"),
        ("max(string.substring(String(x), 0, 5))", "0.254"),
        ("countDistinct(x)", "2"),
        ("count(x == 0.25)", "1"),
        ("count(x > 0.25)", "1"),
        ("count(x in [0.25, 1])", "1"),
        ("max(number.round(x * 10, 1))", "2.5"),
        ("max(number.round(x / 2, 3))", "0.127"),
    ] {
        let statement = model.query(&selecting(&[column]), engine.dialect, &Options::new());
        if let Ok(rows) = sandbox.run(&statement.unwrap()) {
            assert_eq!(lines(&rows), [exact], "{column}");
        }
    }
    let again = sandbox
        .database()
        .introspect_for(&Query::new(), &Options::new(), true);
    let rows = sandbox.query(
        &again.unwrap().model().unwrap(),
        &selecting(&["sum(x)"]),
        &Options::new(),
    );
    assert_eq!(lines(&rows), ["0.504"]);
}

fn findings(sandbox: &mut Sandbox, file: &Json) -> Vec<String> {
    let found = Check::new().run_on("model", file.to_string().as_bytes(), sandbox.database());
    let line = |found: &uelc::Diagnostic| format!("{} {}", found.code(), found.message());
    found.unwrap().iter().map(line).collect()
}

fn are_checked_and_verified(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    sandbox.script(
        "CREATE TABLE t (id DECIMAL(18, 0) NOT NULL, price DECIMAL(10, 2));
INSERT INTO t VALUES (401501121320267725, 1.50), (401501121320267726, -16.99), (3, NULL)",
    );
    let file = |price: &str, tax: Json| {
        let attributes = json!([
            { "name": "id", "type": "Decimal(18, 0)", "nullable": false },
            { "name": "price", "type": price },
            { "name": "tax", "expression": "number.round(price * 0.15, 2)", "tests": [{ "given": { "price": 1.5 }, "expect": tax }] },
            { "name": "next", "expression": "id + 1", "tests": [{ "given": { "id": 401501121320267725_i64 }, "expect": 401501121320267726_i64 }] },
            { "name": "half", "expression": "price / 2" },
            { "name": "fine", "expression": "price * 123456789.123456" },
        ]);
        json!({ "entities": [{ "name": "t", "key": ["id"], "attributes": attributes }] })
    };
    let right = file("Decimal(10, 2)", json!(0.23));
    assert_eq!(findings(&mut sandbox, &right), [""; 0]);
    for (wrong, start) in [
        (file("Decimal(10, 2)", json!(0.22)), "E0504 `tax` is 0.23"),
        (
            file("Decimal(10, 1)", json!(0.23)),
            "E0404 the column `price`",
        ),
        (
            file("Decimal(6, 2)", json!(0.23)),
            "W0402 the column `price`",
        ),
    ] {
        let found = findings(&mut sandbox, &wrong);
        assert!(
            matches!(&found[..], [first, ..] if first.starts_with(start)),
            "{start}: {found:?}"
        );
    }
    let verified = model(&right).verify(sandbox.database(), &Options::new(), None, |_, _, _| {});
    let verified = verified.unwrap();
    assert_eq!(verified[0].rows(), 3);
    assert!(
        verified
            .iter()
            .all(|one| one.differences().is_empty() && one.skipped() == 0),
        "{verified:?}"
    );
}
