//! The tables, columns and keys that a database says it has.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;
use wildmatch::WildMatch;

use super::Driver;
use super::cell::Cell;
use super::scale::Declared;
use crate::diagnostic::{Code, Diagnostic, did_you_mean};
use crate::model::Storage;
use crate::value::Type;

/// How to read one engine's catalog. In both queries, the default schema is the empty string.
pub(super) struct Queries {
    /// Gives schema, table, column, type, 1 if nullable, and a detail for `map`, in column order.
    /// It may add words about the table: `partition`, `heirs`, `policy`, `rights`, `zones` and `merges`.
    pub(super) columns: Columns,
    /// Gives schema, table, the constraint's name, its kind, a column, and the schema, table and column
    /// that it references, in the order of each constraint's columns. The kinds are `p`, `u`, `f`, and
    /// `e` for a foreign key that every row is sure to obey. It is empty where there are no keys.
    pub(super) constraints: &'static str,
    /// Orders a table from its last row, where that takes no sorting.
    pub(super) last_rows: Option<&'static str>,
    /// What a column's type, in lower case, and its detail map to.
    pub(super) map: fn(&str, &str) -> Mapping,
}

pub(super) enum Columns {
    Query(&'static str),
    /// The same rows, from a statement for each table. One that is not wanted has a row with no column.
    ByTable(fn(&mut dyn Driver, Wanted) -> Result<Vec<ColumnRow>, Diagnostic>),
}

pub(super) type ColumnRow = [String; 7];

/// Whether the columns of a table matter, by its schema and its name.
pub(super) type Wanted<'a> = &'a dyn Fn(&str, &str) -> bool;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Mapping {
    Known(Type, Option<Storage>),
    /// Only the rows can tell. The type, if any, is what the column's declaration suggests.
    Sampled(Option<Type>, Option<Storage>),
    /// A DECIMAL, whose data may have to tell its digits.
    Exact(Declared),
    /// JSON, which is a List if its rows hold flat arrays, and otherwise a document.
    Json,
    /// A small integer, which is a Bool if it holds only 0 and 1.
    Flag(Option<Storage>),
    /// An integer that may exceed an Int64.
    Huge(Storage),
    /// A DateTime that may hold zero dates.
    Dated(Storage),
    /// Bytes, which are shown in hexadecimal if they are part of a key.
    Bytes,
    Unmapped,
}

impl Mapping {
    pub(super) fn plain(ty: Type) -> Self {
        Self::Known(ty, None)
    }

    pub(super) fn stored(ty: Type, storage: Storage) -> Self {
        Self::Known(ty, Some(storage))
    }

    /// Text, whose collation may or may not hold different texts to be equal.
    pub(super) fn text(is_binary: bool) -> Self {
        Self::stored(
            Type::STRING,
            if is_binary {
                Storage::Binary
            } else {
                Storage::Text
            },
        )
    }

    /// A native array of what this maps.
    pub(super) fn array(self) -> Self {
        match self {
            Self::Known(_, Some(Storage::Seconds | Storage::Hex | Storage::Json)) => Self::Unmapped,
            Self::Huge(storage) => Self::stored(Type::INT64.list(), storage),
            Self::Known(ty, storage) if !ty.is_list() && ty != Type::DATETIME => {
                Self::Known(ty.list(), storage)
            }
            Self::Exact(declared) if !declared.is_list => Self::Exact(Declared::list(declared)),
            _ => Self::Unmapped,
        }
    }
}

#[derive(Clone)]
pub(super) struct Table {
    pub(super) schema: String,
    pub(super) name: String,
    pub(super) columns: Vec<Column>,
    pub(super) constraints: Vec<Constraint>,
    /// Whether its columns may hold other types than they declare, as SQLite's may.
    pub(super) is_loosely_typed: bool,
    pub(super) is_partition: bool,
    /// Whether other tables inherit from it. A query reads their rows too, which its keys do not cover.
    pub(super) has_heirs: bool,
    /// Whether it has row-level security.
    pub(super) has_policy: bool,
    /// Whether a view of it can run with its reader's rights.
    pub(super) has_reader_rights: bool,
    /// Whether each of its moments has a zone, so that `zoned` and `timestamp` storage are one.
    pub(super) has_only_zones: bool,
    /// Whether it replaces or combines the rows of one key only some time after they are inserted.
    pub(super) merges_late: bool,
}

#[derive(Clone)]
pub(super) struct Column {
    pub(super) name: String,
    pub(super) declared: String,
    pub(super) nullable: bool,
    /// What its declaration maps to, and what it does once its data has been read.
    pub(super) listed: Mapping,
    pub(super) mapping: Mapping,
    pub(super) blank_is_null: bool,
    /// Whether it is part of the primary key, and reads as null on some row.
    pub(super) holds_null_key: bool,
    /// How its type departs from its declaration, as the end of a sentence that starts with its name.
    pub(super) note: Option<String>,
}

#[derive(Clone)]
pub(super) struct Constraint {
    name: String,
    pub(super) kind: ConstraintKind,
    pub(super) columns: Vec<String>,
    /// The schema and the table that a foreign key references.
    pub(super) target: (String, String),
    pub(super) target_columns: Vec<String>,
    pub(super) is_enforced: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ConstraintKind {
    Primary,
    Unique,
    Foreign,
}

impl Table {
    pub(super) fn qualified_name(&self) -> String {
        if self.schema.is_empty() {
            self.name.clone()
        } else {
            format!("{}.{}", self.schema, self.name)
        }
    }

    /// `None` for the default one.
    pub(super) fn schema(&self) -> Option<&str> {
        Some(&*self.schema).filter(|schema| !schema.is_empty())
    }

    /// The warning that an entity of this table may count rows that the table is yet to merge.
    pub(super) fn unmerged_rows(&self, entity: &str) -> Option<Diagnostic> {
        self.merges_late.then(|| {
            let message = format!(
                "`{entity}` may count a row several times, since its table merges rows only in the background"
            );
            let help = format!(
                "give the entity a view of `SELECT * FROM {} FINAL` as its \"table\"",
                self.qualified_name()
            );
            Diagnostic::new(Code::LooseColumn, message).with_help(help)
        })
    }

    /// Whether a column is part of a key, or of a foreign key.
    pub(super) fn is_in_key(&self, column: &str) -> bool {
        let mut parts = self.constraints.iter().flat_map(|key| &key.columns);
        parts.any(|part| part.eq_ignore_ascii_case(column))
    }

    /// The column that a constraint names. SQLite lets it be written in any letter case.
    pub(super) fn column(&self, name: &str) -> Option<&Column> {
        let exact = self.columns.iter().find(|column| column.name == name);
        exact.or_else(|| {
            self.columns
                .iter()
                .find(|column| column.name.eq_ignore_ascii_case(name))
        })
    }
}

pub(super) fn rows<const N: usize>(
    driver: &mut dyn Driver,
    sql: &str,
) -> Result<Vec<[String; N]>, Diagnostic> {
    let mut rows = Vec::new();
    if sql.is_empty() {
        return Ok(rows);
    }
    driver.describe(sql, &mut |cells| {
        let mut cells = cells.drain(..).map(Cell::into_text);
        rows.push(std::array::from_fn(|_| cells.next().unwrap_or_default()));
        ControlFlow::Continue(())
    })?;
    Ok(rows)
}

/// Every table and view. One that is not wanted may lack its columns.
pub(super) fn read(driver: &mut dyn Driver, is_wanted: Wanted) -> Result<Vec<Table>, Diagnostic> {
    let queries = driver.catalog();
    let columns = match queries.columns {
        Columns::Query(sql) => rows(driver, sql)?,
        Columns::ByTable(read) => read(driver, is_wanted)?,
    };
    let mut tables: Vec<Table> = Vec::new();
    let mut places = FxHashMap::default();
    for [schema, table, name, declared, nullable, detail, words] in columns {
        let place = *places
            .entry((schema.clone(), table.clone()))
            .or_insert_with(|| {
                tables.push(Table {
                    schema,
                    name: table,
                    columns: Vec::new(),
                    constraints: Vec::new(),
                    is_loosely_typed: driver.dialect() == "sqlite",
                    is_partition: words.contains("partition"),
                    has_heirs: words.contains("heirs"),
                    has_policy: words.contains("policy"),
                    has_reader_rights: words.contains("rights"),
                    has_only_zones: words.contains("zones"),
                    merges_late: words.contains("merges"),
                });
                tables.len() - 1
            });
        if name.is_empty() && declared.is_empty() && matches!(queries.columns, Columns::ByTable(_))
        {
            continue;
        }
        let mapping = (queries.map)(&declared.to_lowercase(), &detail);
        tables[place].columns.push(Column {
            name,
            declared,
            nullable: nullable == "1",
            listed: mapping,
            mapping,
            blank_is_null: false,
            holds_null_key: false,
            note: None,
        });
    }
    for [
        schema,
        table,
        name,
        kind,
        column,
        target_schema,
        target,
        target_column,
    ] in rows(driver, queries.constraints)?
    {
        let Some(place) = places.get(&(schema, table)) else {
            continue;
        };
        let is_enforced = kind == "e";
        let kind = match kind.as_str() {
            "p" => ConstraintKind::Primary,
            "u" => ConstraintKind::Unique,
            _ => ConstraintKind::Foreign,
        };
        let constraints = &mut tables[*place].constraints;
        let known = constraints
            .iter()
            .position(|known| known.name == name && known.kind == kind);
        let index = known.unwrap_or_else(|| {
            let target = (target_schema, target);
            constraints.push(Constraint {
                name,
                kind,
                columns: Vec::new(),
                target,
                target_columns: Vec::new(),
                is_enforced,
            });
            constraints.len() - 1
        });
        constraints[index].columns.push(column);
        constraints[index].target_columns.push(target_column);
    }
    tables.sort_by(|a, b| (&a.schema, &a.name).cmp(&(&b.schema, &b.name)));
    Ok(tables)
}

/// Whether a table's name, or its `schema.name`, fits a pattern.
pub(super) fn matches(pattern: &str, schema: &str, name: &str) -> bool {
    let pattern = WildMatch::new_case_insensitive(pattern);
    pattern.matches(name) || (!schema.is_empty() && pattern.matches(&format!("{schema}.{name}")))
}

/// Keeps the tables that match any of the patterns, or all if there are none.
pub(super) fn choose(tables: &mut Vec<Table>, patterns: &[&str]) -> Result<(), Diagnostic> {
    let matches = |pattern: &str, table: &Table| matches(pattern, &table.schema, &table.name);
    if let Some(pattern) = patterns
        .iter()
        .find(|pattern| !tables.iter().any(|table| matches(pattern, table)))
    {
        let help = did_you_mean(pattern, tables.iter().map(|table| table.name.as_str()));
        return Err(
            Diagnostic::new(Code::Usage, format!("no table matches `{pattern}`"))
                .with_optional_help(help),
        );
    }
    tables.retain(|table| {
        patterns.is_empty() || patterns.iter().any(|pattern| matches(pattern, table))
    });
    Ok(())
}
