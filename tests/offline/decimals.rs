//! What the compiler and the command make of Decimals. The live tests prove the SQL's values.

use serde_json::json;
use uelc::{Dialect, Language, Model, Options, Query, Row, Value};

use crate::command::Desk;
use crate::{compile, model_of};

fn money() -> Model {
    let attributes = [
        "price:Decimal(10,2)",
        "fine:Decimal(38,20)",
        "n:Int32",
        "x:Double",
    ];
    Model::from_attributes("t", attributes).unwrap()
}

fn codes(warnings: &[uelc::Diagnostic]) -> Vec<&str> {
    warnings.iter().map(|warning| warning.code()).collect()
}

fn value(model: &Model, expression: &str) -> String {
    let row = Row::new()
        .set("price", &Value::Decimal("1.50".parse().unwrap()))
        .set("n", &Value::Int(3));
    let evaluated = model.evaluate(expression, &row, &Options::new());
    evaluated
        .unwrap_or_else(|error| panic!("{error}"))
        .value()
        .to_string()
}

#[test]
fn decisions_on_an_approximation_get_a_warning() {
    for (expression, expected) in [
        ("number.round(price / n, 2)", None),
        ("price / n == 0.5", None),
        ("price * x > 1", None),
        ("price / n + 1 == null", None),
        ("number.round(x * 0.15, 2)", None),
        ("number.round(price / n + 1, 2)", Some("W0106")),
        ("number.floor(price * x)", Some("W0106")),
        ("Int64(math.sqrt(price))", Some("W0106")),
        ("Double(price) == 1.5", Some("W0106")),
        ("price * x in [1, 2]", Some("W0106")),
        ("fine * fine", Some("W0107")),
    ] {
        let compiled = compile(&money(), expression, "postgres").unwrap();
        assert_eq!(
            codes(compiled.warnings()),
            Vec::from_iter(expected),
            "{expression}"
        );
    }
    for query in [
        Query::new().group_by("price / n"),
        Query::new().select("countDistinct(price / n)"),
    ] {
        let statement = money().query(&query, "postgres".parse().unwrap(), &Options::new());
        assert_eq!(codes(statement.unwrap().warnings()), ["W0106"]);
    }
}

#[test]
fn derived_attributes_keep_literals_and_fractions_unless_they_declare_a_type() {
    let model = Model::from_json(&model_of(json!([
        { "name": "price", "type": "Decimal(10, 2)" },
        { "name": "n", "type": "Int32" },
        { "name": "rate", "expression": "n > 1 ? 0.1 + 0.05 : 0" },
        { "name": "plain", "type": "Double", "expression": "0.15" },
        { "name": "fixed", "type": "Decimal(4, 3)", "expression": "0.15" },
        { "name": "part", "expression": "price / 20" },
        { "name": "percent", "expression": "-part * 100" },
    ])))
    .unwrap();
    for (expression, expected) in [
        ("rate", "0.15000000000000002"),
        ("price * rate", "0.2250"),
        ("price * plain", "0.22499999999999998"),
        ("price * fixed", "0.22500"),
        ("number.round(part, 2)", "0.08"),
        ("number.round(percent)", "-8"),
    ] {
        assert_eq!(value(&model, expression), expected, "{expression}");
    }
}

#[test]
fn a_double_halfway_between_its_shortest_digits_takes_the_even_one() {
    let halfway = "Decimal(Double(600479950316059L) + n / 12.0, 1)";
    assert_eq!(value(&money(), halfway), "600479950316059.2");
}

#[test]
fn imported_rules_stay_exact() {
    for (language, rule, expected) in [
        (Language::Feel, "price * n * 0.05", "0.2250"),
        (Language::Feel, "-price + 1.4", "-0.10"),
        (Language::Feel, "round half up(price * 0.15, 2)", "0.23"),
        (Language::Feel, "decimal(price * 0.15, 2)", "0.22"),
        (Language::Feel, "floor(0.15 / (price - 1.45))", "3"),
        (
            Language::Aggregate,
            "{price} * 0.1 / {price} >= 0.1",
            "true",
        ),
    ] {
        let uel = money().import(rule, language, &Options::new()).unwrap();
        assert_eq!(value(&money(), &uel), expected, "{rule} as {uel}");
        assert_eq!(
            codes(compile(&money(), &uel, "postgres").unwrap().warnings()),
            [""; 0]
        );
    }
}

#[test]
fn formatting_keeps_every_digit() {
    let formatted = uelc::format_expression("List(Decimal(4,2))([0.50])+[Decimal(1.10,2)]");
    assert_eq!(
        formatted.unwrap(),
        "List(Decimal(4, 2))([0.50]) + [Decimal(1.10, 2)]"
    );
}

#[test]
fn long_chains_compile_or_reach_a_limit() {
    let chain = |first: &str, step: &str| format!("{first}{}", step.repeat(3000));
    let nested = |open: &str, close: &str| format!("{}price{}", open.repeat(90), close.repeat(90));
    for expression in [
        chain("price", " + price"),
        chain("price", " * 1"),
        chain("price", " * n"),
        chain("0.1", " + 0.1") + " + price",
        format!("number.round({}, 2)", chain("price / n", " * n / n")),
        nested("number.round(", " / n, 2)"),
        nested("number.floorMod(", ", price)"),
        nested("Decimal(String(", "), 2)"),
    ] {
        for dialect in Dialect::all() {
            let lone = compile(&money(), &expression, dialect.name()).map(drop);
            let query = money().query(&Query::new().select(&expression), dialect, &Options::new());
            for error in [lone.err(), query.err()].into_iter().flatten() {
                assert_eq!(error.diagnostics()[0].code(), "E0001", "{error}");
            }
        }
    }
}

#[test]
fn run_prints_every_digit_in_each_format() {
    let desk = Desk::new();
    desk.write(
        "t.sql",
        "CREATE TABLE t (x DECIMAL(18, 2)); INSERT INTO t VALUES (8.5), (-0.1);",
    );
    let columns = ["--select", "x", "--select", "x + 1234567890123456L as big"];
    let output =
        |format: &str| desk.output(&format!("run --load t.sql --format {format}"), &columns);
    assert_eq!(
        output("csv"),
        "x,big\n8.50,1234567890123464.50\n-0.10,1234567890123455.90\n"
    );
    assert!(output("json").contains(r#"{"x": 8.50, "big": 1234567890123464.50}"#));
    assert!(output("table").contains(" 8.50  1234567890123464.50\n"));
}

#[test]
fn run_without_a_model_reads_on_where_the_first_rows_mislead() {
    let desk = Desk::new();
    desk.write(
        "t.sql",
        "CREATE TABLE t (x DECIMAL(10, 2));
         WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 12000)
         INSERT INTO t SELECT 0.1 FROM n;
         INSERT INTO t VALUES (0.125);",
    );
    let total = desk.run("run --load t.sql --format csv --select sum(x)", &[]);
    assert_eq!(
        (total.status, total.out.as_str()),
        (0, "sum(x)\n1200.125\n")
    );
    assert!(total.err.contains("W0403"), "{}", total.err);
    let rows = desk.output("run --load t.sql --format csv", &[]);
    assert!(rows.starts_with("x\n0.100\n") && rows.ends_with("0.125\n"));
    assert_eq!(rows.lines().count(), 12_002);
}
