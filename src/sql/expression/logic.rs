//! `&&` and `||`. SQL promises no order, so a part that can fail is put behind a CASE.

use super::template::Context;
use super::term::{TermId, Terms};
use super::{Speller, template};
use crate::builtins::operator;
use crate::plan::Usage;
use crate::sql::dialect::step;
use crate::value::{Type, Value};

pub(super) fn logic(
    sql: &mut Speller,
    is_or: bool,
    operands: &[TermId],
    context: Context,
) -> TermId {
    // Only the dialect makes some operands constant. SQLite would fold `a AND 0` itself, and
    // then read it as a position in GROUP BY.
    let is_deciding = |id: &&TermId| sql[**id].constant.as_deref() == Some(&Value::Bool(is_or));
    if let Some(deciding) = operands.iter().find(is_deciding) {
        return *deciding;
    }
    let operation = if is_or { step::OR } else { step::AND };
    // In a test, a false operand may have been written as null, which does not stop an AND.
    let keeps_order =
        sql.settings().short_circuits && !context.usage.exposed && (is_or || !context.usage.test);
    if keeps_order || operands[1..].iter().all(|id| !sql[*id].traits.fallible) {
        return sql.associate(operation, operands, context);
    }
    let last = operands.iter().rposition(|id| sql[*id].traits.fallible);
    if let (false, Usage::FILTER, Some(last)) = (is_or, context.usage, last)
        && last + 1 < operands.len()
    {
        // In a filter, what follows needs no guard, and outside the CASE it can use an index.
        let guarded = logic(sql, false, &operands[..=last], context);
        let all: Terms = [guarded]
            .iter()
            .chain(&operands[last + 1..])
            .copied()
            .collect();
        return sql.associate(operation, &all, context);
    }
    // Only the first of a run can fail, and it is reached whenever the run is.
    let runs: Vec<&[TermId]> = operands
        .chunk_by(|_, next| !sql[*next].traits.fallible)
        .collect();
    let runs: Terms = runs
        .into_iter()
        .map(|run| sql.associate(operation, run, context))
        .collect();
    let (earlier, last) = (&runs[..runs.len() - 1], runs[runs.len() - 1]);

    let lazy = if let (false, true, &[first]) = (is_or, context.usage.test, earlier) {
        template::case(sql, &[first, last])
    } else {
        let mut parts = Terms::new();
        for &run in earlier {
            parts.push(decides(sql, is_or, run, context.usage));
            parts.push(sql.bool(is_or));
        }
        // An earlier null decides nothing, but still bears on the result.
        let undecided = earlier
            .iter()
            .filter(|run| sql[**run].facts.nullable && !context.usage.test);
        let rest: Terms = undecided.copied().chain([last]).collect();
        parts.push(sql.associate(operation, &rest, context));
        template::case(sql, &parts)
    };
    if !is_or && context.usage.exposed && !sql[runs[0]].traits.fallible {
        // Repeated outside the CASE, the first run can still use an index.
        return sql.apply(step::AND, &[runs[0], lazy], context);
    }
    lazy
}

/// The condition under which an operand settles a `||`, or a `&&`, so that the rest is skipped.
pub(in crate::sql) fn decides(
    sql: &mut Speller,
    is_or: bool,
    operand: TermId,
    usage: Usage,
) -> TermId {
    match (is_or, usage.test) {
        (true, _) => operand,
        // In a test, a false operand may have been written as null.
        (false, true) => is_not_true(sql, operand),
        (false, false) => template::invoke(sql, &operator::NOT, &[operand]),
    }
}

/// A term that is computed only where some conditions hold, if it could fail elsewhere.
pub(in crate::sql) fn only_after(sql: &mut Speller, earlier: &[TermId], term: TermId) -> TermId {
    if earlier.is_empty() || !sql[term].traits.fallible {
        return term;
    }
    let is_reached = sql.associate(step::AND, earlier, Context::giving(Type::BOOL));
    template::case(sql, &[is_reached, term])
}

pub(in crate::sql) fn is_not_true(sql: &mut Speller, test: TermId) -> TermId {
    sql.apply(step::IS_NOT_TRUE, &[test], Context::giving(Type::BOOL))
}
