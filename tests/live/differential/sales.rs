//! Four related tables for generated summaries and windows. Their rows have ties, nulls, missing
//! months, months' last days, rows that reach nothing, and rows that nothing reaches.

use proptest::test_runner::TestRunner;
use serde_json::{Value as Json, json};
use uelc::{Model, Row};

use super::data::{pick, pool};
use crate::harness::{Sandbox, tables};

const WORDS: &str = r#"["a", "A", "a ", "b", "B", "é", "😀", "", "x\"y"]"#;
const MONEY: &str = r#"["0.00", "0.05", "0.10", "1.50", "1.50", "-2.50", "16.99", "100.00"]"#;
/// Their sums are exact in any order.
const WEIGHTS: &str = "[0.0, 0.25, 0.5, 0.5, -1.5, 2.0, 1024.75]";
const COUNTS: &str = "[0, 1, 1, 2, 2, 3, 5, -1, 40]";
const MOMENTS: &str = r#"["2023-01-28 09:00:00", "2023-01-30 00:00:00", "2023-01-31 23:59:59.999", "2023-02-28 09:00:00", "2023-02-28 09:00:00",
    "2023-03-01 00:00:00", "2023-03-28 09:00:00", "2023-03-30 09:00:00", "2023-03-31 12:00:00", "2023-07-04 12:00:00", "2024-01-28 09:00:00",
    "2024-02-28 09:00:00", "2024-02-29 09:00:00", "2024-03-01 00:00:00.500", "2024-03-30 09:00:00", "2025-02-28 09:00:00"]"#;
const DAYS: &str =
    r#"["2022-12-31", "2023-01-01", "2023-01-31", "2023-02-28", "2023-03-31", "2024-01-01"]"#;

/// A column's name, kind and values. A name that ends in `_nn` holds no nulls.
type Column = (&'static str, &'static str, &'static str);

/// Each table, its number of rows, and its columns after `id`.
#[rustfmt::skip]
const TABLES: &[(&str, usize, &[Column])] = &[
    ("customer", 8, &[
        ("word", "Folded", WORDS), ("n", "Int32", COUNTS), ("money", "Decimal(10, 2)", MONEY), ("w", "Double", WEIGHTS),
        ("flag", "Bool", "[true, false]"), ("moment", "Date", DAYS), ("n_nn", "Int16", COUNTS),
    ]),
    ("invoice", 24, &[
        ("customer_id", "Int32", "[0, 0, 0, 1, 1, 2, 3, 3, 4, 5, 99]"),
        ("word", "String", WORDS), ("n", "Int32", COUNTS), ("money", "Decimal(10, 2)", MONEY), ("w", "Float8", WEIGHTS),
        ("flag", "Bool", "[true, false]"), ("moment", "DateTime", MOMENTS), ("n_nn", "Int32", COUNTS),
    ]),
    ("line", 36, &[
        ("invoice_id", "Int32", "[0, 0, 1, 1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 99]"),
        ("product_id", "Int32", "[0, 0, 1, 1, 2, 3, 4, 99]"),
        ("word", "Binary", WORDS), ("n", "Int64", COUNTS), ("money", "Decimal(15, 4)", MONEY), ("w", "Double", WEIGHTS),
        ("flag", "Flag", "[true, false]"), ("moment", "Timestamp", MOMENTS), ("n_nn", "Int32", COUNTS),
    ]),
    ("product", 6, &[
        ("word", "Folded", WORDS), ("n", "Int16", COUNTS), ("money", "Decimal(10, 2)", MONEY), ("w", "Double", WEIGHTS),
        ("flag", "Bool", "[true, false]"), ("moment", "Day", DAYS), ("n_nn", "Int32", COUNTS),
    ]),
];

/// Every entity has these.
const DERIVED: &[(&str, &str)] = &[
    ("year", "datetime.year(moment)"),
    ("day", r#"datetime.truncate(moment, "day")"#),
    (
        "place",
        "rank() over (partition by word order by money desc)",
    ),
    (
        "so_far",
        "sum(money) over (partition by flag order by moment)",
    ),
    ("step", "n - lag(n) over (order by n_nn)"),
    ("best", "max(place) over (partition by flag)"),
];
const MEASURES: &[(&str, &str)] = &[
    ("size", "count()"),
    ("revenue", "sum(money)"),
    ("mean", "revenue / size"),
    ("flagged", "filter(revenue, flag)"),
    ("words", "countDistinct(word)"),
    ("middle", "median(n)"),
    ("newest", "last(word order by moment)"),
    ("share", "revenue / total(revenue)"),
];

pub struct Sales {
    /// By table. Each starts with its `id`.
    rows: Vec<Vec<Vec<Json>>>,
}

fn columns(own: &[Column]) -> Vec<tables::Column<'static>> {
    let rest = own.iter().map(|(name, kind, _)| (*name, *kind));
    [("id", "Int32")].into_iter().chain(rest).collect()
}

impl Sales {
    pub fn generate(runner: &mut TestRunner) -> Self {
        let table = |(_, count, columns): &(&str, usize, &[Column])| {
            let row = |id: usize| {
                let cell = |(name, _, values): &Column| {
                    let values = pool(values);
                    match !name.ends_with("_nn") && pick(runner, 7) == 0 {
                        true => Json::Null,
                        false => values[pick(runner, values.len())].clone(),
                    }
                };
                [json!(id)]
                    .into_iter()
                    .chain(columns.iter().map(cell))
                    .collect()
            };
            // No engine may lean on the order in which the rows are stored.
            (0..*count)
                .map(|place| place * 7 % count)
                .map(row)
                .collect()
        };
        Self {
            rows: TABLES.iter().map(table).collect(),
        }
    }

    /// Each table's name, columns and rows.
    pub fn tables(
        &self,
    ) -> impl Iterator<Item = (&'static str, Vec<tables::Column<'static>>, &[Vec<Json>])> {
        (TABLES.iter().zip(&self.rows))
            .map(|((name, _, own), rows)| (*name, columns(own), &rows[..]))
    }

    pub fn store(&self, sandbox: &mut Sandbox) {
        (self.tables()).for_each(|(name, columns, rows)| sandbox.table(name, &columns, rows));
    }

    pub fn given(&self) -> Vec<(&'static str, Row)> {
        let mut given = Vec::new();
        for ((name, _, own), rows) in TABLES.iter().zip(&self.rows) {
            for row in rows {
                let cells = columns(own).into_iter().zip(row);
                let set = |row: Row, ((name, _), cell): (tables::Column, &Json)| {
                    row.set_json(name, cell.to_string())
                };
                given.push((*name, cells.fold(Row::new(), set)));
            }
        }
        given
    }

    pub fn model() -> Model {
        crate::shop::model(&Self::json())
    }

    pub fn json() -> Json {
        let one = |name: &str| json!({ "name": name, "entity": name, "cardinality": "one", "on": { format!("{name}_id"): "id" } });
        let many = |name: &str, from: &str| json!({ "name": format!("{name}s"), "entity": name, "cardinality": "many", "on": { "id": format!("{from}_id") } });
        let relationships = [
            vec![many("invoice", "customer")],
            vec![one("customer"), many("line", "invoice")],
            vec![one("invoice"), one("product")],
            vec![many("line", "product")],
        ];
        let defined =
            |(name, expression): &(&str, &str)| json!({ "name": name, "expression": expression });
        let entity = |((name, _, own), relationships): (&(&str, usize, &[Column]), Vec<Json>)| {
            let stored = columns(own).into_iter().map(|column| {
                let mut attribute = tables::attribute(column);
                attribute["nullable"] = json!(column.0 != "id" && !column.0.ends_with("_nn"));
                attribute
            });
            json!({
                "name": name, "key": ["id"], "relationships": relationships,
                "attributes": stored.chain(DERIVED.iter().map(defined)).collect::<Vec<_>>(),
                "measures": MEASURES.iter().map(defined).collect::<Vec<_>>(),
            })
        };
        let entities: Vec<_> = TABLES.iter().zip(relationships).map(entity).collect();
        json!({ "entities": entities })
    }
}
