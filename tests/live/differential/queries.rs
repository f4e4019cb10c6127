//! Generates whole queries whose filters follow paths and ask about related rows, since those are what
//! the planner's passes rewrite. The evaluator gives each row's values, and this file does the rest.

use std::cmp::Ordering;

use proptest::test_runner::TestRunner;
use uelc::{Model, Query, Semantics, Value};

use super::data::{Data, ROWS};
use super::oracle::is_overflow;
use super::probe::{Prober, has_code, options};
use super::productions::{Grammar, Productions};
use super::words::TO_MANY;
use crate::harness::{Engine, Rows, tables};

const QUICK_RUN: usize = 150;
const SLOW_ENGINES_RUN: usize = 20;
const QUERIES_A_TABLE: usize = 200;
/// These can outgrow SQLite's Decimals.
const LARGE_TOTALS: [&str; 2] = ["sum(#fine * (1 - #rate_nn))", "sum(#cents * #fine * #few)"];

/// In a production, `@` is the path to the row in hand, and `#` that to an aggregate's rows.
#[rustfmt::skip]
const PRODUCTIONS: Grammar = &[
    ("k", &["0", "1", "2", "2", "5", "8", "-1"]),
    ("bit", &["0", "0", "1"]),
    ("cmp", &["==", "!=", "<", "<=", ">", ">="]),
    ("text", &[r#""a""#, r#""A""#, r#""a ""#, r#""é""#, r#""""#]),
    ("day", &[r#""1970-01-01""#, r#""2024-02-29""#, r#""2024-02-29 12:00""#]),
    ("to", &["", "", "", "boss.", "boss.", "boss.boss.", "itself.", "itself.boss."]),
    ("test", &[
        "@id == {k}", "@id in [{k}, {k}, 13]", "@id {cmp} {k}", "@up == {k}", "@up in [{k}, {k}]", "@few {cmp} {k}",
        "@truth", "!@truth", "isNull(@few)", "@up != null", "!isNull(@id)", "isNull(@id)", "@few not in [{k}]",
        "@folded == {text}", "@bin in [{text}, {text}]", "@padded {cmp} {text}", "@padded in [{text}, {text}]",
        "@padded == padded", r#"string.startsWith(@str, "a")"#, "string.startsWith(@bin, {text})",
        "@a_date {cmp} {day}", "@a_date {cmp} a_date",
        "@a_date in [{day}, {day}]", "@cents {cmp} 1.5", "@few_or_zero {cmp} {k}", "@few {cmp} few_nn", "@id {cmp} up",
        "@up == up", "@folded {cmp} folded", "coalesce(@few, 1) > 0", "@few_nn + 1 {cmp} {k}", "@dbl_nn * 1e-9 < 1",
        "(@truth_nn ? @few : 1) > 0", "@has_true_kid", "!@has_true_kid", "@is_lively", "@kid_count {cmp} {bit}",
        "@family_size {cmp} {k}",
    ]),
    ("condition", &[
        "{row}", "{row}", "{row}", "{row}", "({condition} || {condition})", "({row} && {row} || {row} && {row})",
        "!({condition})", "any({inner})", "!any({inner})", "all({inner})", "!all({inner})", "any({inner}, {inner})",
        "all({inner}, {inner})", "any({inner} && {row})", "any(({inner}) && ({inner}))", "count({rows}) {cmp} {bit}",
        "{bit} {cmp} count({rows}, {inner})", "{total} {cmp} {k}", "{to}cents {cmp} aggregate(w_mean, AllTime)",
        "aggregate(w_mean, AllTime) {cmp} {to}few",
    ]),
    ("total", &[
        "count({rows})", "count({rows}, {inner})", "sum(#few)", "sum(#few, {inner})", "max(#id, #few <= few)",
        "min(#boss.few)", "sum(#family_size)", "countDistinct(#folded)", "sum(#cents, {inner})",
        LARGE_TOTALS[0], LARGE_TOTALS[1], "{to}family_size", "{to}kid_count + {to}kid_count",
        "aggregate(w_sum[{to}up], AllTime)", "aggregate(w_sum[{to}family_size], AllTime)", "aggregate(w_count, AllTime)",
        "aggregate(w_max[{to}folded, truth], AllTime)", "aggregate(w_sum[list.size(list.distinct(ints))], AllTime)",
    ]),
    ("value", &[
        "{total}", "{total}", "{total}", "{total}", "{total}", "{to}id", "{to}up", "{to}few", "{to}folded", "{to}bin",
        "{to}padded", "{to}a_date", "{to}moment", "{to}cents", r#"{to}folded + "!""#, r#"({row} ? "a" : "A")"#,
    ]),
];

struct Generator<'a> {
    runner: &'a mut TestRunner,
    /// The path of the aggregate in hand.
    rows: &'static str,
}

impl Productions for Generator<'_> {
    fn runner(&mut self) -> &mut TestRunner {
        self.runner
    }

    fn one(&mut self, sort: &str) -> String {
        match sort {
            "rows" => return self.rows.to_owned(),
            "row" => return self.one("test").replace('@', &self.one("to")),
            "inner" => {
                let (test, to) = (self.one("test"), self.one("to"));
                return test.replace('@', &format!("{}.{to}", self.rows));
            }
            "condition" | "total" => self.rows = TO_MANY[self.below(TO_MANY.len())],
            _ => {}
        }
        let production = self.choose(PRODUCTIONS, sort);
        self.fill(&production.replace('#', &format!("{}.", self.rows)))
    }
}

/// A filter, and a value.
pub fn parts(runner: &mut TestRunner) -> [String; 2] {
    let mut generator = Generator { runner, rows: "" };
    [
        generator.some("condition", 3).join(" && "),
        generator.one("value"),
    ]
}

/// Nulls come last in both directions.
fn order(a: &Value, b: &Value, descending: bool) -> Ordering {
    let order = match (a, b) {
        (Value::Null, _) | (_, Value::Null) => {
            return (*a == Value::Null).cmp(&(*b == Value::Null));
        }
        (Value::String(_) | Value::DateTime(_), _) => a.to_string().cmp(&b.to_string()),
        _ => {
            let [a, b] = [a, b].map(|value| value.to_string().parse::<f64>().unwrap());
            a.total_cmp(&b)
        }
    };
    if descending { order.reverse() } else { order }
}

/// A query and its rows, unless a value is out of range. Each row has an `id`, some values and a count.
fn generate(generator: &mut Generator, prober: &Prober) -> Option<(Query, Rows)> {
    let filter = generator.some("condition", 3).join(" && ");
    let values = generator.some("value", 3);
    let (is_summary, descending) = (generator.below(3) == 0, generator.below(2) == 0);
    let on_each_row = |text: &String| {
        let value = |row| {
            prober
                .value(text, row, true)
                .unwrap_or_else(|error| panic!("{error}"))
        };
        prober
            .data
            .given(text)
            .iter()
            .map(value)
            .collect::<Option<Vec<_>>>()
    };
    let is_kept = on_each_row(&filter)?;
    let columns = values.iter().map(on_each_row).collect::<Option<Vec<_>>>()?;
    let mut rows = Rows::new();
    for id in (0..ROWS).filter(|id| is_kept[*id] == Value::Bool(true)) {
        let own: Vec<Value> = columns.iter().map(|column| column[id].clone()).collect();
        match rows.iter_mut().find(|row| is_summary && row[2..] == own) {
            Some(group) => group[1] = Value::Int(group[1].to_string().parse::<i64>().unwrap() + 1),
            None => rows.push([vec![Value::Int(id as i64), Value::Int(1)], own].concat()),
        }
    }
    rows.sort_by(|a, b| order(&a[2], &b[2], descending));

    let (first, size) = if is_summary {
        ("min(id)", "count()")
    } else {
        ("id", "1")
    };
    let mut query = Query::new().filter(filter);
    query = query
        .select(format!("{first} as first"))
        .select(format!("{size} as size"));
    for (index, value) in values.iter().enumerate() {
        query = query.select(format!("{value} as v{index}"));
        if is_summary {
            query = query.group_by(format!("v{index}"));
        }
    }
    let sorted = if descending { "v0 desc" } else { "v0" };
    Some((query.order_by(sorted).order_by("first"), rows))
}

/// Whether the evaluator finds a total of the query out of range on some group of related rows. An
/// aggregate may be computed for them all, even where it is not reached.
fn has_total_out_of_range(query: &Query, prober: &Prober) -> bool {
    let text = format!("{query:?}");
    let is_out_of_range = |total: &str, rows: &str| {
        let over = |rows: &str| total.replace('#', &format!("{rows}."));
        let of_a_group = over(rows.trim_start_matches("boss."));
        let fails = |row| matches!(prober.value(&of_a_group, row, true), Ok(None));
        text.contains(&over(rows)) && prober.data.grouped(&of_a_group).iter().any(fails)
    };
    (LARGE_TOTALS.iter()).any(|total| TO_MANY.iter().any(|rows| is_out_of_range(total, rows)))
}

pub fn whole_queries(engine: &Engine) {
    let quick_run = engine.sample(QUICK_RUN, SLOW_ENGINES_RUN);
    let (count, (seed, mut runner)) = (super::setting("UELC_QUERIES", quick_run), super::runner());
    let (mut sandbox, model): (_, Model) = (engine.sandbox(), Data::model());
    let (mut skipped, mut overflowed, mut with_rows, mut failures) = (0, 0, 0, Vec::new());
    for start in (0..count).step_by(QUERIES_A_TABLE) {
        let data = Data::generate(&mut runner);
        super::oracle::prepare(&mut sandbox, &data);
        let prober = Prober {
            engine,
            data: &data,
            model: &model,
        };
        for _ in start..count.min(start + QUERIES_A_TABLE) {
            let mut generator = Generator {
                runner: &mut runner,
                rows: "",
            };
            let compiled = generate(&mut generator, &prober).map(|(query, expected)| {
                let statement = model.query(&query, engine.dialect, &options(Semantics::Portable));
                (
                    statement.unwrap_or_else(|error| panic!("{error}")),
                    query,
                    expected,
                )
            });
            let Some((statement, query, expected)) =
                compiled.filter(|(statement, ..)| !has_code(statement.warnings(), "W0302"))
            else {
                skipped += 1;
                continue;
            };
            with_rows += usize::from(!expected.is_empty());
            let is_same = |(a, b): (&Vec<Value>, &Vec<Value>)| {
                a.iter().zip(b).all(|(a, b)| tables::is_shown_as(a, b))
            };
            match sandbox.run(&statement) {
                Ok(rows)
                    if rows.len() == expected.len() && expected.iter().zip(&rows).all(is_same) => {}
                Err(error) if is_overflow(&error) && has_total_out_of_range(&query, &prober) => {
                    overflowed += 1;
                }
                found => failures.push(format!(
                    "{query:?}\n  gives {found:?}\n  not {expected:?}\n{}",
                    statement.sql()
                )),
            }
        }
        assert!(
            failures.is_empty(),
            "with UELC_SEED={seed}:\n{}",
            failures[..failures.len().min(3)].join("\n\n")
        );
    }
    println!(
        "{}: {count} queries, {with_rows} with rows, {skipped} skipped, {overflowed} overflowed unreached",
        engine.name
    );
    assert!((skipped + overflowed) * 20 <= count && with_rows * 4 >= count);
}
