//! Runs generated SQL on real engines. docs/testing.md says how they are found.

mod analysis;
mod behaviours;
mod cases;
mod column_types;
mod corpus;
mod decimal_columns;
mod decimals;
mod differential;
mod drive;
mod gate;
mod handshakes;
mod harness;
mod imports;
mod indexes;
mod introspection;
mod json;
mod logins;
mod mcp;
mod metabase;
mod parameters;
mod passes;
mod planner;
mod row_filters;
mod shop;
mod spark;
mod stopping;
mod subqueries;
mod untidy;
mod views;
mod zones;

use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};

use libtest_mimic::{Arguments, Completion, Trial};

use harness::{Driver, ENGINES, Engine, Trait};

/// What a test needs of an engine.
#[derive(Clone, Copy)]
enum Needs {
    Sql,
    /// One of uelc's own drivers.
    Driver,
    Server,
    Indexes,
    Postgres,
    /// MySQL or MariaDB.
    Mysql,
    /// The SQLite of uelc's own driver.
    Sqlite,
    Spark,
    /// A connection whose settings can change what SQL means.
    Settings,
    /// The public sample databases, and any engine.
    Corpus,
}

type Test = (&'static str, Needs, fn(&Engine));

const SUITES: &[&[Test]] = &[
    cases::TESTS,
    behaviours::TESTS,
    decimals::TESTS,
    decimal_columns::TESTS,
    zones::TESTS,
    json::TESTS,
    metabase::TESTS,
    shop::TESTS,
    planner::TESTS,
    passes::TESTS,
    analysis::TESTS,
    subqueries::TESTS,
    drive::TESTS,
    spark::TESTS,
    imports::TESTS,
    introspection::TESTS,
    untidy::TESTS,
    column_types::TESTS,
    views::TESTS,
    gate::TESTS,
    logins::TESTS,
    handshakes::TESTS,
    parameters::TESTS,
    row_filters::TESTS,
    stopping::TESTS,
    mcp::TESTS,
    indexes::TESTS,
    corpus::TESTS,
    differential::TESTS,
];

fn project_file(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

fn read(path: &str) -> String {
    std::fs::read_to_string(project_file(path)).unwrap()
}

const UELC: &str = env!("CARGO_BIN_EXE_uelc");

fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !is_so() {
        assert!(
            Instant::now() < deadline,
            "it never came to pass that {what}"
        );
        std::thread::sleep(Duration::from_millis(50));
    }
}

fn trial(engine: &Arc<Engine>, (name, needs, test): Test) -> Option<Trial> {
    let applies = match needs {
        Needs::Sql | Needs::Corpus => true,
        Needs::Indexes => engine.has(Trait::Indexes),
        Needs::Postgres => engine.speaks(Driver::Postgres),
        Needs::Mysql => engine.speaks(Driver::Mysql),
        Needs::Sqlite => engine.name == "sqlite",
        Needs::Spark => engine.name == "spark",
        Needs::Settings => !engine.profile.other_settings.is_empty(),
        Needs::Driver => engine.has_driver(),
        Needs::Server => !engine.profile.create_database.is_empty(),
    };
    let engine = Arc::clone(engine);
    applies.then(|| {
        Trial::ignorable_test(format!("{name}::{}", engine.name), move || {
            let corpus = std::env::var("UELC_CORPUS")
                .map(drop)
                .map_err(|_| "UELC_CORPUS is not set".to_owned());
            let ready = if matches!(needs, Needs::Corpus) {
                corpus
            } else {
                Ok(())
            }
            .and_then(|()| engine.start());
            match ready {
                Ok(()) => test(&engine),
                Err(cause) if std::env::var_os("UELC_REQUIRE_ALL").is_some() => {
                    return Err(cause.into());
                }
                Err(cause) => return Ok(Completion::ignored_with(format!("skipped: {cause}"))),
            }
            Ok(Completion::Completed)
        })
    })
}

fn main() -> ExitCode {
    let engines: Vec<_> = ENGINES
        .iter()
        .map(|engine| Arc::new(Engine::new(*engine)))
        .collect();
    let tests = SUITES.iter().copied().flatten();
    let trials = tests.flat_map(|test| engines.iter().filter_map(|engine| trial(engine, *test)));
    let conclusion = libtest_mimic::run(&Arguments::from_args(), trials.collect());
    for engine in &engines {
        if let Some(cause) = engine.failure() {
            println!("SKIPPED ENGINE {}: {cause}", engine.name);
        }
    }
    conclusion.exit_code()
}
