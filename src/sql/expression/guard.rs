//! The guards of a rule's `only`, less those that the facts of its operands settle.

use super::template::{Call, Context};
use super::term::{TermId, Terms};
use super::{Speller, operation, template};
use crate::builtins::Op;
use crate::plan::Usage;
use crate::sql::dialect::{Rule, Slot, step};
use crate::syntax::Comparison;
use crate::value::{Range, Type, Value};

/// The conditions of a rule's `only` that are not known to hold; `None` if one never does.
pub(super) fn guards(sql: &mut Speller, rule: &Rule, call: Call) -> Option<Terms> {
    let mut guards = Terms::new();
    for slot in rule.only {
        for call in call.used(Usage::TEST).each(rule.variadic) {
            let guard = guard(sql, slot, call, true);
            match sql[guard].constant.as_deref() {
                None => guards.push(guard),
                Some(Value::Bool(true)) => {}
                Some(_) => return None,
            }
        }
    }
    Some(guards)
}

/// A condition, as a constant if the facts of its operands settle it for all but nulls.
pub(super) fn guard(sql: &mut Speller, slot: &Slot, call: Call, is_required: bool) -> TermId {
    match slot {
        Slot::Or(sides) => {
            let sides: Terms = sides
                .iter()
                .map(|side| guard(sql, side, call, false))
                .collect();
            let open: Terms = sides
                .iter()
                .copied()
                .filter(|side| !sql[*side].is_constant())
                .collect();
            let holds = sides
                .iter()
                .any(|side| sql[*side].constant.as_deref() == Some(&Value::Bool(true)));
            if holds || open.is_empty() {
                return sql.bool(holds);
            }
            sql.associate(step::OR, &open, call.context)
        }
        Slot::Compare(comparison, sides) => {
            let [a, b] = template::comparands(sql, sides, call);
            if let Some(settled) = settle(sql, *comparison, a, b) {
                return sql.bool(settled);
            }
            if is_required && (!comparison.is_equality() || sql[b].is_null()) {
                sql.present.push(a);
            }
            // A null makes the result null whichever way its guard goes. NaN is left to the
            // engine's order, in which it passes a lower bound and fails an upper one.
            let [a, b] = [a, b].map(|side| assumed_present(sql, side));
            operation::operation(
                sql,
                Op::Compare(*comparison),
                &[a, b],
                Context::giving(Type::BOOL).used(Usage::TEST),
            )
        }
        _ => template::slot(sql, slot, call),
    }
}

fn assumed_present(sql: &mut Speller, id: TermId) -> TermId {
    if !sql[id].traits.nan && (!sql[id].facts.nullable || sql[id].is_constant()) {
        return id;
    }
    let id = sql.graph.own(id, sql.graph.mark());
    sql[id].traits.nan = false;
    sql[id].facts.nullable = false;
    id
}

fn settle(sql: &Speller, comparison: Comparison, a: TermId, b: TermId) -> Option<bool> {
    let (x, y) = (sql[a].as_operand(), sql[b].as_operand());
    if y.is_null() {
        let is_present = !x.nullable || sql.present.contains(&a);
        return is_present.then_some(comparison == Comparison::NotEqual);
    }
    // A range says nothing of NaN.
    if sql[a].traits.nan || sql[b].traits.nan {
        return None;
    }
    let order =
        |x_bound: fn(Range) -> i64, y_bound: fn(Range) -> i64, as_doubles: (f64, f64)| match x
            .ty
            .is_integer()
        {
            true => x_bound(x.range).partial_cmp(&y_bound(y.range)),
            false => as_doubles.0.partial_cmp(&as_doubles.1),
        };
    let ((x_least, x_greatest), (y_least, y_greatest)) = (x.bounds(), y.bounds());
    let lowest = order(|r| r.min, |r| r.max, (x_least, y_greatest))?;
    let highest = order(|r| r.max, |r| r.min, (x_greatest, y_least))?;
    let (always, never) = match comparison {
        Comparison::Less => (highest.is_lt(), lowest.is_ge()),
        Comparison::LessOrEqual => (highest.is_le(), lowest.is_gt()),
        Comparison::Greater => (lowest.is_gt(), highest.is_le()),
        Comparison::GreaterOrEqual => (lowest.is_ge(), highest.is_lt()),
        Comparison::NotEqual => (highest.is_lt() || lowest.is_gt(), false),
        Comparison::Equal => (false, false),
    };
    (x.ty.is_number() && (always || never)).then_some(always)
}
