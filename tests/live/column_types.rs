//! Every type that a server has: `init` reads it rightly, or leaves it out with a hint that does.

use serde_json::Value as Json;
use uelc::{Check, Options, Query, Type, Value};

use crate::decimals::lines;
use crate::harness::{Engine, Sandbox};
use crate::shop::model;
use crate::{Needs, Test};

pub const TESTS: &[Test] = &[
    ("column_types::of_postgres", Needs::Postgres, of_postgres),
    ("column_types::of_mysql", Needs::Mysql, of_mysql),
];

/// Texts, of which each type of Postgres that can be written at all reads one.
const LITERALS: &[&str] = &[
    "2024-05-06 01:30:00",
    "12.5",
    "12",
    "true",
    "01:30:00",
    "[1,3)",
    "[2024-05-06,2024-05-07)",
    "{[1,3)}",
    "{[2024-05-06,2024-05-07)}",
    "(1,2)",
    "((1,2),(3,4))",
    "<(1,2),3>",
    "{1,2,3}",
    "10.0.0.0/8",
    "08:00:2b:01:02:03",
    "123e4567-e89b-12d3-a456-426614174000",
    "1",
    "0/1",
    "1:2:",
    "uelc=r/uelc",
    "ok",
];

/// The value of the column `x` of the table `t`, through `init` or else its hint, and whether it was left out.
fn through_init(sandbox: &mut Sandbox) -> (Result<Value, String>, bool) {
    let introspection = sandbox.database().introspect(&["t"]).unwrap();
    let mut file: Json = serde_json::from_str(introspection.json()).unwrap();
    let left_out = (introspection.warnings().iter())
        .find(|found| found.message().starts_with("`t.x` is left out"));
    if let Some(warning) = left_out {
        let keys = warning
            .help()
            .unwrap()
            .split_once("add it with ")
            .unwrap()
            .1;
        let attribute = serde_json::from_str(&format!("{{ \"name\": \"x\", {keys} }}")).unwrap();
        file["entities"][0]["attributes"]
            .as_array_mut()
            .unwrap()
            .push(attribute);
    }
    let found = Check::new().reading_data().run_on(
        "model",
        file.to_string().as_bytes(),
        sandbox.database(),
    );
    assert!(found.as_ref().unwrap().is_empty(), "{file}\n{found:?}");
    let statement = model(&file).query(
        &Query::new().select("x"),
        sandbox.engine.dialect,
        &Options::new(),
    );
    (
        sandbox
            .run(&statement.unwrap())
            .map(|rows| rows[0][0].clone()),
        left_out.is_some(),
    )
}

fn of_postgres(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let literals = LITERALS.join("', '");
    sandbox.execute(&[format!(
        "CREATE TYPE mood AS ENUM ('ok'); CREATE DOMAIN amount AS NUMERIC(6, 2); CREATE TYPE pair AS (a INT, b INT);
         CREATE FUNCTION sample(type regtype) RETURNS text LANGUAGE plpgsql AS $$ DECLARE literal text; BEGIN
           FOREACH literal IN ARRAY ARRAY['{literals}'] LOOP BEGIN
             EXECUTE format('SELECT CAST(%L AS %s)', literal, type); RETURN literal;
           EXCEPTION WHEN OTHERS THEN END; END LOOP; RETURN NULL; END $$"
    )]);
    let catalog = "SELECT format_type(oid, -1), sample(oid), typarray <> 0 FROM pg_type t
        WHERE typtype <> 'p' AND NOT EXISTS (SELECT FROM pg_type WHERE typarray = t.oid)
          AND (typtype <> 'c' OR typname = 'pair') AND typnamespace <> 'information_schema'::regnamespace";
    let types = sandbox
        .select_unparsed(catalog, &[Type::STRING, Type::STRING, Type::BOOL])
        .unwrap();
    let (mut wrong, mut unwritable) = (Vec::new(), Vec::new());
    for row in &types {
        let (name, literal) = (
            row[0].to_string(),
            format!("CAST('{}' AS {})", row[1], row[0]),
        );
        if row[1] == Value::Null {
            unwritable.push(name);
            continue;
        }
        let array = (row[2] == Value::Bool(true) && !name.ends_with("vector"))
            .then(|| (format!("{name}[]"), format!("ARRAY[{literal}]")));
        for (declared, value) in [(name.clone(), literal.clone())].into_iter().chain(array) {
            sandbox.script(&format!("DROP TABLE IF EXISTS t; CREATE TABLE t (id INT, x {declared}); INSERT INTO t VALUES (1, {value})"));
            let (found, is_left_out) = through_init(&mut sandbox);
            let subject = if is_left_out { &value } else { &literal };
            let own = lines(
                &sandbox
                    .select_unparsed(&format!("SELECT CAST({subject} AS TEXT)"), &[Type::STRING])
                    .unwrap(),
            )
            .concat();
            let item = match &found {
                Ok(Value::List(items)) => items[0].to_string(),
                Ok(value) => value.to_string(),
                Err(error) => error.clone(),
            };
            let expected = match name.as_str() {
                _ if is_left_out && declared == "bytea" => own[2..].to_uppercase(),
                _ if is_left_out => own,
                "date" => own + " 00:00:00",
                // It was written in the zone of Kathmandu.
                "timestamp with time zone" => "2024-05-05 19:45:00".to_owned(),
                "time without time zone" => "5400.0".to_owned(),
                "interval" => "12.5".to_owned(),
                "money" => own[1..].to_owned(),
                _ => own,
            };
            if item != expected {
                wrong.push(format!("{declared} is {item}, not {expected}"));
            }
        }
    }
    println!(
        "{}: {} types, of which these take no value: {unwritable:?}",
        engine.name,
        types.len()
    );
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(
        unwritable
            .iter()
            .all(|name| name.starts_with("pg_") || name == "gtsvector"),
        "{unwritable:?}"
    );
}

/// These servers have no catalog of types, so this is the list of their manuals.
const MYSQL: &str = "
TINYINT | -128 | -128
TINYINT UNSIGNED | 255 | 255
BOOLEAN | 1 | true
SMALLINT UNSIGNED | 65535 | 65535
MEDIUMINT | -8388608 | -8388608
MEDIUMINT UNSIGNED | 16777215 | 16777215
INT(5) ZEROFILL | 12 | 12
BIGINT | -9223372036854775807 | -9223372036854775807
BIGINT UNSIGNED | 18446744073709551615 | 18446744073709551615
DECIMAL(6, 2) ZEROFILL | 1.5 | 1.50
FLOAT | 0.5 | 0.5
DOUBLE | 0.1 | 0.1
BIT(1) | 1 | true
BIT(12) | 2748 | 2748
BIT(64) | 18446744073709551615 | FFFFFFFFFFFFFFFF
YEAR | 2024 | 2024
DATE | '2024-05-06' | 2024-05-06 00:00:00
DATETIME(6) | '2024-05-06 01:30:00.1239' | 2024-05-06 01:30:00.123
TIMESTAMP NULL | FROM_UNIXTIME(1714959000) | 2024-05-06 01:30:00
TIME | '-838:59:59' | -3020399
TIME(6) | '-00:00:00.000001' | -1e-6
CHAR(4) | 'é' | é
VARCHAR(4) CHARACTER SET utf16 | 'é😀' | é😀
TINYTEXT CHARACTER SET sjis | '日本' | 日本
TEXT | 'é' | é
MEDIUMTEXT | 'é' | é
LONGTEXT | 'é' | é
ENUM('a', 'é') | 'é' | é
SET('a', 'b') | 'a,b' | a,b
BINARY(3) | X'FF' | FF0000
VARBINARY(3) | X'FF' | FF
TINYBLOB | X'FF' | FF
BLOB | X'FF' | FF
MEDIUMBLOB | X'FF' | FF
LONGBLOB | X'FF' | FF
JSON | '[1, 2]' | [1,2]
JSON | '{\"a\": \"é\"}' | {\"a\": \"é\"}
POINT | POINT(0, 1) | 0000000001010000000000000000000000000000000000F03F
GEOMETRY | POINT(0, 1) | 0000000001010000000000000000000000000000000000F03F
LINESTRING | NULL | null
POLYGON | NULL | null
MULTIPOINT | NULL | null
MULTILINESTRING | NULL | null
MULTIPOLYGON | NULL | null
GEOMETRYCOLLECTION | NULL | null
UUID | '123e4567-e89b-12d3-a456-426614174000' | 123e4567-e89b-12d3-a456-426614174000 | mariadb mariadb-11
INET4 | '10.0.0.1' | 10.0.0.1 | mariadb mariadb-11
INET6 | '::1' | ::1 | mariadb mariadb-11
VECTOR(1) | X'0000803F' | 0000803F | mysql mariadb-11";

fn of_mysql(engine: &Engine) {
    let (mut sandbox, mut wrong) = (engine.sandbox(), Vec::new());
    for line in MYSQL.lines().skip(1) {
        let parts: Vec<_> = line.split(" | ").collect();
        if parts
            .get(3)
            .is_some_and(|only| !only.split(' ').any(|name| name == engine.name))
        {
            continue;
        }
        sandbox.script(&format!(
            "DROP TABLE IF EXISTS t;\nCREATE TABLE t (id INT, x {});\nINSERT INTO t VALUES (1, {})",
            parts[0], parts[1]
        ));
        let found = through_init(&mut sandbox).0.map(|value| value.to_string());
        if found.as_deref() != Ok(parts[2]) {
            wrong.push(format!("{line}: {found:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
