//! Makes a Decimal that outgrows its engine fail the query, where the engine would go on in silence.
//!
//! Some engines go on with a value that shows the overflow, and that all arithmetic passes on: a
//! real for an integer, or a null. There a chain of arithmetic is checked once, at its end.

use crate::sql::dialect::step;
use crate::sql::expression::template::Context;
use crate::sql::expression::term::{Builder, TermId, Terms};
use crate::value::{Decimal, Type};

impl Builder<'_> {
    /// A term without the check at its end, for arithmetic that will be checked itself.
    pub(in crate::sql) fn unchecked(&self, id: TermId) -> TermId {
        self[id].traits.unchecked.unwrap_or(id)
    }

    /// The result of arithmetic on the unchecked forms of `inputs`, as a Decimal with these digits
    /// before and after the point.
    pub(super) fn ranged(
        &mut self,
        raw: TermId,
        (whole, scale): (u8, u8),
        inputs: &[TermId],
    ) -> TermId {
        let settings = self.settings();
        let (ty, digits) = (
            Type::decimal_with(whole, scale),
            usize::from(whole) + usize::from(scale),
        );
        let raw = self.retyped(raw, ty);
        let traits = &mut self[raw].traits;
        (traits.column, traits.integer, traits.unchecked) = (None, None, None);
        let keeps_digits = !(settings.scaled_decimals || settings.typed_decimals);
        traits.whole = if keeps_digits { whole } else { 0 };
        traits.fallible |= settings.typed_decimals && digits > Decimal::DIGITS.into();
        let is_inherited = inputs.iter().any(|id| self[*id].traits.unchecked.is_some());
        if digits <= settings.decimal_digits && !is_inherited {
            raw
        } else if keeps_digits {
            let room = (settings.decimal_digits as u8).saturating_sub(scale);
            let checked = self.below(raw, room, ty);
            self[checked].traits.whole = room;
            checked
        } else {
            self.checked(raw, inputs)
        }
    }

    /// A term that fails where `raw` shows an overflow.
    pub(super) fn checked(&mut self, raw: TermId, inputs: &[TermId]) -> TermId {
        let context = Context::giving(Type::BOOL);
        let mut tests = Terms::new();
        for &input in inputs
            .iter()
            .filter(|_| self.settings().typed_decimals)
            .collect::<Vec<_>>()
        {
            match self[input].traits.unchecked {
                Some(earlier) => tests.extend(self.has_inputs.get(&earlier).copied()),
                None if self[input].facts.nullable => {
                    tests.push(self.apply(step::IS_NOT_NULL, &[input], context));
                }
                None => {}
            }
        }
        let has_inputs = (!tests.is_empty()).then(|| self.associate(step::AND, &tests, context));
        self.checked_where(raw, has_inputs)
    }

    /// The same, for one that is null by right unless `has_inputs` holds.
    fn checked_where(&mut self, raw: TermId, has_inputs: Option<TermId>) -> TermId {
        self.has_inputs.extend(has_inputs.map(|test| (raw, test)));
        let operands: Terms = [raw].into_iter().chain(has_inputs).collect();
        let checked = self.apply(step::IN_RANGE, &operands, Context::giving(self[raw].ty()));
        self[checked].facts = self[raw].facts;
        self[checked].traits.unchecked = Some(raw);
        checked
    }

    /// A term that fails where its value has more digits before the point than `ty`.
    pub(super) fn within(&mut self, id: TermId, ty: Type) -> TermId {
        let digits = match self.settings().scaled_decimals {
            true => ty.precision(),
            false => ty.whole_digits(),
        };
        self.below(id, digits, ty)
    }

    /// A term of type `ty` that fails unless the size of its number is below ten to a power.
    fn below(&mut self, id: TermId, power: u8, ty: Type) -> TermId {
        let digits = self.int(power.into());
        let checked = self.apply(step::WITHIN, &[id, digits], Context::giving(ty));
        self[checked].facts.ty = ty;
        self[checked].traits.whole = 0;
        checked
    }

    /// A column as it was read, which on an engine with scaled Decimals may be past an integer's range.
    pub(in crate::sql) fn checked_column(&mut self, read: TermId) -> TermId {
        let (ty, settings) = (self[read].ty(), self.settings());
        if !settings.scaled_decimals || usize::from(ty.precision()) <= settings.decimal_digits {
            return read;
        }
        self.checked(read, &[])
    }

    /// What an aggregate adds up for a value.
    pub(in crate::sql) fn summand(&self, value: TermId) -> TermId {
        match self.settings().scaled_decimals {
            true => self.unchecked(value),
            false => value,
        }
    }

    /// The sum of `summands`, which are made from the `summand` of `value`.
    pub(in crate::sql) fn exact_sum(
        &mut self,
        summands: TermId,
        value: TermId,
        ty: Type,
    ) -> TermId {
        let sum = self.apply(step::SUM, &[summands], Context::giving(ty));
        let (settings, whole) = (self.settings(), self.sum_digits(value));
        if settings.scaled_decimals {
            // Its sum of integers fails by itself.
            return match self[value].traits.unchecked {
                Some(_) => self.checked_where(sum, None),
                None => sum,
            };
        }
        if settings.typed_decimals && usize::from(whole + ty.scale()) > settings.decimal_digits {
            let (count, zero) = (
                self.apply(step::COUNT, &[summands], Context::giving(Type::INT64)),
                self.int(0),
            );
            let has_terms = self.apply(step::GREATER, &[count, zero], Context::giving(Type::BOOL));
            return self.checked_where(sum, Some(has_terms));
        }
        self[sum].traits.whole = if settings.typed_decimals { 0 } else { whole };
        sum
    }

    /// The most digits before the point in a sum of such values.
    fn sum_digits(&self, value: TermId) -> u8 {
        self.whole(value)
            .saturating_add(crate::builtins::SUM_DIGITS)
    }
}
