//! Comparisons and `in`, in forms that are exact and that keep a column's index.

use std::borrow::Cow;

use super::template::Context;
use super::term::{TermId, Terms};
use super::{Speller, decimal, literal, parameter, stored, template, zone};
use crate::builtins::operator;
use crate::model::Storage;
use crate::plan::Usage;
use crate::sql::dialect::step;
use crate::syntax::Comparison;
use crate::value::{DateTime, Type, Value};

pub(in crate::sql) fn compare(
    sql: &mut Speller,
    comparison: Comparison,
    a: TermId,
    b: TermId,
    context: Context,
) -> TermId {
    if !sql[a].traits.varies && (sql[b].traits.varies || sql[a].is_null()) && !sql[b].is_null() {
        return compare(sql, comparison.mirrored(), b, a, context);
    }
    if sql[b].is_null() {
        let tested = sql[a].traits.column.or(sql[a].traits.integer).unwrap_or(a);
        let test = if comparison == Comparison::Equal {
            step::IS_NULL
        } else {
            step::IS_NOT_NULL
        };
        return sql.apply(test, &[tested], context);
    }
    if let Some(test) = parameter::compare(sql, comparison, [a, b], context) {
        return test;
    }
    if let Some(test) = zone::compare(sql, comparison, [a, b], context) {
        return test;
    }
    if let Some(test) = stored::compare_unless_blank(sql, comparison, [a, b], context) {
        return test;
    }
    if sql[a].ty().is_list() {
        let same = sql.apply(step::LISTS_EQUAL, &[a, b], context.used(Usage::VALUE));
        return if comparison == Comparison::Equal {
            same
        } else {
            template::invoke(sql, &operator::NOT, &[same])
        };
    }
    if sql[a].ty().is_decimal() {
        return decimal::compare_decimals(sql, comparison, a, b, context);
    }
    if let Some(ieee) = compare_with_nan(sql, comparison, a, b) {
        return ieee;
    }
    if let Some(sides) = as_stored(sql, &[a, b], comparison.is_equality()) {
        return sql.apply(comparison.step(), &sides, context);
    }
    if let Some(range) = moment_range(sql, comparison, a, b, context) {
        return range;
    }
    if let (Some(integer), Some(&Value::Double(bound))) =
        (sql[a].traits.integer, sql[b].constant.as_deref())
        && !comparison.is_equality()
        && bound.abs() < 1e15
    {
        // A whole bound keeps the index of an integer column.
        let rounds_up = matches!(comparison, Comparison::Less | Comparison::GreaterOrEqual);
        let bound = sql.int(if rounds_up {
            bound.ceil()
        } else {
            bound.floor()
        } as i64);
        return compare(sql, comparison, integer, bound, context);
    }
    if let Some(loose) = loose_bound(sql, comparison, a, b, context) {
        let both = [
            compare(sql, comparison, a, loose, context),
            compare(sql, comparison, a, b, context.used(Usage::VALUE)),
        ];
        return sql.apply(step::AND, &both, context);
    }
    let operation = comparison.step();
    let sides = comparable(sql, &[a, b], comparison.is_equality());
    if comparison == Comparison::Equal && needs_index_form(sql, a, sides[0], &[b], context) {
        // The first test has settled what a null gives.
        let both = [
            sql.apply(operation, &[a, b], context),
            sql.apply(operation, &sides, context.used(Usage::TEST)),
        ];
        return sql.apply(step::AND, &both, context);
    }
    let test = sql.apply(operation, &sides, context);
    match comparison {
        Comparison::Equal => stored::with_stored_search(sql, a, &[b], test, context),
        _ => test,
    }
}

/// For a column that must be cast to meet a long constant, a short one just beyond that. Tested
/// too, it drops no row, and keeps the index of a DECIMAL.
fn loose_bound(
    sql: &mut Speller,
    comparison: Comparison,
    column: TermId,
    bound: TermId,
    context: Context,
) -> Option<TermId> {
    let traits = sql[column].traits;
    let is_decimal =
        traits.column.is_some() && matches!(traits.storage, None | Some(Storage::Decimal));
    let &Value::Double(value) = sql[bound].constant.as_deref()? else {
        return None;
    };
    if !(context.usage.exposed && is_decimal) || comparison.is_equality() || sql[bound].traits.short
    {
        return None;
    }
    let is_upper = matches!(comparison, Comparison::Less | Comparison::LessOrEqual);
    let margin = value.abs() * if is_upper { 1e-9 } else { -1e-9 };
    let rounded = format!("{:.9e}", value + margin).parse().ok()?;
    let loose = sql.constant(Cow::Owned(Value::Double(rounded)), Type::DOUBLE);
    sql[loose].traits.short.then_some(loose)
}

/// The comparison as IEEE has it, where the engine's own order would wrongly make it true: that
/// holds NaN to be equal to itself, and greater than any number.
fn compare_with_nan(
    sql: &mut Speller,
    comparison: Comparison,
    a: TermId,
    b: TermId,
) -> Option<TermId> {
    let suspect = match comparison {
        Comparison::Less | Comparison::LessOrEqual => b,
        Comparison::Greater | Comparison::GreaterOrEqual => a,
        Comparison::Equal | Comparison::NotEqual => Some(a).filter(|_| sql[b].traits.nan)?,
    };
    if !sql[suspect].traits.nan {
        return None;
    }
    let context = Context::giving(Type::BOOL);
    let [a, b] = [a, b].map(|id| without_nan(sql, id));
    let is_negated = comparison == Comparison::NotEqual;
    let own = compare(
        sql,
        if is_negated {
            Comparison::Equal
        } else {
            comparison
        },
        a,
        b,
        context,
    );
    let ieee = sql.apply(step::UNLESS_NAN, &[own, suspect], context);
    Some(if is_negated {
        template::invoke(sql, &operator::NOT, &[ieee])
    } else {
        ieee
    })
}

pub(super) fn without_nan(sql: &mut Speller, id: TermId) -> TermId {
    let id = sql.graph.own(id, sql.graph.mark());
    sql[id].traits.nan = false;
    id
}

/// A search by the engine's own equality, which is false for NaN as IEEE has it.
fn search(
    sql: &mut Speller,
    negated: bool,
    sought: TermId,
    find: impl FnOnce(&mut Speller, TermId) -> TermId,
) -> TermId {
    let plain = without_nan(sql, sought);
    let own = find(sql, plain);
    let found = sql.apply(
        step::UNLESS_NAN,
        &[own, sought],
        Context::giving(Type::BOOL),
    );
    if negated {
        template::invoke(sql, &operator::NOT, &[found])
    } else {
        found
    }
}

/// A value in the plainest form that the engine sorts as UEL does.
pub(in crate::sql) fn sortable(sql: &mut Speller, id: TermId) -> TermId {
    match as_stored(sql, &[id], false) {
        Some(forms) => forms[0],
        None if sql[id].ty() == Type::STRING => {
            sql.apply(step::EXACT, &[id], Context::giving(Type::STRING))
        }
        None => id,
    }
}

/// Columns with no cast, and constants in their form, if they compare as their values do: dates,
/// and for equality padded text.
fn as_stored(sql: &mut Speller, ids: &[TermId], by_equality: bool) -> Option<Terms> {
    let storage = sql[ids[0]].traits.storage.filter(|storage| match storage {
        Storage::Date => !sql.settings().text_dates,
        Storage::Padded => by_equality && sql[ids[0]].ty() == Type::STRING,
        _ => false,
    })?;
    let form = |&id: &TermId| match sql[id].constant.as_deref() {
        Some(Value::String(text)) => Some(id).filter(|_| !text.ends_with(' ')),
        Some(Value::DateTime(moment)) => {
            let day = sql.text(moment.to_string().strip_suffix(" 00:00:00")?);
            Some(sql.apply(step::DAY_LITERAL, &[day], Context::giving(Type::DATETIME)))
        }
        _ => (sql[id].traits.column).filter(|_| sql[id].traits.storage == Some(storage)),
    };
    ids.iter().map(form).collect()
}

/// Values of one type, in the plainest forms that the engine compares as UEL does.
fn comparable(sql: &mut Speller, ids: &[TermId], by_equality: bool) -> Terms {
    let ty = sql[ids[0]].ty();
    let exact = if by_equality {
        step::EQUATABLE
    } else {
        step::EXACT
    };
    // A short constant keeps its order against a number of any type. Other Doubles are cast.
    let is_plain =
        ty.is_integer() || (ty == Type::DOUBLE && ids[1..].iter().all(|id| sql[*id].traits.short));
    // A column's collation takes the place of a bound text's, as it does of a literal's.
    let has_column = sql[ids[0]].traits.column.is_some();
    let mut form = |id: TermId| match ty {
        Type::STRING if has_column && sql[id].is_bound() && !sql[id].traits.collated => id,
        Type::STRING if !sql[id].is_constant() => sql.apply(exact, &[id], Context::giving(ty)),
        _ if is_plain => literal::bare(sql, id),
        _ => id,
    };
    let mut forms = Terms::from_slice(ids);
    forms.iter_mut().for_each(|id| *id = form(*id));
    forms
}

/// Whether to test a String column under its own collation too, since only that has an index.
/// Equal texts are equal under any collation, so the extra test drops no row.
fn needs_index_form(
    sql: &Speller,
    column: TermId,
    exact: TermId,
    others: &[TermId],
    context: Context,
) -> bool {
    let traits = sql[column].traits;
    context.usage.exposed
        && exact != column
        && sql[column].ty() == Type::STRING
        && traits.column.is_some()
        && !traits.storage.is_some_and(Storage::is_converted)
        && (others.iter().map(|id| &sql[*id]))
            .all(|other| other.is_constant() || (other.is_bound() && !other.facts.nullable))
}

/// A DateTime column against a fixed moment, as a half-open range of what the column stores.
fn moment_range(
    sql: &mut Speller,
    comparison: Comparison,
    column: TermId,
    bound: TermId,
    context: Context,
) -> Option<TermId> {
    let traits = sql[column].traits;
    let is_epoch = matches!(
        traits.storage,
        Some(Storage::EpochSeconds | Storage::EpochMillis)
    );
    if sql[column].ty() != Type::DATETIME
        || traits.column.is_none()
        || sql[bound].traits.varies
        || sql[bound].facts.nullable
        || (sql.settings().text_dates && !is_epoch && !context.usage.exposed)
    {
        return None;
    }
    let (since, before) = match comparison {
        Comparison::Less => (None, Some(bound)),
        Comparison::GreaterOrEqual => (Some(bound), None),
        Comparison::LessOrEqual => (None, Some(next_millisecond(sql, bound)?)),
        Comparison::Greater => (Some(next_millisecond(sql, bound)?), None),
        Comparison::Equal => (Some(bound), Some(next_millisecond(sql, bound)?)),
        Comparison::NotEqual => return None,
    };
    let mut tests = Terms::new();
    tests.extend(since.map(|bound| sql.apply(step::SINCE, &[column, bound], context)));
    tests.extend(before.map(|bound| sql.apply(step::BEFORE, &[column, bound], context)));
    if comparison == Comparison::Equal && sql[column].facts.nullable && !context.usage.test {
        tests.push(sql.apply(step::IS_NOT_NULL, &[traits.column?], context));
    }
    Some(sql.associate(step::AND, &tests, context))
}

fn next_millisecond(sql: &mut Speller, id: TermId) -> Option<TermId> {
    let Some(Value::DateTime(moment)) = sql[id].constant.as_deref() else {
        let mark = sql.graph.mark();
        let next = sql.apply(
            step::NEXT_MILLISECOND,
            &[id],
            Context::giving(Type::DATETIME),
        );
        let next = sql.graph.own(next, mark);
        sql[next].traits.fallible = sql[id].traits.fallible;
        return Some(next);
    };
    let next = DateTime::from_epoch_millis(moment.epoch_millis() + 1)?;
    Some(sql.constant(Cow::Owned(Value::DateTime(next)), Type::DATETIME))
}

pub(in crate::sql) fn in_items(
    sql: &mut Speller,
    negated: bool,
    sought: TermId,
    items: &[TermId],
    context: Context,
) -> TermId {
    if sql[sought].traits.nan && items.iter().any(|id| sql[*id].traits.nan) {
        return search(sql, negated, sought, |sql, plain| {
            in_items(sql, false, plain, items, context.used(Usage::VALUE))
        });
    }
    if !negated && let Some(found) = zone::in_items(sql, sought, items, context) {
        return found;
    }
    let mut all = Terms::from_slice(&[sought]);
    all.extend(items.iter().copied().filter(|id| !sql[*id].is_null()));
    let is_decimal = sql[sought].ty().is_decimal();
    let forms = match is_decimal {
        true => decimal::comparable_decimals(sql, &all),
        false => as_stored(sql, &all, true).unwrap_or_else(|| comparable(sql, &all, true)),
    };
    if forms.len() == 1 {
        let never = sql.bool(negated);
        return unless_null(sql, sought, never);
    }
    let operation = if negated {
        step::NOT_IN_ITEMS
    } else {
        step::IN_ITEMS
    };
    let mut found = sql.apply(operation, &forms, context);
    if is_decimal && !negated {
        found = decimal::across_scales(sql, found, &forms, context);
        found = decimal::indexed_search(sql, &all, found, context);
    } else if !negated {
        found = stored::with_stored_search(sql, sought, &all[1..], found, context);
    }
    if !negated && needs_index_form(sql, sought, forms[0], &all[1..], context) {
        let indexed = sql.apply(operation, &all, context);
        return sql.apply(step::AND, &[indexed, found], context);
    }
    // SQL's IN is null, not false, if a null item might have matched.
    if all[1..].iter().all(|id| !sql[*id].facts.nullable) || (context.usage.test && !negated) {
        return found;
    }
    let absent = sql.bool(negated);
    let found = sql.apply(step::OR_ELSE, &[found, absent], context);
    unless_null(sql, sought, found)
}

pub(super) fn in_list(
    sql: &mut Speller,
    negated: bool,
    sought: TermId,
    list: TermId,
    context: Context,
) -> TermId {
    if let Some(Value::List(items)) = sql[list].constant.as_deref().cloned() {
        let ty = sql[sought].ty();
        let items: Terms = items
            .into_iter()
            .map(|item| sql.constant(Cow::Owned(item), ty))
            .collect();
        return in_items(sql, negated, sought, &items, context);
    }
    if let Some(items) = sql.bound_lists.get(&list).cloned() {
        return in_items(sql, negated, sought, &items, context);
    }
    if sql[sought].traits.nan && sql[list].traits.nan {
        return search(sql, negated, sought, |sql, plain| {
            in_list(sql, false, plain, list, context.used(Usage::VALUE))
        });
    }
    if !negated {
        return sql.apply(step::IN_LIST, &[sought, list], context);
    }
    let found = sql.apply(step::IN_LIST, &[sought, list], context.used(Usage::VALUE));
    template::invoke(sql, &operator::NOT, &[found])
}

/// `value`, or null where `tested` is.
pub(super) fn unless_null(sql: &mut Speller, tested: TermId, value: TermId) -> TermId {
    if !sql[tested].facts.nullable {
        return value;
    }
    let null = sql.null(sql[tested].ty());
    let is_present = compare(
        sql,
        Comparison::NotEqual,
        tested,
        null,
        Context::giving(Type::BOOL),
    );
    template::case(sql, &[is_present, value])
}
