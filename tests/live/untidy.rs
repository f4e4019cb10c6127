//! `init`, `run` and `check --db --data` on the tables of tests/cases/untidy.txt.

use serde_json::json;
use uelc::{Check, Model, Options, Query};

use crate::decimals::lines;
use crate::harness::{Engine, Sandbox};
use crate::indexes::assert_no_full_scan;
use crate::views::stranger;
use crate::{Needs, Test, read};

pub const TESTS: &[Test] = &[
    ("untidy::tables", Needs::Driver, tables),
    ("untidy::storages", Needs::Sql, storages),
    ("untidy::rights", Needs::Server, rights),
];

fn tables(engine: &Engine) {
    let (text, mut wrong, mut tried) = (read("tests/cases/untidy.txt"), Vec::new(), 0);
    for block in text.split("\n\non ").skip(1) {
        let (engines, block) = block.split_once('\n').unwrap();
        if !engines.split(' ').any(|name| name == engine.dialect.name()) && engines != engine.name {
            continue;
        }
        let mut sandbox = engine.sandbox();
        let statements = block.lines().filter_map(|line| line.strip_prefix("sql: "));
        sandbox.execute(&statements.map(String::from).collect::<Vec<_>>());
        let introspection = sandbox.database().introspect(&[]).unwrap();
        let (json, model) = (introspection.json(), introspection.model().unwrap());
        let warnings: Vec<_> = introspection
            .warnings()
            .iter()
            .map(|found| found.message())
            .collect();
        let own = Check::new()
            .run_on("model", json.as_bytes(), sandbox.database())
            .unwrap();
        assert!(own.is_empty(), "{json}\n{own:?}");
        sandbox.install_views(&model);
        for line in block.lines().filter(|line| !line.starts_with("sql: ")) {
            let (asked, expected) = line.split_once("  =>  ").unwrap_or((line, ""));
            let found = match asked.split_once(' ').unwrap() {
                ("warns:", words) if warnings.iter().any(|message| message.contains(words)) => {
                    String::new()
                }
                ("lacks:", words) if !json.contains(words) => String::new(),
                ("warns:" | "lacks:", _) => format!("{warnings:?} {json}"),
                ("seeks", rest) => seeks(&mut sandbox, &model, rest),
                ("check", attribute) => checked(&mut sandbox, attribute, expected),
                (entity, query) => {
                    answer(&mut sandbox, &model, entity.trim_end_matches(':'), query)
                }
            };
            tried += 1;
            if found != expected && !(expected == "fails" && found.starts_with("fails")) {
                wrong.push(format!("{line}\n    gives {found}"));
            }
        }
    }
    assert!(tried > 0 && wrong.is_empty(), "{}", wrong.join("\n"));
}

fn answer(sandbox: &mut Sandbox, model: &Model, entity: &str, text: &str) -> String {
    let (text, key) = text
        .split_once(" by ")
        .map_or((text, None), |(text, key)| (text, Some(key)));
    let (text, filter) = text
        .split_once(" where ")
        .map_or((text, None), |(text, filter)| (text, Some(filter)));
    let query = text.split(" | ").fold(Query::new(), Query::select);
    let query = filter
        .into_iter()
        .fold(key.into_iter().fold(query, Query::group_by), Query::filter);
    let statement = model.query(
        &query,
        sandbox.engine.dialect,
        &Options::new().entity(entity),
    );
    match statement
        .map_err(|error| error.to_string())
        .map(|statement| sandbox.run(&statement))
    {
        Ok(Ok(rows)) => {
            let mut rows = lines(&rows);
            rows.sort();
            rows.join("; ")
        }
        Ok(Err(error)) => format!("fails: {error}"),
        Err(error) => error,
    }
}

fn seeks(sandbox: &mut Sandbox, model: &Model, text: &str) -> String {
    let (entity, filter) = text.split_once(": ").unwrap();
    let statement = model.query(
        &Query::new().filter(filter),
        sandbox.engine.dialect,
        &Options::new().entity(entity),
    );
    assert_no_full_scan(sandbox, statement.unwrap().sql());
    String::new()
}

/// `NAME:TYPE`, and then `key`, `required` or a storage. Gives `expected` if its parts start the findings.
fn checked(sandbox: &mut Sandbox, attribute: &str, expected: &str) -> String {
    let parts: Vec<_> = attribute.split(':').collect();
    let mut entity = json!({ "name": "t", "attributes": [{ "name": parts[0], "type": parts[1] }] });
    match parts.get(2).copied() {
        Some("key") => entity["key"] = json!([parts[0]]),
        Some("required") => entity["attributes"][0]["nullable"] = json!(false),
        storage => entity["attributes"][0]["storage"] = json!(storage),
    }
    let file = json!({ "entities": [entity] }).to_string();
    let found = Check::new()
        .reading_data()
        .run_on("model", file.as_bytes(), sandbox.database())
        .unwrap();
    let found: Vec<_> = found
        .iter()
        .map(|found| format!("{} {}", found.code(), found.message()))
        .collect();
    let starts: Vec<_> = expected.split(" | ").collect();
    match found.len() == starts.len()
        && starts
            .iter()
            .all(|start| found.iter().any(|line| line.starts_with(start)))
    {
        true => expected.to_owned(),
        false => format!("{found:?}"),
    }
}

/// Each is read by SQL alone, so it holds on the engines that uelc has no driver for too.
fn storages(engine: &Engine) {
    let samples = &engine.profile.samples;
    let ([bytes, key], [time, half_hour]) = (&samples["bytes"], &samples["half_hour"]);
    let ([moment, written], [huge, beyond]) = (&samples["epoch"], &samples["beyond_int64"]);
    let mut sandbox = engine.sandbox();
    sandbox.script(&format!(
        "CREATE TABLE t (b {bytes}, s {time}, micros BIGINT, m {moment}, u {huge});
INSERT INTO t VALUES ({key}, {half_hour}, -1, {written}, {beyond}), (NULL, NULL, NULL, NULL, NULL)"
    ));
    let model = crate::shop::model(&json!({ "entities": [{ "name": "t", "attributes": [
        { "name": "b", "type": "String", "storage": "hex" },
        { "name": "s", "type": "Int32", "storage": "seconds" },
        { "name": "micros", "type": "DateTime", "storage": "epoch-micros" },
        { "name": "m", "type": "DateTime", "storage": { "sqlite": "mixed" }, "blankIsNull": true },
        { "name": "u", "type": "Int64", "storage": "unsigned" },
    ] }] }));
    let all = "b | s | micros | m";
    let row = "FF01 1800 1969-12-31 23:59:59.999 1970-01-01 00:00:00";
    assert_eq!(
        answer(&mut sandbox, &model, "t", all),
        format!("{row}; null null null null")
    );
    let filter = "b == \"FF01\" && s > 60 && micros < m && m == \"1970-01-01\"";
    assert_eq!(
        answer(&mut sandbox, &model, "t", &format!("{all} where {filter}")),
        row
    );
    assert!(answer(&mut sandbox, &model, "t", "u").starts_with("fails"));
}

/// What a user may not read is an error, and is no ground for a key.
fn rights(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let (user, url) = stranger(&mut sandbox);
    sandbox.script(&format!(
        "CREATE TABLE hidden (a INT);\nCREATE TABLE t (a INT, b INT, PRIMARY KEY (a, b));\nGRANT SELECT (a) ON t TO {user}"
    ));
    let mut database = uelc::Database::open(&url).unwrap();
    let json = database.introspect(&["t"]).unwrap().json().to_owned();
    assert!(
        json.contains("\"a\"") && !json.contains("\"key\""),
        "{json}"
    );
    for (table, column) in [("hidden", "a"), ("t", "b")] {
        let file = json!({ "entities": [{ "name": table, "attributes": [{ "name": column, "type": "Int32" }] }] });
        let found = Check::new()
            .run_on("model", file.to_string().as_bytes(), &mut database)
            .unwrap();
        assert!(
            matches!(&found[..], [only] if only.code() == "E0404"),
            "{found:?}"
        );
    }
}
