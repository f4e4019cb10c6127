//! Holds a model with row filters to the same model without them, on tables that lack the rows which
//! they leave out. Those rows share keys with the others, and have values that fail whatever reaches them.

use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;
use serde_json::{Value as Json, json};
use uelc::{Model, Query, Semantics, Type};

use super::data::{Data, pick};
use super::probe::{has_code, options_for};
use super::sales::Sales;
use super::strategy::Expressions;
use super::{analysis, oracle, queries};
use crate::harness::{Engine, Sandbox, tables};
use crate::shop::model;

const QUICK_RUN: usize = 360;
const SLOW_ENGINES_RUN: usize = 24;
const QUERIES_A_TABLE: usize = 60;
const MOST_FAILURES: usize = 4;

/// Each lets through the rows of tenant 1.
const FILTERS: &[&str] = &[
    "tenant == @tenant",
    "tenant == @tenant",
    "tenant in @tenants",
    "tenant < 2",
    "owner.login == @login",
    "any(owners.login == @login)",
    "sum(owners.id) == @tenant",
];

/// A value at the edge of each kind of column.
fn extreme(kind: &str) -> Option<Json> {
    Some(match kind {
        "Int16" => json!(i16::MAX),
        "Int32" => json!(i32::MAX),
        "Int64" => json!(i64::MAX),
        "Double" | "Float8" => json!(1e308),
        "DateTime" | "Timestamp" | "Date" | "Day" => json!("9999-12-31"),
        "Document" => json!("{broken}"),
        _ => return None,
    })
}

/// The two databases, and their models.
struct Pair<'e> {
    whole: Sandbox<'e>,
    pruned: Sandbox<'e>,
    filtered: Model,
    plain: Model,
}

impl Pair<'_> {
    /// Fills a table with some rows, and where it is whole with as many others.
    fn fill(&mut self, name: &str, columns: &[tables::Column], [own, others]: [&[Vec<Json>]; 2]) {
        let all = [columns, &[("tenant", "Int32")]].concat();
        let mut rows: Vec<_> = own
            .iter()
            .map(|row| [&row[..], &[json!(1)]].concat())
            .collect();
        self.pruned.table(name, &all, &rows);
        for (place, other) in others.iter().enumerate() {
            let cell = |(cell, (name, kind)): (&Json, &tables::Column)| {
                let is_key = name.ends_with("id") || *name == "up";
                match extreme(kind).filter(|_| place % 2 == 0 && !is_key) {
                    Some(value) => value,
                    // Some of the others' rows reach this one, and no other.
                    None if *name == "id" && place == 0 => json!(99),
                    None => cell.clone(),
                }
            };
            let tenant = [json!(2), json!(3), Json::Null][place % 3].clone();
            rows.insert(
                2 * place,
                other
                    .iter()
                    .zip(columns)
                    .map(cell)
                    .chain([tenant])
                    .collect(),
            );
        }
        self.whole.table(name, &all, &rows);
        let exact = if name == "t" { "cents" } else { "money" };
        let unreadable = self
            .whole
            .engine
            .profile
            .unreadable
            .replace("{exact}", exact);
        if !unreadable.is_empty() {
            self.whole
                .execute(&[format!("UPDATE {name} SET {unreadable} WHERE tenant = 3")]);
        }
    }

    fn set_models(&mut self, mut json: Json, runner: &mut TestRunner) {
        self.plain = model(&json);
        let link = |name: &str, cardinality: &str| json!({ "name": name, "entity": "owner", "cardinality": cardinality, "on": { "tenant": "id" } });
        let entities = json["entities"].as_array_mut().unwrap();
        for entity in entities.iter_mut() {
            entity["where"] = json!(FILTERS[pick(runner, FILTERS.len())]);
            let tenant = json!({ "name": "tenant", "type": "Int32", "hidden": true });
            entity["attributes"].as_array_mut().unwrap().push(tenant);
            let relationships = entity["relationships"].as_array_mut().unwrap();
            relationships.extend([link("owner", "one"), link("owners", "many")]);
        }
        let attributes = OWNER.map(tables::attribute);
        entities.push(json!({ "name": "owner", "hidden": true, "key": ["id"], "where": "id != 3", "attributes": attributes }));
        json["parameters"] = json!([
            { "name": "tenant", "type": "Int32", "default": 1 },
            { "name": "tenants", "type": "List(Int32)", "default": [1, 4] },
            { "name": "login", "type": "String", "default": "ann" },
        ]);
        self.filtered = model(&json);
    }

    /// What is wrong with a query, if anything is.
    fn compare(&mut self, entity: &str, query: &Query, tally: &mut Tally) -> Option<String> {
        let dialect = self.whole.engine.dialect;
        let options = options_for(&format!("{query:?}"), Semantics::Portable).entity(entity);
        let options = match tally.run.is_multiple_of(2) {
            true => options.bind(self.whole.engine.profile.placeholder()),
            false => options,
        };
        let plain = self.plain.query(query, dialect, &options).ok();
        let plain = plain.filter(|own| !has_code(own.warnings(), "W0302"));
        let Some(expected) = plain.and_then(|plain| self.pruned.run(&plain).ok()) else {
            tally.without_a_value += 1;
            return None;
        };
        let statement = (self.filtered.query(query, dialect, &options))
            .unwrap_or_else(|error| panic!("{query:?}\n{error}"));
        tally.run += 1;
        if has_code(statement.warnings(), "W0302") {
            tally.too_deep += 1;
            return None;
        }
        tally.with_rows += usize::from(!expected.is_empty());
        let fault = analysis::mismatch(&mut self.whole, &statement, &expected)?;
        // Under its other plan, it may overflow on rows that are there in both.
        if self
            .pruned
            .run(&statement)
            .is_err_and(|error| oracle::is_overflow(&error))
        {
            tally.overflowed += 1;
            return None;
        }
        Some(format!(
            "{entity}: {query:?}\n  {fault}\n{}",
            statement.sql()
        ))
    }
}

const OWNER: [tables::Column; 2] = [("id", "Int32"), ("login", "Folded")];

#[derive(Default, Debug)]
struct Tally {
    run: usize,
    with_rows: usize,
    /// They are refused, or fail, without the filters. They do not count as run.
    without_a_value: usize,
    too_deep: usize,
    overflowed: usize,
}

/// A query over the table of every kind of column.
fn over_one_table(runner: &mut TestRunner, model: &Model, engine: &Engine) -> Query {
    let [filter, value] = queries::parts(runner);
    let expression = Expressions.new_tree(runner).unwrap().current();
    let text = expression.to_string();
    let compiled = model.compile(
        &text,
        engine.dialect,
        &options_for(&text, Semantics::Portable),
    );
    let ty = compiled.ok().map(|own| own.ty());
    let rows = Query::new()
        .select("id")
        .select(format!("{value} as v"))
        .order_by("id");
    let is_exact = expression.sort != 'X' && ty.is_some_and(|ty| ty.item().is_none());
    match pick(runner, 6) {
        0 => rows.filter(filter),
        1 => rows.select(format!("{expression} as e")).filter(filter),
        2 if is_exact => (Query::new()
            .select("min(id) as first")
            .group_by(format!("{expression} as k")))
        .having("k != null")
        .order_by("first"),
        _ if ty == Some(Type::BOOL) => rows.filter(text),
        _ => rows.filter(format!("({expression}) != null")),
    }
}

pub fn boundary(engine: &Engine) {
    let quick_run = engine.sample(QUICK_RUN, SLOW_ENGINES_RUN);
    let (count, (seed, mut runner)) = (super::setting("UELC_BOUNDED", quick_run), super::runner());
    let mut pair = Pair {
        whole: engine.sandbox(),
        pruned: engine.sandbox(),
        filtered: Model::default(),
        plain: Model::default(),
    };
    let owners =
        [(1, "ann"), (2, "ANN"), (3, "ann")].map(|(id, login)| vec![json!(id), json!(login)]);
    for sandbox in [&mut pair.whole, &mut pair.pruned] {
        sandbox.table("owner", &OWNER, &owners);
    }
    let (mut tally, mut failures, mut is_sales) = (Tally::default(), Vec::new(), false);
    while tally.run < count && failures.len() < MOST_FAILURES {
        if is_sales {
            let [own, others] = [(); 2].map(|()| Sales::generate(&mut runner));
            for ((name, columns, own), (.., others)) in own.tables().zip(others.tables()) {
                pair.fill(name, &columns, [own, others]);
            }
        } else {
            let [own, others] = [(); 2].map(|()| Data::generate(&mut runner));
            pair.fill("t", &Data::columns(), [&own.rows, &others.rows]);
        }
        oracle::tune(&mut pair.whole);
        oracle::tune(&mut pair.pruned);
        let end = count.min(tally.run + QUERIES_A_TABLE.min(count / 2));
        while tally.run < end && failures.len() < MOST_FAILURES {
            pair.set_models(
                if is_sales {
                    Sales::json()
                } else {
                    Data::json()
                },
                &mut runner,
            );
            let (entity, query) = match is_sales {
                true => analysis::generate(&mut runner),
                false => ("t", over_one_table(&mut runner, &pair.plain, engine)),
            };
            failures.extend(pair.compare(entity, &query, &mut tally));
            assert!(tally.without_a_value <= 2 * count, "{tally:?}");
        }
        is_sales = !is_sales;
    }
    failures.sort_by_key(String::len);
    assert!(
        failures.is_empty(),
        "with UELC_SEED={seed}, {tally:?}:\n{}",
        failures.join("\n\n")
    );
    println!("{}: {tally:?}", engine.name);
    assert!(
        tally.too_deep * 10 <= count
            && tally.overflowed * 100 <= count
            && tally.with_rows * 2 >= count
    );
}
