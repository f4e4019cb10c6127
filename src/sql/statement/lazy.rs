//! Keeps an engine from computing an operation that can fail on the rows that do not reach it.

use std::iter::once;

use smallvec::SmallVec;

use super::parts::Trail;
use super::spelling::Spelling;
use crate::builtins::Op;
use crate::check::{Node, NodeId};
use crate::plan::{Formula, Scalar, Statement};
use crate::sql::dialect::step;
use crate::sql::expression::Speller;
use crate::sql::expression::template::{self, Context};
use crate::sql::expression::term::{TermId, Traits};

/// A statement's columns, its filters, and then each of its windows and sort keys, by number.
pub(super) type Clause = u32;
const COLUMNS: Clause = 0;
const FILTERS: Clause = 1;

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
        return set_apart(cx, node, &varying, trail);
    }
    // A planner may compute what reads no row.
    if let Some(&first) = operands.first()
        && operands.iter().all(|id| !traits(id).fallible)
        && let Some(deferred) = template::deferred(sql, trail.terms[first as usize])
    {
        trail.terms[first as usize] = deferred;
        set_apart(cx, node, &[first], trail);
        return true;
    }
    false
}

/// An engine may compute a part of one clause for every row, to hand it to a later clause that holds
/// the same text. Says whether any operand of the node has changed.
fn set_apart(cx: &mut Spelling, node: &Node, operands: &[NodeId], trail: &mut Trail) -> bool {
    if !cx.out.sql.settings().shares_parts {
        return false;
    }
    let statement = cx.statement;
    let clause = cx.clauses.get_or_insert_with(|| clauses(statement))[trail.id];
    let has_the_like = |(id, formula): (usize, &Formula)| {
        id != trail.id && formula.nodes().any(|(_, other, _)| other.op() == node.op())
    };
    let is_shared = clause == FILTERS
        || (clause != COLUMNS && statement.formulas.iter().enumerate().any(has_the_like));
    for &operand in operands.iter().filter(|_| is_shared) {
        let term = &mut trail.terms[operand as usize];
        *term = unique(&mut cx.out.sql, *term, clause);
    }
    is_shared && !operands.is_empty()
}

/// The same value, in words that only one clause uses.
fn unique(sql: &mut Speller, id: TermId, clause: Clause) -> TermId {
    let operands = [id, sql.int(clause.into())];
    let unique = sql.apply(step::UNIQUE, &operands, Context::giving(sql[id].ty()));
    sql[unique].facts = sql[id].facts;
    sql[unique].traits = Traits {
        column: None,
        storage: None,
        integer: None,
        unchecked: None,
        ..sql[id].traits
    };
    unique
}

/// By formula, the first clause that reads it, directly or through derived attributes.
fn clauses(statement: &Statement) -> Vec<Clause> {
    let filters = statement.selects.iter().flat_map(|select| &select.filter);
    let others = statement.scalars.iter().filter_map(|scalar| match scalar {
        Scalar::Over(_, _, operands) => Some(operands.clone()),
        Scalar::Sort { value, column, .. } if column.is_none() => Some(vec![*value]),
        _ => None,
    });
    let mut clauses = vec![COLUMNS; statement.formulas.len()];
    for (clause, mut pending) in (FILTERS..).zip(once(filters.copied().collect()).chain(others)) {
        while let Some(scalar) = pending.pop() {
            let formula = match statement.scalars[scalar] {
                Scalar::Formula(own)
                | Scalar::Distinct(own)
                | Scalar::NotTrue(own)
                | Scalar::Late(own) => Some(own),
                Scalar::Attribute { formula, .. } => formula,
                _ => None,
            };
            if let Some(formula) = formula.filter(|formula| clauses[*formula] == COLUMNS) {
                clauses[formula] = clause;
                pending.extend(&statement.formulas[formula].links);
            }
        }
    }
    clauses
}
