//! Each slip gets its code, its place and its remedy.

use uelc::{Model, Options, Query};

use crate::shop_json;

/// The expression, the code, the text that the caret marks, and a part of the help.
const SLIPS: &[[&str; 4]] = &[
    ["status = \"paid\"", "E0104", "=", "`==`"],
    ["settled and settled", "E0104", "and", "`&&`"],
    ["settled OR settled", "E0104", "OR", "`||`"],
    ["not settled", "E0104", "not", "`!`"],
    ["id <> 1", "E0104", "<>", "`!=`"],
    ["status is null", "E0104", "is", "== null"],
    ["status == 'paid'", "E0104", "'paid'", "\"paid\""],
    ["status == “paid”", "E0104", "“paid”", "\"paid\""],
    [
        "customer id + 1",
        "E0105",
        "customer id",
        "$\"customer id\"",
    ],
    ["1 + größe", "E0105", "größe", "$\"größe\""],
    ["totl * 2", "E0201", "totl", "did you mean `total`?"],
    ["customer_id", "E0201", "customer_id", "$\"customer id\""],
    ["customer.compny", "E0201", "compny", "`company`"],
    ["TRUE", "E0201", "TRUE", "lower case"],
    ["round(total)", "E0202", "round", "`number.round`"],
    [
        "string.lenght(status)",
        "E0202",
        "string.lenght",
        "`string.length`",
    ],
    ["\"n\" + 1", "E0203", "1", "`String(1)`"],
    ["id ? 1 : 2", "E0203", "id", "!= 0"],
    ["status || \"x\"", "E0203", "status || \"x\"", "`+`"],
    ["1 < id < 3", "E0203", "<", "&&"],
    ["id in (1, 2)", "E0101", ",", "square brackets"],
    [
        "string.length()",
        "E0204",
        "string.length()",
        "string.length(",
    ],
    [
        "datetime.add(placed, 1, \"mnoth\")",
        "E0205",
        "\"mnoth\"",
        "`month`",
    ],
    [
        "datetime.inZone(placed, \"Amsterdam\")",
        "E0205",
        "\"Amsterdam\"",
        "\"Europe/Amsterdam\"",
    ],
    [
        "datetime.today(\"UTC+2\")",
        "E0205",
        "\"UTC+2\"",
        "\"+05:30\"",
    ],
    [
        "datetime.truncate(placed, \"week\", \"sundy\")",
        "E0205",
        "\"sundy\"",
        "`sunday`",
    ],
    [
        "json.string(status, \"$.a.b\")",
        "E0205",
        "\"$.a.b\"",
        "\"a.b\"",
    ],
    [
        "json.size(status, \"a[*]\")",
        "E0205",
        "\"a[*]\"",
        "items[0]",
    ],
    [
        "string.extract(status, \"(a)(b)\")",
        "E0205",
        "\"(a)(b)\"",
        "(?: )",
    ],
    [
        "placed > \"2010-02-30\"",
        "E0205",
        "\"2010-02-30\"",
        "real date",
    ],
    [
        "string.matches(status, \"(?i)a\")",
        "E0205",
        "\"(?i)a\"",
        "may hold",
    ],
    ["null + 1", "E0206", "null", "(null)"],
    ["id in []", "E0206", "[]", "List(String)([])"],
    ["2147483648", "E0102", "2147483648", "2147483648L"],
    ["\"a\\q\"", "E0103", "\\q", "escapes"],
    ["\"a\0\"", "E0103", "\0", "remove"],
    ["(id + 1", "E0101", "", "`)`"],
    [
        "lines.price * 2",
        "E0207",
        "lines.price",
        "sum(lines.price)",
    ],
    ["lines", "E0207", "lines", "count(lines)"],
    [
        "customer == null",
        "E0207",
        "customer",
        "customer.attribute",
    ],
    [
        "sum(lines.price * customer.orders.id)",
        "E0208",
        "lines.price",
        "one aggregate for each path",
    ],
    [
        "count(customer.orders, customer.orders.lines.price > 1)",
        "E0208",
        "customer.orders.lines.price",
        "derived attribute",
    ],
    [
        "sum(count(lines))",
        "E0209",
        "count(lines)",
        "derived attribute",
    ],
    ["sum(total)", "E0209", "sum(total)", "to-many"],
    ["max(id, 3)", "E0209", "max(id, 3)", "number.max"],
    [
        "count(lines.price > 1)",
        "E0203",
        "lines.price > 1",
        "count(path, lines.price > 1)",
    ],
];

#[test]
fn slips_in_expressions() {
    let (model, options) = (
        Model::from_json(&shop_json()).unwrap(),
        Options::new().entity("order"),
    );
    for [expression, code, marked, help] in SLIPS {
        let error = model
            .compile(expression, "postgres".parse().unwrap(), &options)
            .expect_err(expression);
        let [only] = error.diagnostics() else {
            panic!("{error}")
        };
        let ((_, start), (_, end)) = (only.position().unwrap(), only.end_position().unwrap());
        let found: String = expression.chars().take(end - 1).skip(start - 1).collect();
        assert_eq!((only.code(), found.as_str()), (*code, *marked), "{error}");
        assert!(only.help().unwrap().contains(help), "{error}");
    }
}

#[test]
fn slips_in_queries() {
    let (model, options) = (
        Model::from_json(&shop_json()).unwrap(),
        Options::new().entity("order"),
    );
    let slips = [
        (Query::new().select("status").select("count()"), "E0210"),
        (Query::new().select("total").group_by("status"), "E0210"),
        (
            Query::new()
                .select("status")
                .group_by("status")
                .order_by("id"),
            "E0210",
        ),
        (Query::new().filter("count() > 1"), "E0209"),
        (Query::new().filter("id"), "E0203"),
        (Query::new().select("id").select("total as id"), "E0304"),
        (Query::new().select("id desc"), "E0101"),
    ];
    for (query, code) in slips {
        let error = model
            .query(&query, "sqlite".parse().unwrap(), &options)
            .unwrap_err();
        assert_eq!(error.diagnostics()[0].code(), code, "{error}");
    }
}

#[test]
fn what_an_engine_cannot_do_alike_is_never_silent() {
    let model = Model::from_attributes("t", ["x:Double", "s:String", "n:Int32"]).unwrap();
    let codes = |expression, dialect| {
        let outcome = crate::compile(&model, expression, dialect);
        let diagnostics = outcome
            .as_ref()
            .map_or_else(uelc::Error::diagnostics, uelc::Compiled::warnings);
        assert!(diagnostics.iter().all(|d| d.code() < "W0301" && d.code() != "E0401" || d.message().contains(dialect)));
        diagnostics
            .iter()
            .map(uelc::Diagnostic::code)
            .collect::<Vec<_>>()
    };
    assert_eq!(codes("x % 2.0", "postgres"), ["E0401"]);
    assert_eq!(codes("String(x)", "mysql"), ["W0301"]);
    assert_eq!(codes("string.toUpperCase(s)", "sqlite"), ["W0301"]);
    assert_eq!(codes("string.matches(s, \"a\")", "sqlite"), ["W0301"]);
    assert_eq!(codes("string.matches(s, \"a\")", "postgres"), [""; 0]);
    assert_eq!(codes("n / (1 - 1)", "duckdb"), ["W0101"]);
    assert_eq!(
        codes("n > 0 ? 9223372036854775807L + 1 : 0", "duckdb"),
        ["W0102"]
    );
}

#[test]
fn an_error_shows_its_line_with_a_caret() {
    let model = Model::from_attributes("t", ["cost:Double"]).unwrap();
    let long = format!("{}cots \u{1b}[2J", "1 + ".repeat(100));
    let errors = ["cost < 100 ?\n\t\"é\" : cots", &long].map(|text| {
        crate::compile(&model, text, "sqlite")
            .unwrap_err()
            .to_string()
    });
    insta::assert_snapshot!(errors.join("\n\n"));
}
