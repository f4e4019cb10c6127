//! Reads each engine's plan, to see that filters keep their indexes.

use serde_json::json;
use uelc::{Model, Options, Query, Semantics};

use crate::harness::{Engine, Sandbox, Trait, tables};
use crate::shop::{assert_rows, model, selecting};
use crate::{Needs, Test};

pub const TESTS: &[Test] = &[
    ("indexes::serve_filters", Needs::Indexes, serve_filters),
    (
        "indexes::serve_the_totals_of_one_row",
        Needs::Indexes,
        serve_the_totals_of_one_row,
    ),
];

const ROWS: i64 = 5000;

/// Creates a table of many rows with an index on each column, and gives its attributes.
pub fn indexed(
    sandbox: &mut Sandbox,
    name: &str,
    columns: &[tables::Column],
    row: impl Fn(i64) -> Vec<serde_json::Value>,
) -> Vec<serde_json::Value> {
    sandbox.table(name, columns, &(0..ROWS).map(row).collect::<Vec<_>>());
    let mut statements: Vec<_> = columns
        .iter()
        .map(|(column, _)| format!("CREATE INDEX {name}_{column} ON {name} ({column})"))
        .collect();
    statements.push(sandbox.engine.profile.analyze.replace("{}", name));
    sandbox.execute(&statements);
    columns.iter().copied().map(tables::attribute).collect()
}

/// The lines of the engine's plan.
pub fn plan(sandbox: &mut Sandbox, sql: &str) -> Vec<String> {
    let profile = &sandbox.engine.profile;
    let rows = sandbox
        .select_unparsed(
            &format!("{} {sql}", profile.explain),
            &profile.plan_columns(),
        )
        .unwrap();
    rows.iter()
        .map(|row| row.iter().map(|cell| format!("{cell} ")).collect())
        .collect()
}

/// Fails if the plan reads the whole of a real table, or the whole of one of its indexes.
pub fn assert_no_full_scan(sandbox: &mut Sandbox, sql: &str) {
    assert_only_searches(&plan(sandbox, sql), sql);
}

pub fn assert_only_searches(lines: &[String], sql: &str) {
    let is_scan = |line: &&String| {
        ["SCAN ", "Seq Scan", " ALL ", " index "]
            .iter()
            .any(|word| line.contains(word))
    };
    let is_small = |line: &&String| {
        ["<derived", "<subquery", "_totals", "CONSTANT ROW"]
            .iter()
            .any(|word| line.contains(word))
    };
    assert!(
        lines.iter().filter(is_scan).all(|line| is_small(&line)),
        "{sql}\n{}",
        lines.join("\n")
    );
}

pub fn day(n: i64) -> serde_json::Value {
    json!(
        uelc::DateTime::from_epoch_millis(1_000_000_000_000 + n * 86_400_000)
            .unwrap()
            .to_string()
    )
}

fn serve_filters(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let columns = [
        ("n", "Int32"),
        ("u", "Unsigned"),
        ("short", "Narrow"),
        ("s", "String"),
        ("folded", "Folded"),
        ("price", "Money"),
        ("moment", "DateTime"),
        ("a_day", "Day"),
        ("zoned", "Zoned"),
        ("secs", "Seconds"),
        ("cents", "Decimal(10, 2)"),
        ("vast", "Decimal(38, 4)"),
        ("serial", "Decimal(20, 0)"),
    ];
    let attributes = indexed(&mut sandbox, "t", &columns, |n| {
        let (text, date) = (
            json!(format!("s{n}")),
            json!(day(n).as_str().unwrap()[..10]),
        );
        vec![
            json!(n),
            json!(n),
            json!(n),
            text.clone(),
            text,
            json!(n as f64 / 4.0),
            day(n),
            date,
            day(n),
            day(n),
            json!((n as f64 / 4.0).to_string()),
            json!((n as f64 / 4.0).to_string()),
            json!((401_501_121_320_260_007 + n * 4096).to_string()),
        ]
    });
    let derived = json!({ "name": "is_it", "expression": "s == \"s7\"" });
    let model = model(
        &json!({ "entities": [{ "name": "t", "attributes": ([attributes, vec![derived]].concat()) }] }),
    );
    let mut filters = vec![
        "n == 7",
        "7 == n",
        "n in [7, 8]",
        "n == 7L",
        "n > 10 && n <= 20",
        "n < 2.5 && n > 0",
        "u == 7",
        "short == 7",
        "short in [7, 5000000000L]",
        "short > 10 && short <= 20",
        "s == \"s7\"",
        "s in [\"s7\", \"é\"]",
        "folded == \"S7\"",
        "folded in [\"s7\", \"S8\"]",
        "price >= 2 && price < 2.75",
        "price == 0.25",
        "price > 1.0 / 3 && price <= 7.0 / 3",
        "cents == 0.25",
        "cents >= 0.06 - 0.01 && cents <= 0.06 + 1",
        "cents > 0.333 && cents < 2",
        "cents in [0.25, 3]",
        "vast == 0.25",
        "vast > 0.33333 && vast <= 2",
        "serial == 401501121320260007L",
        "serial in [401501121320260007L, 3]",
        "is_it",
        "n == 7 || n == 9",
        "n == 7 && n * n * n > 5",
        "secs >= \"2001-10-01\" && secs < \"2001-10-05\"",
    ];
    if !engine.has(Trait::TextDates) {
        filters.extend([
            "moment > \"2001-10-01\" && moment <= \"2001-10-05\"",
            "moment == \"2001-10-01 01:46:40\"",
            "moment > datetime.add(datetime.now(), -7, \"day\")",
            "a_day >= \"2001-10-01\" && a_day < \"2001-10-05\"",
            "zoned >= \"2001-10-01\" && zoned < \"2001-10-05\"",
        ]);
    }
    for semantics in [Semantics::Native, Semantics::Portable] {
        let options = Options::new().semantics(semantics);
        for filter in &filters {
            assert_no_full_scan(
                &mut sandbox,
                model
                    .query(&Query::new().filter(*filter), engine.dialect, &options)
                    .unwrap()
                    .sql(),
            );
            let lone = model.compile(filter, engine.dialect, &options).unwrap();
            assert_no_full_scan(
                &mut sandbox,
                &format!("SELECT * FROM t WHERE {}", lone.sql()),
            );
        }
    }
}

fn family(sandbox: &mut Sandbox) -> Model {
    let columns = [("id", "Int32"), ("up", "Int32"), ("code", "String")];
    let mut entity = |name: &str, child: &str, expression: &str| {
        let mut attributes = indexed(sandbox, name, &columns, |n| {
            vec![json!(n), json!(n / 2), json!(format!("c{n}"))]
        });
        attributes.push(json!({ "name": "size", "expression": expression }));
        let kids =
            json!({ "name": "kids", "entity": child, "cardinality": "many", "on": { "id": "up" } });
        json!({ "name": name, "key": ["id"], "unique": [["code"]], "attributes": attributes, "relationships": [kids] })
    };
    model(
        &json!({ "entities": [entity("a", "b", "sum(kids.size)"), entity("b", "c", "count(kids, kids.id >= id)"), entity("c", "c", "1")] }),
    )
}

fn serve_the_totals_of_one_row(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let model = family(&mut sandbox);
    for filter in ["id == 7", "code == \"c7\" && up > 0", "id in [7, -1]"] {
        let query = selecting(&["size", "max(kids.kids.id)"]).filter(filter);
        let statement = model
            .query(&query, engine.dialect, &Options::new().entity("a"))
            .unwrap();
        assert_rows(&sandbox.run(&statement).unwrap(), &json!([[4, 31]]));
        assert_no_full_scan(&mut sandbox, statement.sql());
    }
}
