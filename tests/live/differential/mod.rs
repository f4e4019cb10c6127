//! Generates well-typed expressions, and holds each engine to the evaluator.

mod analysis;
mod boundary;
mod data;
mod extraction;
mod grammar;
mod oracle;
mod probe;
mod productions;
mod queries;
mod sales;
mod strategy;
mod tally;
mod words;
mod zones;

use std::time::{Duration, Instant};

use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use crate::harness::Engine;
use crate::{Needs, Test};
use data::Data;
use oracle::Oracle;
use strategy::{Expressions, Shrinker};
use tally::Tally;

pub const TESTS: &[Test] = &[
    ("differential", Needs::Sql, differential),
    ("differential::queries", Needs::Sql, queries::whole_queries),
    ("differential::analysis", Needs::Sql, analysis::analysis),
    (
        "differential::extraction",
        Needs::Sql,
        extraction::extraction,
    ),
    ("differential::boundary", Needs::Sql, boundary::boundary),
    ("differential::zones", Needs::Sql, zones::zones),
];

const QUICK_RUN: usize = 3000;
const SLOW_ENGINES_RUN: usize = 200;
/// How many expressions share one SELECT, and how many share one set of rows.
const BATCH: usize = 20;
const EXPRESSIONS_A_TABLE: usize = 500;
/// Shrinking is slow, and a few failures say enough.
const MOST_FAILURES: usize = 4;
const LONGEST_SHRINKING: Duration = Duration::from_secs(40);

fn setting(name: &str, default: usize) -> usize {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// The seed, and the random choices that follow from it.
fn runner() -> (usize, TestRunner) {
    let (seed, mut bytes) = (setting("UELC_SEED", 1), [0; 32]);
    bytes[..8].copy_from_slice(&(seed as u64).to_le_bytes());
    let random = TestRng::from_seed(RngAlgorithm::ChaCha, &bytes);
    (seed, TestRunner::new_with_rng(Config::default(), random))
}

/// Finds an expression that fails by itself, and shrinks it.
fn smallest_failure(oracle: &mut Oracle, trees: Vec<Shrinker>, in_query: bool) -> Option<String> {
    let mut fails = |tree: &Shrinker| {
        // The text of a whole document is the engine's own, so nothing may shrink to one.
        let expression = Some(tree.current()).filter(|own| own.sort != 'J')?;
        oracle
            .compare(&[expression], in_query, &mut Tally::default())
            .err()
    };
    let (mut failure, mut tree) = trees
        .into_iter()
        .find_map(|tree| Some((fails(&tree)?, tree)))?;
    let (begun, mut has_more) = (Instant::now(), tree.simplify());
    while has_more && begun.elapsed() < LONGEST_SHRINKING {
        has_more = match fails(&tree) {
            Some(smaller) => {
                failure = smaller;
                tree.simplify()
            }
            None => tree.complicate(),
        };
    }
    Some(failure)
}

fn differential(engine: &Engine) {
    grammar::assert_every_function_is_generated();
    let quick_run = engine.sample(QUICK_RUN, SLOW_ENGINES_RUN);
    let (count, (seed, mut runner)) = (setting("UELC_EXPRESSIONS", quick_run), runner());

    // The same random choices lead to a later part of a long run.
    for _ in 0..setting("UELC_SKIP", 0) / EXPRESSIONS_A_TABLE {
        Data::generate(&mut runner);
        (0..EXPRESSIONS_A_TABLE).for_each(|_| _ = Expressions.new_tree(&mut runner));
    }

    let mut sandbox = engine.sandbox();
    let (mut tally, mut failures) = (Tally::default(), Vec::new());
    while tally.expressions < count && failures.len() < MOST_FAILURES {
        let (data, before) = (Data::generate(&mut runner), tally.expressions);
        let mut oracle = Oracle::new(&mut sandbox, &data);
        for batch in 0..EXPRESSIONS_A_TABLE.min(count) / BATCH {
            oracle.set_mode(batch / 2);
            oracle.placeholder = (batch % 6 != 1).then_some(engine.profile.placeholder());
            let trees: Vec<_> = (0..BATCH)
                .map(|_| Expressions.new_tree(&mut runner).unwrap())
                .collect();
            let expressions: Vec<_> = trees.iter().map(ValueTree::current).collect();
            let in_query = batch % 2 == 1;
            let Err(together) = oracle.compare(&expressions, in_query, &mut tally) else {
                continue;
            };
            let failure = smallest_failure(&mut oracle, trees, in_query).unwrap_or(together);
            if count != quick_run {
                eprintln!("{}: {failure}", engine.name);
            }
            failures.push(failure);
            if failures.len() == MOST_FAILURES {
                break;
            }
        }
        if count != quick_run && tally.expressions * 10 / count > before * 10 / count {
            eprintln!("{}: {tally}", engine.name);
        }
    }
    assert!(
        failures.is_empty(),
        "with UELC_SEED={seed}, within {} expressions:\n{}",
        tally.expressions,
        failures.join("\n\n")
    );
    println!("{}: {tally}", engine.name);
    tally.assert_within_ceilings(engine);
}
