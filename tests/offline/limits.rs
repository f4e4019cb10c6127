//! The limits hold on a small stack, and what is long but flat is within them.

use serde_json::json;
use uelc::{Check, Dialect, Error, Model, Options, Query, Row, Value};

use crate::{compile, model_of};

fn on_a_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new()
        .stack_size(2 << 20)
        .spawn(test)
        .unwrap()
        .join()
        .unwrap();
}

fn assert_limit<T>(outcome: Result<T, Error>, named: &str) {
    let error = outcome.err().expect("it is past a limit");
    assert!(
        error.diagnostics()[0].code() == "E0001" && error.to_string().contains(named),
        "{error}"
    );
    assert!(error.to_string().len() < 1000);
}

fn numbers() -> Model {
    Model::from_attributes("t", ["n:Int64", "x:Double"]).unwrap()
}

#[test]
fn nesting_stops_at_200_levels() {
    on_a_small_stack(|| {
        let shapes = [
            ("(", ")"),
            ("-", ""),
            ("number.abs(1 + 2 * ", ")"),
            ("n > 0 || n < 1 && n == 2 ? ", " : 0"),
            ("Int64(", ")"),
        ];
        for (open, close) in shapes {
            let nested = |levels| format!("{}n{}", open.repeat(levels), close.repeat(levels));
            for dialect in Dialect::all() {
                compile(&numbers(), &nested(200), dialect.name()).unwrap();
            }
            uelc::format_expression(&nested(200)).unwrap();
            assert_limit(compile(&numbers(), &nested(201), "sqlite"), "200 levels");
        }
        assert_limit(
            compile(&numbers(), &"[".repeat(1 << 20), "sqlite"),
            "200 levels",
        );
    });
}

#[test]
fn flat_chains_are_not_nesting() {
    on_a_small_stack(|| {
        let chains = [
            (vec!["n"; 5000].join(" + "), Value::Int(5000)),
            (vec!["n"; 200_000].join("+"), Value::Int(200_000)),
            (vec!["n == 2"; 5000].join(" || "), Value::Bool(false)),
            ("n == 2 ? 0 : ".repeat(2000) + "7", Value::Int(7)),
            (
                format!("n in [{}1]", "2, ".repeat(50_000)),
                Value::Bool(true),
            ),
        ];
        for (chain, value) in chains {
            compile(&numbers(), &chain, "mysql").unwrap();
            let evaluated = numbers()
                .evaluate(
                    &chain,
                    &Row::new().set("n", &Value::Int(1)),
                    &Options::new(),
                )
                .unwrap();
            assert_eq!(*evaluated.value(), value);
        }
        let lists = Model::from_attributes("t", ["xs:List(Int32)"]).unwrap();
        for dialect in uelc::Dialect::all() {
            compile(&lists, &["xs"; 5000].join(" + "), dialect.name()).unwrap();
        }
        let deep = compile(&numbers(), &vec!["x"; 5000].join(" + "), "duckdb").unwrap();
        assert!(
            deep.warnings()[0].code() == "W0302" && deep.warnings()[0].message().contains("duckdb")
        );
    });
}

#[test]
fn spark_is_warned_of_many_subqueries() {
    let shop = Model::from_json(&crate::shop_json()).unwrap();
    let warnings = |count: usize, dialect: &str| {
        let expression = vec!["count(lines)"; count].join(" + ");
        let compiled = shop.compile(
            &expression,
            dialect.parse().unwrap(),
            &Options::new().entity("order"),
        );
        compiled.unwrap().warnings().len()
    };
    assert_eq!(
        [
            warnings(60, "spark"),
            warnings(61, "spark"),
            warnings(61, "postgres")
        ],
        [0, 1, 0]
    );
    let with_outer_row = |count: usize| {
        let expression = vec!["count(lines, lines.quantity > id)"; count].join(" + ");
        let compiled = shop.compile(
            &expression,
            "spark".parse().unwrap(),
            &Options::new().entity("order"),
        );
        compiled.unwrap().warnings().len()
    };
    assert_eq!([with_outer_row(7), with_outer_row(8)], [0, 1]);
}

#[test]
fn an_engine_that_reads_less_is_warned_of_long_sql() {
    let warned = |bytes: usize, dialect: &str| {
        let long = format!("s + \"{}\"", "a".repeat(bytes));
        let json = json!({ "entities": [{ "name": "t", "schema": "d", "attributes": [
            { "name": "s", "type": "String" }, { "name": "long", "expression": long },
        ] }] });
        let model = Model::from_json(&json.to_string()).unwrap();
        let (dialect, options) = (dialect.parse().unwrap(), Options::new());
        let query = model.query(&Query::new(), dialect, &options).unwrap();
        let views = model.views(dialect, &options).unwrap();
        [query.warnings(), views[0].warnings()].map(|own| own.iter().any(|d| d.code() == "W0302"))
    };
    assert_eq!(warned(250_000, "bigquery"), [false, false]);
    assert_eq!(warned(270_000, "bigquery"), [false, true]);
    assert_eq!(warned(1_030_000, "bigquery"), [true, true]);
    assert_eq!(warned(270_000, "clickhouse"), [true, true]);
    assert_eq!(warned(270_000, "postgres"), [false, false]);
}

#[test]
fn sizes_are_limited() {
    on_a_small_stack(|| {
        assert_limit(
            compile(&numbers(), &format!("n{}", " ".repeat(1 << 20)), "sqlite"),
            "1 MiB",
        );
        assert_limit(
            Model::from_bytes("big", &vec![b' '; (64 << 20) + 1]),
            "64 MiB",
        );
        let repeating = format!("{}x{}", "number.floorMod(".repeat(100), ", x)".repeat(100));
        assert_limit(compile(&numbers(), &repeating, "postgres"), "16 MiB");
        assert!(
            numbers()
                .query(
                    &Query::new().select(repeating + " as v"),
                    "postgres".parse().unwrap(),
                    &Options::new()
                )
                .is_ok()
        );
        let error = numbers()
            .evaluate(
                r#"string.padEnd("", 9000000000000L, "x")"#,
                &Row::new(),
                &Options::new(),
            )
            .unwrap_err();
        assert_eq!(error.diagnostics()[0].code(), "E0503");
        assert!(Model::from_json(&"[".repeat(1 << 20)).is_err());
    });
}

#[test]
fn fifty_thousand_chained_attributes() {
    on_a_small_stack(|| {
        let chain = |first: serde_json::Value| {
            let links = (1..=50_000).rev().map(
                |n| json!({ "name": format!("d{n}"), "expression": format!("d{} + 1", n - 1) }),
            );
            model_of(links.chain([first]).collect())
        };
        let model = Model::from_json(&chain(json!({ "name": "d0", "type": "Int64" }))).unwrap();
        compile(&model, "d50000", "postgres").unwrap();
        model
            .views("mysql".parse().unwrap(), &Options::new())
            .unwrap();
        let evaluated = model
            .evaluate("d50000", &Row::new().set_json("d0", "1"), &Options::new())
            .unwrap();
        assert_eq!(*evaluated.value(), Value::Int(50_001));

        let circle = chain(json!({ "name": "d0", "expression": "d50000" }));
        let diagnostics = Check::new()
            .dialect("sqlite".parse().unwrap())
            .run("circle", circle.as_bytes())
            .unwrap();
        assert!(
            matches!(&diagnostics[..], [only] if only.code() == "E0305" && only.message().len() < 300)
        );
    });
}

#[test]
fn relationships_that_branch_without_end_are_refused() {
    let link =
        |n| json!({ "name": format!("d{n}"), "expression": format!("a.d{0} + b.d{0}", n - 1) });
    let to =
        |name| json!({ "name": name, "entity": "t", "cardinality": "one", "on": { "d0": "d0" } });
    let attributes: Vec<_> = (1..60)
        .map(link)
        .chain([json!({ "name": "d0", "type": "Int64" })])
        .collect();
    let model = json!({ "entities": [{ "name": "t", "key": ["d0"], "attributes": attributes, "relationships": [to("a"), to("b")] }] });
    assert_limit(
        compile(
            &Model::from_json(&model.to_string()).unwrap(),
            "d59",
            "postgres",
        ),
        "16 MiB",
    );
}
