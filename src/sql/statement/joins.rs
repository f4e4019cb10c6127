//! Spells the conditions that relate tables, and keeps a filter from failing on rows that they drop.

use super::scalar::column;
use super::spelling::Spelling;
use crate::plan::{Input, Reach, Role, SelectId, TableId};
use crate::sql::dialect::{Level, step};
use crate::sql::expression::template::Context;
use crate::sql::expression::term::{Piece, TermId, Terms};
use crate::sql::expression::{keys, logic};
use crate::value::Type;

/// The pairs of the relationship that reaches a table, under the database's own equality. Its
/// subquery may read other columns of the outer row too.
pub(super) fn related(cx: &mut Spelling, table: TableId, reads_outer: bool) -> TermId {
    let statement = cx.statement;
    let Reach::Hop(from, relationship) = statement.tables[table].reach else {
        return cx.out.sql.bool(true);
    };
    let is_joined_on = |attribute: usize| {
        let mut tables = statement.selects[statement.tables[table].select]
            .from
            .iter();
        tables.any(|other| {
            matches!(statement.tables[*other].reach, Reach::Hop(from, next)
                if from == table && next.on.iter().any(|(own, _)| *own == attribute))
        })
    };
    let pair = |&(own, far): &(usize, usize)| {
        let mut own = column(cx, from, own);
        if reads_outer && is_joined_on(far) {
            own = (cx.out.sql).apply(step::REJOINED_KEY, &[own], Context::giving(Type::BOOL));
        }
        [column(cx, table, far), own]
    };
    let pairs: Vec<_> = relationship.on.iter().map(pair).collect();
    keys::all_equal(&mut cx.out.sql, &pairs)
}

/// A condition, each part of which that can fail is tested only on joined rows. An engine would
/// otherwise test it on the whole of a table, before the join.
pub(super) fn after_joins(cx: &mut Spelling, select: SelectId, condition: TermId) -> TermId {
    let statement = cx.statement;
    if !cx.out.sql[condition].traits.fallible {
        return condition;
    }
    let own = &statement.selects[select];
    let is_joined = |table: &TableId| {
        let is_tied =
            statement.tables[*table].join.is_some() || matches!(own.role, Role::Correlated(_));
        is_tied
            && statement.is_present(*table)
            && matches!(statement.tables[*table].reach, Reach::Hop(..))
    };
    let joined: Vec<TableId> = own.from.iter().copied().filter(is_joined).collect();
    if joined.is_empty() {
        return condition;
    }
    // The entity's own rows are all tested, unless they only lead to an aggregate's.
    let tests_own_rows = statement.tables[own.from[0]].join.is_none()
        && matches!(statement.tables[own.from[0]].reach, Reach::All);
    let parts = cx.out.sql.graph.chain(condition, Level::And, " AND ");
    let guarded = |piece| {
        let (Piece::Term(id) | Piece::Bracketed(id)) = piece else {
            return None;
        };
        let sql = &cx.out.sql;
        let is_own_row =
            |(input, _)| matches!(input, Input::Column(table, _) if table == own.from[0]);
        if !sql[id].traits.fallible || (tests_own_rows && sql.graph.inputs(id).all(is_own_row)) {
            return Some(id);
        }
        let matches: Terms = joined
            .iter()
            .map(|table| related(cx, *table, false))
            .collect();
        Some(logic::only_after(&mut cx.out.sql, &matches, id))
    };
    let parts: Terms = parts.into_iter().filter_map(guarded).collect();
    (cx.out.sql).associate(step::AND, &parts, Context::giving(Type::BOOL))
}
