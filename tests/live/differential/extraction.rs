//! Generates patterns, and runs those that `string.extract` accepts over every short text.

use proptest::test_runner::TestRunner;
use serde_json::json;
use uelc::{Options, Query, Row, Value};

use super::productions::{Grammar, Productions};
use super::{runner, setting};
use crate::harness::Engine;

const QUICK_RUN: usize = 120;
const BATCH: usize = 40;
const LONGEST_TEXT: usize = 5;

/// `<` and `>` stand for braces.
const GRAMMAR: Grammar = &[
    (
        "pattern",
        &[
            "{choice}",
            "{pieces}({choice}){pieces}",
            "{pieces}({choice}){pieces}",
            "^{pieces}({choice})",
            "({choice}){pieces}$",
            "{pieces}({choice})?{pieces}",
            "{pieces}(?:{pieces}({choice})){pieces}",
            "{pieces}(?:{pieces}({choice})|{piece}){pieces}",
            "{piece}|({choice})",
        ],
    ),
    (
        "choice",
        &[
            "{piece}{pieces}",
            "{piece}{pieces}",
            "{piece}{pieces}|{pieces}",
        ],
    ),
    ("pieces", &["", "{piece}", "{piece}", "{piece}{piece}"]),
    (
        "piece",
        &[
            "{atom}{count}",
            "{atom}{count}",
            "{atom}{count}",
            "(?:{inner}){count}",
        ],
    ),
    (
        "inner",
        &[
            "{atom}{atom}",
            "{atom}|{atom}{atom}",
            "{atom}{atom}{count}|{atom}",
            "{atom}|$",
            "^|{atom}",
        ],
    ),
    ("atom", &["a", "a", "b", "b", "c", ".", "[ab]", "[^a]"]),
    ("count", &["", "", "", "*", "+", "?", "<2>", "<1,2>"]),
];

struct Patterns(TestRunner);

impl Productions for Patterns {
    fn runner(&mut self) -> &mut TestRunner {
        &mut self.0
    }

    fn one(&mut self, sort: &str) -> String {
        let production = self.choose(GRAMMAR, sort);
        self.fill(production).replace('<', "{").replace('>', "}")
    }
}

pub fn extraction(engine: &Engine) {
    let longer = |texts: &Vec<String>| {
        Some(
            (texts.iter())
                .flat_map(|text| ['a', 'b', 'c'].map(|c| format!("{text}{c}")))
                .collect(),
        )
    };
    let lengths = std::iter::successors(Some(vec![String::new()]), longer);
    let texts: Vec<String> = lengths.take(LONGEST_TEXT + 1).flatten().collect();
    let rows: Vec<_> = texts.iter().map(|text| vec![json!(text)]).collect();
    let (mut sandbox, options) = (engine.sandbox(), Options::new());
    let model = sandbox.modelled(&[("s", "String")], &rows, &[]);

    let ((seed, runner), count) = (runner(), setting("UELC_PATTERNS", QUICK_RUN));
    let (mut patterns, mut calls, mut refused) = (Patterns(runner), Vec::new(), 0);
    while calls.len() < count {
        let call = format!("string.extract(s, \"{}\")", patterns.one("pattern"));
        match model.compile(&call, engine.dialect, &options) {
            Ok(_) => calls.push(call),
            Err(error) if error.diagnostics()[0].code() == "E0205" => refused += 1,
            Err(error) => panic!("{error}"),
        }
    }
    let given = |text: &String| ("t", Row::new().set("s", &Value::String(text.clone())));
    let given: Vec<_> = texts.iter().map(given).collect();
    for calls in calls.chunks(BATCH) {
        let columns = (calls.iter().enumerate()).map(|(index, call)| format!("{call} as c{index}"));
        let query = columns.fold(Query::new().select("s").order_by("s"), Query::select);
        let expected = model.evaluate_query(&query, &given, &options).unwrap();
        let found = sandbox.query(&model, &query, &options);
        assert_eq!(found.len(), texts.len());
        for (found, expected) in found.iter().zip(&expected) {
            for (index, call) in (1..).zip(calls) {
                assert_eq!(
                    found[index], expected[index],
                    "with UELC_SEED={seed}, {call} of {:?}",
                    found[0]
                );
            }
        }
    }
    println!(
        "{}: {count} patterns; {refused} more were refused",
        engine.name
    );
    assert!(refused < 2 * count, "{refused} patterns were refused");
}
