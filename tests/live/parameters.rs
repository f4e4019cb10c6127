//! Parameters, as literals and bound, through uelc's own drivers and through Python's.

use serde_json::{Value as Json, json};
use uelc::{Model, Options, Placeholder, Query, Row, Semantics, Type, Value};

use crate::harness::{Driver, Engine, Rows, Sandbox, tables};
use crate::indexes::{assert_only_searches, day, indexed};
use crate::shop::model;
use crate::{Needs, Test};

pub const TESTS: &[Test] = &[
    (
        "parameters::keep_their_type_when_null",
        Needs::Sql,
        keep_their_type_when_null,
    ),
    ("parameters::stay_lazy", Needs::Sql, stay_lazy),
    ("parameters::of_every_type", Needs::Sql, of_every_type),
    ("parameters::keep_indexes", Needs::Indexes, keep_indexes),
    (
        "parameters::find_converted_text",
        Needs::Server,
        find_converted_text,
    ),
];

/// Each kind of column, and values that it holds and that are sought in it.
#[rustfmt::skip]
const VALUES: &[(&str, &str)] = &[
    ("Bool", "[true, false]"),
    ("Int16", "[-32768, 7]"),
    ("Int32", "[2147483647, 0]"),
    ("Int64", "[-9223372036854775808, 9007199254740993]"),
    ("Double", "[0.1, -1e300, 3.0]"),
    ("Decimal(10, 2)", r#"["19.99", "-0.05", "99999999.99"]"#),
    ("Digits(18, 2)", r#"["9999999999999999.99", "-1.10"]"#),
    ("Folded", r#"["100% ?", "O'Neil \\' $1 %s :a", "é😀", "a", "A", ""]"#),
    ("Timestamp", r#"["2024-02-29 12:00:00.250", "1000-01-01", "9999-12-31 23:59:59", "9999-12-31 23:59:59.999"]"#),
    ("Date", r#"["2024-02-29", "9999-12-31"]"#),
];

/// Every mark of a placeholder, in a name and in a literal.
const COLUMN: &str = "50% ? $1 %s :x";
const MARKED: &str = r#""100% ? $1 %s :y" as $"%s? $2""#;

fn python_placeholders(engine: &Engine) -> Vec<Placeholder> {
    // Python would reach the file of uelc's own DuckDB only through a library of another version.
    let is_reached = !(engine.speaks(Driver::Duckdb) && engine.has_driver());
    engine
        .profile
        .python_placeholders()
        .filter(|_| is_reached)
        .collect()
}

/// Runs a query in every way that the engine has, and gives its SQL with placeholders.
fn assert_everywhere(
    sandbox: &mut Sandbox,
    model: &Model,
    (query, options): (&Query, &Options),
    expected: &Rows,
) -> String {
    let engine = sandbox.engine;
    let compiled = |placeholder: Option<Placeholder>| {
        let options = placeholder.into_iter().fold(options.clone(), Options::bind);
        (model.query(query, engine.dialect, &options)).unwrap_or_else(|error| panic!("{error}"))
    };
    let own = [None]
        .into_iter()
        .chain(engine.has_driver().then_some(Some(Placeholder::Numeric)));
    let mut runs: Vec<_> = own
        .map(compiled)
        .map(|own| (sandbox.run(&own), own))
        .collect();
    for statement in python_placeholders(engine)
        .iter()
        .map(|own| compiled(Some(*own)))
    {
        runs.push((sandbox.run_in_python(&statement), statement));
    }
    runs.retain(|(_, statement)| !sandbox.refuses_for_length(statement));
    for (rows, statement) in runs {
        let is_same =
            |(a, b): (&Vec<_>, &Vec<_>)| a.iter().zip(b).all(|(a, b)| tables::is_shown_as(a, b));
        assert!(
            (rows.as_ref()).is_ok_and(
                |rows| rows.len() == expected.len() && expected.iter().zip(rows).all(is_same)
            ),
            "{rows:?}, not {expected:?}\n{}\n{options:?}",
            statement.sql()
        );
    }
    compiled(Some(Placeholder::Qmark)).sql().to_owned()
}

fn keep_their_type_when_null(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let columns = [("id", "Int32"), ("s", "String"), ("d", "DateTime")];
    let rows = [vec![json!(1), json!("a"), json!("2024-01-01 00:00:00")]];
    let model = sandbox.modelled(&columns, &rows, &[]);
    let options = [("text", Type::STRING), ("n", Type::INT32)]
        .into_iter()
        .fold(Options::new(), |all, (name, ty)| {
            all.declare(name, ty).parameter_json(name, "null")
        });
    for key in [
        "@text + s",
        r#"string.splitPart(s, ",", @n)"#,
        r#"datetime.add(d, @n, "day")"#,
        "string.startsWith(s, @text)",
        r#"string.indexOf("a", s + @text)"#,
    ] {
        let query = (Query::new().select(format!("{key} as k")).group_by("k"))
            .select(format!("max({key} == null ? 1 : 0)"))
            .select("rank() over (order by k)");
        let expected = vec![vec![Value::Null, Value::Int(1), Value::Int(1)]];
        assert_everywhere(&mut sandbox, &model, (&query, &options), &expected);
        let ranked = (Query::new().select(format!("{key} as k")).order_by("k"))
            .qualify("rank() over (partition by k order by id) == 1");
        assert_everywhere(
            &mut sandbox,
            &model,
            (&ranked, &options),
            &vec![vec![Value::Null]],
        );
    }
}

/// An engine may compute what reads no column while it plans, before any row has chosen an arm.
fn stay_lazy(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let rows = [vec![json!(1), json!("2024-01-01 00:00:00")]];
    let model = sandbox.modelled(&[("id", "Int32"), ("d", "DateTime")], &rows, &[]);
    let options = [
        ("most", "Int64", "9223372036854775807"),
        ("zero", "Int32", "0"),
        ("huge", "Double", "1e308"),
        ("money", "Decimal(18, 2)", r#""9999999999999999.99""#),
        ("digits", "String", r#""1e999""#),
        ("day", "DateTime", r#""2024-01-01""#),
        ("longs", "List(Int64)", "[9223372036854775807, 7]"),
    ]
    .into_iter()
    .fold(Options::new(), |all, (name, ty, value)| {
        (all.declare(name, ty.parse().unwrap())).parameter_json(name, value)
    });
    let failing = [
        "@most + 1 > 0",
        "number.abs(-@most - 1) > 0",
        "list.sum([@most, @most]) > 0",
        "7 % @zero > 0",
        "id % @zero > 0",
        "id % 0 > 0",
        "(-@most - id) / (@zero - 1) > 0",
        "@huge * @huge > 0",
        "math.exp(@huge) > 0",
        "@money * @money * @money > 0",
        "Decimal(@huge, 2) > 0",
        "Decimal(@digits, 2) > 0",
        "Double(@digits) > 0",
        r#"datetime.add(@day, @most, "year") > @day"#,
        r#"datetime.add(d, @most, "year") > d"#,
        r#"datetime.add(d, @most, "second") > d"#,
        r#"string.padStart("a", @most, "b") > "a""#,
        r#"string.padStart(String(id), @most, "b") > "a""#,
        "id + @most > 0",
        "math.pow(id + 1, @huge) > 0",
        "id * @money * @money * @money > 0",
        "list.sum(@longs) > 0",
        "list.max(@longs) + 1 > 0",
        "list.sum(list.distinct(@longs)) > 0",
        "list.indicesOf(@longs, 7)[0] + @most > 0",
        r#"list.size(list.join(@longs, ",") == "" ? [1] : @longs) * @most > 0"#,
        "list.max([Decimal(id, 28)] + @longs) > 0",
        "Decimal(id, 28) in @longs",
    ];
    for part in &failing[..engine.sample(failing.len(), 4)] {
        let query = (Query::new().select(format!("id > 1 ? {part} : true")))
            .select(format!("@zero == 0 || {part}"))
            .select(format!("!(id > 1 && {part})"))
            .filter(format!("id == 1 || {part}"));
        let expected = vec![vec![Value::Bool(true); 3]];
        assert_everywhere(&mut sandbox, &model, (&query, &options), &expected);
    }
}

fn of_every_type(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    for (kind, values) in VALUES {
        let mut values: Vec<Json> = serde_json::from_str(values).unwrap();
        values.truncate(engine.sample(usize::MAX, 1));
        values.push(Json::Null);
        let rows: Vec<_> = (0..)
            .zip(&values)
            .map(|(id, value)| vec![json!(id), value.clone()])
            .collect();
        let column = format!("$\"{COLUMN}\"");
        let model = sandbox.modelled(&[("id", "Int32"), (COLUMN, kind)], &rows, &[("c", &column)]);
        let row = |row: &Vec<Json>| {
            (
                "t",
                Row::new()
                    .set_json("id", row[0].to_string())
                    .set_json(COLUMN, row[1].to_string()),
            )
        };
        let given: Vec<_> = rows.iter().map(row).collect();
        let ty: Type = tables::attribute(("", kind))["type"]
            .as_str()
            .unwrap()
            .parse()
            .unwrap();
        let mut check = |query: &Query, ty: Type, value: &Json| {
            let options = Options::new()
                .semantics(Semantics::Portable)
                .declare("p", ty)
                .parameter_json("p", value.to_string());
            let expected = model.evaluate_query(query, &given, &options).unwrap();
            assert_everywhere(&mut sandbox, &model, (query, &options), &expected)
        };
        let ids = Query::new().select("id").order_by("id");
        let mut queries = vec![
            ids.clone()
                .select("@p")
                .select(MARKED)
                .select("c != @p")
                .filter("c == @p"),
            Query::new()
                .select("coalesce(c, @p) == @p as same")
                .select("count()")
                .group_by("same")
                .order_by("same"),
        ];
        if ty != Type::BOOL {
            queries.extend(["c <= @p", "@p < c"].map(|filter| ids.clone().filter(filter)));
        }
        for query in &queries {
            let texts: Vec<_> = values
                .iter()
                .map(|value| (check(query, ty, value), value))
                .collect();
            let mut usual = texts
                .iter()
                .filter(|(_, value)| !value.to_string().ends_with(".999\""));
            assert!(usual.all(|(sql, _)| *sql == texts[0].0), "{texts:?}");
        }
        let Ok(list) = format!("List({ty})").parse() else {
            continue;
        };
        let query = ids
            .select("c not in @p")
            .select("list.size(@p)")
            .select("@p[0]");
        for value in [json!(values), json!([values[0]]), json!([]), Json::Null] {
            check(&query, list, &value);
            check(&query.clone().filter("c in @p"), list, &value);
        }
        if ty == Type::INT32 {
            // Past what a function takes, and past what an engine binds.
            for length in [200, 70_000].into_iter().take(engine.sample(2, 1)) {
                check(
                    &query.clone().filter("c in @p"),
                    list,
                    &json!(Vec::from_iter(0..length)),
                );
            }
        }
    }
}

/// The ids that a filter finds, once it is sure to use an index with its values bound.
fn searched(sandbox: &mut Sandbox, model: &Model, filter: &str, (ty, value): (&str, Json)) -> Json {
    let engine = sandbox.engine;
    let options = Options::new()
        .declare("p", ty.parse().unwrap())
        .parameter_json("p", value.to_string());
    let query = Query::new().select("n").filter(filter);
    let compiled = |style| {
        model
            .query(&query, engine.dialect, &options.clone().bind(style))
            .unwrap()
    };
    let statement = compiled(python_placeholders(engine)[0]);
    let (command, columns) = (&engine.profile.explain, &engine.profile.plan_columns());
    let plan = sandbox.through_python(
        &format!("{command} {}", statement.sql()),
        Some(statement.parameters()),
    );
    let line = |row: &Vec<Json>| {
        row.iter()
            .take(columns.len())
            .map(|cell| format!("{} ", cell.as_str().unwrap_or("-")))
            .collect()
    };
    assert_only_searches(
        &plan.unwrap().iter().map(line).collect::<Vec<String>>(),
        statement.sql(),
    );
    json!(
        sandbox
            .run(&compiled(engine.profile.placeholder()))
            .unwrap()
    )
}

fn keep_indexes(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let columns = [
        ("n", "Int32"),
        ("s", "String"),
        ("folded", "Folded"),
        ("padded", "Padded"),
        ("x", "Float8"),
        ("cents", "Decimal(10, 2)"),
        ("moment", "Timestamp"),
        ("a_day", "Date"),
        ("zoned", "Zoned"),
    ];
    let attributes = indexed(&mut sandbox, "t", &columns, |n| {
        let (text, quarter) = (json!(format!("s{n}")), n as f64 / 4.0);
        let date = json!(day(n).as_str().unwrap()[..10]);
        vec![
            json!(n),
            text.clone(),
            text.clone(),
            text,
            json!(quarter),
            json!(quarter.to_string()),
            day(n),
            date,
            day(n),
        ]
    });
    let model = model(&json!({ "entities": [{ "name": "t", "attributes": attributes }] }));
    let local = r#"datetime.truncate(datetime.inZone(moment, "Asia/Tokyo"), "day") == @p"#;
    for (filter, ty, value) in [
        ("n == @p", "Int32", json!(7)),
        ("@p == n", "Int64", json!(7)),
        ("n in @p", "List(Int16)", json!([7, -1, null])),
        ("n >= @p && n <= @p", "Int32", json!(7)),
        ("s == @p", "String", json!("s7")),
        ("folded == @p", "String", json!("s7")),
        ("folded in @p", "List(String)", json!(["s7", "S8"])),
        ("padded == @p", "String", json!("s7")),
        ("x == @p", "Double", json!(1.75)),
        ("cents == @p", "Decimal(10, 2)", json!("1.75")),
        ("moment == @p", "DateTime", day(7)),
        (
            r#"moment >= @p && moment < datetime.add(@p, 1, "day")"#,
            "DateTime",
            day(7),
        ),
        ("a_day == @p", "DateTime", json!("2001-09-16")),
        ("zoned == @p", "DateTime", day(7)),
        (local, "DateTime", json!("2001-09-16")),
    ] {
        assert_eq!(
            searched(&mut sandbox, &model, filter, (ty, value)),
            json!([[7]]),
            "{filter}"
        );
    }
}

/// A bound text may be one that such a column cannot hold.
fn find_converted_text(engine: &Engine) {
    let mut sandbox = engine.sandbox();
    let uuid = "00000000-0000-4000-a000-00000000000a";
    let kinds: &[_] = match engine.dialect.name() {
        "postgres" => &[
            (
                "uuid",
                "uuid",
                "CAST(concat('00000000-0000-4000-a000-', lpad(to_hex(n), 12, '0')) AS uuid)",
                uuid,
            ),
            (
                "bytea",
                "hex",
                "decode(lpad(to_hex(n), 4, '0'), 'hex')",
                "000A",
            ),
        ],
        _ => &[
            (
                "VARCHAR(20) CHARACTER SET utf8mb3",
                "utf8mb3",
                "concat('é', n)",
                "é10",
            ),
            (
                "VARCHAR(20) CHARACTER SET latin1",
                "latin1",
                "concat('é', n)",
                "é10",
            ),
            ("BINARY(2)", "hex", "unhex(lpad(hex(n), 4, '0'))", "000A"),
        ],
    };
    for (declared, storage, value, tenth) in kinds {
        indexed(&mut sandbox, "t", &[("n", "Int32")], |n| vec![json!(n)]);
        let analyze = engine.profile.analyze.replace("{}", "t");
        sandbox.script(&format!(
            "ALTER TABLE t ADD COLUMN c {declared};\nUPDATE t SET c = {value};\nCREATE INDEX t_c ON t (c);\n{analyze}"
        ));
        let model =
            Model::from_attributes("t", ["n:Int32", &format!("c:String:{storage}")]).unwrap();
        assert_eq!(
            searched(&mut sandbox, &model, "c == @p", ("String", json!(tenth))),
            json!([[10]]),
            "{storage}"
        );
        let cases = [tenth.to_uppercase(), tenth.to_lowercase()];
        for other in [&*cases[0], &*cases[1], "😀", "x", ""]
            .into_iter()
            .filter(|other| other != tenth)
        {
            let options = Options::new()
                .declare("p", Type::STRING)
                .parameter_json("p", json!(other).to_string());
            assert_everywhere(
                &mut sandbox,
                &model,
                (&Query::new().filter("c == @p"), &options),
                &Rows::new(),
            );
        }
    }
}
