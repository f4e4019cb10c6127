//! Makes the SQL of a statement tree.

use crate::diagnostic::Diagnostic;
use crate::plan::{self, Statement, TableId};
use crate::sql::{self, MAX_SQL_BYTES, Purpose, Sql, Target};

/// Writes the statements that stand for its filtered tables, and then the tree itself.
pub(super) fn write(mut tree: Statement, target: Target) -> Sql {
    let mut all = Sql::default();
    for (origin, found) in tree.findings.drain(..) {
        all.findings.push((Some(origin), found));
    }
    let mut open_rows = Vec::new();
    if tree.has_filtered_tables()
        && let Err(error) = write_open_rows(&tree, target, &mut open_rows, &mut all)
    {
        all.findings.push((None, error));
        return all;
    }
    // It comes to borrow from those texts, so it must not outlive them.
    let mut tree = tree;
    let target = Target {
        open_rows: &open_rows,
        ..target
    };
    let (mut spelt, needs) = sql::spell(&tree, target);
    plan::in_steps(&mut tree, &needs);
    all.take(sql::print(&tree, &mut spelt, target));
    all
}

/// Adds the text of each filtered table to `open_rows`, and what else is known of it to `all`.
#[inline(never)]
fn write_open_rows(
    tree: &Statement,
    target: Target,
    open_rows: &mut Vec<(TableId, String)>,
    all: &mut Sql,
) -> Result<(), Diagnostic> {
    let mut bytes = 0;
    let target = Target {
        alias: None,
        purpose: Purpose::Text,
        ..target
    };
    for inner in plan::open_rows(tree, target.dialect.abilities()) {
        let (table, inner) = inner?;
        if bytes > MAX_SQL_BYTES {
            return Err(sql::too_large());
        }
        all.take(write(inner, target));
        // One that is too large has no text.
        bytes += Some(all.text.len())
            .filter(|size| *size > 0)
            .unwrap_or(MAX_SQL_BYTES + 1);
        open_rows.push((table, std::mem::take(&mut all.text)));
    }
    Ok(())
}

impl Sql {
    /// Takes another's text in the place of its own, and adds all that is known of that.
    fn take(&mut self, mut other: Self) {
        (self.text, self.exact) = (other.text, other.exact);
        self.behaviours |= other.behaviours;
        self.truncates |= other.truncates;
        self.findings.append(&mut other.findings);
    }
}
