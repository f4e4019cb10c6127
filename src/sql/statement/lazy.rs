//! Keeps an engine from computing an operation that can fail on the rows that do not reach it.

use smallvec::SmallVec;

use super::parts::Trail;
use super::spelling::Spelling;
use crate::builtins::Op;
use crate::check::{Node, NodeId};
use crate::plan::{Scalar, Statement};
use crate::sql::dialect::step;
use crate::sql::expression::Speller;
use crate::sql::expression::template::{self, Context};
use crate::sql::expression::term::{TermId, Traits};

/// Puts the operands of a node, whose `term` can fail, in a form that the engine leaves until a row
/// reaches it. Says whether the node must be spelt again.
#[inline(never)]
pub(super) fn shield_operands(
    cx: &mut Spelling,
    node: &Node,
    term: TermId,
    trail: &mut Trail,
) -> bool {
    let (sql, operands) = (&mut cx.out.sql, &node.operands[..]);
    let traits = |id: &NodeId| sql[trail.terms[*id as usize]].traits;
    if !sql[term].is_fixed() {
        let is_shielded =
            |id: &NodeId| traits(id).fallible && !trail.formula.tree.node(*id).is_read();
        let only_chooses = matches!(node.op(), Some(Op::And | Op::Or | Op::Case));
        if only_chooses || operands.iter().any(is_shielded) {
            return false;
        }
        let varying: SmallVec<[NodeId; 4]> =
            (operands.iter().copied().filter(|id| traits(id).varies)).collect();
        return set_apart(cx, &varying, trail);
    }
    // A planner may compute what reads no row.
    if let Some(&first) = operands.first()
        && operands.iter().all(|id| !traits(id).fallible)
        && let Some(deferred) = template::deferred(sql, trail.terms[first as usize])
    {
        trail.terms[first as usize] = deferred;
        set_apart(cx, &[first], trail);
        return true;
    }
    false
}

/// An engine may compute a part of a filter for every row, to hand it to a later clause that holds
/// the same text. Says whether any operand has changed.
fn set_apart(cx: &mut Spelling, operands: &[NodeId], trail: &mut Trail) -> bool {
    let mut is_changed = false;
    for &operand in operands {
        let term = &mut trail.terms[operand as usize];
        if let Some(unique) = unique(&mut cx.out.sql, *term)
            && (cx.in_filters).get_or_insert_with(|| read_by_filters(cx.statement))[trail.id]
        {
            (*term, is_changed) = (unique, true);
        }
    }
    is_changed
}

/// The same value in other words, if the engine needs that.
fn unique(sql: &mut Speller, id: TermId) -> Option<TermId> {
    let unique = sql.apply(step::UNIQUE, &[id], Context::giving(sql[id].ty()));
    if unique == id {
        return None;
    }
    sql[unique].facts = sql[id].facts;
    sql[unique].traits = Traits {
        column: None,
        storage: None,
        integer: None,
        unchecked: None,
        ..sql[id].traits
    };
    Some(unique)
}

/// By formula, whether it is a filter's, or that of a derived attribute which a filter reads.
fn read_by_filters(statement: &Statement) -> Vec<bool> {
    let mut read = vec![false; statement.formulas.len()];
    let filters = statement.selects.iter().flat_map(|select| &select.filter);
    let mut pending: Vec<_> = filters.copied().collect();
    while let Some(scalar) = pending.pop() {
        let formula = match statement.scalars[scalar] {
            Scalar::Formula(own) | Scalar::NotTrue(own) | Scalar::Late(own) => Some(own),
            Scalar::Attribute { formula, .. } => formula,
            _ => None,
        };
        if let Some(formula) = formula.filter(|formula| !read[*formula]) {
            read[formula] = true;
            pending.extend(&statement.formulas[formula].links);
        }
    }
    read
}
