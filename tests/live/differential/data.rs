//! One table with a column of every kind, related to itself, and rows full of awkward values.

use proptest::sample::Index;
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;
use serde_json::{Map, Value as Json, json};
use uelc::{Model, Row};

use crate::harness::tables::{self, Column};

pub const ROWS: usize = 24;

const SMALL: &str = "[0, 0, 1, 1, -1, 2, -2, 3, 4, 5, -5, 7, 12, 29, 31, 59, 64]";
const SHORTS: &str = "[0, 1, -1, 2, -11, 100, 150, -250, 2024, 1900, 32767, -32768, 30000]";
const INTS: &str =
    "[0, 1, -1, 4, -11, 1250, -1250, 86400, 32768, 2000000000, 2147483647, -2147483648]";
const LONGS: &str = "[0, 1, -1, 7, 5000000000, -2147483649, 9007199254740993, -9007199254740993,
    9223372036854775807, -9223372036854775808, 4611686018427387904, 1675161015]";
const DOUBLES: &str = "[0.0, -0.0, 0.1, 0.2, 0.5, -0.5, 1.0, -1.0, 1.5, 2.5, -2.5, 3.0, 7.5, 0.49999999999999994, 0.125,
    1.005, 2.675, 325.421481, 0.30000000000000004, 1e-7, 32767.9, -32768.9, 2147483647.5, -2147483649.0, 1000000000000000.5,
    4503599627370497.0, 9007199254740992.0, 9223372036854775808.0, -9223372036854775808.0, 1e100, -1e200, 1e-200]";
const MONEY: &str = "[0, 7, -7, 0.1, 0.5, 2.5, -2.5, 19.99, 1.005, 2.675, 100, 99999999999.999]";
const FLOATS: &str = "[0.0, 0.5, 2.5, -1.25, 0.10000000149011612, 16777216.0]";
const TEXTS: &str = r#"["", "", " ", "a", "a", "A", "a ", " a", "ab", "AB", "abc", "aaa", "Z", "é", "e", "É", "ß", "ss", "e\u0301",
    "😀", "😁", "né😀", "\uFFFF", "%", "a%", "_", "a_c", "\\", "a\\b", "'", "\"", ",", "a,b,,c", "a, b", "a\n", "\ta\r\n", "a \u2028",
    "null", "true", "[1]"]"#;
const PADDED: &str = r#"["", "a", "a", "A", " a", "ab", "é", "😀", "%", "a\n"]"#;
const ASCII: &str = r#"["", "a", "A", "Tom", "mIx 1", "I", "i", "a "]"#;
const LATIN: &str = r#"["", "a", "A", "a ", "é", "É", "ß", "ss", "Z"]"#;
/// What the casts read, well-formed or nearly.
const CODED: &str = r#"["42", " 42 ", "+7", "-0", "007", "4.5", "-.5", "5.", "1e3", "1E-2", "1e", "- 1", "1 2", "--1", "0x10", "1_0", "",
    ".", "7\n", "\t7", "٣", "32768", "-32768", "2147483648", "2.675", " -0.005 ", "9.995", "1,50", "0.4999999999999999999999999999999999999999", "9223372036854775807", "9223372036854775808", "-9223372036854775809",
    "nan", "Infinity", "true", "FALSE", "True ", "t", "2024-02-29", "2023-02-29", "2023-04-31", "2023-13-01", "2023-1-1", "0999-01-01",
    "2023-01-31T10:30", "2023-01-31 10:30:15", "2023-12-31 23:59:59.9999", "2023-01-31 10:30:15.5", "2023-01-31 24:00", "2023-01-31 10",
    "2023-01-31 10:30:60", "2023-01-31 10:30:15.", "2023-01-31 10:30:15Z", "2023-01-31Z", "2023-01-31T10:30Z", "2023-01-31T00:30:15.2509-05:30",
    "2024-03-01 00:10+0545", "2023-12-31 23:59:59.9999-14", "2023-01-31 10:30+15:00", "2023-01-31 10:30+01:60", "2023-01-31 10:30+1", "2023-01-31 10:30+01:",
    "2023-01-31 10:30:15.Z", "2023-01-31 10:30 +01:00", "2023-01-31 10:30z", "2023-02-29 10:30Z", "2023-01-31+01:00", " 2023-01-31", "2023-01-31 ", "20230131", "now"]"#;
const MOMENTS: &str = r#"["2010-03-31", "2010-04-30 00:00:00", "2023-01-31T10:30:15.250", "2023-01-31 10:30:15.250999", "2023-02-28 10:30:15.249",
    "2021-03-28 01:30:00", "2024-03-31 14:00:00", "2024-03-01", "2024-03-31 14:20:30.500400", "2024-03-24 23:59:59.9999",
    "2024-02-29 12:00:00", "2020-12-31 23:59:59.999999", "2021-01-03 23:59:59", "2021-01-04 00:00:00.000400", "2024-12-30 00:00:00",
    "1969-12-31 23:59:59.999500", "1940-01-01", "1900-02-28 06:00:00", "1582-10-10", "1000-01-01", "9999-12-31 23:59:59.999"]"#;
const DAYS: &str = r#"["2010-03-31", "2010-04-30", "2023-01-31", "2024-02-29", "2021-01-03", "1969-12-31", "9999-12-31"]"#;
const RECENT: &str = r#"["2010-03-31 00:00:00", "2010-03-30 23:59:59.999999", "2023-01-31 10:30:15.250400", "2024-02-29 12:00:00", "2021-03-28 01:30:00"]"#;
/// Around changes of the clocks, and of the year.
const TURNING: &str = r#"["2025-10-25 22:00:00", "2025-10-26 00:30:00", "2025-10-26 00:59:59.999999", "2025-10-26 01:00:00", "2025-10-26 01:30:00",
    "2025-10-26 02:30:00", "2025-03-30 00:59:59.999600", "2025-03-30 01:00:00", "2025-03-30 02:30:00", "2025-11-02 04:30:00", "2025-11-02 05:30:00",
    "2024-12-31 23:30:00", "1985-12-31 18:30:00", "2037-07-01 12:00:00"]"#;
const TURNING_SECONDS: &str = r#"["2025-10-26 00:30:00", "2025-10-26 01:30:00", "2025-11-02 04:00:00", "2025-11-02 04:30:00", "2025-11-02 05:00:00",
    "2025-11-02 05:30:00", "2025-01-01 02:00:00", "1974-01-06 07:00:00", "2088-07-01"]"#;
const SECONDS: &str = r#"["2010-03-31", "2023-01-31 10:30:15", "2023-01-31 10:30:16", "1940-01-01 00:00:01", "9999-12-31 23:59:59"]"#;
const MILLIS: &str = r#"["2010-03-31", "2023-01-31 10:30:15.250", "1969-12-31 23:59:59.999", "9999-12-31 23:59:59.999"]"#;
const CENTS: &str = r#"["0.00", "0.01", "-0.01", "0.05", "0.15", "0.50", "1.00", "1.50", "-2.50", "2.50", "3.00", "16.99", "100.00",
    "-1250.00", "32767.99", "99999999.99", "-99999999.99"]"#;
const RATES: &str =
    r#"["0.00", "0.05", "0.15", "0.15", "0.50", "1.00", "-0.25", "1.19", "3.00", "99.99"]"#;
const SHARES: &str =
    r#"["0.000000", "0.000001", "0.150000", "0.500000", "-0.333333", "0.999999", "-0.999999"]"#;
const FINE: &str = r#"["0.0000", "0.1500", "1.0050", "-2.6750", "2.5000", "16.9900", "2147483647.5000", "99999999999.9999"]"#;
const LEDGER: &str = r#"["0", "0.15", "1.5", "-2.50", "3", "16.99", "-7.00", "1000000.05", "90071992547409.93", "9999999999999999.99",
    "-9999999999999999.99"]"#;
const KEYS: &str = r#"["0", "1", "3", "-7", "100", "2147483648", "401501121320267725", "401501121320267726", "-9223372036854775807"]"#;
const ROOMY: &str = r#"["0", "0.15", "0.0001", "1.5", "-2.5", "3", "16.99", "-1250", "123456789012.345", "-99999999999999.9"]"#;
const WIDE: &str = r#"["0", "0.15", "1.5", "-2.5", "3", "16.99", "0.0000000001", "-0.3333333333", "12345678.9012345678",
    "9999999999999999999999999999.9999999999"]"#;
const VAST: &str = r#"["0", "1", "2", "3", "-7", "15", "100", "9223372036854775808", "-12345678901234567890123456789012345678",
    "99999999999999999999999999999999999999"]"#;
const TINY: &str = r#"["0", "0.000000000000000000000000000001", "-0.000000000000000000000000000025", "0.000000000000000000001500000000",
    "0.000000000000333333333333333333", "0.15", "-99999999.999999999999999999999999999999"]"#;
const OWING: &str = r#"["0.00", "0.15", "1.50", "16.99", "9999.99"]"#;
const DOCUMENTS: &str = r#"["{\"a\": 1, \"b\": \"x\"}", "{\"a\": \"1\", \"b\": true}", "{\"a\": null, \"b\": [1.5, \"a \", [7]]}",
    "{\"a\": {\"b\": -2.50, \"a\": [false]}}", "{\"a\": [{\"b\": 9007199254740993}, \"A\"], \"b\": 1e3}", "[2, \"true\", {\"a\": 0.125}]",
    "{\"\\u00e9\": \"\\ud83d\\ude00\\n\", \"a.b\": 3.0, \"A\": 4}", "{\"é\": 5e-1, \"a\\\"b\": \"\", \"b\": \"É\"}", "7", " \"a\" ", "[]", "null"]"#;
const BOOLS: &str = "[true, false]";

/// Each column's name and kind, the grammar's sort for it, and its values. A name that ends in
/// `_nn` holds no nulls, and the model says so.
pub const COLUMNS: &[(&str, &str, char, &str)] = &[
    ("up", "Int32", 'n', "[0, 1, 1, 2, 2, 2, 5, 8, 13, 21, 99]"),
    ("few", "Int32", 'n', SMALL),
    ("few_nn", "Int16", 'n', SMALL),
    ("i16", "Int16", 'I', SHORTS),
    ("i32", "Int32", 'I', INTS),
    ("i32_nn", "Narrow", 'I', INTS),
    ("i64", "Int64", 'I', LONGS),
    ("u32", "Unsigned", 'I', "[0, 1, 7, 4294967295]"),
    ("dbl", "Double", 'D', DOUBLES),
    ("dbl_nn", "Float8", 'D', DOUBLES),
    ("money", "Money", 'D', MONEY),
    ("flt", "Float4", 'D', FLOATS),
    ("cents", "Decimal(10, 2)", 'E', CENTS),
    ("cents_nn", "Decimal(10, 2)", 'E', CENTS),
    ("rate_nn", "Decimal(4, 2)", 'E', RATES),
    ("share", "Decimal(6, 6)", 'E', SHARES),
    ("fine", "Decimal(15, 4)", 'E', FINE),
    ("ledger", "Digits(18, 2)", 'E', LEDGER),
    ("serial", "Decimal(20, 0)", 'E', KEYS),
    ("roomy", "Numeric(38, 4)", 'E', ROOMY),
    ("wide", "Digits(38, 10)", 'E', WIDE),
    ("vast", "Digits(38, 0)", 'E', VAST),
    ("tiny", "Digits(38, 30)", 'E', TINY),
    ("owing", "Positive(6, 2)", 'E', OWING),
    (
        "prices",
        "List(Decimal(6, 2))",
        'G',
        r#"[[], ["1.50", null, "0.15", "1.50"], ["16.99"], [null], ["-2.50", "0.00", "9999.99", "3.00"]]"#,
    ),
    (
        "balances",
        "List(Digits(24, 8))",
        'G',
        r#"[[], ["0.15000000", "0.00000001", null], ["1234567890.12345678", "-2.50000000"], ["3.00000000", "1.50000000"]]"#,
    ),
    (
        "wild",
        "Ieee",
        'F',
        r#"["nan", "inf", "-inf", 0.0, 2.5, -1.0]"#,
    ),
    ("truth", "Bool", 'B', BOOLS),
    ("truth_nn", "Bool", 'B', BOOLS),
    ("flag", "Flag", 'B', BOOLS),
    ("str", "String", 'S', TEXTS),
    ("str_nn", "String", 'S', TEXTS),
    ("folded", "Folded", 'S', TEXTS),
    ("bin", "Binary", 'S', TEXTS),
    ("padded", "Padded", 'S', PADDED),
    ("latin", "Latin1", 'S', LATIN),
    ("doc", "Json", 'J', DOCUMENTS),
    ("doc_nn", "Jsonb", 'J', DOCUMENTS),
    ("doc_text", "Document", 'J', DOCUMENTS),
    ("plain", "String", 'A', ASCII),
    ("coded", "String", 'C', CODED),
    ("coded_nn", "Folded", 'C', CODED),
    ("moment", "DateTime", 'T', MOMENTS),
    ("moment_nn", "Timestamp", 'T', MOMENTS),
    ("some_day", "Day", 'T', DAYS),
    ("a_date", "Date", 'T', DAYS),
    ("zoned", "Zoned", 'T', RECENT),
    ("secs", "Seconds", 'T', SECONDS),
    ("turning", "Zoned", 'Z', TURNING),
    ("turning_nn", "Timestamp", 'Z', TURNING),
    ("turning_secs", "Seconds", 'Z', TURNING_SECONDS),
    ("msecs", "Millis", 'T', MILLIS),
    (
        "ints",
        "List(Int32)",
        'L',
        "[[], [2, 5, null, 5], [0], [null], [1, -1, 2147483647, 3, 7]]",
    ),
    (
        "longs",
        "List(Int64)",
        'L',
        "[[], [9007199254740993, 1], [7, null, -9007199254740993, 7]]",
    ),
    (
        "dbls",
        "List(Double)",
        'M',
        "[[], [0.1, 2.5, null], [0.30000000000000004, 3.0, 1e100, 3.0], [-0.5]]",
    ),
    (
        "strs",
        "List(String)",
        'W',
        r#"[[], ["a", "A", null, "a ", "a"], ["é", "😀", "null"], ["\"", "\\", "a,b", ""], ["Z", "a\n"], ["A", "AB", "É", "ss"], ["a ", "ab", "e", "z", " "]]"#,
    ),
    (
        "truths",
        "List(Bool)",
        'Y',
        "[[], [true], [false, null, false], [true, false]]",
    ),
];

/// Derived attributes, each with its sort and the columns and relationships that it needs.
pub const DERIVED: &[(&str, char, &str)] = &[
    ("always_one", 'n', "1"),
    ("few_or_zero", 'n', "coalesce(few, 0)"),
    ("family_size", 'n', "count(kids) + few_or_zero"),
    ("kid_count", 'n', "count(kids)"),
    ("has_true_kid", 'B', "any(kids.truth)"),
    ("is_lively", 'B', "truth && kid_count > 0"),
    ("greeting", 'S', r#"string.concat("hi ", folded)"#),
    ("same_text", 'S', "folded"),
    ("is_first", 'B', "few == 1 || str == \"a\""),
    ("is_listed", 'B', r#"str_nn not in ["a", "A"]"#),
    ("is_recent", 'B', r#"!(moment_nn < "2023-01-31")"#),
    ("is_large", 'B', "dbl_nn / 2 >= few_nn"),
    ("half_money", 'D', "money / 2"),
    ("gross", 'E', "cents * (1 + rate_nn)"),
    ("kids_cents", 'E', "sum(kids.cents)"),
    ("discount", 'K', "truth ? 0.9 : 1"),
    ("vat", 'K', "0.1 + 0.11"),
    ("per_item", 'Q', "cents / few"),
    ("half_rate", 'Q', "rate_nn / 2"),
    ("scaled_ratio", 'Q', "-per_item * 1.5"),
    ("kids_average", 'Q', "avg(kids.rate_nn)"),
    (
        "local",
        'Z',
        r#"datetime.inZone(turning, "Europe/Amsterdam")"#,
    ),
    ("local_day", 'Z', r#"datetime.truncate(local, "day")"#),
    ("latest", 'T', "max(kids.moment)"),
];

pub fn pool(values: &str) -> Vec<Json> {
    serde_json::from_str(values).unwrap()
}

pub fn pick(runner: &mut TestRunner, count: usize) -> usize {
    proptest::arbitrary::any::<Index>()
        .new_tree(runner)
        .unwrap()
        .current()
        .index(count)
}

#[derive(Clone, Copy)]
enum Related {
    ByKey,
    ByGroup,
}

pub struct Data {
    /// Each starts with its `id`, which is its position.
    pub rows: Vec<Vec<Json>>,
}

impl Data {
    pub fn generate(runner: &mut TestRunner) -> Self {
        let mut rows: Vec<Vec<Json>> = (0..ROWS).map(|id| vec![json!(id)]).collect();
        for (name, _, _, values) in COLUMNS {
            let values = pool(values);
            for row in &mut rows {
                let is_null = !name.ends_with("_nn") && pick(runner, 7) == 0;
                row.push(if is_null {
                    Json::Null
                } else {
                    values[pick(runner, values.len())].clone()
                });
            }
        }
        Self { rows }
    }

    pub fn columns() -> Vec<Column<'static>> {
        [("id", "Int32")]
            .into_iter()
            .chain(COLUMNS.iter().map(|(name, kind, ..)| (*name, *kind)))
            .collect()
    }

    pub fn model() -> Model {
        crate::shop::model(&Self::json())
    }

    pub fn json() -> Json {
        let stored = Self::columns().into_iter().map(|column| {
            let mut attribute = tables::attribute(column);
            attribute["nullable"] = json!(column.0 != "id" && !column.0.ends_with("_nn"));
            attribute
        });
        let derived = DERIVED
            .iter()
            .map(|(name, _, expression)| json!({ "name": name, "expression": expression }));
        json!({ "entities": [{
            "name": "t",
            "key": ["id"],
            "attributes": stored.chain(derived).collect::<Vec<_>>(),
            "relationships": [
                { "name": "boss", "entity": "t", "cardinality": "one", "on": { "up": "id" } },
                { "name": "itself", "entity": "t", "cardinality": "one", "on": { "id": "id" }, "required": true },
                { "name": "kids", "entity": "t", "cardinality": "many", "on": { "id": "up" } },
                { "name": "twins", "entity": "t", "cardinality": "many", "on": { "up": "up", "truth": "truth" } }],
        }], "aggregates": [
            { "name": "w_count", "entity": "t", "function": "count", "time": "moment_nn" },
            { "name": "w_sum", "entity": "t", "function": "sum", "value": "few * 2", "time": "moment", "groupBy": ["up"] },
            { "name": "w_avg", "entity": "t", "function": "avg", "value": "cents", "time": "moment", "groupBy": ["rate_nn"] },
            { "name": "w_mean", "entity": "t", "function": "avg", "value": "cents", "where": "truth" },
            { "name": "w_max", "entity": "t", "function": "max", "value": "money", "where": "truth", "time": "zoned", "groupBy": ["folded", "flag"] },
        ] })
    }

    /// Every row, with just the columns and related rows that an expression can read.
    pub fn given(&self, expression: &str) -> Vec<Row> {
        self.with_related(expression, Related::ByKey)
    }

    /// The same, but that a row's related rows are its own group in a GROUP BY of their key. So there
    /// are also the groups that no row refers to.
    pub fn grouped(&self, expression: &str) -> Vec<Row> {
        self.with_related(expression, Related::ByGroup)
    }

    fn with_related(&self, expression: &str, by: Related) -> Vec<Row> {
        let mut paths = Vec::new();
        collect_paths("", expression, &mut paths);
        let paths: Vec<Vec<&str>> = paths.iter().map(|path| path.split('.').collect()).collect();
        let paths: Vec<&[&str]> = paths.iter().map(Vec::as_slice).collect();
        let row = |id| {
            self.object(id, &paths, by)
                .into_iter()
                .fold(Row::new(), |row, (name, json)| {
                    row.set_json(name, json.to_string())
                })
        };
        (0..ROWS).map(row).collect()
    }

    fn cell(&self, id: usize, name: &str) -> Option<&Json> {
        let index = if name == "id" {
            0
        } else {
            COLUMNS.iter().position(|column| column.0 == name)? + 1
        };
        Some(&self.rows[id][index])
    }

    fn object(&self, id: usize, paths: &[&[&str]], by: Related) -> Map<String, Json> {
        let mut object = Map::new();
        for name in paths.iter().filter_map(|path| path.first()) {
            if object.contains_key(*name) {
                continue;
            }
            let related = |on: &[(&str, &str)]| {
                let rest: Vec<_> = paths
                    .iter()
                    .filter(|path| path.first() == Some(name))
                    .map(|path| &path[1..])
                    .collect();
                let matches = |other: &usize| {
                    on.iter().all(|(own, far)| match by {
                        Related::ByKey => {
                            self.cell(id, own) == self.cell(*other, far)
                                && self.cell(id, own) != Some(&Json::Null)
                        }
                        Related::ByGroup => self.cell(id, far) == self.cell(*other, far),
                    })
                };
                (0..ROWS)
                    .filter(matches)
                    .map(|other| Json::Object(self.object(other, &rest, Related::ByKey)))
                    .collect::<Vec<_>>()
            };
            let json = match *name {
                "w_count" | "w_sum" | "w_avg" | "w_mean" | "w_max" => {
                    let read = [
                        "moment_nn",
                        "moment",
                        "zoned",
                        "few",
                        "up",
                        "money",
                        "truth",
                        "folded",
                        "flag",
                        "cents",
                        "rate_nn",
                    ];
                    let read: Vec<&[&str]> = read.iter().map(std::slice::from_ref).collect();
                    (0..ROWS)
                        .map(|other| Json::Object(self.object(other, &read, Related::ByKey)))
                        .collect()
                }
                "boss" => related(&[("up", "id")]).pop().into(),
                "itself" => related(&[("id", "id")]).pop().into(),
                "kids" => related(&[("id", "up")]).into(),
                "twins" => related(&[("up", "up"), ("truth", "truth")]).into(),
                _ => match self.cell(id, name) {
                    Some(cell) => cell.clone(),
                    None => continue,
                },
            };
            object.insert((*name).to_owned(), json);
        }
        object
    }
}

/// The dotted words of an expression, and those of the derived attributes that it names.
fn collect_paths(prefix: &str, expression: &str, paths: &mut Vec<String>) {
    for word in expression
        .split(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '.')
        .filter(|word| !word.is_empty())
    {
        let last = word.rsplit('.').next().unwrap();
        match DERIVED.iter().find(|(name, ..)| *name == last) {
            Some((_, _, definition)) => collect_paths(
                &format!("{prefix}{}", &word[..word.len() - last.len()]),
                definition,
                paths,
            ),
            None => paths.push(format!("{prefix}{word}")),
        }
    }
}
