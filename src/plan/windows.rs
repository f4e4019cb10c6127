//! Gives each window a SELECT to be computed in. A query's own stands where it is read. One of an
//! attribute must see all of its entity's rows, so its table is read through a subquery that has it.

use std::collections::BTreeSet;

use super::formula::{Base, Formula, FormulaId, Usage};
use super::scalar::Scalar;
use super::tree::{Reach, Role, ScalarId, SelectId, Statement, TableId, Windowed};
use crate::check::{NodeId, Window};
use crate::diagnostic::{Code, Diagnostic};

#[derive(Default)]
pub(super) struct Windows {
    /// Those of the query itself.
    own: Vec<ScalarId>,
}

impl Windows {
    /// Where a window's value comes from.
    pub(super) fn link<'m>(
        &mut self,
        statement: &mut Statement<'m>,
        (reader, node): (FormulaId, NodeId),
        window: &'m Window,
    ) -> ScalarId {
        let formula = &statement.formulas[reader];
        let (select, base) = (formula.select, formula.base.clone());
        let name = (formula.name)
            .filter(|_| formula.attribute.is_some() && node == formula.tree.root_id());
        if statement.selects[super::MAIN].role == Role::Lone {
            let error = Diagnostic::new(
                Code::BadWindow,
                "a window cannot stand in a lone expression",
            )
            .at(formula.tree.node(node).span)
            .with_help("use `uelc query` or the views, which compute it once for all rows");
            statement.findings.push((formula.origin, error));
            return statement.scalar(Scalar::Same(Vec::new()));
        }
        if !window.of_entity {
            let known = self
                .own
                .iter()
                .find(|known| statement.is_over(**known, window));
            return known.copied().unwrap_or_else(|| {
                let over = statement.over(reader, window, select, &base);
                self.own.push(statement.scalar(over));
                self.own[self.own.len() - 1]
            });
        }
        let table = base.tables[0];
        let Windowed { select, rows } = statement.windowed(table);
        let mut columns = statement.selects[select].columns.iter();
        let known = columns.position(|column| statement.is_over(column.value, window));
        let place = known.unwrap_or_else(|| {
            let over = statement.over(reader, window, select, &Base::of(rows));
            statement.column(select, over, name.unwrap_or(window.function.name()))
        });
        let attributes = statement
            .entity(table)
            .map_or(0, |entity| entity.attributes.len());
        statement.scalar(Scalar::Column(table, attributes + place))
    }
}

impl<'m> Statement<'m> {
    fn is_over(&self, scalar: ScalarId, window: &Window) -> bool {
        matches!(self.scalars[scalar], Scalar::Over(_, known, _) if known.matches(window))
    }

    fn over(
        &mut self,
        reader: FormulaId,
        window: &'m Window,
        select: SelectId,
        base: &Base,
    ) -> Scalar<'m> {
        let origin = self.formulas[reader].origin;
        let operand = |tree| {
            self.computing(Formula::new(
                tree,
                origin,
                select,
                base.clone(),
                Usage::VALUE,
            ))
        };
        Scalar::Over(select, window, window.trees().map(operand).collect())
    }

    fn windowed(&mut self, table: TableId) -> Windowed {
        self.tables[table].windowed.unwrap_or_else(|| {
            let (hint, source) = (self.tables[table].hint, self.tables[table].source);
            let select = self.select(Role::Named, format!("{hint}_windows"));
            let rows = self.table(select, hint, source, Reach::All);
            self.tables[rows].shift = self.tables[table].shift;
            *self.tables[table]
                .windowed
                .insert(Windowed { select, rows })
        })
    }

    /// Has each subquery of windows hand on the columns that its reader needs. A table comes before
    /// the one that it is read through.
    pub(super) fn hand_on_columns(&mut self) {
        if self.tables.iter().all(|table| table.windowed.is_none()) {
            return;
        }
        let mut reads = BTreeSet::new();
        self.each_read(|table, attribute| {
            reads.insert((table, attribute));
        });
        while let Some((table, attribute)) = reads.pop_first() {
            if let Some(Windowed { select, rows }) = self.tables[table].windowed {
                let name = self
                    .stored(table, attribute)
                    .map_or("", |stored| &stored.column);
                self.column(select, Scalar::Stored(rows, attribute), name);
                reads.insert((rows, attribute));
            }
        }
    }
}
