//! SQL's aggregate functions.

use std::borrow::Cow;

use super::template::{self, Context};
use super::term::TermId;
use super::{Speller, decimal, literal, operation};
use crate::builtins::{Facts, Reducer};
use crate::sql::dialect::step;
use crate::value::{Type, Value};

/// The function over a value, or over rows, where the conditions that are given hold.
pub(in crate::sql) fn call(
    sql: &mut Speller,
    reducer: Reducer,
    value: Option<TermId>,
    conditions: [Option<TermId>; 2],
) -> TermId {
    let call = match value {
        Some(value) => of_value(sql, reducer, value, conditions),
        None => sql.apply(
            step::COUNT_ROWS,
            conditions[1].as_slice(),
            Context::giving(Type::INT64),
        ),
    };
    // It depends on the rows, whether or not it names a column.
    sql[call].traits.varies = true;
    call
}

fn of_value(
    sql: &mut Speller,
    reducer: Reducer,
    mut value: TermId,
    conditions: [Option<TermId>; 2],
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
    if sql[value].is_constant() {
        value = sql.apply(step::TYPED, &[value], Context::giving(ty));
    } else if matches!(reducer, Reducer::Min | Reducer::Max) {
        // Readers of the result take it to be as wide as its type.
        value = operation::at_full_width(sql, value);
    }
    for condition in conditions.into_iter().flatten() {
        value = template::case(sql, &[condition, value]);
    }
    if let Some(term) = exact_term {
        return decimal::exact_sum(sql, value, term, context.result);
    }
    let operation = match reducer {
        Reducer::Count => step::COUNT,
        Reducer::CountDistinct => step::COUNT_DISTINCT,
        Reducer::Sum => step::SUM,
        Reducer::Avg => step::AVG,
        Reducer::Min => step::MIN,
        Reducer::Max => step::MAX,
        Reducer::Any => step::ANY,
        Reducer::All => step::ALL,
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
