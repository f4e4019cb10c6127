//! Postgres's catalog, and what its types map to.

use crate::db::catalog::{Columns, Mapping, Queries};
use crate::db::scale::Declared;
use crate::model::Storage;
use crate::value::Type;

pub(super) fn queries() -> Queries {
    Queries {
        columns: Columns::Query(r"
            WITH RECURSIVE base(oid, base, modifier) AS (
              SELECT oid, oid, -1 FROM pg_type WHERE typtype <> 'd'
              UNION ALL
              SELECT d.oid, base.base, greatest(d.typtypmod, base.modifier) FROM pg_type d JOIN base ON d.typbasetype = base.oid
            )
            SELECT NULLIF(n.nspname, current_schema())::text, c.relname::text, a.attname::text,
              CASE WHEN i.typtype = 'e' THEN 'enum'
                WHEN i.oid = 'numeric'::regtype THEN format_type(i.oid, greatest(a.atttypmod, b.modifier))
                WHEN i.oid = 'money'::regtype THEN format('money(19,%s)', scale(0::money::numeric))
                WHEN i.oid = 'time'::regtype AND greatest(a.atttypmod, b.modifier) = 0 THEN 'time(0)'
                WHEN i.typnamespace <> 'pg_catalog'::regnamespace AND i.typname <> 'citext'
                  THEN format('%s.%s', i.typnamespace::regnamespace, i.typname)
                WHEN i.oid <> t.oid AND i.typarray <> t.oid THEN t.typname::text
                ELSE i.typname::text END
                || CASE WHEN i.typarray = t.oid THEN repeat('[]', greatest(a.attndims, 1)) ELSE '' END,
              NOT a.attnotnull OR c.relkind = 'f' OR EXISTS (
                SELECT FROM pg_constraint k
                WHERE k.conrelid = c.oid AND k.contype = 'n' AND k.conkey = ARRAY[a.attnum] AND NOT k.convalidated
              ),
              l.collisdeterministic,
              concat_ws(' ',
                CASE WHEN c.relispartition THEN 'partition' END,
                CASE WHEN c.relkind <> 'p' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid) THEN 'heirs' END,
                CASE WHEN c.relrowsecurity THEN 'policy' END,
                CASE WHEN current_setting('server_version_num')::int >= 150000 THEN 'rights' END)
            FROM pg_class c
            JOIN pg_namespace n ON n.oid = c.relnamespace
            JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
            JOIN base b ON b.oid = a.atttypid
            JOIN pg_type t ON t.oid = b.base
            JOIN pg_type i ON i.oid = CASE WHEN t.typcategory = 'A' THEN t.typelem ELSE t.oid END
            LEFT JOIN pg_collation l ON l.oid = a.attcollation
            WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f')
              AND n.nspname <> 'information_schema' AND n.nspname !~ '^pg_'
              AND has_schema_privilege(n.oid, 'USAGE') AND has_column_privilege(c.oid, a.attnum, 'SELECT')
            ORDER BY c.oid, a.attnum"),
        constraints: "
            SELECT NULLIF(n.nspname, current_schema())::text, c.relname::text, k.name, k.kind, a.attname::text,
              NULLIF(rn.nspname, current_schema())::text, r.relname::text, ra.attname::text
            FROM (
              SELECT indrelid AS owner, indexrelid::text AS name, CASE WHEN indisprimary THEN 'p' ELSE 'u' END AS kind,
                -- Under a collation of its own, an index may tell apart what the column holds equal.
                (SELECT attnum FROM pg_attribute LEFT JOIN pg_collation l ON l.oid = attcollation
                  WHERE attrelid = indrelid AND attnum = indkey[part - 1]
                    AND (l.collisdeterministic IS NOT FALSE OR attcollation = indcollation[part - 1])
                ) AS attribute, NULL::oid AS target, NULL::smallint AS target_attribute, part
              FROM pg_index, generate_series(1, indnkeyatts) AS part
              WHERE indisunique AND indisvalid AND indpred IS NULL
              UNION ALL
              SELECT conrelid, conname::text, CASE WHEN convalidated THEN 'e' ELSE 'f' END,
                conkey[part], confrelid, confkey[part], part
              FROM pg_constraint, generate_subscripts(conkey, 1) AS part
              WHERE contype = 'f' AND conparentid = 0
            ) k
            JOIN pg_class c ON c.oid = k.owner
            JOIN pg_namespace n ON n.oid = c.relnamespace
            LEFT JOIN pg_attribute a ON a.attrelid = k.owner AND a.attnum = k.attribute
            LEFT JOIN pg_class r ON r.oid = k.target
            LEFT JOIN pg_namespace rn ON rn.oid = r.relnamespace
            LEFT JOIN pg_attribute ra ON ra.attrelid = k.target AND ra.attnum = k.target_attribute
            ORDER BY k.name, k.part",
        last_rows: None,
        map,
    }
}

fn map(declared: &str, is_deterministic: &str) -> Mapping {
    match declared {
        // Unlike a lone varchar, an array of them does not pass for one of text.
        "varchar[]" => Mapping::plain(Type::STRING.list()),
        _ if declared.ends_with("[]") => {
            map(&declared[..declared.len() - 2], is_deterministic).array()
        }
        "int2" => Mapping::plain(Type::INT16),
        "int4" => Mapping::plain(Type::INT32),
        "int8" => Mapping::plain(Type::INT64),
        "float8" => Mapping::stored(Type::DOUBLE, Storage::Double),
        "float4" => Mapping::stored(Type::DOUBLE, Storage::Float4),
        _ if declared.split('(').next() == Some("numeric") => {
            Mapping::Exact(Declared::parse(declared, None))
        }
        _ if declared.starts_with("money(") => {
            Mapping::Exact(Declared::parse(declared, Some(Storage::Money)))
        }
        "bool" => Mapping::plain(Type::BOOL),
        "text" | "varchar" => Mapping::text(is_deterministic == "1"),
        "bpchar" if is_deterministic == "1" => Mapping::stored(Type::STRING, Storage::Padded),
        "bpchar" | "citext" => Mapping::stored(Type::STRING, Storage::Char),
        "uuid" => Mapping::stored(Type::STRING, Storage::Uuid),
        "char" | "name" | "enum" => Mapping::stored(Type::STRING, Storage::Cast),
        "json" | "jsonb" => Mapping::stored(Type::STRING, Storage::Json),
        "bytea" => Mapping::Bytes,
        "time(0)" => Mapping::stored(Type::INT32, Storage::Seconds),
        "time" | "interval" => Mapping::stored(Type::DOUBLE, Storage::Seconds),
        "timestamp" => Mapping::stored(Type::DATETIME, Storage::Timestamp),
        "timestamptz" => Mapping::stored(Type::DATETIME, Storage::Zoned),
        "date" => Mapping::stored(Type::DATETIME, Storage::Date),
        _ => Mapping::Unmapped,
    }
}
