//! Columns that hold their values in another form, and the tests of them that an index can serve.

use super::template::Context;
use super::term::{TermId, Terms};
use super::{Speller, compare, decimal, template};
use crate::builtins::Facts;
use crate::model::Storage;
use crate::sql::dialect::step;
use crate::syntax::Comparison;
use crate::value::Type;

/// The value of a column, with exactly its type.
pub(in crate::sql) fn read_column(
    sql: &mut Speller,
    column: TermId,
    facts: Facts,
    blank_is_null: bool,
) -> TermId {
    let storage = sql[column].traits.storage;
    sql[column].facts = facts;
    let is_decoded = matches!(
        storage,
        Some(Storage::Seconds | Storage::EpochMicros | Storage::Mixed)
    );
    let read = if is_decoded { step::DECODE } else { step::READ };
    let mut value = sql.apply(read, &[column], Context::giving(facts.ty));
    if facts.ty.is_decimal() {
        sql[value].facts = facts;
        value = decimal::checked_column(sql, value);
    }
    let term = &mut sql[value];
    term.facts = facts;
    if !is_decoded {
        (term.traits.column, term.traits.storage) = (Some(column), storage);
    }
    if !blank_is_null {
        return value;
    }
    let is_filled = sql.apply(step::IS_FILLED, &[column], Context::giving(Type::BOOL));
    let unless_blank = template::case(sql, &[is_filled, value]);
    sql[unless_blank].facts = facts;
    sql.blanks.insert(unless_blank, [is_filled, value]);
    unless_blank
}

/// A filter on a column with blanks, as a test of the column itself.
pub(super) fn compare_unless_blank(
    sql: &mut Speller,
    comparison: Comparison,
    [a, b]: [TermId; 2],
    context: Context,
) -> Option<TermId> {
    let is_fixed = sql[b].is_constant() || (sql[b].is_bound() && !sql[b].facts.nullable);
    let is_filter = context.usage.test && is_fixed && comparison != Comparison::NotEqual;
    let [is_filled, value] = *sql
        .blanks
        .get(&a)
        .filter(|_| is_filter && !sql[a].traits.fallible)?;
    let both = [
        is_filled,
        compare::compare(sql, comparison, value, b, context),
    ];
    Some(sql.apply(step::AND, &both, context))
}

/// `exact`, which tests a converted String column for being one of some fixed values, after the same
/// test of the column as it is stored. That drops no row, and its index serves it.
pub(super) fn with_stored_search(
    sql: &mut Speller,
    sought: TermId,
    items: &[TermId],
    exact: TermId,
    context: Context,
) -> TermId {
    let traits = sql[sought].traits;
    let (Some(column), Some(storage), true) =
        (traits.column, traits.storage, context.usage.exposed)
    else {
        return exact;
    };
    let mut operands = Terms::from_slice(&[column]);
    for &item in items {
        let (own, text) = (&sql[item], Context::giving(Type::STRING));
        let form = match own.is_constant() {
            true if can_hold(storage, own.text()) => step::AS_STORED_TEXT,
            false if own.is_bound() && !own.facts.nullable && storage.is_converted() => {
                step::AS_SOUGHT_TEXT
            }
            _ => return exact,
        };
        operands.push(sql.apply(form, &[column, item], text));
    }
    if items.is_empty() || sql[operands[operands.len() - 1]].is_null() {
        return exact;
    }
    let indexed = sql.apply(step::IN_ITEMS, &operands, context);
    sql.apply(step::AND, &[indexed, exact], context)
}

/// Whether an engine takes this text beside such a column, where it might refuse another.
fn can_hold(storage: Storage, text: &str) -> bool {
    let is_uuid_character = |(index, c): (usize, char)| match index {
        8 | 13 | 18 | 23 => c == '-',
        _ => matches!(c, '0'..='9' | 'a'..='f'),
    };
    match storage {
        Storage::Char => text.is_ascii(),
        Storage::Latin1 => text
            .chars()
            .all(|c| c.is_ascii() || ('\u{A0}'..='\u{FF}').contains(&c)),
        Storage::Utf8mb3 => text.chars().all(|c| c <= '\u{FFFF}'),
        Storage::Uuid => text.len() == 36 && text.char_indices().all(is_uuid_character),
        Storage::Hex => text.len().is_multiple_of(2) && text.chars().all(|c| c.is_ascii_hexdigit()),
        _ => false,
    }
}
