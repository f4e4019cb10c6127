//! Makes a filter that all of a subquery's totals have into its WHERE clause.

use crate::plan::formula::Usage;
use crate::plan::scalar::Scalar;
use crate::plan::tree::{Reach, Source, Statement};

pub(in crate::plan) fn run(statement: &mut Statement) {
    for table in 0..statement.tables.len() {
        let table = &statement.tables[table];
        let (Source::Select(select), Reach::Totals(_)) = (table.source, table.reach) else {
            continue;
        };
        let columns = &statement.selects[select].columns;
        let mut filters = (columns.iter())
            .filter_map(|column| statement.reduction(column.value))
            .map(|reduction| reduction.filter);
        let first = filters.next().flatten();
        let Some(shared) = first.filter(|_| filters.all(|filter| filter == first)) else {
            continue;
        };
        for column in &statement.selects[select].columns {
            if let Scalar::Reduce(reduction) = &mut statement.scalars[column.value] {
                reduction.filter = None;
            }
        }
        if let Some(formula) = statement.formula_of(shared) {
            statement.formulas[formula].usage = Usage::FILTER;
        }
        statement.selects[select].filter.push(shared);
    }
}
