//! Finds how often each derived attribute is used, and what for.

use crate::plan::formula::FormulaId;
use crate::plan::scalar::Scalar;
use crate::plan::tree::Statement;

pub(in crate::plan) fn run(statement: &mut Statement) {
    if statement.derived.is_empty() {
        return;
    }
    let is_given = |id: &FormulaId| statement.formulas[*id].attribute.is_none();
    let given = (0..statement.formulas.len()).filter(is_given);
    let readers: Vec<FormulaId> = given
        .chain(statement.derived.iter().rev().copied())
        .collect();
    let mut uses = Vec::new();
    for reader in readers {
        let formula = &statement.formulas[reader];
        for (_, node, link) in formula.nodes() {
            let Some(link) = link else { continue };
            let mut usage = formula.usage.at(node.position);
            let link = match statement.scalars[link] {
                Scalar::Subquery(select) => {
                    usage.exposed = false;
                    statement.selects[select].columns[0].value
                }
                Scalar::Shifted { value, .. } => value,
                _ => link,
            };
            if let Scalar::Attribute {
                table,
                formula: Some(used),
                is_joined,
                ..
            } = statement.scalars[link]
            {
                usage.exposed &= !is_joined || statement.is_present(table);
                uses.push((used, usage));
            }
        }
        for (used, usage) in uses.drain(..) {
            let used = &mut statement.formulas[used];
            used.uses += 1;
            used.usage.test &= usage.test;
            used.usage.exposed |= usage.exposed;
        }
    }
}
