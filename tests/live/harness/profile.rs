//! What the tests must know of a dialect's engines, from its file in `profiles/`.

use std::collections::BTreeMap;

use serde::Deserialize;
use uelc::{Dialect, Placeholder, Type};

/// What sets some engines apart.
#[derive(Deserialize, Clone, Copy, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum Trait {
    /// CREATE INDEX, and a plan that shows whether one serves.
    Indexes,
    Nan,
    Schemas,
    RowSecurity,
    /// It holds every row to them.
    ForeignKeys,
    Uuid,
    /// Each statement takes long, so tests take a sample.
    Slow,
    /// A Decimal has 18 digits, and shows as a Double.
    ScaledDecimals,
    TextDates,
    /// A primary key may be null.
    NullKeys,
    RoundsToEven,
    /// A CHAR column is padded with spaces.
    PadsText,
    /// Its TIMESTAMP goes by the connection's zone.
    ZonedTimestamp,
    FailsOnBadJson,
    /// It takes a product of exactly -2^63 for an overflow.
    LeastProductFails,
    /// It has no hash join.
    JoinsNeedIndex,
    /// It cuts a list at a length that a setting gives.
    CutsLists,
    /// A lone expression is refused if its subqueries nest.
    SimpleSubqueries,
    /// A table's columns cannot have every mark in their names.
    PlainColumns,
    /// It is no real engine: it joins by nested loops, and an aggregate's value has at most 1 MiB.
    SmallData,
    /// It reads an integer of JSON that needs more than 64 bits as a string.
    QuotesHugeIntegers,
}

/// Which of uelc's own drivers reaches it.
#[derive(Deserialize, Clone, Copy, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum Driver {
    Sqlite,
    Duckdb,
    Postgres,
    Mysql,
}

/// What a file leaves out is as in `profiles/default.toml`, which says what each key means.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Profile {
    pub driver: Option<Driver>,
    pub has: Vec<Trait>,
    placeholder: String,
    python_placeholders: Vec<String>,
    quote: String,
    name_escapes: Option<Vec<[String; 2]>>,
    text_escapes: Vec<[String; 2]>,
    pub types: BTreeMap<String, String>,
    pub nullable: String,
    pub list_type: String,
    pub nullable_list: String,
    pub list: String,
    pub decimal: String,
    pub utc_suffix: String,
    pub cell: String,
    pub literals: BTreeMap<String, String>,
    pub before_table: Vec<String>,
    pub create_database: Vec<String>,
    pub drop_database: String,
    pub analyze: String,
    pub unreadable: String,
    pub explain: String,
    plan_columns: Vec<String>,
    pub samples: BTreeMap<String, [String; 2]>,
    pub longest_statement: usize,
    pub tuning: Vec<String>,
    pub leave_utc: Vec<String>,
    pub modes: Vec<String>,
    pub other_settings: Vec<Vec<String>>,
    pub ceilings: BTreeMap<String, f64>,
}

/// A file's keys, over those of the one that it extends.
fn keys(name: &str) -> toml::Table {
    let path = crate::project_file(&format!("tests/live/harness/profiles/{name}.toml"));
    let mut own: toml::Table = std::fs::read_to_string(path).unwrap().parse().unwrap();
    let mut all = match own.remove("extends") {
        Some(parent) => keys(parent.as_str().unwrap()),
        None if name == "default" => return own,
        None => keys("default"),
    };
    for (key, value) in own {
        match (all.get_mut(&key), value) {
            (Some(toml::Value::Table(known)), toml::Value::Table(more)) => known.extend(more),
            (_, value) => _ = all.insert(key, value),
        }
    }
    all
}

fn placeholder(written: &str) -> Placeholder {
    match written {
        "?" => Placeholder::Qmark,
        "$1" => Placeholder::Numeric,
        "%s" => Placeholder::Format,
        _ => panic!("no placeholder {written}"),
    }
}

fn escaped(text: &str, escapes: &[[String; 2]]) -> String {
    (escapes.iter()).fold(text.to_owned(), |text, [old, new]| text.replace(old, new))
}

impl Profile {
    pub fn of(dialect: Dialect) -> Self {
        keys(dialect.name()).try_into().unwrap()
    }

    pub fn placeholder(&self) -> Placeholder {
        placeholder(&self.placeholder)
    }

    pub fn python_placeholders(&self) -> impl Iterator<Item = Placeholder> {
        self.python_placeholders.iter().map(|own| placeholder(own))
    }

    pub fn plan_columns(&self) -> Vec<Type> {
        (self.plan_columns.iter().map(|own| own.parse().unwrap())).collect()
    }

    pub fn name(&self, name: &str) -> String {
        let (quote, doubled) = (&self.quote, [[self.quote.clone(), self.quote.repeat(2)]]);
        format!(
            "{quote}{}{quote}",
            escaped(name, self.name_escapes.as_deref().unwrap_or(&doubled))
        )
    }

    pub fn text(&self, text: &str) -> String {
        format!("'{}'", escaped(text, &self.text_escapes))
    }
}
