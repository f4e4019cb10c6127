//! Sums, products and remainders of Decimals, and changes of scale.

use crate::builtins::{Builtin, Exact, Op, operator};
use crate::sql::dialect::{Operation, step};
use crate::sql::expression::template::Context;
use crate::sql::expression::term::{Builder, TermId};
use crate::syntax::Comparison;
use crate::value::{Decimal, Type};

/// The largest power of ten that an Int64 holds.
pub(super) const INTEGER_POWER: u8 = 18;

impl Builder<'_> {
    /// Arithmetic on two Decimals, with the type that the checker would give it.
    pub(in crate::sql) fn exact(
        &mut self,
        builtin: &'static Builtin,
        a: TermId,
        b: TermId,
    ) -> TermId {
        let is_one = |id: TermId| {
            self.decimal_value(id)
                .is_some_and(|x| (x.units(), x.scale()) == (1, 0))
        };
        match (builtin.exact, is_one(a), is_one(b)) {
            (Exact::Multiplies, true, _) => return b,
            (Exact::Multiplies, _, true) => return a,
            _ => {}
        }
        let (whole, scale) = self.result_digits(builtin, [a, b]);
        let context = Context::giving(Type::decimal_with(whole, scale));
        self.operation(Op::Call(builtin), &[a, b], context)
    }

    fn result_digits(&self, builtin: &Builtin, operands: [TermId; 2]) -> (u8, u8) {
        let digits = operands.map(|id| (self.whole(id), self.scale(id)));
        builtin.exact.digits(digits).unwrap_or_default()
    }

    /// An operator's own SQL, with nothing around it.
    pub(super) fn infix(&mut self, builtin: &Builtin, operands: &[TermId]) -> TermId {
        let context = Context::giving(self[operands[0]].ty());
        Operation::of(builtin).map_or(operands[0], |operation| {
            self.apply(operation, operands, context)
        })
    }

    pub(super) fn sum_or_product(
        &mut self,
        builtin: &'static Builtin,
        operands: [TermId; 2],
        ty: Type,
    ) -> TermId {
        let (settings, is_product) = (self.settings(), builtin.exact == Exact::Multiplies);
        let (mut whole, scale) = self.result_digits(builtin, operands);
        if !is_product
            && !settings.typed_decimals
            && whole.saturating_add(scale) > Decimal::DIGITS + 1
        {
            // An engine that goes on past 38 digits has room for the carries of any chain.
            whole -= 1;
        }
        let raw = if settings.scaled_decimals {
            let [a, b] = operands.map(|id| {
                let places = if is_product {
                    0
                } else {
                    scale - self.scale(id)
                };
                self.scaled_up(self.unchecked(id), places)
            });
            let is_unit = |id: TermId| self.decimal_value(id).is_some_and(|x| x.units() == 1);
            match is_product && is_unit(b) {
                true => a,
                false => self.infix(builtin, &[a, b]),
            }
        } else if scale > settings.kept_scale {
            self.at_full_scale(builtin, operands, (whole, scale))
        } else {
            let operands = self.one_decimal(operands, ty);
            self.infix(builtin, &operands)
        };
        self.ranged(raw, (whole, scale), &operands)
    }

    /// The plainest operands that the engine computes a Decimal of type `ty` from.
    fn one_decimal(&mut self, operands: [TermId; 2], ty: Type) -> [TermId; 2] {
        let rank = |id: TermId| {
            let is_cast = self[id].is_constant() || self[id].traits.integer.is_some();
            (self.scale(id) > 0, !is_cast, self[id].ty().precision())
        };
        let kept = usize::from(rank(operands[1]) > rank(operands[0]));
        let mut forms = operands.map(|id| self.unchecked(id));
        let other = forms[1 - kept];
        forms[1 - kept] = self.plain(other);
        let stays_wide = forms[1 - kept] == other && self.is_wide(self[other].ty());
        if self.is_wide(ty) && !self.is_wide(self[forms[kept]].ty()) && !stays_wide {
            let widest = Type::decimal_with(Decimal::DIGITS, self.scale(forms[kept]));
            forms[kept] = self.cast(forms[kept], widest);
        }
        forms
    }

    /// Arithmetic on an engine that would give up digits after the point for ones before it, if the
    /// operands' types allow a result of more than 38.
    fn at_full_scale(
        &mut self,
        builtin: &Builtin,
        operands: [TermId; 2],
        (whole, scale): (u8, u8),
    ) -> TermId {
        let is_product = builtin.exact == Exact::Multiplies;
        let types = operands
            .map(|id| self[id].ty())
            .map(|ty| (ty.whole_digits(), ty.scale()));
        let declared = builtin
            .exact
            .digits(types)
            .map_or(whole, |(whole, _)| whole);
        if declared + scale + u8::from(is_product) <= Decimal::DIGITS {
            let typed = operands.map(|id| {
                match self[id].traits.column.is_some() || self[id].is_constant() {
                    true => id,
                    false => self.cast(self.unchecked(id), self[id].ty()),
                }
            });
            return self.infix(builtin, &typed);
        }
        let units = operands.map(|id| match self.unchecked(id) {
            raw if is_product || self.scale(id) == scale => self.units(raw),
            raw => {
                let aligned = self.cast(raw, Type::decimal_with(Decimal::DIGITS, scale));
                self.units(aligned)
            }
        });
        let (units, places) = (self.infix(builtin, &units), self.int(scale.into()));
        let context = Context::giving(Type::decimal_with(Decimal::DIGITS, scale));
        self.apply(step::FROM_UNITS, &[units, places], context)
    }

    /// A Decimal's digits without their point.
    pub(super) fn units(&mut self, id: TermId) -> TermId {
        let ty = Type::decimal_with(self.digits(id), 0);
        match self
            .decimal_value(id)
            .and_then(|value| Decimal::new(value.units(), 0))
        {
            Some(units) => self.decimal(units),
            None if self.scale(id) == 0 => id,
            None if self.settings().scaled_decimals => {
                let units = self.retyped(id, ty);
                self[units].traits.column = None;
                units
            }
            None => self.apply(step::UNITS, &[id], Context::giving(ty)),
        }
    }

    /// A scaled Decimal's integer, times ten to a power. Nothing checks its range.
    pub(super) fn scaled_up(&mut self, mut id: TermId, mut places: u8) -> TermId {
        if let (Some(value), 1..) = (self.decimal_value(id), places) {
            let units = value
                .units()
                .saturating_mul(10_i128.saturating_pow(places.into()));
            return self.units_literal(units, self[id].ty());
        }
        while places > 0 {
            let step = places.min(INTEGER_POWER);
            let factor = self.int(10_i64.pow(step.into()));
            id = self.infix(&operator::MULTIPLY, &[id, factor]);
            places -= step;
        }
        id
    }

    pub(super) fn negated(&mut self, x: TermId) -> TermId {
        let raw = self.infix(&operator::NEGATE, &[self.unchecked(x)]);
        match self.settings().scaled_decimals || self[x].traits.unchecked.is_some() {
            true => self.ranged(raw, (self.whole(x), self.scale(x)), &[x]),
            false => raw,
        }
    }

    /// Two Decimals at one scale, on an engine that needs that.
    fn at_one_scale(&mut self, operands: [TermId; 2]) -> [TermId; 2] {
        let settings = self.settings();
        let scale = self.scale(operands[0]).max(self.scale(operands[1]));
        operands.map(
            |id| match settings.scaled_decimals || settings.typed_decimals {
                true => self.at_scale(id, scale),
                false => id,
            },
        )
    }

    pub(super) fn at_scale(&mut self, id: TermId, scale: u8) -> TermId {
        match self.scale(id) == scale {
            true => id,
            false => self.widened(id, Type::decimal_with(self.whole(id), scale)),
        }
    }

    pub(super) fn remainder(&mut self, a: TermId, b: TermId) -> TermId {
        let (whole, scale) = self.result_digits(&operator::MODULO, [a, b]);
        let ty = Type::decimal_with(whole, scale);
        let [a, mut b] = self.at_one_scale([a, b]);
        if self[b].is_constant() && !self.is_wide(self[b].ty()) {
            b = self.plain(b);
        }
        let zero = self.zero(self.scale(b));
        let zero = self.plain(zero);
        let rest = self.apply(step::EXACT_REMAINDER, &[a, b, zero], Context::giving(ty));
        self[rest].facts.nullable = true;
        rest
    }

    pub(super) fn floor_remainder(&mut self, a: TermId, b: TermId) -> TermId {
        let rest = self.remainder(a, b);
        let (wraps, wrapped) = (
            self.differ_in_sign(rest, b),
            self.exact(&operator::ADD, rest, b),
        );
        self.case(&[wraps, wrapped, rest])
    }

    /// Whether one is above zero and the other below.
    pub(super) fn differ_in_sign(&mut self, a: TermId, b: TermId) -> TermId {
        if self[b].as_operand().bounds().0 >= 0.0 {
            return self.beside_zero(Comparison::Less, a);
        }
        let signs = [a, b].map(|id| self.invoke(&crate::builtins::SIGN, &[id]));
        let product = self.arithmetic(&operator::MULTIPLY, signs[0], signs[1]);
        let zero = self.int(0);
        self.apply(step::LESS, &[product, zero], Context::giving(Type::BOOL))
    }

    pub(super) fn beside_zero(&mut self, comparison: Comparison, x: TermId) -> TermId {
        let zero = self.zero(0);
        self.operation(
            Op::Compare(comparison),
            &[x, zero],
            Context::giving(Type::BOOL),
        )
    }
}
