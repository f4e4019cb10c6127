//! Narrows the totals of a query that picks its rows by key to the rows that those can reach.

use std::borrow::Cow;

use super::lower::Lowering;
use super::tables::SUBQUERY_DEPTH;
use crate::builtins::Facts;
use crate::plan::{BlockId, BlockKind, Join, Pin, ROOT, TableId, Usage};
use crate::sql::dialect::{Level, step};
use crate::sql::expression::compare;
use crate::sql::expression::template::Context;
use crate::sql::expression::term::{Draft, TermId, Terms};
use crate::value::Type;

/// Each step back to the picked rows nests a subquery, and SQLite's parser takes only a few.
const MOST_STEPS: usize = 4;

impl Lowering<'_, '_> {
    pub(in crate::sql) fn scope_of_totals(
        &mut self,
        block: BlockId,
        pins: &[Pin],
    ) -> Option<TermId> {
        let table = self.totals_keys(block).0;
        (!pins.is_empty())
            .then(|| self.scope(table, pins, MOST_STEPS))
            .flatten()
    }

    /// The table that a totals block's first table copies, through any number of such blocks.
    fn original(&self, mut table: TableId) -> TableId {
        while let block = &self.plan.blocks[self.plan.tables[table].block]
            && let (BlockKind::Totals { outer, .. }, true) = (block.kind, block.tables[0] == table)
        {
            table = outer;
        }
        table
    }

    /// A condition that holds for every row of a table that the picked rows reach.
    fn scope(&mut self, table: TableId, pins: &[Pin], steps: usize) -> Option<TermId> {
        let original = self.original(table);
        if original == ROOT {
            return Some(self.pinned(table, pins.iter().map(|pin| (pin.attribute, pin))));
        }
        let join = self.plan.tables[original].join?;
        // Integers are equal or not whatever their columns, so the pins carry over to this table.
        let carried = |(own, far): &(usize, usize)| {
            let is_integer = |table, attribute: usize| {
                Some(
                    self.entity(table)?.attributes[attribute]
                        .stored()?
                        .ty
                        .is_integer(),
                )
            };
            let pin = pins.iter().find(|pin| pin.attribute == *own)?;
            (self.original(join.from) == ROOT
                && is_integer(ROOT, *own)?
                && is_integer(table, *far)?)
            .then_some((*far, pin))
        };
        if let Some(carried) = join
            .relationship
            .on
            .iter()
            .map(carried)
            .collect::<Option<Vec<_>>>()
        {
            return Some(self.pinned(table, carried.into_iter()));
        }
        let inner = self.scope(join.from, pins, steps.checked_sub(1)?)?;
        Some(self.semi_join(table, join, inner))
    }

    fn pinned<'a>(
        &mut self,
        table: TableId,
        pins: impl Iterator<Item = (usize, &'a Pin<'a>)>,
    ) -> TermId {
        let context = Context::giving(Type::BOOL).used(Usage::FILTER);
        let test = |(attribute, pin): (usize, &Pin)| {
            let column = self.stored(table, attribute);
            let facts = self.sql[column].facts;
            let value = self.read(table, attribute, facts);
            let items: Terms = pin
                .values
                .iter()
                .map(|value| self.sql.constant(Cow::Owned((*value).clone()), facts.ty))
                .collect();
            compare::in_items(&mut self.sql, false, value, &items, context)
        };
        let tests: Terms = pins.map(test).collect();
        self.sql.associate(step::AND, &tests, context)
    }

    /// `(far) IN (SELECT own FROM the joined-from table WHERE inner)`.
    fn semi_join(&mut self, table: TableId, join: Join, inner: TermId) -> TermId {
        let on = &join.relationship.on;
        let mut draft = Draft::default();
        let (opener, closer) = if on.len() > 1 { ("(", ")") } else { ("", "") };
        for (before, owner, is_far, after) in [
            (opener, table, true, closer),
            (" IN (SELECT ", join.from, false, " FROM "),
        ] {
            for (index, (own, far)) in on.iter().enumerate() {
                draft.text(if index == 0 { before } else { ", " });
                let column = self.stored(owner, if is_far { *far } else { *own });
                draft.term(&self.sql.graph, column, Level::Any, SUBQUERY_DEPTH);
            }
            draft.text(after);
        }
        let from = self.sql.graph.word(self.table_reference(join.from));
        draft.term(&self.sql.graph, from, Level::Any, SUBQUERY_DEPTH);
        draft.text(" WHERE ");
        draft.term(&self.sql.graph, inner, Level::Any, SUBQUERY_DEPTH);
        draft.text(")");
        self.sql
            .graph
            .compose(&draft, Level::Compare, Facts::new(Type::BOOL, true))
    }
}
