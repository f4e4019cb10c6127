//! Makes the SQL of a statement tree.

use crate::check::Findings;
use crate::plan::{self, Statement};
use crate::sql::{self, MAX_SQL_BYTES, Purpose, Sql, Target};

/// Writes the statements that stand for its filtered tables, and then the tree itself.
pub(super) fn write(mut tree: Statement, target: Target) -> Sql {
    let placed = tree.findings.drain(..);
    let mut all = Sql {
        findings: placed
            .map(|(origin, found)| (Some(origin), found))
            .collect::<Findings>(),
        ..Sql::default()
    };
    let (mut open_rows, mut bytes) = (Vec::new(), 0);
    let inner_target = Target {
        alias: None,
        purpose: Purpose::Text,
        ..target
    };
    for inner in plan::open_rows(&tree, target.dialect.abilities()) {
        match inner.and_then(|inner| {
            (bytes <= MAX_SQL_BYTES)
                .then_some(inner)
                .ok_or_else(sql::too_large)
        }) {
            Ok((table, inner)) => {
                all.take(write(inner, inner_target));
                // One that is too large has no text.
                bytes += Some(all.text.len())
                    .filter(|size| *size > 0)
                    .unwrap_or(MAX_SQL_BYTES + 1);
                open_rows.push((table, std::mem::take(&mut all.text)));
            }
            Err(error) => {
                all.findings.push((None, error));
                return all;
            }
        }
    }
    let target = Target {
        open_rows: &open_rows,
        ..target
    };
    let (spelt, needs) = sql::spell(&tree, target);
    all.take(sql::print(&plan::in_steps(tree, &needs), spelt, target));
    all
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
