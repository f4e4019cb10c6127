//! Creates and fills tables on any engine. It shares no code with the SQL that is under test.

use serde_json::{Value as Json, json};
use uelc::{DateTime, Decimal, Type, Value};

use super::Sandbox;

/// Kinds of column: the name, the UEL type and storage, then the SQL type on SQLite, DuckDB,
/// Postgres, MySQL and Spark.
const KINDS: &str = "\
Int16 | Int16 |  | INTEGER | SMALLINT | SMALLINT | SMALLINT | SMALLINT
Int32 | Int32 |  | INTEGER | INTEGER | INTEGER | INTEGER | INT
Int64 | Int64 |  | INTEGER | BIGINT | BIGINT | BIGINT | BIGINT
Unsigned | Int64 | unsigned | INTEGER | UINTEGER | BIGINT | INTEGER UNSIGNED | BIGINT
Narrow | Int64 | narrow | INTEGER | INTEGER | INTEGER | INTEGER | INT
Double | Double |  | REAL | DOUBLE | DOUBLE PRECISION | DOUBLE | DOUBLE
Float8 | Double | double | REAL | DOUBLE | DOUBLE PRECISION | DOUBLE | DOUBLE
Float4 | Double | float4 | REAL | FLOAT | REAL | FLOAT | FLOAT
Money | Double |  | NUMERIC | DECIMAL(14, 3) | NUMERIC(14, 3) | DECIMAL(14, 3) | DECIMAL(14, 3)
Bool | Bool |  | BOOLEAN | BOOLEAN | BOOLEAN | BOOLEAN | BOOLEAN
Flag | Bool | integer | INTEGER | SMALLINT | SMALLINT | TINYINT(1) | TINYINT
String | String |  | TEXT | VARCHAR | TEXT | VARCHAR(250) | STRING
Folded | String |  | TEXT COLLATE NOCASE | VARCHAR COLLATE NOCASE | TEXT COLLATE folded | VARCHAR(250) | STRING COLLATE UTF8_LCASE
Binary | String | binary | TEXT | VARCHAR | VARCHAR(250) | VARCHAR(250) COLLATE NO_PAD | STRING
Padded | String | padded | TEXT | VARCHAR | CHAR(8) | VARCHAR(250) COLLATE NO_PAD | STRING
Latin1 | String | cast | TEXT COLLATE RTRIM | VARCHAR | VARCHAR(250) | VARCHAR(250) CHARACTER SET latin1 | STRING COLLATE UNICODE_CI_AI
Json | String | json | JSON | JSON | JSON | JSON | STRING
Jsonb | String | json | TEXT | VARCHAR | JSONB | JSON | STRING
Document | String |  | TEXT COLLATE NOCASE | VARCHAR COLLATE NOCASE | TEXT COLLATE folded | TEXT | STRING COLLATE UTF8_LCASE
DateTime | DateTime |  | TEXT | TIMESTAMP | TIMESTAMP | DATETIME(6) | TIMESTAMP_NTZ
Timestamp | DateTime | timestamp | DATETIME | TIMESTAMP | TIMESTAMP | DATETIME(6) | TIMESTAMP_NTZ
Day | DateTime |  | DATE | DATE | DATE | DATE | DATE
Date | DateTime | date | DATE | DATE | DATE | DATE | DATE
Zoned | DateTime | zoned | TEXT | TIMESTAMPTZ | TIMESTAMPTZ | TIMESTAMP(6) NULL | TIMESTAMP
Seconds | DateTime | epoch-seconds | INTEGER | BIGINT | BIGINT | BIGINT | BIGINT
Millis | DateTime | epoch-millis | INTEGER | BIGINT | BIGINT | BIGINT | BIGINT
Ieee | Double | ieee | REAL | DOUBLE | DOUBLE PRECISION | DOUBLE | DOUBLE
Decimal | Decimal() |  | NUMERIC() | DECIMAL() | NUMERIC() | DECIMAL() | DECIMAL()
Digits | Decimal() |  | TEXT | DECIMAL() | NUMERIC() | DECIMAL() | DECIMAL()
Numeric | Decimal() |  | REAL | DECIMAL() | NUMERIC | DECIMAL(65, 30) | DECIMAL()
Positive | Decimal() | unsigned | NUMERIC() | DECIMAL() | NUMERIC() | DECIMAL() UNSIGNED | DECIMAL()";

/// A column's name and kind. `List(KIND)` is a kind too, and a Decimal's kind has its digits, as in
/// `Digits(20, 2)`. A Decimal's value is a JSON string.
pub type Column<'a> = (&'a str, &'a str);

fn item_kind(kind: &str) -> Option<&str> {
    kind.strip_prefix("List(")?.strip_suffix(')')
}

fn entry(kind: &str) -> Vec<String> {
    let (name, digits) = kind.split_at(kind.find('(').unwrap_or(kind.len()));
    let line = KINDS
        .lines()
        .find(|line| line.starts_with(&format!("{name} |")));
    let fields = line.unwrap_or_else(|| panic!("no kind {kind}")).split('|');
    fields
        .map(|field| field.trim().replace("()", digits))
        .collect()
}

fn is_decimal(kind: &str) -> bool {
    entry(item_kind(kind).unwrap_or(kind))[1].starts_with("Decimal")
}

/// The stored attribute for a column.
pub fn attribute((name, kind): Column) -> Json {
    match item_kind(kind) {
        Some(item) => json!({ "name": name, "type": format!("List({})", entry(item)[1]) }),
        None => {
            json!({ "name": name, "type": entry(kind)[1], "storage": Some(&entry(kind)[2]).filter(|s| !s.is_empty()) })
        }
    }
}

/// Whether an engine's value is the expected one. SQLite's own SQL gives the nearest Double of a Decimal.
pub fn is_shown_as(expected: &Value, found: &Value) -> bool {
    match (expected, found) {
        (Value::Decimal(exact), Value::Double(near)) => exact.to_string().parse() == Ok(*near),
        // Debug tells every two Doubles and scales apart, and makes NaN equal to itself.
        _ => format!("{expected:?}") == format!("{found:?}"),
    }
}

/// The Decimal of this scale that text stands for.
fn decimal(text: &str, scale: u8) -> Option<Value> {
    let written: Decimal = text.parse().ok()?;
    let units = written
        .units()
        .checked_mul(10_i128.pow(scale.checked_sub(written.scale())?.into()))?;
    Decimal::new(units, scale).map(Value::Decimal)
}

/// The Decimal that SQLite shows as this Double, or else the Double, which stands for several.
pub fn from_nearest(near: f64, scale: u8) -> Value {
    let is_short = near.abs() * 10_f64.powi(scale.into()) < 1e15;
    let exact = is_short
        .then(|| decimal(&near.to_string(), scale))
        .flatten();
    exact.unwrap_or(Value::Double(near))
}

/// The value that the text of a case stands for. A Decimal there has the scale that it is written with.
pub fn written(text: &str, ty: Type) -> Result<Value, String> {
    let parse = |text: &str| match text.trim() {
        "null" => Ok(Value::Null),
        digits => digits
            .parse()
            .map(Value::Decimal)
            .map_err(|_| format!("{text} is not {ty}")),
    };
    match (
        ty.item().unwrap_or(ty).decimal_digits(),
        text.strip_prefix('['),
    ) {
        (None, _) => value(&serde_json::from_str(text).unwrap(), ty),
        (Some(_), None) => parse(text),
        (Some(_), Some(items)) => {
            let items = items.trim_end_matches(']').split_terminator(',');
            items.map(parse).collect::<Result<_, _>>().map(Value::List)
        }
    }
}

/// The value that JSON from a case or from the bridge stands for.
pub fn value(json: &Json, ty: Type) -> Result<Value, String> {
    let converted = match (json, ty) {
        (Json::Null, _) => Some(Value::Null),
        (_, _) if ty.decimal_digits().is_some() => {
            let (_, scale) = ty.decimal_digits().unwrap();
            match (
                json.as_str(),
                json.as_f64().filter(|_| json.is_f64() && scale > 0),
            ) {
                (Some(text), _) => decimal(text, scale),
                (_, Some(near)) => Some(from_nearest(near, scale)),
                _ => json
                    .as_i64()
                    .and_then(|whole| decimal(&whole.to_string(), scale)),
            }
        }
        (Json::String(text), _)
            if ty
                .item()
                .is_some_and(|item| item.decimal_digits().is_some()) =>
        {
            return written(text, ty);
        }
        (Json::String(text), Type::STRING) => Some(Value::String(text.clone())),
        // An engine must give a moment with no zone.
        (Json::String(text), Type::DATETIME) if !text.contains('+') => {
            text.parse().ok().map(Value::DateTime)
        }
        (Json::String(text), Type::DOUBLE) => text
            .parse()
            .ok()
            .filter(|x: &f64| !x.is_finite())
            .map(Value::Double),
        (Json::String(text), _) if ty.item().is_some() => {
            return value(&serde_json::from_str(text).unwrap_or_default(), ty);
        }
        (Json::Array(items), _) if ty.item().is_some() => {
            return items
                .iter()
                .map(|item| value(item, ty.item().unwrap()))
                .collect::<Result<_, _>>()
                .map(Value::List);
        }
        (_, Type::BOOL) => json
            .as_bool()
            .or(json
                .as_i64()
                .filter(|bit| matches!(bit, 0 | 1))
                .map(|bit| bit == 1))
            .map(Value::Bool),
        (_, Type::DOUBLE) => json.as_f64().map(|x| Value::Double(x + 0.0)),
        (_, Type::INT16 | Type::INT32 | Type::INT64) => json.as_i64().map(Value::Int),
        _ => None,
    };
    converted.ok_or(format!("{json} is not {ty}"))
}

impl Sandbox<'_> {
    /// Creates a table, or replaces it, and fills it. A DateTime's text is stored as it is given.
    pub fn table(&mut self, name: &str, columns: &[Column], rows: &[Vec<Json>]) {
        let table = self.quote(name);
        let definitions: Vec<_> = columns
            .iter()
            .map(|(name, kind)| format!("{} {}", self.quote(name), self.sql_type(kind)))
            .collect();
        let mut statements = Vec::new();
        if self.engine.is("postgres") {
            let collation = "CREATE COLLATION IF NOT EXISTS folded (provider = icu, locale = 'und-u-ks-level1', deterministic = false)";
            statements.push(collation.to_owned());
        } else if self.engine.is("mysql mariadb") {
            statements.push("SET time_zone = '+00:00'".to_owned());
        }
        statements.push(format!("DROP TABLE IF EXISTS {table}"));
        statements.push(format!("CREATE TABLE {table} ({})", definitions.join(", ")));
        for rows in rows.chunks(500) {
            let tuple = |row: &Vec<Json>| self.tuple(row, columns);
            statements.push(format!(
                "INSERT INTO {table} VALUES {}",
                rows.iter().map(tuple).collect::<Vec<_>>().join(", ")
            ));
        }
        self.execute(&statements);
    }

    fn sql_type(&self, kind: &str) -> String {
        let engine = self.engine;
        let Some(item) = item_kind(kind) else {
            let place = ["sqlite", "duckdb", "postgres", "mysql mariadb", "spark"]
                .iter()
                .position(|names| engine.is(names))
                .unwrap();
            let no_pad = if engine.is("mysql") {
                "utf8mb4_0900_bin"
            } else {
                "utf8mb4_nopad_bin"
            };
            return entry(kind)[3 + place].replace("NO_PAD", no_pad);
        };
        match engine.dialect.name() {
            "postgres" | "duckdb" => format!("{}[]", self.sql_type(item)),
            "sqlite" => "TEXT".to_owned(),
            "spark" => format!("ARRAY<{}>", self.sql_type(item)),
            _ => "JSON".to_owned(),
        }
    }

    fn tuple(&self, row: &[Json], columns: &[Column]) -> String {
        let typed = |(json, (_, kind)): (&Json, &Column)| match self.literal(json, kind) {
            literal if self.engine.is("spark") => match self.sql_type(kind).split_once(" COLLATE ")
            {
                Some((ty, collation)) => format!("CAST({literal} AS {ty}) COLLATE {collation}"),
                None => format!("CAST({literal} AS {})", self.sql_type(kind)),
            },
            literal => literal,
        };
        format!(
            "({})",
            row.iter()
                .zip(columns)
                .map(typed)
                .collect::<Vec<_>>()
                .join(", ")
        )
    }

    fn literal(&self, json: &Json, kind: &str) -> String {
        let millis = || {
            json.as_str()
                .unwrap()
                .parse::<DateTime>()
                .unwrap()
                .epoch_millis()
        };
        match (json, kind) {
            (Json::Null, _) => "NULL".to_owned(),
            (Json::Array(items), _) if self.engine.is("postgres duckdb") => {
                let items: Vec<_> = items
                    .iter()
                    .map(|item| self.literal(item, item_kind(kind).unwrap()))
                    .collect();
                format!(
                    "CAST(ARRAY[{}] AS {})",
                    items.join(", "),
                    self.sql_type(kind)
                )
            }
            (Json::Array(items), _) if self.engine.is("spark") => {
                let items: Vec<_> = items
                    .iter()
                    .map(|item| self.literal(item, item_kind(kind).unwrap()))
                    .collect();
                format!("array({})", items.join(", "))
            }
            // JSON numbers of more digits would not reach MySQL whole.
            (Json::Array(_), _) if is_decimal(kind) && kind.contains("Decimal") => {
                self.string(&json.to_string().replace('"', ""))
            }
            (Json::String(digits), _)
                if is_decimal(kind) && !kind.starts_with("Digits") && !self.engine.is("duckdb") =>
            {
                digits.clone()
            }
            (Json::Array(_), _) => self.string(&json.to_string()),
            (Json::String(_), "Ieee") if self.engine.is("sqlite mysql mariadb") => {
                "NULL".to_owned()
            }
            (Json::String(word), "Ieee") => format!("CAST('{word}' AS {})", self.sql_type(kind)),
            (Json::Bool(set), "Flag") => (2 * u8::from(*set)).to_string(),
            (_, "Seconds") => (millis() / 1000).to_string(),
            (_, "Millis") => millis().to_string(),
            (Json::String(text), "Zoned") if !self.engine.is("mysql mariadb") => {
                self.string(&format!("{text}+00:00"))
            }
            (Json::String(text), _) => self.string(text),
            // Eighteen digits are read right even by an SQLite that misreads fewer.
            (Json::Number(number), "Double" | "Float8" | "Float4" | "Ieee") => {
                format!("{:.17e}", number.as_f64().unwrap())
            }
            _ => json.to_string(),
        }
    }

    fn string(&self, text: &str) -> String {
        if self.engine.is("spark") {
            let escaped = text.replace('\\', "\\\\").replace('\'', "\\'");
            // It would take `${x}` for a variable.
            return format!("'{}'", escaped.replace('$', "\\u0024"));
        }
        let escaped = if self.engine.is("mysql mariadb") {
            text.replace('\\', "\\\\")
        } else {
            text.to_owned()
        };
        format!("'{}'", escaped.replace('\'', "''"))
    }
}
