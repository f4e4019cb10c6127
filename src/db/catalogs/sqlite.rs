//! SQLite's catalog, and what its types map to.

use crate::db::catalog::{Columns, Mapping, Queries};
use crate::db::scale::Declared;
use crate::model::Storage;
use crate::value::Type;

pub(super) fn queries() -> Queries {
    Queries {
        // The table list counts no columns for a view that is broken, and reading those would fail.
        // A primary key may hold nulls, unless it is the rowid, which has no index of its own.
        columns: Columns::Query("
            SELECT '', t.name, c.name, c.type,
              NOT c.\"notnull\" AND (NOT c.pk OR EXISTS (SELECT 1 FROM pragma_index_list(t.name) WHERE origin = 'pk')),
              t.type = 'table' AND s.sql NOT LIKE '%collate%'
            FROM pragma_table_list AS t
            CROSS JOIN sqlite_schema AS s ON s.name = t.name AND s.type IN ('table', 'view')
            CROSS JOIN pragma_table_xinfo(iif(t.ncol > 0, t.name, NULL)) AS c
            WHERE t.schema = 'main' AND t.type <> 'shadow' AND t.name NOT GLOB 'sqlite_*' AND c.hidden <> 1
            ORDER BY t.name, c.cid"),
        constraints: "
            WITH t AS MATERIALIZED (SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'table')
            SELECT '', t.name, '', 'p', c.name, '', '', '', c.pk
            FROM t, pragma_table_info(t.name) AS c WHERE c.pk
            UNION ALL
            SELECT '', t.name, i.name, 'u', c.name, '', '', '', c.seqno
            FROM t, pragma_index_list(t.name) AS i, pragma_index_info(i.name) AS c
            WHERE i.\"unique\" AND NOT i.partial
            UNION ALL
            SELECT '', t.name, f.id, 'f', f.\"from\", '', f.\"table\", f.\"to\", f.seq
            FROM t, pragma_foreign_key_list(t.name) AS f
            ORDER BY 2, 3, 9",
        last_rows: Some("ORDER BY rowid DESC"),
        map,
    }
}

/// Follows SQLite's rules of affinity. Only a TEXT column is sure to hold what it declares.
fn map(declared: &str, is_binary: &str) -> Mapping {
    let has = |words: &[&str]| words.iter().any(|word| declared.contains(word));
    let likely = |ty, storage| Mapping::Sampled(Some(ty), storage);
    if has(&["bool"]) || declared == "tinyint(1)" {
        likely(Type::BOOL, Some(Storage::Integer))
    } else if has(&["int"]) {
        likely(Type::INT64, None)
    } else if has(&["char", "clob", "text"]) {
        Mapping::text(is_binary == "1")
    } else if has(&["blob"]) {
        Mapping::Bytes
    } else if has(&["real", "floa", "doub"]) {
        likely(Type::DOUBLE, Some(Storage::Double))
    } else if has(&["date", "timestamp"]) {
        likely(Type::DATETIME, None)
    } else if has(&["json"]) {
        Mapping::Json
    } else if has(&["num", "dec", "money"]) {
        match Declared::parse(declared, None) {
            exact if exact.has_digits() => Mapping::Exact(exact),
            _ => likely(Type::DOUBLE, Some(Storage::Decimal)),
        }
    } else {
        Mapping::Sampled(None, None)
    }
}
