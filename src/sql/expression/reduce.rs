//! SQL's aggregate functions.

use std::borrow::Cow;

use super::template::{self, Context};
use super::term::TermId;
use super::{Speller, decimal, literal, operation};
use crate::builtins::{Facts, Reducer};
use crate::sql::dialect::step;
use crate::value::{Type, Value};

/// A basic function over a value, or over rows, where some conditions hold.
pub(in crate::sql) fn call(
    sql: &mut Speller,
    reducer: Reducer,
    value: Option<TermId>,
    conditions: &[TermId],
) -> TermId {
    let call = match value {
        Some(value) => of_value(sql, reducer, value, conditions),
        // In a window, Spark takes no FILTER, and SQLite may test it on the wrong row.
        None if sql.over.is_some() && !conditions.is_empty() => {
            let one = sql.int(1);
            let counted = only_where(sql, one, conditions);
            sql.apply(step::COUNT, &[counted], Context::giving(Type::INT64))
        }
        None => {
            let filter = all_of(sql, conditions);
            sql.apply(
                step::COUNT_ROWS,
                filter.as_slice(),
                Context::giving(Type::INT64),
            )
        }
    };
    // It depends on the rows, whether or not it names a column.
    sql[call].traits.varies = true;
    call
}

/// The test that some conditions hold, if there are any. Each is reached only if those before it do.
pub(in crate::sql) fn all_of(sql: &mut Speller, conditions: &[TermId]) -> Option<TermId> {
    let (last, earlier) = conditions.split_last()?;
    Some(only_where(sql, *last, earlier))
}

/// A value that is null, and is not computed, unless some conditions hold.
pub(in crate::sql) fn only_where(
    sql: &mut Speller,
    value: TermId,
    conditions: &[TermId],
) -> TermId {
    let guarded = |value, condition: &TermId| template::case(sql, &[*condition, value]);
    conditions.iter().rev().fold(value, guarded)
}

/// A value for a function that gives one of its kind, which readers take to be as wide as its type.
pub(in crate::sql) fn prepared(sql: &mut Speller, value: TermId) -> TermId {
    match sql[value].is_constant() {
        true => sql.apply(step::TYPED, &[value], Context::giving(sql[value].ty())),
        false => operation::at_full_width(sql, value),
    }
}

fn of_value(
    sql: &mut Speller,
    reducer: Reducer,
    mut value: TermId,
    conditions: &[TermId],
) -> TermId {
    let ty = sql[value].ty();
    let context = Context::giving(reducer.facts(ty).map_or(ty, |facts| facts.ty));
    let exact_term = (reducer == Reducer::Sum && ty.is_decimal()).then_some(value);
    if exact_term.is_some() && !sql[value].is_constant() {
        value = decimal::summand(sql, value);
    }
    if reducer == Reducer::All && sql[value].facts.nullable {
        let no = sql.bool(false);
        value = sql.apply(step::OR_ELSE, &[value, no], context);
    }
    if sql[value].is_constant() || matches!(reducer, Reducer::Min | Reducer::Max) {
        value = prepared(sql, value);
    }
    value = only_where(sql, value, conditions);
    if let Some(term) = exact_term {
        return decimal::exact_sum(sql, value, term, context.result);
    }
    let operation = match reducer {
        Reducer::Count => step::COUNT,
        Reducer::CountDistinct => step::COUNT_DISTINCT,
        Reducer::Sum => step::SUM,
        Reducer::Avg => step::AVG,
        Reducer::Min => step::MIN,
        Reducer::Any => step::ANY,
        Reducer::All => step::ALL,
        _ => step::MAX,
    };
    sql.apply(operation, &[value], context)
}

/// A total, or the aggregate's value over no rows where the total is null. One that `is_filled`
/// never is.
pub(in crate::sql) fn or_empty(
    sql: &mut Speller,
    total: TermId,
    reducer: Reducer,
    mut facts: Facts,
    is_filled: bool,
) -> TermId {
    let mark = sql.graph.mark();
    let id = match reducer.value(&[], facts.ty) {
        Ok(empty) if !is_filled && empty != Value::Null => {
            let total = sql.graph.own(total, mark);
            sql[total].facts = facts;
            let empty = sql.constant(Cow::Owned(empty), facts.ty);
            let both = literal::alike(sql, &[total, empty]);
            sql.apply(step::OR_ELSE, &both, Context::giving(facts.ty))
        }
        _ => total,
    };
    let id = sql.graph.own(id, mark);
    facts.nullable &= !is_filled;
    sql[id].facts = facts;
    id
}
