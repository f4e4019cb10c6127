//! Asks TPC-H's questions in UEL, and times their SQL beside SQL written by hand. Each pair must give
//! the same answer.
//!
//! The arguments are engines, scales such as `0.1`, and questions such as `q17`. With `sql`, it prints
//! uelc's SQL too.

#[allow(
    dead_code,
    unused_imports,
    reason = "the tests use more of the harness"
)]
#[path = "../../tests/live/harness/mod.rs"]
mod harness;
mod tables;

use std::time::{Duration, Instant};

use serde::Deserialize;
use uelc::{Model, Options, Query, Statement, Type, Value};

use harness::{ENGINES, Engine, Rows, Sandbox};

/// Each statement runs this often, or fewer times if that takes long, or more if it is quick.
const ROUNDS: usize = 5;
const SHORTEST_RACE: Duration = Duration::from_millis(500);
const LONGEST_RACE: Duration = Duration::from_secs(3);

#[derive(Deserialize)]
struct Questions {
    question: Vec<Question>,
}

#[derive(Deserialize)]
struct Question {
    entity: String,
    select: Vec<String>,
    #[serde(rename = "where")]
    filter: Option<String>,
    #[serde(default)]
    group: Vec<String>,
    #[serde(default)]
    order: Vec<String>,
    limit: Option<u64>,
    sql: Vec<String>,
}

fn project_file(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

impl Question {
    fn statement(&self, model: &Model, engine: &Engine) -> Statement {
        let query = self.select.iter().fold(Query::new(), Query::select);
        let query = self.filter.iter().fold(query, Query::filter);
        let query = self.group.iter().fold(query, Query::group_by);
        let query = self.order.iter().fold(query, Query::order_by);
        let query = self.limit.into_iter().fold(query, Query::limit);
        (model.query(&query, engine.dialect, &Options::new().entity(&self.entity)))
            .unwrap_or_else(|error| panic!("{error}"))
    }

    fn by_hand(&self, engine: &Engine) -> impl Iterator<Item = String> {
        let moment = "CAST(o_orderdate AS TIMESTAMP)";
        self.sql.iter().map(move |sql| match engine.dialect.name() {
            "sqlite" => (sql.replace("DATE '", "'").replace(moment, "o_orderdate"))
                .replace("EXTRACT(YEAR FROM ", "0 + strftime('%Y', "),
            "mysql" | "mariadb" => sql.replace("AS TIMESTAMP", "AS DATETIME"),
            "postgres" => (sql.replace("AS DOUBLE", "AS FLOAT8"))
                .replace(
                    "EXTRACT(YEAR FROM l_shipdate)",
                    "date_part('year', l_shipdate)::int",
                )
                .replace(
                    "EXTRACT(YEAR FROM o_orderdate)",
                    "date_part('year', o_orderdate)::int",
                ),
            "spark" => sql.replace("AS TIMESTAMP", "AS TIMESTAMP_NTZ"),
            _ => sql.clone(),
        })
    }
}

/// SQL by hand pads a CHAR, sorts by the engine's collation, and divides to fewer digits. On SQLite it
/// adds money as Doubles.
fn assert_same_answer(own: &Rows, by_hand: &Rows, engine: &Engine, sql: &str) {
    let number = |value: &Value| value.to_string().parse::<f64>().unwrap();
    let is_same = |(a, b): (&Value, &Value)| match (a, b) {
        (Value::String(a), Value::String(b)) => a.trim_end() == b.trim_end(),
        (Value::Double(a), Value::Double(b)) => (a - b).abs() <= 1e-6 + 1e-9 * a.abs(),
        (Value::Decimal(_), Value::Decimal(_) | Value::Double(_)) if engine.is("sqlite") => {
            (number(a) - number(b)).abs() <= 1e-9 * number(a).abs()
        }
        _ => a == b,
    };
    let sorted = |rows: &Rows| {
        let mut rows = rows.clone();
        let text = |value: &Value| format!("{:.12}", value.to_string().trim_end());
        rows.sort_by_cached_key(|row| row.iter().map(text).collect::<Vec<_>>());
        rows
    };
    assert_eq!(own.len(), by_hand.len(), "{sql}");
    for (a, b) in sorted(own).iter().zip(&sorted(by_hand)) {
        assert!(a.iter().zip(b).all(is_same), "{a:?} is not {b:?}\n{sql}");
    }
}

/// The best time of uelc's SQL, and of any by hand. They take turns, so that a busy moment hits all.
fn race(sandbox: &mut Sandbox, question: &Question, statement: &Statement) -> [Duration; 2] {
    let engine = sandbox.engine;
    let types: Vec<Type> = statement
        .columns()
        .iter()
        .map(|column| column.ty())
        .collect();
    let (begun, mut best) = (Instant::now(), [Duration::MAX; 2]);
    let mut timed = |side: usize, sql: &str| {
        let started = Instant::now();
        let rows = sandbox.select_unparsed(sql, &types);
        best[side] = best[side].min(started.elapsed());
        rows.unwrap_or_else(|error| panic!("{error}\n{sql}"))
    };
    for round in 0.. {
        let longest = if round < ROUNDS {
            LONGEST_RACE
        } else {
            SHORTEST_RACE
        };
        if round >= 2 && begun.elapsed() > longest {
            break;
        }
        let own = timed(0, statement.sql());
        for sql in question.by_hand(engine) {
            let answer = timed(1, &sql);
            if round == 0 {
                assert_same_answer(&own, &answer, engine, statement.sql());
            }
        }
    }
    best
}

fn report(ratios: &[(usize, Vec<f64>)], scales: &[f64]) {
    let worst = |pick: &dyn Fn(&[f64]) -> f64| {
        let all = ratios.iter().map(|(number, own)| (pick(own), number));
        let (ratio, number) = all.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        format!("q{number} {ratio:.2}")
    };
    for (index, scale) in scales.iter().enumerate() {
        let logs: f64 = ratios.iter().map(|(_, own)| own[index].ln()).sum();
        let mean = (logs / ratios.len() as f64).exp();
        println!(
            "scale {scale}: geometric mean {mean:.2}, worst {}",
            worst(&|own| own[index])
        );
        if index > 0 {
            let growth = worst(&|own| own[index] / own[index - 1]);
            println!("  greatest growth beside the SQL by hand: {growth}");
        }
    }
}

fn main() {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let has = |word: &str| words.iter().any(|given| given == word);
    let mut scales: Vec<f64> = words.iter().filter_map(|word| word.parse().ok()).collect();
    scales.extend(scales.is_empty().then_some(0.1));
    let schema: tables::Schema = toml::from_str(include_str!("schema.toml")).unwrap();
    let questions: Questions = toml::from_str(include_str!("questions.toml")).unwrap();
    let mut numbers: Vec<usize> = (1..=questions.question.len()).collect();
    if numbers.iter().any(|number| has(&format!("q{number}"))) {
        numbers.retain(|number| has(&format!("q{number}")));
    }
    let folders: Vec<_> = scales
        .iter()
        .map(|scale| tables::generate(*scale))
        .collect();
    for engine in ENGINES
        .iter()
        .copied()
        .map(Engine::new)
        .filter(|engine| has(engine.name))
    {
        if let Err(cause) = engine.start() {
            println!("SKIPPED ENGINE {}: {cause}", engine.name);
            continue;
        }
        let mut ratios: Vec<_> = numbers.iter().map(|number| (*number, Vec::new())).collect();
        for (scale, folder) in scales.iter().zip(&folders) {
            let mut sandbox = engine.sandbox();
            schema.load(&mut sandbox, folder.path());
            let model = schema.model(&mut sandbox);
            println!(
                "\n{}, scale {scale}\n{:>14} {:>10} {:>6}",
                engine.name, "by hand", "uelc", "ratio"
            );
            for (number, ratios) in &mut ratios {
                let question = &questions.question[*number - 1];
                let statement = question.statement(&model, &engine);
                if has("sql") {
                    println!("{}", statement.sql());
                }
                let [own, by_hand] = race(&mut sandbox, question, &statement);
                let ratio = own.div_duration_f64(by_hand);
                println!("q{number:<2} {by_hand:>10.1?} {own:>10.1?} {ratio:>6.2}");
                ratios.push(ratio);
            }
        }
        report(&ratios, &scales);
    }
}
