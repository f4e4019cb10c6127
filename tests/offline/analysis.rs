//! What measures, summaries and windows refuse, what they warn of, and how they are planned.

use std::path::Path;

use serde_json::{Value as Json, json};
use uelc::{Check, Diagnostic, Model, Options, Query};

use crate::{project_file, transcript};

fn sales() -> Json {
    serde_json::from_slice(&std::fs::read(project_file("fixtures/sales/model.json")).unwrap())
        .unwrap()
}

/// A query with a `;` between its clauses. Each is a column, unless it starts with a clause's name.
fn query(text: &str) -> Query {
    let add = |query: Query, clause: &str| match clause.split_once(": ") {
        Some(("where", rest)) => query.filter(rest),
        Some(("by", rest)) => query.group_by(rest),
        Some(("having", rest)) => query.having(rest),
        Some(("order", rest)) => query.order_by(rest),
        _ => query.select(clause),
    };
    text.split("; ").fold(Query::new(), add)
}

/// The SQL of a query over orders, and its diagnostics.
fn ask(file: &Json, text: &str) -> (String, Vec<Diagnostic>) {
    let (model, options) = (
        Model::from_json(&file.to_string()).unwrap(),
        Options::new().entity("order"),
    );
    match model.query(&query(text), "postgres".parse().unwrap(), &options) {
        Ok(statement) => (statement.sql().to_owned(), statement.warnings().to_vec()),
        Err(error) => (String::new(), error.diagnostics().to_vec()),
    }
}

/// The query, the code, and a part of the help.
#[rustfmt::skip]
const SLIPS: &[[&str; 3]] = &[
    ["count(*)", "E0104", "`count()`"],
    ["count(distinct id)", "E0104", "countDistinct"],
    ["sum(total) filter (where id > 1)", "E0104", "condition last"],
    ["rank() OVER (ORDER BY id)", "E0104", "lower case"],
    ["rank() over (order by id nulls first)", "E0101", "always come last"],
    ["sum(total) over (rows between 1 and 2)", "E0101", "`2 preceding`"],
    [r#"string_agg(lines.category, ",")"#, "E0202", "list.join(collect("],
    ["row_number() over (order by id)", "E0202", "`rowNumber`"],
    [r#"list.join(lines.category, ",")"#, "E0203", "collect(lines.category order by"],
    ["list.size(lines.amount)", "E0203", "count(lines.amount)"],
    [r#""tea" in lines.category"#, "E0203", "any(lines.category == x)"],
    ["nothing_like_it", "E0201", "the relationships are `customer`, `lines`"],
    ["id; where: revenue > 1", "E0209", "filter the groups"],
    ["total as t; where: t > 1", "E0201", "a later filter"],
    ["id; where: rank() over (order by id) == 1", "E0211", "after them"],
    ["year; by: year; having: rank() over (order by year) == 1", "E0211", "after them"],
    ["rank() over (order by id) as r; by: r", "E0211", "derived attribute"],
    ["sum(lines.amount) / count(lines); by: count(lines) as k", "W0110", "total(count(lines), KEYS)"],
    ["id; order: id desc nulls last", "E0101", "always come last"],
    ["count(); by: year, month", "E0101", "repeat its clause"],
    ["total / total(revenue)", "E0210", "sum(x) over ()"],
    [r#"earlier(revenue, placed, 1, "year"); by: datetime.month(placed)"#, "E0212", "datetime.year(placed)"],
    ["count(); by: 1", "W0109", "column's name"],
    ["id; order: 2", "W0109", "from 1 to 1"],
    ["sum(total) as total; by: year; having: total > 1", "E0210", "hides a column"],
    ["sum(customer.id)", "W0108", "customer.MEASURE"],
    ["rank()", "E0211", "over (order by k)"],
    ["lag(id) over (partition by year)", "E0211", "over (order by k)"],
    ["median(total) over ()", "E0211", "total(median"],
    ["max(rank() over (order by id))", "E0211", "derived attribute"],
    ["rank() over (order by id rows 1 preceding)", "E0211", "remove it"],
    ["sum(total) over (order by id rows between 1 following and 1 preceding)", "E0211", "earlier end first"],
    ["sum(total) over (order by placed range 1 month preceding)", "E0211", "count days"],
    ["sum(total) over (order by placed range 6 preceding)", "E0211", "6 days preceding"],
    ["sum(total) over (order by id, year range 6 preceding)", "E0211", "one number"],
    ["ntile(id) over (order by id)", "E0205", "ntile(4)"],
    ["percentile(total, 90)", "E0205", "0.9"],
    ["first(total)", "E0204", "order by k"],
    ["collect(placed order by id)", "E0203", "String(placed)"],
    ["filter(total, id > 1)", "E0212", "filter(sum(total)"],
    ["filter(revenue, any(lines.amount > 1))", "E0209", "derived attribute"],
    ["filter(revenue, lines.amount > 1)", "E0208", "derived attribute"],
    ["total(revenue, month); by: year", "E0212", "group by this"],
    [r#"earlier(revenue, placed, 1, "year"); by: customer_id"#, "E0212", "datetime.year(placed)"],
    [r#"earlier(revenue, year, 1, "year"); by: year"#, "E0212", "placed"],
    [r#"earlier(earlier(revenue, placed, 1, "year"), placed, 1, "year"); by: year"#, "E0212", "sum of the two"],
    [r#"earlier(sum(customer.orders.year), placed, 1, "year"); by: day"#, "E0212", "days or weeks"],
    [r#"earlier(revenue, placed, 1, "year"); by: day; by: customer.orders.year"#, "E0212", "days or weeks"],
    ["count(); by: lines.category; by: customer.orders.year", "E0208", "one of them"],
    ["sum(customer.orders.total * id); by: year", "E0208", "derived attribute"],
];

#[test]
fn slips_say_what_to_write() {
    let file = sales();
    let slip = |[text, code, help]: &[&str; 3]| {
        let (_, found) = ask(&file, text);
        let is_it =
            |first: &Diagnostic| first.code() == *code && first.help().unwrap().contains(help);
        (!found.first().is_some_and(is_it)).then(|| format!("{text}: {found:?}"))
    };
    assert_eq!(SLIPS.iter().filter_map(slip).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn an_entity_without_a_key_is_never_guessed_at() {
    let mut file = sales();
    file["entities"][1]["key"].take();
    let codes = |text| {
        ask(&file, text)
            .1
            .iter()
            .map(Diagnostic::code)
            .collect::<Vec<_>>()
    };
    assert_eq!(codes("lag(total) over (order by placed)"), ["W0203"]);
    assert_eq!(codes("first(total order by placed)"), ["W0203"]);
    assert_eq!(codes("rank() over (order by placed)"), [""; 0]);
    assert_eq!(codes("revenue; by: lines.category"), ["E0213"]);
}

fn faults(measures: Json, attribute: &str) -> Vec<&'static str> {
    let attributes = json!([{ "name": "x", "type": "Int32", "nullable": false }, { "name": "d", "expression": attribute }]);
    let file = json!({ "entities": [{ "name": "t", "key": ["x"], "attributes": attributes, "measures": measures }] });
    let found = Check::new()
        .run("model", file.to_string().as_bytes())
        .unwrap();
    found.iter().map(Diagnostic::code).collect()
}

#[test]
fn faulty_measures_are_reported() {
    for (measure, attribute, code) in [
        (json!({ "name": "m", "expression": "x + 1" }), "1", "E0210"),
        (json!({ "name": "m", "expression": "1" }), "1", "E0212"),
        (
            json!({ "name": "m", "expression": "m + count()" }),
            "1",
            "E0305",
        ),
        (
            json!({ "name": "m", "expression": "sum(x) over ()" }),
            "1",
            "E0211",
        ),
        (json!({ "name": "m", "expression": "sum(x)" }), "m", "E0209"),
        (
            json!({ "name": "x", "expression": "count()" }),
            "1",
            "E0304",
        ),
        (json!({ "name": "m", "type": "Int32" }), "1", "E0302"),
        (
            json!({ "name": "m", "expression": "count()", "type": "Bool" }),
            "1",
            "E0306",
        ),
        (
            json!({ "name": "m", "expression": "count()", "tests": [{ "given": {}, "expect": 1 }] }),
            "1",
            "E0302",
        ),
        (
            json!({ "name": "m", "expression": "count()", "tests": [{ "given": [{}], "expect": 2 }] }),
            "1",
            "E0504",
        ),
    ] {
        assert_eq!(faults(json!([measure]), attribute), [code], "{measure}");
    }
}

#[test]
fn names_that_double_at_each_step_are_refused() {
    let measure = |n: usize, times: usize| {
        let earlier = vec![format!("m{}", n.saturating_sub(1)); times].join(" + ");
        json!({ "name": format!("m{n}"), "expression": if n == 0 { "count()" } else { &earlier } })
    };
    assert_eq!(
        faults((0..60).map(|n| measure(n, 2)).collect(), "1"),
        ["E0001"]
    );
    let long = json!({ "entities": [{ "name": "t", "attributes": [], "measures": (0..20_000).map(|n| measure(n, 1)).collect::<Json>() }] });
    assert!(Model::from_json(&long.to_string()).is_ok());
    let columns: Vec<_> = (1..60)
        .map(|n| format!("c{} + c{} as c{n}", n - 1, n - 1))
        .collect();
    assert_eq!(
        ask(&sales(), &format!("id as c0; {}", columns.join("; "))).1[0].code(),
        "E0001"
    );
}

#[test]
fn a_filter_on_a_partition_key_comes_before_the_window() {
    let mut file = sales();
    let running = "sum(total) over (partition by customer_id order by placed)";
    let attributes = file["entities"][1]["attributes"].as_array_mut().unwrap();
    attributes.push(json!({ "name": "running", "expression": running }));
    let (sql, _) = ask(&file, "running; where: customer_id in [1, 2] && total > 5");
    let (windows, rest) = sql.split_once("\n)\n").unwrap();
    assert!(
        windows.contains(r#""customer_id" IN (1, 2)"#) && !windows.contains("> 5"),
        "{sql}"
    );
    assert!(rest.contains("> 5"), "{sql}");
}

#[test]
fn the_command_explains_and_formats_them() {
    let transcript = r#"$ uelc explain --attr x:Int32 --dialect duckdb '100 * count(x) / count()' | grep -c truncates
1
$ uelc explain --attr x:Int32 --dialect duckdb '100.0 * count(x) / count()' | grep -c truncates
0
$ uelc --dialect duckdb --attr x:Int32 'rank() over (order by x)' 2>&1 | grep -c 'uelc query'
1
$ uelc fmt 'sum( x )over(partition  by(a),f (b) order by -x desc,first (y order by z) range between 6  days preceding and current row)-1'
sum(x) over (partition by (a), f(b) order by -x desc, first(y order by z) range between 6 days preceding and current row) - 1
$ uelc eval --set over=1 --set order=2 --set rows=3 'sum(over) over (partition by order order by rows)'
1
$ uelc eval --model fixtures/sales/model.json --entity order --set 'lines=[{"order":{"id":1,"total":5}},{"order":{"id":1,"total":5}}]' lines.order.revenue
5.00
$ printf -- '-%.0s' $(seq 300) | uelc eval 2>&1 | head -1
error[E0001]: nesting is deeper than the limit of 200 levels"#;
    let folder = transcript::folder_with(Path::new(&project_file("fixtures")));
    assert_eq!(
        transcript::replay(transcript, folder.path(), Path::new("analysis")),
        7
    );
}
