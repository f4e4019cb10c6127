//! Has totals computed ahead, where a summary of all rows reads every one of them.
//!
//! Postgres would otherwise compute them afresh in each of the summary's parallel workers. With no
//! filter to carry into them, nothing is lost.

use crate::plan::tree::{MAIN, Reach, Source, Statement};

pub(in crate::plan) fn run(statement: &mut Statement) {
    let main = &statement.selects[MAIN];
    if main.group_by.is_empty() || !main.filter.is_empty() {
        return;
    }
    for table in main.from.clone() {
        let table = &statement.tables[table];
        if let (Source::Select(totals), Reach::Totals(_)) = (table.source, table.reach) {
            statement.selects[totals].is_materialized = true;
        }
    }
}
