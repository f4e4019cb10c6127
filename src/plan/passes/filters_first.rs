//! Marks the totals whose filter on a related table should pick their rows. To save itself a sort, an
//! engine might sooner read every row in the order of their key.

use crate::plan::scalar::Scalar;
use crate::plan::tree::{Reach, Statement};

pub(in crate::plan) fn run(statement: &mut Statement) {
    for id in statement.with.clone() {
        let select = &statement.selects[id];
        let (Some(&first), Some(&key)) = (select.from.first(), select.group_by.first()) else {
            continue;
        };
        if matches!(statement.tables[first].reach, Reach::Copy(_))
            && !select.filter.is_empty()
            && statement.joins.keys().any(|(from, _)| *from == first)
        {
            statement.selects[id].group_by[0] = statement.scalar(Scalar::Unindexed(key));
        }
    }
}
