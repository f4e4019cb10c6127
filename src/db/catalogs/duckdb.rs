//! DuckDB's catalog, and what its types map to.

use crate::db::catalog::{Columns, Mapping, Queries};
use crate::db::scale::Declared;
use crate::model::Storage;
use crate::value::Type;

pub(super) fn queries() -> Queries {
    Queries {
        // A temporary table, or a registered data frame, hides the table of its name.
        columns: Columns::Query("
            SELECT CASE WHEN c.database_name <> 'temp' THEN NULLIF(c.schema_name, current_schema()) END AS place,
              c.table_name, c.column_name, c.data_type, c.is_nullable, t.sql NOT ILIKE '%collate%'
            FROM duckdb_columns() c LEFT JOIN duckdb_tables() t USING (database_name, table_oid)
            WHERE NOT c.internal AND c.database_name IN (current_database(), 'temp')
            QUALIFY rank() OVER (PARTITION BY place, lower(c.table_name) ORDER BY c.database_name <> 'temp') = 1
            ORDER BY c.column_index"),
        constraints: "
            SELECT NULLIF(schema_name, current_schema()), table_name, constraint_name,
              translate(constraint_type[1], 'PUF', 'pue'),
              constraint_column_names[part], NULLIF(schema_name, current_schema()), referenced_table,
              referenced_column_names[part]
            FROM duckdb_constraints(), generate_series(1, len(constraint_column_names)) AS parts(part)
            WHERE constraint_type IN ('PRIMARY KEY', 'UNIQUE', 'FOREIGN KEY') AND database_name = current_database()
              AND lower(table_name) NOT IN (SELECT lower(table_name) FROM duckdb_columns() WHERE database_name = 'temp')
            ORDER BY constraint_index, part",
        last_rows: None,
        map,
    }
}

fn map(declared: &str, is_binary: &str) -> Mapping {
    if let Some(item) = declared.strip_suffix("[]") {
        return map(item, is_binary).array();
    }
    match declared.split('(').next().unwrap_or_default() {
        _ if declared.ends_with(']') => Mapping::Unmapped,
        // Arithmetic on it would overflow before an Int16's does.
        "tinyint" => Mapping::stored(Type::INT16, Storage::Cast),
        "smallint" => Mapping::plain(Type::INT16),
        "integer" => Mapping::plain(Type::INT32),
        "bigint" => Mapping::plain(Type::INT64),
        "utinyint" => Mapping::stored(Type::INT16, Storage::Unsigned),
        "usmallint" => Mapping::stored(Type::INT32, Storage::Unsigned),
        "uinteger" => Mapping::stored(Type::INT64, Storage::Unsigned),
        "ubigint" => Mapping::Huge(Storage::Unsigned),
        "hugeint" => Mapping::Huge(Storage::Cast),
        "double" => Mapping::stored(Type::DOUBLE, Storage::Double),
        "float" => Mapping::stored(Type::DOUBLE, Storage::Float4),
        "decimal" => Mapping::Exact(Declared::parse(declared, None)),
        "boolean" => Mapping::plain(Type::BOOL),
        "varchar" => Mapping::text(is_binary == "1"),
        "uuid" => Mapping::stored(Type::STRING, Storage::Uuid),
        "enum" => Mapping::stored(Type::STRING, Storage::Cast),
        "json" => Mapping::stored(Type::STRING, Storage::Json),
        "blob" => Mapping::Bytes,
        "time" | "interval" => Mapping::stored(Type::DOUBLE, Storage::Seconds),
        "timestamp" => Mapping::stored(Type::DATETIME, Storage::Timestamp),
        "timestamp_s" | "timestamp_ms" | "timestamp_ns" => Mapping::plain(Type::DATETIME),
        "timestamp with time zone" => Mapping::stored(Type::DATETIME, Storage::Zoned),
        "date" => Mapping::stored(Type::DATETIME, Storage::Date),
        _ => Mapping::Unmapped,
    }
}
