//! A parameter's value, as a literal or as a mark for a driver to bind.

use std::borrow::Cow;

use super::template::{Context, LONGEST_GROUP};
use super::term::{TermId, Terms};
use super::{Speller, compare, decimal, literal, zone};
use crate::model::Parameter;
use crate::plan::Usage;
use crate::sql::dialect::step;
use crate::syntax::Comparison;
use crate::value::{DateTime, Decimal, Type, Value};

/// It stands on both sides of a parameter's number, and of an item's. No name or literal holds it.
pub(in crate::sql) const MARK: char = '\0';
/// A longer list is written out, since an engine binds only so many values.
const LONGEST_BOUND: usize = 1000;

pub(super) fn read(sql: &mut Speller, index: u32, is_zone: bool, ty: Type) -> TermId {
    let parameter = &sql.parameters[index as usize];
    let Some(value) = parameter.read(is_zone) else {
        sql.notes.push(parameter.fault());
        return sql.null(ty);
    };
    if is_zone || !sql.binds || !can_be_bound(&value, ty) {
        return sql.constant(Cow::Owned(value), ty);
    }
    let Value::List(values) = &value else {
        return bound(sql, &index.to_string(), ty, true);
    };
    let item = |(place, item): (usize, &Value)| match item {
        Value::Null => sql.null(ty.scalar()),
        _ => bound(sql, &format!("{index} {place}"), ty.scalar(), false),
    };
    let items: Terms = values.iter().enumerate().map(item).collect();
    // No function takes very many arguments. Only `in` has a use for them.
    let list = match items.len() <= LONGEST_GROUP {
        true => literal::list(sql, &items, ty),
        false => {
            let list = sql.constant(Cow::Owned(value), ty);
            sql[list].constant = None;
            list
        }
    };
    sql.bound_lists.insert(list, items);
    list
}

/// The SQL for a bound value must do without a NaN, an infinity, and the moment that none follows.
fn can_be_bound(value: &Value, ty: Type) -> bool {
    match value {
        Value::Null => !ty.is_list(),
        Value::List(items) => {
            (1..=LONGEST_BOUND).contains(&items.len()) && items.iter().all(Value::is_finite)
        }
        Value::DateTime(moment) => *moment != DateTime::MAX,
        _ => value.is_finite(),
    }
}

fn bound(sql: &mut Speller, number: &str, ty: Type, nullable: bool) -> TermId {
    let is_parsed = sql.settings().scaled_decimals
        && ty.is_decimal()
        && ty.precision() > Decimal::DOUBLE_DIGITS;
    let given = if is_parsed { Type::STRING } else { ty };
    let mark = (sql.graph).written(given, |out| *out += &format!("{MARK}{number}{MARK}"));
    (sql[mark].facts.nullable, sql[mark].traits.bound) = (nullable, true);
    let operands = [mark, sql.int(given.scale().into())];
    let mut value = sql.apply(step::BOUND, &operands, Context::giving(given));
    if is_parsed {
        value = decimal::parsed(sql, value, ty);
    }
    sql[value].facts.nullable = nullable;
    value
}

/// A value as a column of a subquery, which keeps its type whatever is bound.
pub(in crate::sql) fn typed(sql: &mut Speller, id: TermId) -> TermId {
    let (facts, traits) = (sql[id].facts, sql[id].traits);
    if !traits.bound || sql.is_bound_list(id) {
        return id;
    }
    let typed = sql.apply(step::OF_BOUND, &[id], Context::giving(facts.ty));
    (sql[typed].facts, sql[typed].traits) = (facts, traits);
    typed
}

/// The value that a mark stands for, in a form that every driver takes.
pub(in crate::sql) fn marked_value(mark: &str, parameters: &[Parameter]) -> Value {
    let mut numbers = mark
        .split(' ')
        .filter_map(|number| number.parse::<usize>().ok());
    let whole = numbers.next().and_then(|at| parameters[at].value.as_ref());
    let value = match (whole, numbers.next()) {
        (Some(Value::List(items)), Some(place)) => items.get(place),
        _ => whole,
    };
    match value {
        Some(value @ (Value::Decimal(_) | Value::DateTime(_))) => Value::String(value.to_string()),
        value => value.cloned().unwrap_or(Value::Null),
    }
}

/// A bound list as one of a wider type, which `in` can still take apart.
pub(super) fn note_widened(sql: &mut Speller, list: TermId, wider: TermId) {
    let ty = sql[wider].ty().scalar();
    if let Some(items) = sql.bound_lists.get(&list).cloned() {
        let items = items
            .iter()
            .map(|item| literal::widened(sql, *item, ty))
            .collect();
        sql.bound_lists.insert(wider, items);
    }
}

/// A filter that compares something with a bound value, which may be null. It tests for that apart,
/// so that the rest can use an index.
pub(super) fn compare(
    sql: &mut Speller,
    comparison: Comparison,
    [a, b]: [TermId; 2],
    context: Context,
) -> Option<TermId> {
    let is_filter = context.usage == Usage::FILTER && comparison != Comparison::NotEqual;
    let can_be_indexed = sql[a].traits.varies && !sql[a].ty().is_list();
    if !(is_filter && can_be_indexed && sql[b].is_bound() && sql[b].facts.nullable) {
        return None;
    }
    let given = sql.graph.own(b, sql.graph.mark());
    sql[given].facts.nullable = false;
    let test = compare::compare(sql, comparison, a, given, context);
    if comparison != Comparison::Equal || !sql[a].facts.nullable {
        return Some(test);
    }
    let both = [zone::source(sql, a), b].map(|side| {
        let null = sql.null(sql[side].ty());
        compare::compare(sql, comparison, side, null, context)
    });
    let both = sql.apply(step::AND, &both, context);
    Some(sql.apply(step::OR, &[test, both], context))
}
