//! An entity's `where`, in all that reads its rows. The differential test has the queries.

use serde_json::{Value as Json, json};
use uelc::{Check, Model, Options, Query, Type};

use crate::harness::{Engine, Sandbox, Trait};
use crate::indexes::{indexed, plan};
use crate::shop::{assert_rows, model, selecting};
use crate::{Needs, Test, read};

pub const TESTS: &[Test] = &[
    ("row_filters::hold_everywhere", Needs::Sql, hold_everywhere),
    ("row_filters::hold_in_verify", Needs::Driver, hold_in_verify),
    (
        "row_filters::hold_before_a_cast",
        Needs::Sql,
        hold_before_a_cast,
    ),
    ("row_filters::keep_indexes", Needs::Indexes, keep_indexes),
];

pub fn tenants(engine: &Engine) -> (Sandbox<'_>, Json) {
    let mut sandbox = engine.sandbox();
    sandbox.script(&read("fixtures/tenants/rows.sql"));
    (
        sandbox,
        serde_json::from_str(&read("fixtures/tenants/model.json")).unwrap(),
    )
}

fn hold_everywhere(engine: &Engine) {
    let (mut sandbox, mut json) = tenants(engine);
    json["parameters"][0]["default"] = json!(7);
    let (closed, options) = (model(&json), Options::new().entity("order"));
    let columns = selecting(&["id", "sum(total) over ()", "customer.name"]).order_by("id");
    let rows = json!([
        [101, 401.5, "Harbour Café"],
        [102, 401.5, "Harbour Café"],
        [103, 401.5, "Corner Kiosk"]
    ]);
    assert_rows(&sandbox.query(&closed, &columns, &options), &rows);
    let other = options.clone().parameter_json("tenant", "8");
    assert_rows(
        &sandbox.query(&closed, &selecting(&["count()", "revenue"]), &other),
        &json!([[1, 5000.0]]),
    );

    let lone = ["total > 100", "count(customer.orders)"]
        .map(|text| closed.compile(text, engine.dialect, &options).unwrap());
    let sql = format!(
        "SELECT {} AS a, {} AS b FROM orders ORDER BY orders.id",
        lone[0].sql(),
        lone[1].sql()
    );
    let rows = sandbox.select(&sql, &[Type::BOOL, Type::INT64]).unwrap();
    assert_rows(
        &rows,
        &json!([[true, 2], [true, 2], [false, 1], [false, null]]),
    );

    sandbox.install_views(&closed);
    let rows = sandbox.select_unparsed(
        "SELECT * FROM customer_view ORDER BY 1",
        &[Type::INT32, Type::STRING, Type::BOOL],
    );
    assert_rows(
        &rows.unwrap(),
        &json!([[1, "Harbour Café", true], [2, "Corner Kiosk", false]]),
    );
    let rows = sandbox.select_unparsed("SELECT COUNT(*) FROM order_view", &[Type::INT64]);
    assert_rows(&rows.unwrap(), &json!([[3]]));

    // A required relationship may now reach no row, and its own row stays.
    json["entities"][1].as_object_mut().unwrap().remove("where");
    let query = selecting(&["id", "customer.name"])
        .filter("id > 102")
        .order_by("id");
    assert_rows(
        &sandbox.query(&model(&json), &query, &options),
        &json!([[103, "Corner Kiosk"], [104, null]]),
    );
}

fn hold_in_verify(engine: &Engine) {
    let (mut sandbox, json) = tenants(engine);
    let options = Options::new().parameter_json("tenant", "7");
    let found = model(&json)
        .verify(sandbox.database(), &options, None, |_, _, _| {})
        .unwrap();
    let found: Vec<_> = found
        .iter()
        .map(|own| (own.rows(), own.differences().len()))
        .collect();
    assert_eq!(found, [(2, 0), (3, 0)]);

    // A check needs no tenant, and reads the rows of them all.
    let check = |sandbox: &mut Sandbox| {
        let found = Check::new().reading_data().run_on(
            "model",
            json.to_string().as_bytes(),
            sandbox.database(),
        );
        let errors = found
            .unwrap()
            .into_iter()
            .filter(|own| own.code().starts_with('E'));
        errors.map(|own| own.code()).collect::<Vec<_>>()
    };
    assert_eq!(check(&mut sandbox), [""; 0]);
    sandbox.script("DELETE FROM customers WHERE id = 3");
    assert_eq!(check(&mut sandbox), ["E0405"]);
}

/// The second row holds what no Double or timestamp can, and its `where` costs more than a comparison.
fn hold_before_a_cast(engine: &Engine) {
    let samples = &engine.profile.samples;
    let ([amounts, amount], [_, due]) = (&samples["beyond_double"], &samples["beyond_timestamp"]);
    let first = if engine.has(Trait::TextDates) {
        ""
    } else {
        "DATE "
    };
    let mut sandbox = engine.sandbox();
    sandbox.script(&format!(
        "CREATE TABLE t (id INTEGER, org INTEGER, amount {amounts}, due DATE, paid DATE);
         INSERT INTO t VALUES (1, 1, 1.5, {first}'2024-01-02', {first}'2024-01-01'),
           (2, 2, {amount}, {due}, {first}'2024-01-01');"
    ));
    let options = Options::new()
        .declare("p", Type::DATETIME)
        .parameter_json("p", r#""2024-01-01 12:00:00""#);
    for dates in [json!({}), json!("date")] {
        let model = model(&json!({ "entities": [{
            "name": "t", "where": "org in [1, 3, 4, 5, 6, 7, 8] || org == 9 || org > 10", "attributes": [
                { "name": "id", "type": "Int32" }, { "name": "org", "type": "Int32" },
                { "name": "amount", "type": "Double" },
                { "name": "due", "type": "DateTime", "storage": dates },
                { "name": "paid", "type": "DateTime", "storage": dates },
                { "name": "deadline", "expression": "due" }
            ]
        }] }));
        for filter in [
            "amount > 1",
            "due > paid",
            "deadline >= @p",
            "due >= @p",
            "due != @p",
            "!(due < @p)",
            r#"due > "2024-01-01 12:00:00""#,
            r#"due != "2024-01-01 12:00:00""#,
            r#"due in [DateTime("2024-01-02"), DateTime("2024-01-02 01:00:00")]"#,
            "coalesce(due, paid) != null",
        ] {
            let query = Query::new().select("id").filter(filter);
            assert_rows(&sandbox.query(&model, &query, &options), &json!([[1]]));
        }
    }
}

/// A filter that may fail is kept from the rows that are left out, and its other parts still pick rows by index.
fn keep_indexes(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let columns = [("id", "Int32"), ("tenant", "Int32"), ("n", "Int64")];
    let attributes = indexed(&mut sandbox, "t", &columns, |id| {
        vec![
            json!(id),
            json!(id % 2),
            json!(if id % 2 == 0 { id } else { i64::MAX }),
        ]
    });
    let model: Model = model(
        &json!({ "entities": [{ "name": "t", "where": "tenant == 0", "attributes": attributes }] }),
    );
    for filter in ["id in [7, 8]", "n * n > 5 && id in [7, 8]"] {
        let query = Query::new().select("id").filter(filter);
        assert_rows(
            &sandbox.query(&model, &query, &Options::new()),
            &json!([[8]]),
        );
        let statement = model
            .query(&query, engine.dialect, &Options::new())
            .unwrap();
        let lines = plan(&mut sandbox, statement.sql()).join("\n");
        assert!(
            lines.contains("t_id") || lines.contains(" range "),
            "{}\n{lines}",
            statement.sql()
        );
    }
}
