//! Columns that hold their values in another form, and the tests of them that an index can serve.

use super::template::Context;
use super::term::{Builder, TermId, Terms};
use crate::builtins::Facts;
use crate::model::Storage;
use crate::sql::dialect::step;
use crate::syntax::Comparison;
use crate::value::Type;

impl Builder<'_> {
    /// The value of a column, with exactly its type.
    pub(in crate::sql) fn read_column(
        &mut self,
        column: TermId,
        facts: Facts,
        blank_is_null: bool,
    ) -> TermId {
        let storage = self[column].traits.storage;
        self[column].facts = facts;
        let is_decoded = matches!(
            storage,
            Some(Storage::Seconds | Storage::EpochMicros | Storage::Mixed)
        );
        let read = if is_decoded { step::DECODE } else { step::READ };
        let mut value = self.apply(read, &[column], Context::giving(facts.ty));
        if facts.ty.is_decimal() {
            self[value].facts = facts;
            value = self.checked_column(value);
        }
        let term = &mut self[value];
        term.facts = facts;
        if !is_decoded {
            (term.traits.column, term.traits.storage) = (Some(column), storage);
        }
        if !blank_is_null {
            return value;
        }
        let is_filled = self.apply(step::IS_FILLED, &[column], Context::giving(Type::BOOL));
        let unless_blank = self.case(&[is_filled, value]);
        self[unless_blank].facts = facts;
        self.blanks.insert(unless_blank, [is_filled, value]);
        unless_blank
    }

    /// A filter on a column with blanks, as a test of the column itself.
    pub(in crate::sql) fn compare_unless_blank(
        &mut self,
        comparison: Comparison,
        [a, b]: [TermId; 2],
        context: Context,
    ) -> Option<TermId> {
        let is_filter =
            context.usage.test && self[b].is_constant() && comparison != Comparison::NotEqual;
        let [is_filled, value] = *self
            .blanks
            .get(&a)
            .filter(|_| is_filter && !self[a].traits.fallible)?;
        let both = [is_filled, self.compare(comparison, value, b, context)];
        Some(self.apply(step::AND, &both, context))
    }

    /// `exact`, which tests a converted String column for being one of some constants, after the same
    /// test of the column as it is stored. That drops no row, and its index serves it.
    pub(in crate::sql) fn with_stored_search(
        &mut self,
        sought: TermId,
        items: &[TermId],
        exact: TermId,
        context: Context,
    ) -> TermId {
        let traits = self[sought].traits;
        let (Some(column), Some(storage), true) =
            (traits.column, traits.storage, context.usage.exposed)
        else {
            return exact;
        };
        if items.is_empty()
            || !items
                .iter()
                .all(|id| self[*id].is_constant() && can_hold(storage, self[*id].text()))
        {
            return exact;
        }
        let mut operands = Terms::from_slice(&[column]);
        for &item in items {
            operands.push(self.apply(
                step::AS_STORED_TEXT,
                &[column, item],
                Context::giving(Type::STRING),
            ));
        }
        let indexed = self.apply(step::IN_ITEMS, &operands, context);
        self.apply(step::AND, &[indexed, exact], context)
    }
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
