//! Imports rules of other languages, and runs what they become.

use serde_json::Value as Json;
use uelc::{Options, Query, Semantics, Value};

use crate::cases::{Case, Fixture, cases};
use crate::harness::{Engine, tables};
use crate::{Needs, Test};

pub const TESTS: &[Test] = &[
    ("imports::cases", Needs::Sql, own_cases),
    ("imports::feel_tck", Needs::Corpus, feel_tck),
];

fn own_cases(engine: &Engine) {
    let mut fixture = Fixture::new(engine);
    let (mut translated, mut wrong): (Vec<Case>, _) = (Vec::new(), Vec::new());
    for case in cases(&["imports"]) {
        let line = &case.expression;
        let (language, rule) = line.split_once(": ").unwrap();
        match (
            fixture
                .model
                .import(rule, language.parse().unwrap(), &Options::new()),
            &case.expected,
        ) {
            (Ok(expression), Some(_)) => translated.push(Case { expression, ..case }),
            (Err(error), None) if error.diagnostics()[0].position().is_some() => {}
            (outcome, _) => wrong.push(format!(
                "{line}\n{}",
                outcome.unwrap_or_else(|error| error.to_string())
            )),
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    fixture.assert_hold(&translated, Semantics::Portable);
}

fn is_close(found: &Value, expected: &Value) -> bool {
    match (found, expected) {
        (Value::Double(a), Value::Double(b)) => (a - b).abs() <= 1e-8,
        (Value::List(a), Value::List(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_close(a, b))
        }
        _ => found == expected,
    }
}

fn feel_tck(engine: &Engine) {
    let text = std::fs::read_to_string(format!(
        "{}/cases/feel-tck.jsonl",
        std::env::var("UELC_CORPUS").unwrap()
    ))
    .unwrap();
    let (mut fixture, options) = (
        Fixture::new(engine),
        Options::new().semantics(Semantics::Portable),
    );
    let import = |line: &str| {
        let case: Json = serde_json::from_str(line).unwrap();
        let uel = fixture
            .model
            .import(
                case["feel"].as_str().unwrap(),
                uelc::Language::Feel,
                &options,
            )
            .ok()?;
        Some((uel, case))
    };
    let translated: Vec<_> = text.lines().filter_map(import).collect();
    for some in translated.chunks(50) {
        let query = some
            .iter()
            .enumerate()
            .fold(Query::new(), |query, (index, (uel, _))| {
                query.select(format!("{uel} as c{index}"))
            });
        let rows = fixture.sandbox.query(&fixture.model, &query, &options);
        for ((uel, case), found) in some.iter().zip(&rows[0]) {
            let evaluated = fixture
                .model
                .evaluate(uel, &uelc::Row::new(), &options)
                .unwrap();
            let expected = tables::value(&case["expect"], evaluated.ty())
                .unwrap_or_else(|error| panic!("{case}: {error}"));
            assert!(
                is_close(found, &expected) && is_close(evaluated.value(), &expected),
                "{case} is {found}, as {uel}"
            );
        }
    }
    let (right, all) = (translated.len(), text.lines().count());
    assert!(right * 100 >= all * 80, "only {right} of {all} translate");
    if engine.name == "sqlite" {
        println!("FEEL TCK: {right} of {all} are right, and the rest refused");
    }
}
