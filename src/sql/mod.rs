//! Spells a statement tree as SQL, in three rooms: the dialects' tables, expressions, and statements.
//! All that differs between engines comes from `dialects/`. This layer knows nothing of drivers or
//! files, and changes no tree.

mod dbt;
mod dialect;
mod expression;
mod statement;

pub(crate) use dbt::Dbt;
pub use dialect::Dialect;
pub use statement::Placeholder;
pub(crate) use statement::{
    Bound, Install, MAX_SQL_BYTES, print, spell, too_large, view_name_faults,
};
#[cfg(feature = "db")]
pub(crate) use statement::{InlineTable, Probe, with_tables};

use crate::builtins::Behaviours;
use crate::check::Findings;
use crate::model::Parameter;
use crate::plan::TableId;
use crate::value::{DateTime, Semantics};

/// What to compile for.
#[derive(Clone, Copy)]
pub(crate) struct Target<'m> {
    pub(crate) dialect: Dialect,
    pub(crate) semantics: Semantics,
    pub(crate) now: Option<DateTime>,
    pub(crate) parameters: &'m [Parameter],
    /// Whether their values are left for a driver to bind.
    pub(crate) binds: bool,
    /// The SQL to read in the place of each table whose entity has a `where`, in their order.
    pub(crate) open_rows: &'m [(TableId, String)],
    /// The name of the entity's table in the SQL, if not its own.
    pub(crate) alias: Option<&'m str>,
    /// Whether each table of the database is left as a mark, for `Dbt` to fill in.
    pub(crate) marks_tables: bool,
    pub(crate) purpose: Purpose,
}

impl<'m> Target<'m> {
    fn rows_of(&self, table: TableId) -> Option<&'m str> {
        let place = self.open_rows.binary_search_by_key(&table, |(own, _)| *own);
        Some(&self.open_rows[place.ok()?].1)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Text,
    /// The same, and uelc's own driver may run it, which takes a Decimal in any form that is exact.
    Driver,
    /// Other sessions will compare its columns with values of their own.
    View,
}

/// Some SQL, which is of no use if any of its findings is an error.
#[derive(Default)]
pub(crate) struct Sql {
    /// If it binds, it has marks that only `Bound` can read.
    pub(crate) text: String,
    /// What the driver runs instead, where `text` gives only the nearest Double of a Decimal.
    pub(crate) exact: Option<String>,
    pub(crate) behaviours: Behaviours,
    /// Whether an integer division in it drops a fraction.
    pub(crate) truncates: bool,
    pub(crate) findings: Findings,
}
