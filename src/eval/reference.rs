//! The value that engines are held to.

use super::{Evaluator, Outcome, RecordId, Records};
use crate::check::{Definitions, Tree};
use crate::model::{AttributeId, Schema};
use crate::value::DateTime;

/// Evaluates expressions as they are written. The folded tree, from which the SQL is made, answers
/// only where that gives no value: `n + 1 > 0 && false` is false even if the sum overflows.
pub(crate) struct Reference<'a> {
    written: Evaluator<'a>,
    folded: Evaluator<'a>,
}

impl<'a> Reference<'a> {
    pub(crate) fn new(
        schema: &'a Schema,
        definitions: &'a Definitions,
        records: &'a Records,
        now: DateTime,
    ) -> Self {
        Self {
            written: Evaluator::new(schema, definitions, records, now, true),
            folded: Evaluator::new(schema, definitions, records, now, false),
        }
    }

    /// Gives no value where an engine whose Decimals have only so many digits may fail.
    pub(crate) fn within(mut self, decimal_digits: Option<u8>) -> Self {
        self.folded.decimal_digits = decimal_digits;
        self
    }

    /// The value of an expression on one row, and the nullable attributes that it needs and that
    /// have no value.
    pub(crate) fn value(
        &mut self,
        folded: &Tree,
        written: Option<&Tree>,
        record: RecordId,
    ) -> (Outcome, Vec<AttributeId>) {
        let fallback = self.folded.value(folded, record);
        let lacks_room = self.folded.decimal_digits.is_some() && fallback.is_err();
        let value = written
            .filter(|_| !lacks_room)
            .and_then(|tree| self.written.value(tree, record).ok());
        (value.map_or(fallback, Ok), self.folded.take_unset())
    }

    /// The value of a derived attribute on one row.
    pub(crate) fn derived(&mut self, id: AttributeId, record: RecordId) -> Outcome {
        (self.written.derived(id, record)).or_else(|_| self.folded.derived(id, record))
    }
}
