//! MySQL's and MariaDB's catalog, and what its types map to.

use crate::db::catalog::{Columns, Mapping, Queries};
use crate::db::scale::Declared;
use crate::model::Storage;
use crate::value::Type;

pub(super) fn queries(is_mariadb: bool) -> Queries {
    Queries {
        columns: Columns::Query(if is_mariadb {
            // Its JSON is a LONGTEXT with a check.
            "SELECT IF(DATABASE() IS NULL, c.table_schema, ''), c.table_name, c.column_name,
               IF(EXISTS (
                 SELECT 1 FROM information_schema.check_constraints k
                 WHERE c.data_type = 'longtext' AND k.constraint_schema = c.table_schema AND k.table_name = c.table_name
                   AND k.check_clause = CONCAT('json_valid(`', c.column_name, '`)')
               ), 'json', c.column_type), c.is_nullable = 'YES', c.collation_name, 'rights'
             FROM information_schema.columns c
             WHERE c.table_schema = DATABASE() OR DATABASE() IS NULL
               AND c.table_schema NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema')
             ORDER BY c.ordinal_position"
        } else {
            "SELECT IF(DATABASE() IS NULL, table_schema, ''), table_name, column_name,
               column_type, is_nullable = 'YES', collation_name, 'rights'
             FROM information_schema.columns
             WHERE table_schema = DATABASE() OR DATABASE() IS NULL
               AND table_schema NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema')
             ORDER BY ordinal_position"
        }),
        // Only `statistics` lists the parts of a key that are expressions, or that the user may not
        // read. MariaDB adds the end of a row's life to each key, but a query sees only the living.
        constraints: "
            SELECT IF(DATABASE() IS NULL, table_schema, ''), table_name, index_name,
              IF(index_name = 'PRIMARY', 'p', 'u'), column_name, '', '', '', seq_in_index
            FROM information_schema.statistics s
            WHERE non_unique = 0 AND (table_schema = DATABASE() OR DATABASE() IS NULL)
              AND NOT (seq_in_index > 1 AND (table_schema, table_name, COALESCE(column_name, '')) IN (
                SELECT table_schema, table_name, column_name FROM information_schema.columns
                WHERE generation_expression = 'ROW END' AND (table_schema = DATABASE() OR DATABASE() IS NULL)
                UNION ALL
                SELECT table_schema, table_name, 'row_end' FROM information_schema.tables
                WHERE table_type = 'SYSTEM VERSIONED' AND (table_schema = DATABASE() OR DATABASE() IS NULL)
              ))
            UNION ALL
            SELECT IF(DATABASE() IS NULL, table_schema, ''), table_name, constraint_name, 'f', column_name,
              IF(referenced_table_schema = DATABASE(), '', referenced_table_schema),
              referenced_table_name, referenced_column_name, ordinal_position
            FROM information_schema.key_column_usage
            WHERE referenced_table_name IS NOT NULL AND (table_schema = DATABASE() OR DATABASE() IS NULL)
            ORDER BY 3, 9",
        last_rows: None,
        map,
    }
}

fn map(declared: &str, collation: &str) -> Mapping {
    let integer = |signed, unsigned| match declared.contains("unsigned") {
        true => Mapping::stored(unsigned, Storage::Unsigned),
        false => Mapping::plain(signed),
    };
    match declared.split(['(', ' ']).next().unwrap_or_default() {
        _ if declared == "bit(1)" => Mapping::stored(Type::BOOL, Storage::Integer),
        _ if declared.starts_with("tinyint(1)") => {
            Mapping::Flag(declared.contains("unsigned").then_some(Storage::Unsigned))
        }
        "tinyint" => integer(Type::INT16, Type::INT16),
        "smallint" => integer(Type::INT16, Type::INT32),
        "mediumint" => integer(Type::INT32, Type::INT32),
        "int" => integer(Type::INT32, Type::INT64),
        "bigint" if declared.contains("unsigned") => Mapping::Huge(Storage::Unsigned),
        "bigint" => Mapping::plain(Type::INT64),
        "bit" if declared != "bit(64)" => Mapping::stored(Type::INT64, Storage::Cast),
        // Compared as it is, a YEAR would read 5 as 2005.
        "year" => Mapping::stored(Type::INT16, Storage::Cast),
        // A DOUBLE(m, d) passes its fixed decimals on to what is computed from it, unless it is cast.
        "double" if !declared.contains('(') => Mapping::stored(Type::DOUBLE, Storage::Double),
        "double" => Mapping::stored(Type::DOUBLE, Storage::Decimal),
        // A difference of unsigned ones fails below zero, or stops there.
        "decimal" => {
            let storage = declared.contains("unsigned").then_some(Storage::Unsigned);
            Mapping::Exact(Declared::parse(declared, storage))
        }
        "float" => Mapping::stored(Type::DOUBLE, Storage::Float4),
        "varchar" | "tinytext" | "text" | "mediumtext" | "longtext" | "char"
            if collation.starts_with("utf8mb4") =>
        {
            // The index of a CHAR holds its padding.
            let is_binary = matches!(collation, "utf8mb4_0900_bin" | "utf8mb4_nopad_bin");
            Mapping::text(is_binary && !declared.starts_with("char"))
        }
        "varchar" | "tinytext" | "text" | "mediumtext" | "longtext" | "char" => {
            let storage = match collation.split('_').next() {
                Some("latin1") => Storage::Latin1,
                Some("utf8mb3" | "utf8") => Storage::Utf8mb3,
                Some("swe7") => Storage::Cast,
                _ => Storage::Char,
            };
            Mapping::stored(Type::STRING, storage)
        }
        "enum" | "set" => Mapping::stored(Type::STRING, Storage::Cast),
        "uuid" => Mapping::stored(Type::STRING, Storage::Uuid),
        "inet4" | "inet6" => Mapping::stored(Type::STRING, Storage::Cast),
        "binary" => Mapping::stored(Type::STRING, Storage::Hex),
        "time" if !declared.contains('(') => Mapping::stored(Type::INT32, Storage::Seconds),
        "time" => Mapping::stored(Type::DOUBLE, Storage::Seconds),
        "datetime" => Mapping::Dated(Storage::Timestamp),
        "timestamp" => Mapping::Dated(Storage::Zoned),
        "date" => Mapping::Dated(Storage::Date),
        "json" => Mapping::Json,
        // A cast of any other type to text would lose the bytes that are not UTF-8.
        _ => Mapping::Bytes,
    }
}
