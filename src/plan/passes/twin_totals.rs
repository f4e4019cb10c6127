//! Computes once the totals that several tables ask for alike.

use crate::plan::scalar::Scalar;
use crate::plan::tree::{Reach, SelectId, Source, Statement, TableId};

/// In a longer WITH clause, the search is not worth its time.
const MOST_SELECTS: usize = 200;

pub(in crate::plan) fn run(statement: &mut Statement) {
    if statement.with.len() > MOST_SELECTS {
        return;
    }
    let mut kept: Vec<SelectId> = Vec::new();
    for select in std::mem::take(&mut statement.with) {
        let Some(&twin) = kept
            .iter()
            .find(|other| are_twins(statement, [**other, select]))
        else {
            kept.push(select);
            continue;
        };
        let readers = statement.tables.iter_mut();
        for table in readers.filter(|table| table.source == Source::Select(select)) {
            table.source = Source::Select(twin);
        }
    }
    statement.with = kept;
}

/// Whether two SELECTs follow the same relationships from any row, and have the same totals. Only
/// those with no filter but their totals' own can be told to.
fn are_twins(statement: &Statement, pair: [SelectId; 2]) -> bool {
    let [a, b] = pair.map(|select| &statement.selects[select]);
    let is_same_table = |(a, b): (&TableId, &TableId)| {
        let reaches = [a, b].map(|table| statement.tables[*table].reach);
        matches!(reaches, [Reach::Hop(_, a), Reach::Hop(_, b)] if std::ptr::eq(a, b))
            && statement.tables[*a].shift == statement.tables[*b].shift
    };
    let is_same_column = |pair: [usize; 2]| match pair.map(|value| statement.reduction(value)) {
        [Some(a), Some(b)] => a.aggregate.matches(b.aggregate),
        [a, b] => a.is_none() && b.is_none(),
    };
    let is_whole = |select: SelectId| {
        let select = &statement.selects[select];
        let total = select
            .columns
            .iter()
            .find_map(|column| statement.reduction(column.value));
        let own = total.and_then(|total| total.aggregate.filter.as_ref());
        select.filter.iter().all(|condition| {
            matches!((&statement.scalars[*condition], own), (Scalar::Formula(formula), Some(own))
                if statement.formulas[*formula].tree.is_same(own))
        })
    };
    (a.from.len(), a.columns.len(), a.filter.len())
        == (b.from.len(), b.columns.len(), b.filter.len())
        && !(a.is_distinct || b.is_distinct)
        && a.from.iter().zip(&b.from).all(is_same_table)
        && (a.columns.iter().zip(&b.columns)).all(|(a, b)| is_same_column([a.value, b.value]))
        && pair.into_iter().all(is_whole)
}
