//! The planner's passes, where the generated queries cannot show them: on many rows, and with `init`.

use serde_json::{Value as Json, json};
use uelc::{Check, Model, Options, Query};

use crate::harness::{Engine, Sandbox, Trait, tables};
use crate::indexes::{assert_no_full_scan, indexed};
use crate::shop::{assert_rows, model, of, selecting};
use crate::{Needs, Test};

pub const TESTS: &[Test] = &[
    (
        "passes::join_a_statistic_on_a_derived_key",
        Needs::Sql,
        join_a_statistic_on_a_derived_key,
    ),
    (
        "passes::carry_a_filter_into_totals",
        Needs::Indexes,
        carry_a_filter_into_totals,
    ),
    (
        "passes::let_a_related_filter_pick_the_totals",
        Needs::Indexes,
        let_a_related_filter_pick_the_totals,
    ),
    (
        "passes::carry_no_filter_that_may_fail",
        Needs::Sql,
        carry_no_filter_that_may_fail,
    ),
    (
        "passes::share_no_lazy_part_of_a_filter",
        Needs::Sql,
        share_no_lazy_part_of_a_filter,
    ),
    (
        "passes::share_no_lazy_part_of_a_window_or_sort",
        Needs::Sql,
        share_no_lazy_part_of_a_window_or_sort,
    ),
    (
        "passes::require_only_what_is_enforced",
        Needs::Driver,
        require_only_what_is_enforced,
    ),
    (
        "passes::keep_the_rows_of_a_view_beside_a_window",
        Needs::Sql,
        keep_the_rows_of_a_view_beside_a_window,
    ),
];

fn keep_the_rows_of_a_view_beside_a_window(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let rows: Vec<_> = (0..40).map(|id| vec![json!(id), json!(id % 3)]).collect();
    let columns = [("id", "Int32"), ("up", "Int32")];
    sandbox.table("t", &columns, &rows);
    sandbox.script("CREATE VIEW few AS SELECT id, up FROM t WHERE id < 8");
    let attributes = columns.map(tables::attribute);
    let kids =
        json!({ "name": "kids", "entity": "t", "cardinality": "many", "on": { "id": "up" } });
    let mut json = json!({ "entities": [
        { "name": "few", "key": ["id"], "attributes": attributes, "relationships": [kids] },
        { "name": "t", "attributes": attributes },
    ] });
    let (query, options) = (
        Query::new()
            .select("id")
            .select("lag(id) over (order by up)")
            .order_by("id"),
        Options::new().entity("few"),
    );
    let expected = json!([[0, null], [1, 0], [2, 1]]);
    assert_rows(
        &sandbox.query(
            &model(&json),
            &query.clone().filter("any(kids.id > 5)"),
            &options,
        ),
        &expected,
    );
    json["entities"][0]["where"] = json!("any(kids.id > 5)");
    assert_rows(&sandbox.query(&model(&json), &query, &options), &expected);
}

fn join_a_statistic_on_a_derived_key(engine: &Engine) {
    const ROWS: i64 = 16_000;
    let mut sandbox = engine.sandbox();
    let columns = [("id", "Int32")];
    sandbox.table(
        "t",
        &columns,
        &(0..ROWS).map(|id| vec![json!(id)]).collect::<Vec<_>>(),
    );
    let derived = [
        ("pair", "id / 2"),
        ("tag", r#""t" + String(pair)"#),
        ("pairs", "aggregate(by_pair[pair], AllTime)"),
        ("tags", "aggregate(by_tag[tag], AllTime)"),
        // This key is itself a statistic, and so is joined in a later step.
        (
            "nested",
            "aggregate(by_pair[Int32(pairs + tags)], AllTime) + pairs",
        ),
    ];
    let derived = derived.map(|(name, text)| json!({ "name": name, "expression": text }));
    let attributes: Vec<_> = columns
        .map(tables::attribute)
        .into_iter()
        .chain(derived)
        .collect();
    let counted =
        |name, key| json!({ "name": name, "entity": "t", "function": "count", "groupBy": [key] });
    let model = model(&json!({
        "entities": [{ "name": "t", "attributes": attributes }],
        "aggregates": [counted("by_pair", "pair"), counted("by_tag", "tag")],
    }));
    let query = selecting(&["sum(pairs)", "sum(tags)", "sum(nested)"]);
    let statement = model
        .query(&query, engine.dialect, &Options::new())
        .unwrap();
    assert!(!statement.sql().contains("(SELECT"), "{}", statement.sql());
    assert_rows(
        &sandbox.run(&statement).unwrap(),
        &json!([[32_000.0, 32_000.0, 64_000.0]]),
    );

    let key = "aggregate(by_pair[id], AllTime)";
    let twice = selecting(&["count()"]).group_by(key).group_by(key);
    assert_rows(
        &sandbox.query(&model, &twice, &Options::new()),
        &json!([[ROWS / 2], [ROWS / 2]]),
    );
}

fn customers_and_sales(sandbox: &mut Sandbox) -> Model {
    let customers = indexed(
        sandbox,
        "customer",
        &[("id", "Int32"), ("name", "String")],
        |n| vec![json!(n), json!(format!("c{n}"))],
    );
    let sales = indexed(
        sandbox,
        "sale",
        &[("id", "Int32"), ("buyer", "Int32")],
        |n| vec![json!(n), json!(n / 2)],
    );
    model(&json!({
        "entities": [
            { "name": "customer", "key": ["id"], "attributes": customers, "relationships": [
                { "name": "sales", "entity": "sale", "cardinality": "many", "on": { "id": "buyer" } }] },
            { "name": "sale", "key": ["id"], "attributes": sales, "relationships": [
                { "name": "customer", "entity": "customer", "cardinality": "one", "on": { "buyer": "id" } }] },
        ],
        "aggregates": [{ "name": "bought", "entity": "sale", "function": "count", "groupBy": ["buyer"] }],
    }))
}

fn carry_a_filter_into_totals(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let model = customers_and_sales(&mut sandbox);
    let columns = [
        "sum(customer.sales.id, customer.sales.id <= id)",
        "sum(customer.sales.id)",
        "aggregate(bought[buyer], AllTime)",
    ];
    for filter in [
        "buyer in [3, -1, -2]",
        r#"customer.name == "c3""#,
        "id > 5 && id < 8",
        "customer.id == 3",
    ] {
        // To sort by `id`, SQLite 3.40 would scan its index, whatever the SQL.
        let query = selecting(&columns).filter(filter).order_by(columns[0]);
        let statement = model.query(&query, engine.dialect, &of("sale")).unwrap();
        assert_rows(
            &sandbox.run(&statement).unwrap(),
            &json!([[6, 13, 2.0], [13, 13, 2.0]]),
        );
        assert_no_full_scan(&mut sandbox, statement.sql());
    }
}

/// The totals are grouped by the sale's key, and their filter is on the customer that their path passes.
fn let_a_related_filter_pick_the_totals(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let model = customers_and_sales(&mut sandbox);
    let query = selecting(&["count(customer.sales, customer.sales.id <= id) as nth"])
        .filter(r#"customer.name == "c3""#)
        .order_by("nth");
    let statement = model.query(&query, engine.dialect, &of("sale")).unwrap();
    assert_rows(&sandbox.run(&statement).unwrap(), &json!([[1], [2]]));
    assert_no_full_scan(&mut sandbox, statement.sql());
    let joins = statement.sql().replace(['"', '`'], "");
    assert_eq!(joins.matches("JOIN customer ").count(), 2, "{joins}");
}

/// SQLite cannot compute with the second row's `wide`, which the filter does not reach.
fn carry_no_filter_that_may_fail(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let columns = [
        ("id", "Int32"),
        ("up", "Int32"),
        ("wide", "Decimal(38, 2)"),
        ("share", "Decimal(4, 2)"),
    ];
    let rows = [(1, "5"), (2, "999999999999999999")]
        .map(|(id, wide)| vec![json!(id), json!(1), json!(wide), json!("5")]);
    sandbox.table("t", &columns, &rows);
    let model = model(&json!({ "entities": [{
        "name": "t", "key": ["id"], "attributes": columns.map(tables::attribute),
        "relationships": [{ "name": "kids", "entity": "t", "cardinality": "many", "on": { "id": "up" } }],
    }] }));
    let query = selecting(&["id"]).filter("up == 1 && count(kids) > 1 && wide == share");
    let statement = model.query(&query, engine.dialect, &of("t")).unwrap();
    assert_rows(&sandbox.run(&statement).unwrap(), &json!([[1]]));
}

/// Each filter guards a part that fails on the first row, and a later clause holds that part too.
fn share_no_lazy_part_of_a_filter(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let columns = [
        ("n", "Int64"),
        ("by", "Int32"),
        ("m", "Decimal(18, 2)"),
        ("d", "DateTime"),
    ];
    let rows = [(i64::MAX, 0, "9999999999999999"), (7, 4, "2")]
        .map(|(n, by, m)| vec![json!(n), json!(by), json!(m), json!("2024-01-01 00:00:00")]);
    let derived = [
        ("rest", "by != 0 ? n % by : 0"),
        ("more", "by != 0 ? n % by + 1 : 0"),
        ("next", "by != 0 ? n + 1 : 0"),
    ];
    let model = sandbox.modelled(&columns, &rows, &derived);
    for (filter, column, expected) in [
        ("by != 0 && n % by > 0", "n % by", 3),
        ("!(by == 0 || n * n < 0)", "n * n", 49),
        ("(by != 0 ? n + 1 : 0) > 0", "sum(n + 1)", 8),
        ("by != 0 && m * m * m > 0", "Int32(m * m * m)", 8),
        (
            r#"by != 0 && datetime.add(d, n, "second") > d"#,
            r#"datetime.diff(d, datetime.add(d, n, "second"), "second")"#,
            7,
        ),
        ("rest > 0", "more", 4),
        ("next > 0", "n + 1", 8),
    ] {
        let query = selecting(&[column]).filter(filter);
        let statement = model.query(&query, engine.dialect, &of("t")).unwrap();
        let rows = sandbox.run(&statement);
        let rows = rows.unwrap_or_else(|error| panic!("{error}\n{}", statement.sql()));
        assert_rows(&rows, &json!([[expected]]));
    }
}

/// Two clauses hold a part that fails on the first row, each under a guard of its own.
fn share_no_lazy_part_of_a_window_or_sort(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let rows = [(i64::MAX, 0), (7, 4), (8, 3)].map(|(n, by)| vec![json!(n), json!(by)]);
    let derived = [
        ("rest", "by != 0 ? n % by : 0"),
        ("other", "by > 0 ? n % by : 9"),
    ];
    let model = sandbox.modelled(&[("n", "Int64"), ("by", "Int32")], &rows, &derived);
    let mut holds = |query: Query, expected| {
        let statement = model.query(&query, engine.dialect, &of("t")).unwrap();
        let rows = sandbox.run(&statement);
        let rows = rows.unwrap_or_else(|error| panic!("{error}\n{}", statement.sql()));
        assert_rows(&rows, &expected);
    };
    for (a, b) in [
        (derived[0].0, derived[1].0),
        (derived[0].1, derived[1].1),
        ("by != 0 ? n * n % 2 + 2 : 0", "by > 0 ? 73 - n * n : 99"),
    ] {
        holds(selecting(&[a]).order_by(b), json!([[2], [3], [0]]));
        let ranks = [a, b].map(|key| format!("rank() over (order by {key})"));
        let query = selecting(&[a, &ranks[0], &ranks[1]]).order_by("by");
        holds(query, json!([[0, 1, 3], [2, 2, 1], [3, 3, 2]]));
        let totals = [
            format!("sum({a}) over ()"),
            format!("count() over (partition by {b})"),
        ];
        let query = selecting(&[&totals[0], &totals[1], a]).order_by(b);
        holds(query, json!([[5, 1, 2], [5, 1, 3], [5, 1, 0]]));
    }
}

fn require_only_what_is_enforced(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    sandbox.script(
        "CREATE TABLE up (id INTEGER PRIMARY KEY);
        CREATE TABLE t (always_id INTEGER NOT NULL, maybe_id INTEGER, loose INTEGER NOT NULL,
          FOREIGN KEY (always_id) REFERENCES up (id), FOREIGN KEY (maybe_id) REFERENCES up (id));
        INSERT INTO up VALUES (1);
        INSERT INTO t VALUES (1, 1, 1), (1, NULL, 2)",
    );
    if engine.has(Trait::RowSecurity) {
        sandbox.script(
            "ALTER TABLE t ADD FOREIGN KEY (loose) REFERENCES up NOT VALID;
            CREATE TABLE secret (id INTEGER PRIMARY KEY);
            ALTER TABLE secret ENABLE ROW LEVEL SECURITY;
            CREATE TABLE u (secret_id INTEGER NOT NULL REFERENCES secret)",
        );
    }
    let written = sandbox.database().introspect(&[]).unwrap();
    let mut file: Json = serde_json::from_str(written.json()).unwrap();
    let is_enforced = engine.has(Trait::ForeignKeys);
    assert_eq!(
        written.json().matches("required").count(),
        usize::from(is_enforced),
        "{}",
        written.json()
    );
    let query = Query::new()
        .select("always.id")
        .select("maybe.id")
        .order_by("loose");
    let statement = written
        .model()
        .unwrap()
        .query(&query, engine.dialect, &of("t"))
        .unwrap();
    assert_eq!(
        statement.sql().contains("\nJOIN"),
        is_enforced,
        "{}",
        statement.sql()
    );
    assert_rows(
        &sandbox.run(&statement).unwrap(),
        &json!([[1, 1], [1, null]]),
    );

    for entity in file["entities"].as_array_mut().unwrap() {
        let relationships = entity["relationships"].as_array_mut().into_iter().flatten();
        for claimed in relationships.filter(|own| own["name"] == "maybe" || own["name"] == "secret")
        {
            claimed["required"] = json!(true);
        }
    }
    let check = Check::new().reading_data();
    let found = check
        .run_on("model", file.to_string().as_bytes(), sandbox.database())
        .unwrap();
    let mut found: Vec<_> = found.iter().map(|found| found.message()).collect();
    if engine.has(Trait::RowSecurity) {
        assert!(
            found
                .pop()
                .unwrap()
                .contains("`secret` has row-level security")
        );
    }
    assert_eq!(
        found,
        ["`t.maybe` is required, but reaches no row from 1 of its own"]
    );
}
