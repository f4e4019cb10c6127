//! Comparisons and `in`, in forms that are exact and that keep a column's index.

use std::borrow::Cow;

use super::template::Context;
use super::term::{Builder, TermId, Terms};
use crate::builtins::operator;
use crate::model::Storage;
use crate::plan::Usage;
use crate::sql::dialect::step;
use crate::syntax::Comparison;
use crate::value::{DateTime, Type, Value};

impl Builder<'_> {
    pub(in crate::sql) fn compare(
        &mut self,
        comparison: Comparison,
        a: TermId,
        b: TermId,
        context: Context,
    ) -> TermId {
        if !self[a].traits.varies
            && (self[b].traits.varies || self[a].is_null())
            && !self[b].is_null()
        {
            return self.compare(comparison.mirrored(), b, a, context);
        }
        if self[b].is_null() {
            let tested = self[a]
                .traits
                .column
                .or(self[a].traits.integer)
                .unwrap_or(a);
            let test = if comparison == Comparison::Equal {
                step::IS_NULL
            } else {
                step::IS_NOT_NULL
            };
            return self.apply(test, &[tested], context);
        }
        if let Some(test) = self.compare_unless_blank(comparison, [a, b], context) {
            return test;
        }
        if self[a].ty().is_list() {
            let same = self.apply(step::LISTS_EQUAL, &[a, b], context.used(Usage::VALUE));
            return if comparison == Comparison::Equal {
                same
            } else {
                self.invoke(&operator::NOT, &[same])
            };
        }
        if self[a].ty().is_decimal() {
            return self.compare_decimals(comparison, a, b, context);
        }
        if let Some(ieee) = self.compare_with_nan(comparison, a, b) {
            return ieee;
        }
        if let Some(range) = self.moment_range(comparison, a, b, context) {
            return range;
        }
        if let (Some(integer), Some(&Value::Double(bound))) =
            (self[a].traits.integer, self[b].constant.as_deref())
            && !comparison.is_equality()
            && bound.abs() < 1e15
        {
            // A whole bound keeps the index of an integer column.
            let rounds_up = matches!(comparison, Comparison::Less | Comparison::GreaterOrEqual);
            let bound = self.int(if rounds_up {
                bound.ceil()
            } else {
                bound.floor()
            } as i64);
            return self.compare(comparison, integer, bound, context);
        }
        if let Some(loose) = self.loose_bound(comparison, a, b, context) {
            let both = [
                self.compare(comparison, a, loose, context),
                self.compare(comparison, a, b, context.used(Usage::VALUE)),
            ];
            return self.apply(step::AND, &both, context);
        }
        let operation = comparison.step();
        let sides = self.comparable(&[a, b], comparison.is_equality());
        if comparison == Comparison::Equal && self.needs_index_form(a, sides[0], &[b], context) {
            // The first test has settled what a null gives.
            let both = [
                self.apply(operation, &[a, b], context),
                self.apply(operation, &sides, context.used(Usage::TEST)),
            ];
            return self.apply(step::AND, &both, context);
        }
        let test = self.apply(operation, &sides, context);
        match comparison {
            Comparison::Equal => self.with_stored_search(a, &[b], test, context),
            _ => test,
        }
    }

    /// For a column that must be cast to meet a long constant, a short one just beyond that. Tested
    /// too, it drops no row, and keeps the index of a DECIMAL.
    fn loose_bound(
        &mut self,
        comparison: Comparison,
        column: TermId,
        bound: TermId,
        context: Context,
    ) -> Option<TermId> {
        let traits = self[column].traits;
        let is_decimal =
            traits.column.is_some() && matches!(traits.storage, None | Some(Storage::Decimal));
        let &Value::Double(value) = self[bound].constant.as_deref()? else {
            return None;
        };
        if !(context.usage.exposed && is_decimal)
            || comparison.is_equality()
            || self[bound].traits.short
        {
            return None;
        }
        let is_upper = matches!(comparison, Comparison::Less | Comparison::LessOrEqual);
        let margin = value.abs() * if is_upper { 1e-9 } else { -1e-9 };
        let rounded = format!("{:.9e}", value + margin).parse().ok()?;
        let loose = self.constant(Cow::Owned(Value::Double(rounded)), Type::DOUBLE);
        self[loose].traits.short.then_some(loose)
    }

    /// The comparison as IEEE has it, where the engine's own order would wrongly make it true: that
    /// holds NaN to be equal to itself, and greater than any number.
    fn compare_with_nan(&mut self, comparison: Comparison, a: TermId, b: TermId) -> Option<TermId> {
        let suspect = match comparison {
            Comparison::Less | Comparison::LessOrEqual => b,
            Comparison::Greater | Comparison::GreaterOrEqual => a,
            Comparison::Equal | Comparison::NotEqual => Some(a).filter(|_| self[b].traits.nan)?,
        };
        if !self[suspect].traits.nan {
            return None;
        }
        let context = Context::giving(Type::BOOL);
        let [a, b] = [a, b].map(|id| self.without_nan(id));
        let is_negated = comparison == Comparison::NotEqual;
        let own = self.compare(
            if is_negated {
                Comparison::Equal
            } else {
                comparison
            },
            a,
            b,
            context,
        );
        let ieee = self.apply(step::UNLESS_NAN, &[own, suspect], context);
        Some(if is_negated {
            self.invoke(&operator::NOT, &[ieee])
        } else {
            ieee
        })
    }

    pub(in crate::sql) fn without_nan(&mut self, id: TermId) -> TermId {
        let id = self.own(id, self.mark());
        self[id].traits.nan = false;
        id
    }

    /// A search by the engine's own equality, which is false for NaN as IEEE has it.
    fn search(
        &mut self,
        negated: bool,
        sought: TermId,
        find: impl FnOnce(&mut Self, TermId) -> TermId,
    ) -> TermId {
        let plain = self.without_nan(sought);
        let own = find(self, plain);
        let found = self.apply(
            step::UNLESS_NAN,
            &[own, sought],
            Context::giving(Type::BOOL),
        );
        if negated {
            self.invoke(&operator::NOT, &[found])
        } else {
            found
        }
    }

    /// Values of one type, in the plainest forms that the engine compares as UEL does.
    fn comparable(&mut self, ids: &[TermId], by_equality: bool) -> Terms {
        let ty = self[ids[0]].ty();
        let exact = if by_equality {
            step::EQUATABLE
        } else {
            step::EXACT
        };
        // A short constant keeps its order against a number of any type. Other Doubles are cast.
        let is_plain = ty.is_integer()
            || (ty == Type::DOUBLE && ids[1..].iter().all(|id| self[*id].traits.short));
        let form = |&id: &TermId| match ty {
            Type::STRING if !self[id].is_constant() => {
                self.apply(exact, &[id], Context::giving(ty))
            }
            _ if is_plain => self.bare(id),
            _ => id,
        };
        ids.iter().map(form).collect()
    }

    /// Whether to test a String column under its own collation too, since only that has an index.
    /// Equal texts are equal under any collation, so the extra test drops no row.
    fn needs_index_form(
        &self,
        column: TermId,
        exact: TermId,
        others: &[TermId],
        context: Context,
    ) -> bool {
        let traits = self[column].traits;
        context.usage.exposed
            && exact != column
            && self[column].ty() == Type::STRING
            && traits.column.is_some()
            && !traits.storage.is_some_and(Storage::is_converted)
            && others.iter().all(|id| self[*id].is_constant())
    }

    /// A DateTime column against a fixed moment, as a half-open range of what the column stores.
    fn moment_range(
        &mut self,
        comparison: Comparison,
        column: TermId,
        bound: TermId,
        context: Context,
    ) -> Option<TermId> {
        let traits = self[column].traits;
        let is_epoch = matches!(
            traits.storage,
            Some(Storage::EpochSeconds | Storage::EpochMillis)
        );
        let serves_text_index = context.usage.exposed && traits.storage != Some(Storage::Zoned);
        if self[column].ty() != Type::DATETIME
            || traits.column.is_none()
            || self[bound].traits.varies
            || self[bound].facts.nullable
            || (self.settings().text_dates && !is_epoch && !serves_text_index)
        {
            return None;
        }
        let (since, before) = match comparison {
            Comparison::Less => (None, Some(bound)),
            Comparison::GreaterOrEqual => (Some(bound), None),
            Comparison::LessOrEqual => (None, Some(self.next_millisecond(bound)?)),
            Comparison::Greater => (Some(self.next_millisecond(bound)?), None),
            Comparison::Equal => (Some(bound), Some(self.next_millisecond(bound)?)),
            Comparison::NotEqual => return None,
        };
        let mut tests = Terms::new();
        tests.extend(since.map(|bound| self.apply(step::SINCE, &[column, bound], context)));
        tests.extend(before.map(|bound| self.apply(step::BEFORE, &[column, bound], context)));
        if comparison == Comparison::Equal && self[column].facts.nullable && !context.usage.test {
            tests.push(self.apply(step::IS_NOT_NULL, &[traits.column?], context));
        }
        Some(self.associate(step::AND, &tests, context))
    }

    fn next_millisecond(&mut self, id: TermId) -> Option<TermId> {
        let Some(Value::DateTime(moment)) = self[id].constant.as_deref() else {
            let mark = self.mark();
            let next = self.apply(
                step::NEXT_MILLISECOND,
                &[id],
                Context::giving(Type::DATETIME),
            );
            let next = self.own(next, mark);
            self[next].traits.fallible = self[id].traits.fallible;
            return Some(next);
        };
        let next = DateTime::from_epoch_millis(moment.epoch_millis() + 1)?;
        Some(self.constant(Cow::Owned(Value::DateTime(next)), Type::DATETIME))
    }

    pub(in crate::sql) fn in_items(
        &mut self,
        negated: bool,
        sought: TermId,
        items: &[TermId],
        context: Context,
    ) -> TermId {
        if self[sought].traits.nan && items.iter().any(|id| self[*id].traits.nan) {
            return self.search(negated, sought, |sql, plain| {
                sql.in_items(false, plain, items, context.used(Usage::VALUE))
            });
        }
        let mut all = Terms::from_slice(&[sought]);
        all.extend(items.iter().copied().filter(|id| !self[*id].is_null()));
        let is_decimal = self[sought].ty().is_decimal();
        let forms = match is_decimal {
            true => self.comparable_decimals(&all),
            false => self.comparable(&all, true),
        };
        if forms.len() == 1 {
            let never = self.bool(negated);
            return self.unless_null(sought, never);
        }
        let operation = if negated {
            step::NOT_IN_ITEMS
        } else {
            step::IN_ITEMS
        };
        let mut found = self.apply(operation, &forms, context);
        if is_decimal && !negated {
            found = self.indexed_search(&all, found, context);
        } else if !negated {
            found = self.with_stored_search(sought, &all[1..], found, context);
        }
        if !negated && self.needs_index_form(sought, forms[0], &all[1..], context) {
            let indexed = self.apply(operation, &all, context);
            return self.apply(step::AND, &[indexed, found], context);
        }
        // SQL's IN is null, not false, if a null item might have matched.
        if all[1..].iter().all(|id| !self[*id].facts.nullable) || (context.usage.test && !negated) {
            return found;
        }
        let absent = self.bool(negated);
        let found = self.apply(step::OR_ELSE, &[found, absent], context);
        self.unless_null(sought, found)
    }

    pub(in crate::sql) fn in_list(
        &mut self,
        negated: bool,
        sought: TermId,
        list: TermId,
        context: Context,
    ) -> TermId {
        if let Some(Value::List(items)) = self[list].constant.as_deref().cloned() {
            let ty = self[sought].ty();
            let items: Terms = items
                .into_iter()
                .map(|item| self.constant(Cow::Owned(item), ty))
                .collect();
            return self.in_items(negated, sought, &items, context);
        }
        if self[sought].traits.nan && self[list].traits.nan {
            return self.search(negated, sought, |sql, plain| {
                sql.in_list(false, plain, list, context.used(Usage::VALUE))
            });
        }
        if !negated {
            return self.apply(step::IN_LIST, &[sought, list], context);
        }
        let found = self.apply(step::IN_LIST, &[sought, list], context.used(Usage::VALUE));
        self.invoke(&operator::NOT, &[found])
    }

    /// `value`, or null where `tested` is.
    pub(in crate::sql) fn unless_null(&mut self, tested: TermId, value: TermId) -> TermId {
        if !self[tested].facts.nullable {
            return value;
        }
        let null = self.null(self[tested].ty());
        let is_present = self.compare(
            Comparison::NotEqual,
            tested,
            null,
            Context::giving(Type::BOOL),
        );
        self.case(&[is_present, value])
    }
}
