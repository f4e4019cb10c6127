//! Carries a filter into a subquery of windows, if it keeps or drops whole partitions of each.

use crate::check::{NodeId, Tree};
use crate::plan::formula::Base;
use crate::plan::scalar::Scalar;
use crate::plan::spot::Spot;
use crate::plan::tree::{Statement, TableId, Windowed};

/// A table comes before the one that it is read through, so a filter goes as deep as it can.
pub(in crate::plan) fn run(statement: &mut Statement) {
    for table in 0..statement.tables.len() {
        let Some(Windowed { select, rows }) = statement.tables[table].windowed else {
            continue;
        };
        let is_whole = |spot: &Spot| {
            let mut columns = statement.selects[select].columns.iter();
            columns.all(|column| {
                matches!(statement.scalars[column.value], Scalar::Over(_, window, _)
                    if reads_only(spot.tree, spot.id, &window.partition))
            })
        };
        let mut found = own_conjuncts(statement, table);
        found.retain(|spot| is_whole(spot) || is_whole(&spot.clone().defined(statement)));
        for spot in found {
            let base = Base::of(rows);
            let condition = statement.computing(Spot { base, ..spot }.condition(select));
            statement.selects[select].filter.push(condition);
        }
    }
}

/// The conditions that each row of a table must pass, and that cannot fail.
fn own_conjuncts<'m>(statement: &Statement<'m>, table: TableId) -> Vec<Spot<'m>> {
    let filter = statement.selects[statement.tables[table].select]
        .filter
        .iter();
    let formulas = filter.filter_map(|condition| statement.formula_of(*condition));
    let is_own = |spot: &Spot| {
        spot.base.tables[..] == [table]
            && statement.is_present(table)
            && spot.survey(statement).is_some_and(|own| !own.may_fail)
    };
    (formulas.flat_map(|formula| Spot::of(&statement.formulas[formula]).conjuncts(statement)))
        .filter(is_own)
        .collect()
}

/// Whether a part reads nothing but these keys. It has been surveyed, so it is small.
fn reads_only(tree: &Tree, id: NodeId, keys: &[Tree]) -> bool {
    let node = tree.node(id);
    keys.iter().any(|key| tree.matches(id, key, key.root_id()))
        || (!node.is_read() && node.operands.iter().all(|id| reads_only(tree, *id, keys)))
}
