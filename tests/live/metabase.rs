//! Runs each form in the manual's table of Metabase's functions.

use serde_json::json;
use uelc::{Options, Query, Row, Value};

use crate::harness::{Engine, tables};
use crate::{Needs, Test, read};

pub const TESTS: &[Test] = &[("metabase::forms", Needs::Sql, forms)];

fn is_near(expected: &Value, found: &Value) -> bool {
    match (expected, found) {
        (Value::Double(a), Value::Double(b)) => (a - b).abs() <= 1e-12 * a.abs(),
        _ => tables::is_shown_as(expected, found),
    }
}

fn forms(engine: &Engine) {
    let columns = [
        ("n", "Int32"),
        ("x", "Double"),
        ("s", "String"),
        ("url", "String"),
        ("d", "DateTime"),
        ("ok", "Bool"),
    ];
    let rows = [
        json!([
            1,
            2.5,
            " Tom, 42 ",
            "https://shop.example.org/a/b.html?c=1",
            "2024-01-07 23:30:00",
            true
        ]),
        json!([
            2,
            9.0,
            "17",
            "ann@example.org",
            "2024-01-07 23:30:00",
            false
        ]),
        json!([
            4,
            null,
            "2024-03-01",
            "www.example.org",
            "2024-02-29 08:15:30",
            null
        ]),
    ]
    .map(|row| row.as_array().unwrap().clone());
    let page = read("docs/metabase.md");
    let forms = page.lines().filter_map(|line| {
        let (name, rest) = line.strip_prefix("| `")?.split_once(" | `")?;
        Some((name, rest.split('`').next()?))
    });
    let (site, forms): (Vec<_>, Vec<_>) = forms.partition(|(name, _)| *name == "site`");
    assert!(forms.len() > 70);

    let mut sandbox = engine.sandbox();
    let model = sandbox.modelled(&columns, &rows, &[("site", site[0].1)]);
    let row = |cells: &Vec<serde_json::Value>| {
        let named = columns.iter().zip(cells);
        (
            "t",
            named.fold(Row::new(), |row, ((name, _), cell)| {
                row.set_json(*name, cell.to_string())
            }),
        )
    };
    let (given, options) = (
        rows.each_ref().map(row),
        Options::new().semantics(uelc::Semantics::Portable),
    );
    let options = options.now("2024-03-10 12:00".parse().unwrap());
    let (of_rows, of_groups) = (
        Query::new().select("n").order_by("n"),
        Query::new().group_by("d").order_by("d"),
    );
    let is_of_rows = |form: &&str| {
        model
            .query(&of_rows.clone().select(*form), engine.dialect, &options)
            .is_ok()
    };
    let (plain, grouped): (Vec<&str>, Vec<&str>) =
        forms.iter().map(|(_, form)| *form).partition(is_of_rows);
    for (query, forms) in [(of_rows.clone(), plain), (of_groups, grouped)] {
        let named = forms
            .iter()
            .enumerate()
            .map(|(index, form)| format!("{form} as c{index}"));
        let query = named.fold(query, Query::select);
        let expected = model
            .evaluate_query(&query, &given, &options)
            .unwrap_or_else(|error| panic!("{error}"));
        let found = sandbox.query(&model, &query, &options);
        assert_eq!(found.len(), expected.len());
        for (expected, found) in expected.iter().zip(&found) {
            for ((expected, found), form) in
                expected.iter().zip(found).rev().zip(forms.iter().rev())
            {
                assert!(
                    is_near(expected, found),
                    "{form} is {found:?}, not {expected:?}"
                );
            }
        }
    }
    let form = |name: &str| {
        forms
            .iter()
            .find(|(own, _)| own.starts_with(name))
            .unwrap()
            .1
    };
    let parts = ["host(", "domain(", "subdomain(", "path("].map(form);
    let query = parts
        .into_iter()
        .fold(Query::new().order_by("n"), Query::select);
    assert_eq!(
        crate::decimals::lines(&sandbox.query(&model, &query, &options)),
        [
            "example.org example shop /a/b.html",
            "example.org example null null",
            "example.org example null null"
        ]
    );
}
