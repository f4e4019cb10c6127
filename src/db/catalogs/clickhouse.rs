//! ClickHouse's catalog, and what its types map to. Its primary keys only sort, so it has no keys.

use crate::db::catalog::{Columns, Mapping, Queries};
use crate::db::scale::Declared;
use crate::model::Storage;
use crate::value::Type;

pub(super) fn queries() -> Queries {
    Queries {
        // A temporary table has no database, and hides the table of its name.
        columns: Columns::Query("
            SELECT if(database = currentDatabase(), '', database), table, name, type,
              toString(match(type, '^(LowCardinality[(])?Nullable|^Variant')), '',
              if((database, table) IN (SELECT database, name FROM system.tables
                WHERE match(engine, '(Replacing|Collapsing|Summing|Aggregating|Coalescing)MergeTree')), 'zones merges', 'zones')
            FROM system.columns
            WHERE lower(database) NOT IN ('system', 'information_schema') AND NOT startsWith(table, '.inner')
              AND default_kind <> 'EPHEMERAL'
              AND NOT (database = currentDatabase() AND table IN (SELECT name FROM system.tables WHERE is_temporary))
            ORDER BY database, table, position"),
        constraints: "",
        last_rows: None,
        map: |declared, _| map(declared),
    }
}

fn map(declared: &str) -> Mapping {
    let (name, rest) = declared.split_once('(').unwrap_or((declared, ""));
    let inner = rest.strip_suffix(')').unwrap_or(rest);
    match name {
        "nullable" | "lowcardinality" => map(inner),
        // This is how a view holds a list that may be null.
        "variant" if inner.starts_with("array(") && !inner.contains("), ") => map(inner),
        "simpleaggregatefunction" => inner
            .split_once(", ")
            .map_or(Mapping::Unmapped, |(_, ty)| map(ty)),
        "array" => map(inner).array(),
        "int8" | "int16" => Mapping::plain(Type::INT16),
        "int32" => Mapping::plain(Type::INT32),
        "int64" => Mapping::plain(Type::INT64),
        "uint8" => Mapping::stored(Type::INT16, Storage::Unsigned),
        "uint16" => Mapping::stored(Type::INT32, Storage::Unsigned),
        "uint32" => Mapping::stored(Type::INT64, Storage::Unsigned),
        "uint64" => Mapping::Huge(Storage::Unsigned),
        "int128" | "uint128" | "int256" | "uint256" => Mapping::Huge(Storage::Cast),
        "float64" => Mapping::stored(Type::DOUBLE, Storage::Double),
        "float32" | "bfloat16" => Mapping::stored(Type::DOUBLE, Storage::Float4),
        "decimal" => Mapping::Exact(Declared::parse(declared, None)),
        "bool" => Mapping::plain(Type::BOOL),
        "string" => Mapping::text(true),
        "uuid" => Mapping::stored(Type::STRING, Storage::Uuid),
        // An Enum would sort by its numbers, and a FixedString is padded.
        "enum8" | "enum16" | "fixedstring" | "ipv4" | "ipv6" => {
            Mapping::stored(Type::STRING, Storage::Cast)
        }
        "time" | "time64" => Mapping::stored(Type::DOUBLE, Storage::Seconds),
        "datetime" | "datetime64" => Mapping::stored(Type::DATETIME, Storage::Zoned),
        "date" | "date32" => Mapping::stored(Type::DATETIME, Storage::Date),
        _ => Mapping::Unmapped,
    }
}
