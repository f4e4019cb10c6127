//! The value that engines are held to.

use std::sync::LazyLock;

use super::{Evaluator, Outcome, RecordId, Records, Setting};
use crate::check::{Definitions, Query, Tree};
use crate::model::{AttributeId, Schema};
use crate::value::Value;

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
        setting: Setting<'a>,
    ) -> Self {
        Self {
            written: Evaluator::new(schema, definitions, records, setting, true),
            folded: Evaluator::new(schema, definitions, records, setting, false),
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

    /// The rows of a query over some of its entity's.
    pub(crate) fn query(
        &mut self,
        folded: &'a Query,
        written: Option<&'a Query>,
        rows: &[RecordId],
    ) -> Outcome<Vec<Vec<Value>>> {
        if self.folded.decimal_digits.is_some() {
            self.folded.query(folded, rows)?;
        }
        let found = written.and_then(|query| self.written.query(query, rows).ok());
        found.map_or_else(|| self.folded.query(folded, rows), Ok)
    }

    /// The value of a measure over some rows, unless it needs a query's keys or its filter.
    pub(crate) fn measure(&mut self, id: AttributeId, rows: &[RecordId]) -> Option<Outcome> {
        static WHOLE: LazyLock<Query> = LazyLock::new(Query::default);
        let (schema, definitions) = (self.folded.schema, self.folded.definitions);
        let tree = definitions.tree(id).filter(|tree| !tree.needs_keys())?;
        let written = definitions.as_written(schema, id);
        let found = written.and_then(|tree| self.written.measure(tree, &WHOLE, rows).ok());
        Some(found.map_or_else(|| self.folded.measure(tree, &WHOLE, rows), Ok))
    }

    /// The value of a derived attribute on one row.
    pub(crate) fn derived(&mut self, id: AttributeId, record: RecordId) -> Outcome {
        (self.written.derived(id, record)).or_else(|_| self.folded.derived(id, record))
    }
}
