//! The values and the conditions within a SELECT.

use smallvec::SmallVec;

use super::formula::FormulaId;
use super::tree::{ScalarId, SelectId, TableId};
use crate::builtins::Reducer;
use crate::check::{Aggregate, KeyMove, NodeId, Shift, Window};
use crate::model::AttributeId;
use crate::value::Value;

/// A value or a condition within a SELECT.
pub(crate) enum Scalar<'m> {
    Formula(FormulaId),
    Attribute {
        table: TableId,
        id: AttributeId,
        /// What computes it, if it is derived.
        formula: Option<FormulaId>,
        /// Whether its reader reaches the table by a join, so that the row may be missing.
        is_joined: bool,
    },
    /// A DateTime attribute as `earlier` moves it, and then by the days in a table of numbers.
    Shifted {
        value: ScalarId,
        shift: &'m Shift,
        days: Option<TableId>,
    },
    /// The key of the group that `earlier` reads for the group with this one.
    MovedBack(ScalarId, &'m Shift, KeyMove),
    /// An attribute's column, as the database holds it.
    Stored(TableId, usize),
    /// The same, where totals are grouped by it.
    TotalsKey(TableId, usize),
    /// A key to group by, in a form that no index is read for.
    Unindexed(ScalarId),
    /// A value in a form that no condition of its reader is moved past, where no clause does that.
    Fenced(ScalarId),
    /// A column of a table that is a SELECT.
    Column(TableId, usize),
    Reduce(Reduction<'m>),
    /// A window over the rows of a SELECT, with a scalar for each of its trees.
    Over(SelectId, &'m Window, Vec<ScalarId>),
    /// The one value of a subquery.
    Subquery(SelectId),
    /// A summary's key, as its columns use it and as GROUP BY does.
    Key(usize),
    Grouping(usize),
    /// A formula in the form that tells its values apart as UEL does.
    Distinct(FormulaId),
    /// A value as it leaves the statement.
    Shown(ScalarId),
    Sort {
        value: ScalarId,
        /// The result column that shows it, if any does.
        column: Option<usize>,
        descending: bool,
    },
    /// What a step computes or hands on.
    Input(Input),

    /// A table's row is related to that of the table which it is reached from.
    Related(TableId),
    /// Moving a `Shifted` time back gives the time itself.
    MovesBack(ScalarId),
    /// These pairs of keys are equal, or both null.
    Same(Vec<[ScalarId; 2]>),
    /// A condition that is tested after the windows of its SELECT.
    Late(FormulaId),
    /// These pairs are equal, under the database's own equality.
    Equal(Vec<[ScalarId; 2]>),
    /// The keys that a statistic's node asks for are these values.
    HasKeys(FormulaId, NodeId, Vec<ScalarId>),
    Both([ScalarId; 2]),
    NotTrue(FormulaId),
    Exists {
        select: SelectId,
        negated: bool,
    },
    /// These values are a row of a subquery.
    Among(Vec<ScalarId>, SelectId),
    /// A stored attribute has one of these values.
    OneOf(TableId, usize, Vec<&'m Value>),
}

/// An aggregate function over the rows of a SELECT.
pub(crate) struct Reduction<'m> {
    pub(crate) aggregate: &'m Aggregate,
    /// The aggregate's own, unless it combines that one's results.
    pub(crate) reducer: Reducer,
    pub(crate) select: SelectId,
    /// A scalar for each of the aggregate's `operands`.
    pub(crate) operands: SmallVec<[ScalarId; 2]>,
    /// The rows that it keeps to, beyond those of its SELECT's filter.
    pub(crate) filter: Option<ScalarId>,
    /// The table whose rows it ranges over, if an outer join reaches that, and a column that is null
    /// only where it reaches none.
    pub(crate) rows: Option<(TableId, ScalarId)>,
}

pub(crate) struct Key {
    pub(crate) formula: FormulaId,
    pub(crate) is_sorted: bool,
    /// Whether the other keys leave it only one value in each group.
    pub(crate) is_determined: bool,
}

/// What spelt SQL reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Input {
    /// A column of a table, by its place among the entity's attributes or the SELECT's columns.
    Column(TableId, usize),
    /// A value that a step computes.
    Part(usize),
}
