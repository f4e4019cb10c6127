//! Spark's catalog, and what its types map to. It has no keys, and no table that lists its columns.

use crate::db::Driver;
use crate::db::catalog::{ColumnRow, Columns, Mapping, Queries, Wanted, rows};
use crate::db::scale::Declared;
use crate::diagnostic::{Code, Diagnostic};
use crate::model::Storage;
use crate::value::Type;

pub(super) fn queries() -> Queries {
    Queries {
        columns: Columns::ByTable(columns),
        constraints: "",
        last_rows: None,
        map,
    }
}

fn columns(driver: &mut dyn Driver, is_wanted: Wanted) -> Result<Vec<ColumnRow>, Diagnostic> {
    let mut all = Vec::new();
    for (schema, table) in tables(driver)? {
        let row = |name, declared| {
            let (nullable, none) = ("1".to_owned(), String::new);
            [
                schema.clone(),
                table.clone(),
                name,
                declared,
                nullable,
                none(),
                none(),
            ]
        };
        let parts = [&schema, &table]
            .into_iter()
            .filter(|part| !part.is_empty());
        let name: Vec<_> = parts.map(|part| quoted(part)).collect();
        let described = match is_wanted(&schema, &table) {
            true => unless_refused(rows(driver, &format!("DESCRIBE TABLE {}", name.join("."))))?,
            false => vec![Default::default()],
        };
        // After the columns come headings with no type, and the partitions' columns again.
        let count = described
            .iter()
            .skip(1)
            .position(|[_, declared]| declared.is_empty());
        let own = described
            .into_iter()
            .take(count.map_or(usize::MAX, |count| count + 1));
        all.extend(own.map(|[name, declared]| row(name, declared)));
    }
    Ok(all)
}

/// Each table's schema and name. A temporary view hides the table of its name.
fn tables(driver: &mut dyn Driver) -> Result<Vec<(String, String)>, Diagnostic> {
    let current = rows::<1>(driver, "SELECT current_schema()")?
        .concat()
        .concat();
    let own = rows(driver, "SHOW TABLES")?.into_iter();
    let mut all: Vec<_> = own.map(|[_, name]| (String::new(), name)).collect();
    // It quotes a name itself where that is needed.
    for [written] in unless_refused(rows(driver, "SHOW NAMESPACES"))? {
        let listed = unless_refused(rows(driver, &format!("SHOW TABLES IN {written}")))?;
        let others = listed.into_iter().map(|[schema, name]| (schema, name));
        all.extend(others.filter(|(schema, _)| !schema.is_empty() && *schema != current));
    }
    all.sort();
    all.dedup();
    Ok(all)
}

/// What this user may not read, or a view that is broken, is left out.
fn unless_refused<T>(outcome: Result<Vec<T>, Diagnostic>) -> Result<Vec<T>, Diagnostic> {
    match outcome {
        Err(refusal) if refusal.kind() == Code::Rejected => Ok(Vec::new()),
        outcome => outcome,
    }
}

fn quoted(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

fn map(declared: &str, _: &str) -> Mapping {
    if let Some(item) = declared
        .strip_prefix("array<")
        .and_then(|rest| rest.strip_suffix('>'))
    {
        return map(item, "").array();
    }
    match declared.split(['(', ' ']).next().unwrap_or_default() {
        // Arithmetic on it would overflow before an Int16's does.
        "tinyint" => Mapping::stored(Type::INT16, Storage::Cast),
        "smallint" => Mapping::plain(Type::INT16),
        "int" => Mapping::plain(Type::INT32),
        "bigint" => Mapping::plain(Type::INT64),
        "double" => Mapping::stored(Type::DOUBLE, Storage::Double),
        "float" => Mapping::stored(Type::DOUBLE, Storage::Float4),
        "decimal" => Mapping::Exact(Declared::parse(declared, None)),
        "boolean" => Mapping::plain(Type::BOOL),
        "string" | "varchar" => {
            Mapping::text(!declared.contains("collate") || declared.ends_with("utf8_binary"))
        }
        // Compared as it is, it would pad the other text.
        "char" => Mapping::stored(Type::STRING, Storage::Cast),
        "variant" => Mapping::stored(Type::STRING, Storage::Json),
        "binary" => Mapping::Bytes,
        "timestamp_ntz" => Mapping::stored(Type::DATETIME, Storage::Timestamp),
        "timestamp" => Mapping::stored(Type::DATETIME, Storage::Zoned),
        "date" => Mapping::stored(Type::DATETIME, Storage::Date),
        _ => Mapping::Unmapped,
    }
}
