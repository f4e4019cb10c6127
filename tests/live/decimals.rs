//! Decimals over whole tables. The expected values come from integer arithmetic, not the evaluator.

use serde_json::{Value as Json, json};
use uelc::{Model, Options, Query, Semantics, Type};

use crate::harness::tables::{self, Column};
use crate::harness::{Engine, Rows, Sandbox, Trait};
use crate::shop::{model, selecting};
use crate::{Needs, Test};

pub const TESTS: &[Test] = &[
    ("decimals::tax_every_price", Needs::Sql, tax_every_price),
    ("decimals::add_up_exactly", Needs::Sql, add_up_exactly),
    (
        "decimals::tell_long_keys_apart",
        Needs::Sql,
        tell_long_keys_apart,
    ),
    (
        "decimals::fail_past_their_range",
        Needs::Sql,
        fail_past_their_range,
    ),
    (
        "decimals::fail_on_too_long_a_text",
        Needs::Sql,
        fail_on_too_long_a_text,
    ),
    (
        "decimals::read_no_number_in_a_word",
        Needs::Sql,
        read_no_number_in_a_word,
    ),
    (
        "decimals::fit_generous_types",
        Needs::Sql,
        fit_generous_types,
    ),
    (
        "decimals::use_keys_that_are_doubles",
        Needs::Sql,
        use_keys_that_are_doubles,
    ),
    (
        "decimals::overflow_only_where_a_value_does",
        Needs::Sql,
        overflow_only_where_a_value_does,
    ),
];

/// Each row as one line of text.
pub fn lines(rows: &Rows) -> Vec<String> {
    let cells = |row: &Vec<uelc::Value>| row.iter().map(ToString::to_string).collect::<Vec<_>>();
    rows.iter().map(|row| cells(row).join(" ")).collect()
}

/// Fills the table `t`, and gives its model.
fn table(sandbox: &mut Sandbox, columns: &[Column], rows: Json, derived: Json) -> Model {
    sandbox.table(
        "t",
        columns,
        &serde_json::from_value::<Vec<_>>(rows).unwrap(),
    );
    let mut attributes: Vec<Json> = columns.iter().copied().map(tables::attribute).collect();
    attributes.extend(derived.as_array().unwrap().iter().cloned());
    model(&json!({ "entities": [{ "name": "t", "attributes": attributes }] }))
}

fn from_cents(cents: i64) -> String {
    format!("{}.{:02}", cents / 100, cents % 100)
}

fn tax_every_price(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let prices = 1..=10_000;
    let rows = prices.clone().map(|cents| json!([from_cents(cents)]));
    let model = table(
        &mut sandbox,
        &[("price", "Decimal(10, 2)")],
        rows.collect(),
        json!([]),
    );
    let query = selecting(&[
        "price",
        "number.round(price * 0.15, 2)",
        "number.floor(price / 0.05)",
        "price * 0.1 / price >= 0.1",
        "number.round(price / 3, 2)",
    ])
    .order_by("price");
    let exact = |cents: i64| {
        let [price, tax, third] = [cents, (cents * 15 + 50) / 100, (cents + 1) / 3].map(from_cents);
        format!("{price} {tax} {} true {third}", cents / 5)
    };
    for semantics in [Semantics::Native, Semantics::Portable] {
        let found = lines(&sandbox.query(&model, &query, &Options::new().semantics(semantics)));
        assert_eq!(found.len(), 10_000);
        for (found, cents) in found.iter().zip(prices.clone()) {
            assert_eq!(*found, exact(cents), "under {semantics}");
        }
    }
}

fn add_up_exactly(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let rows = (0..3000).map(|n| json!([n % 3, from_cents(10), from_cents(5 + n % 3)]));
    let columns = [
        ("shop", "Int32"),
        ("price", "Decimal(15, 2)"),
        ("discount", "Decimal(15, 2)"),
    ];
    let model = table(&mut sandbox, &columns, rows.collect(), json!([]));
    let query = selecting(&[
        "shop",
        "sum(price)",
        "sum(price * (1 - discount) * (1 + discount))",
        "count(discount <= 0.06 + 0.01)",
        "avg(price) == 0.1",
        "number.round(avg(price * discount), 2)",
    ])
    .group_by("shop")
    .order_by("shop");
    assert_eq!(
        lines(&sandbox.query(&model, &query, &Options::new())),
        [
            "0 100.00 99.750000 1000 true 0.01",
            "1 100.00 99.640000 1000 true 0.01",
            "2 100.00 99.510000 1000 true 0.01"
        ]
    );
}

fn tell_long_keys_apart(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let keys = match engine.has(Trait::ScaledDecimals) {
        true => ["401501121320267725", "401501121320267726"],
        false => ["98765432109876543210", "98765432109876543211"],
    };
    let rows = json!([[keys[0]], [keys[1]], [keys[1]]]);
    let model = table(&mut sandbox, &[("id", "Decimal(20, 0)")], rows, json!([]));
    let counts = selecting(&["id", "count()"]).group_by("id").order_by("id");
    assert_eq!(
        lines(&sandbox.query(&model, &counts, &Options::new())),
        [format!("{} 1", keys[0]), format!("{} 2", keys[1])]
    );
    let first = Query::new().filter(format!("id == Decimal(\"{}\", 0)", keys[0]));
    assert_eq!(
        lines(&sandbox.query(&model, &first, &Options::new())),
        [keys[0]]
    );
}

/// Spark may be told to give null for an overflow.
fn in_each_mode(sandbox: &mut Sandbox, test: impl Fn(&mut Sandbox)) {
    test(sandbox);
    for mode in sandbox.engine.profile.modes.chunks(1).skip(1) {
        sandbox.set(mode);
        test(sandbox);
    }
}

fn fail_past_their_range(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let (kind, most) = match engine.has(Trait::ScaledDecimals) {
        true => ("Digits(18, 2)", "9999999999999999.99"),
        false => ("Decimal(38, 2)", "999999999999999999999999999999999999.99"),
    };
    let narrow = json!([{ "name": "narrow", "type": "Decimal(4, 2)", "expression": "x" }]);
    let model = table(
        &mut sandbox,
        &[("x", kind)],
        json!(vec![[most]; 12]),
        narrow,
    );
    in_each_mode(&mut sandbox, |sandbox| {
        let mut run = |text: &str| {
            let statement = model.query(&selecting(&[text]), engine.dialect, &Options::new());
            sandbox.run(&statement.unwrap()).map(|rows| lines(&rows))
        };
        assert_eq!(run("String(min(-x))").unwrap(), [format!("-{most}")]);
        assert_eq!(run("String(max(number.abs(0 - x)))").unwrap(), [most]);
        for text in [
            "x * x",
            "x * 100",
            "sum(x)",
            "number.round(x, 4)",
            "number.round(x / 0.003)",
            "narrow",
        ] {
            assert!(run(text).is_err(), "{text} is {:?}", run(text));
        }
        // An engine may hold more digits on the way.
        for (text, exact) in [
            ("String(x * 100 - x * 99)", most),
            ("x * x > 0", "true"),
            ("isNull(x * x)", "false"),
        ] {
            assert!(run(text).map_or(true, |rows| rows[0] == exact), "{text}");
        }
    });
}

fn fail_on_too_long_a_text(engine: &Engine) {
    for digits in [40, 90] {
        let mut sandbox = engine.sandbox();
        let rows = json!([["7".repeat(digits)], [null]]);
        let model = table(&mut sandbox, &[("s", "String")], rows, json!([]));
        let query = selecting(&["Decimal(s, 2)"]);
        let statement = model.query(&query, engine.dialect, &Options::new());
        let statement = statement.unwrap();
        in_each_mode(&mut sandbox, |sandbox| {
            let found = sandbox.run(&statement);
            assert!(found.is_err(), "{digits} digits are {found:?}");
        });
    }
}

/// An engine may convert a text before it tests it, if that is a constant or is converted twice.
fn read_no_number_in_a_word(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let rows = json!([[7, "1,50"], [7, "4.5"]]);
    let columns = [("n", "Int32"), ("s", "String")];
    let model = table(&mut sandbox, &columns, rows, json!([]));
    let text = "number.floorMod(n, Int64(Decimal(s, 1)))";
    let lone = model.compile(text, engine.dialect, &Options::new());
    let sql = format!("SELECT {} FROM t ORDER BY t.s", lone.unwrap().sql());
    let rows = sandbox.select(&sql, &[Type::INT64]).unwrap();
    assert_eq!(lines(&rows), ["null", "3"]);

    let options = Options::new()
        .declare("word", Type::STRING)
        .parameter_json("word", r#""false""#)
        .bind(engine.profile.placeholder());
    let rows = sandbox.query(&model, &selecting(&["Decimal(@word, 2)"]), &options);
    assert_eq!(lines(&rows), ["null", "null"]);
}

fn fit_generous_types(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let columns = [
        ("a", "Decimal(18, 2)"),
        ("b", "Decimal(38, 4)"),
        ("c", "Decimal(38, 6)"),
    ];
    let model = table(
        &mut sandbox,
        &columns,
        json!([["12345678.91", "1.0001", "2.000001"]]),
        json!([]),
    );
    let query = selecting(&[
        "a * a * 1",
        "b * c",
        "b + c",
        "-c",
        "number.round(b / c, 8)",
        "b < c",
    ]);
    in_each_mode(&mut sandbox, |sandbox| {
        let rows = sandbox.query(&model, &query, &Options::new());
        let square = match engine.has(Trait::ScaledDecimals) && !engine.has_driver() {
            // Outside `run`, SQLite gives the nearest Double.
            true => "152415787748818.78",
            false => "152415787748818.7881",
        };
        let rest = "2.0002010001 3.000101 -2.000001 0.50004975 true";
        assert_eq!(lines(&rows), [format!("{square} {rest}")]);
    });
}

fn use_keys_that_are_doubles(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let columns = [("price", "Decimal(10, 2)"), ("n", "Int32")];
    let rows = json!([["16.99", 2], ["33.98", 4], ["1.00", 1]]);
    let derived = json!([
        { "name": "each", "expression": "price / n" },
        { "name": "rate", "expression": "n > 1 ? 0.9 : 1" },
    ]);
    let model = table(&mut sandbox, &columns, rows, derived);
    for (key, column, expected) in [
        ("each", "number.round(each, 2)", ["1.00 1", "8.50 2"]),
        (
            "price / n",
            "number.floor(price / n * 100)",
            ["100 1", "849 2"],
        ),
        ("each", "each >= 8.495", ["false 1", "true 2"]),
        ("rate", "sum(price) * rate", ["1.000 1", "45.873 2"]),
        (
            "n > 1 ? 0.9 : 1",
            "sum(price) * (n > 1 ? 0.9 : 1)",
            ["1.000 1", "45.873 2"],
        ),
    ] {
        let query = selecting(&[column, "count() as rows"])
            .group_by(key)
            .order_by("rows");
        assert_eq!(
            lines(&sandbox.query(&model, &query, &Options::new())),
            expected,
            "{column}"
        );
    }
}

fn overflow_only_where_a_value_does(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let columns = [
        ("id", "Int32"),
        ("vast", "Decimal(38, 0)"),
        ("cents", "Decimal(10, 2)"),
        ("none", "Int32"),
    ];
    let vast = "9".repeat(engine.decimal_digits().into());
    let rows = json!([[1, vast, "3.00", null], [2, "5", "3.00", null]]);
    let model = table(&mut sandbox, &columns, rows, json!([]));
    let cases = [
        ("cents / id in (id > 1 ? [vast, 1.5] : [3.0])", "true true"),
        (
            r#"cents % list.min([Decimal("0.00000001", 8), 999999999]) + id * 100 > 100"#,
            "false true",
        ),
        ("coalesce(vast + none, 0.5) > 0", "true true"),
    ];
    for (text, expected) in cases {
        let query = selecting(&[text]).order_by("id");
        let rows = sandbox.query(&model, &query, &Options::new());
        assert_eq!(lines(&rows).join(" "), expected, "{text}");
    }
}
