//! Finds the keys of a summary that can split no group, because other keys identify their row.

use crate::plan::tree::{Reach, Statement, TableId};
use crate::value::Type;

pub(in crate::plan) fn run(statement: &mut Statement) {
    let column = |key: usize| {
        let formula = statement.keys[key].formula;
        statement.column_at(formula, statement.formulas[formula].root())
    };
    let columns: Vec<_> = (0..statement.keys.len()).map(column).collect();
    let is_key = |table: TableId, attribute: usize, fits: fn(Type) -> bool| {
        let stored = statement.stored(table, attribute);
        columns.contains(&Some((table, attribute)))
            && stored.is_some_and(|stored| fits(stored.ty) && !stored.blank_is_null)
    };
    // A table comes after the one that it is reached from.
    let mut is_identified = vec![false; statement.tables.len()];
    let mut identifying = Vec::new();
    for table in (0..statement.tables.len()).filter(|_| columns.len() > 1) {
        if let Reach::Hop(from, relationship) = statement.tables[table].reach {
            let mut own = relationship.on.iter().map(|(own, _)| *own);
            is_identified[table] = !relationship.many
                && (is_identified[from] || own.all(|own| is_key(from, own, Type::is_integer)));
        }
        let is_plain = |ty: Type| ty.is_integer() || ty == Type::STRING;
        let key = statement.entity(table).and_then(|entity| entity.identity());
        let key = key.filter(|key| key.iter().all(|part| is_key(table, *part, is_plain)));
        if let Some(key) = key.filter(|_| !is_identified[table]) {
            is_identified[table] = true;
            identifying.extend(key.iter().map(|part| (table, *part)));
        }
    }
    for (key, column) in statement.keys.iter_mut().zip(columns) {
        key.is_determined =
            column.is_some_and(|column| is_identified[column.0] && !identifying.contains(&column));
    }
}
