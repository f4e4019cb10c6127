//! `check`, `build` and `fmt`, as CI uses them.

use serde_json::{Value as Json, json};
use uelc::Check;

use crate::command::Desk;
use crate::{model_of, shop_json};

const THREE_FAULTS: &str = r#"{ "entities": [{ "name": "t", "attributes": [
  { "name": "n", "type": "Int32" },
  { "name": "a", "expression": "\"\u00e9é\" + nn" },
  { "name": "b", "expression": ["1 +", "  n * \"x%\u001b\""] },
  { "name": "c", "expression": "1 + d" },
  { "name": "d", "expression": "c + c" },
  { "name": "innocent", "expression": "a + b + d", "tests": [{ "given": { "a": 1 }, "expect": 1 }] }
] }] }"#;

#[test]
fn three_faults_are_three_errors_in_every_format() {
    let desk = Desk::new();
    desk.write("m,1.json", THREE_FAULTS);
    let check = |format| {
        let ran = desk.run(
            "check --model m,1.json --dialect postgres --dialect sqlite --format",
            &[format],
        );
        assert!(ran.status == 1 && !ran.out.contains('\u{1b}') && !ran.err.contains('\u{1b}'));
        ran
    };
    let places = [("E0201", 3, 47), ("E0203", 4, 47), ("E0305", 5, 37)];
    let (text, github) = (check("text").err, check("github").out);
    let [found, sarif]: [Json; 2] =
        ["json", "sarif"].map(|format| serde_json::from_str(&check(format).out).unwrap());
    let results = &sarif["runs"][0]["results"];
    let counts = [
        text.matches("error[").count(),
        github.lines().count(),
        found.as_array().unwrap().len(),
        results.as_array().unwrap().len(),
    ];
    assert_eq!(counts, [3; 4]);
    let rule = &sarif["runs"][0]["tool"]["driver"]["rules"][0];
    for text in ["shortDescription", "fullDescription", "help"] {
        assert!(
            rule[text]["text"].as_str().unwrap().contains(". ") == (text == "help"),
            "{rule}"
        );
    }
    let dotted = desk
        .run("check --format sarif --model .//./m,1.json", &[])
        .out;
    assert!(dotted.contains(r#""uri": "m%2C1.json""#), "{dotted}");
    for (index, (code, line, column)) in places.into_iter().enumerate() {
        assert!(
            text.contains(&format!("m,1.json:{line}:{column}\n")),
            "{text}"
        );
        assert!(
            github.contains(&format!(
                "::error file=m%2C1.json,line={line},col={column},"
            )),
            "{github}"
        );
        assert_eq!(
            ["severity", "code", "file", "line", "column"].map(|key| found[index][key].clone()),
            [
                json!("error"),
                json!(code),
                json!("m,1.json"),
                json!(line),
                json!(column)
            ]
        );
        let region = &results[index]["locations"][0]["physicalLocation"]["region"];
        assert_eq!(
            [
                &results[index]["ruleId"],
                &region["startLine"],
                &region["startColumn"]
            ],
            [&json!(code), &json!(line), &json!(column)]
        );
    }
}

#[test]
fn the_shop_is_clean_until_a_test_or_a_column_changes() {
    let desk = Desk::new();
    let check = "check --model model.json --deny warnings --dialect postgres --dialect mysql --load rows.sql";
    assert_eq!(desk.run(check, &[]).err, "");
    desk.write("drop.sql", "ALTER TABLE products DROP COLUMN grams");
    let ran = desk.run(check, &["--load", "drop.sql"]);
    assert!(
        ran.status == 1
            && ran.err.contains("no column `grams`")
            && ran.err.contains("1 error, 0 warnings"),
        "{}",
        ran.err
    );
    desk.write(
        "model.json",
        shop_json().replace(r#""expect": "High""#, r#""expect": "Low""#),
    );
    let ran = desk.run(check, &[]);
    assert!(
        ran.status == 1
            && ran.err.contains(r#"is "High", but its test expects "Low""#)
            && ran.err.contains("1 error,"),
        "{}",
        ran.err
    );
}

fn codes(check: &Check, derived: Json) -> Vec<&'static str> {
    let stored = json!([
        { "name": "n", "type": "Int32", "nullable": false }, { "name": "x", "type": "Double" },
        { "name": "s", "type": "String" }, { "name": "user", "expression": "isNull(it)" }, derived,
    ]);
    check
        .run("model", model_of(stored).as_bytes())
        .unwrap()
        .iter()
        .map(|diagnostic| diagnostic.code())
        .collect()
}

#[test]
fn likely_slips_warn_and_their_remedies_do_not() {
    let expressions: [(&str, &[&str]); 14] = [
        ("n / 2 * x", &["W0103"]),
        ("1 / 2 * x", &["W0103"]),
        ("Double(n / 2 + 1)", &["W0103"]),
        ("n / 2", &[]),
        ("4 / 2 * x + Double(n) / 2 + number.truncate(n / 2)", &[]),
        ("x < 5 ? 1 : 2", &["W0104"]),
        ("x < 5 ? 1 : null", &[]),
        ("x == null ? null : x < 5 ? 1 : 2", &[]),
        ("!isNull(x) && x < 5 ? 1 : 2", &[]),
        ("n < 5 ? 1 : s == \"a\" ? 2 : 3", &[]),
        ("s + \"!\"", &["W0105"]),
        ("string.trim(s) + \"!\"", &["W0105"]),
        ("coalesce(s, \"\") + \"!\"", &[]),
        ("s != null ? s + \"!\" : \"\"", &[]),
    ];
    for (expression, expected) in expressions {
        assert_eq!(
            codes(
                &Check::new(),
                json!({ "name": "it", "expression": expression })
            ),
            expected,
            "{expression}"
        );
        assert!(
            codes(
                &Check::new(),
                json!({ "name": "it", "expression": expression, "allow": expected })
            )
            .is_empty()
        );
    }
}

#[test]
fn several_dialects_warn_only_where_they_differ() {
    let check = |names: [&str; 2]| {
        names.into_iter().fold(Check::new(), |check, name| {
            check.dialect(name.parse().unwrap())
        })
    };
    let rounded = json!({ "name": "it", "expression": "number.round(x)" });
    assert_eq!(
        codes(&check(["postgres", "duckdb"]), rounded.clone()),
        ["W0305", "W0305"]
    );
    assert!(codes(&check(["postgres", "mysql"]), rounded.clone()).is_empty());
    assert!(
        codes(
            &check(["postgres", "duckdb"]),
            json!({ "name": "it", "expression": "n % 7" })
        )
        .is_empty()
    );
    let portable = uelc::Options::new().semantics(uelc::Semantics::Portable);
    assert!(codes(&check(["postgres", "duckdb"]).options(portable), rounded).is_empty());
}

#[test]
fn build_keeps_a_folder_current_and_spares_what_is_not_its_own() {
    let desk = Desk::new();
    let build = "build --model model.json --dialect postgres --dialect mysql --out sql";
    assert_eq!(desk.run(build, &["--check"]).status, 1);
    assert!(!desk.path("sql").exists());
    desk.output(build, &[]);
    std::fs::copy(
        desk.path("sql/mysql/product.sql"),
        desk.path("sql/mysql/mine.sql"),
    )
    .unwrap();
    assert_eq!(desk.output(build, &["--check"]), "");

    desk.write(
        "model.json",
        shop_json()
            .replace("cost < 100 ?", "cost < 200 ?")
            .replace("\"product\",", "\"../good\",")
            .replace(
                r#""name": "../good", "entity""#,
                r#""name": "product", "entity""#,
            ),
    );
    let ran = desk.run(build, &["--check"]);
    assert!(
        ran.status == 1
            && ran.out.contains("--- sql/mysql/product.sql\n+++ /dev/null")
            && ran
                .out
                .contains("+  CONVERT(CASE WHEN `products`.`cost` < 200"),
        "{ran:?}"
    );
    desk.write("sql/mysql/___good.sql", "precious");
    desk.output(build, &[]);
    assert_eq!(desk.output(build, &["--check"]), "");
    assert!(
        !desk.path("sql/mysql/product.sql").exists() && desk.path("sql/mysql/mine.sql").exists()
    );
    assert_eq!(
        std::fs::read_to_string(desk.path("sql/mysql/___good.sql.orig")).unwrap(),
        "precious"
    );
}

#[test]
fn fmt_changes_only_the_spacing_of_expressions() {
    let messy = "  a<- 1?f ( x,[ 1 ,2 ] [ 0 :b?1:2] ):! y . z  not in(- - c)//  why  \n+(\nd)";
    assert_eq!(
        uelc::format_expression(messy).unwrap(),
        "a < -1 ? f(x, [1, 2][0:b ? 1 : 2]) : !y.z not in (- -c) //  why\n+ (\n  d)"
    );

    let desk = Desk::new();
    let saved = |text: &str| {
        crate::models::utf16(
            &format!("\u{FEFF}{}", text.replace('\n', "\r\n")),
            u16::to_be_bytes,
        )
    };
    let messy = saved(
        &shop_json()
            .replace("price * quantity", "price*quantity ")
            .replace("total < 200", "total<200"),
    );
    desk.write("model.json", &messy);
    let ran = desk.run("fmt --model model.json --check", &[]);
    assert!(
        ran.status == 1 && ran.out.contains("-        { \"name\": \"amount\""),
        "{ran:?}"
    );
    assert_eq!(std::fs::read(desk.path("model.json")).unwrap(), messy);
    desk.output("fmt --model model.json", &[]);
    assert_eq!(
        std::fs::read(desk.path("model.json")).unwrap(),
        saved(&shop_json())
    );
    desk.output("fmt --model model.json --check", &[]);
}
