//! Decisions on the fraction of a quotient. No engine's own `/` is exact, so each is taken with a
//! division of whole numbers, or with none.

use crate::builtins::{ABS, Decision, Op, operator};
use crate::sql::dialect::step;
use crate::sql::expression::template::Context;
use crate::sql::expression::term::{Builder, TermId, Terms};
use crate::syntax::Comparison;
use crate::value::{Decimal, Fraction, Rounding, Type};

impl Builder<'_> {
    pub(in crate::sql) fn decide(
        &mut self,
        decision: Decision,
        operands: &[TermId],
        context: Context,
    ) -> TermId {
        let fraction = [operands[0], operands[1]];
        match decision {
            Decision::Round(rounding) => {
                let digits = self[operands[2]].int().unwrap_or(0);
                let rounded = self.rounded_quotient(fraction, digits as i32, rounding);
                self.as_wide_as(rounded, context.result)
            }
            Decision::Compare(comparison) => {
                let other = [operands[2], operands[3]];
                let sides = [(fraction, other[1]), (other, fraction[1])]
                    .map(|(own, far)| self.cross_product(own, far, comparison.is_equality()));
                self.operation(Op::Compare(comparison), &sides, context)
            }
            Decision::In { negated } => self.quotient_in(negated, fraction, operands[2]),
        }
    }

    fn rounded_quotient(&mut self, [n, d]: [TermId; 2], digits: i32, rounding: Rounding) -> TermId {
        if let Some(reciprocal) = self.short_reciprocal(n, d) {
            let factor = self.decimal(reciprocal);
            let product = self.exact(&operator::MULTIPLY, n, factor);
            return self.rounded(product, digits.into(), rounding);
        }
        let factor = if rounding == Rounding::Nearest { 2 } else { 1 };
        let [n, d] = self.shifted_fraction([n, d], digits, factor);
        let truncated = self.whole_quotient(n, d);
        let whole = match rounding {
            Rounding::TowardZero => truncated,
            Rounding::Nearest => self.halved(truncated),
            Rounding::Down | Rounding::Up => self.outward(truncated, [n, d], rounding),
        };
        let unit = self.power_of_ten(-digits);
        self.exact(&operator::MULTIPLY, whole, unit)
    }

    /// One over a constant such as 2 or 0.05, if that has at most two digits.
    fn short_reciprocal(&self, n: TermId, d: TermId) -> Option<Decimal> {
        let exact = Fraction::from(Decimal::from_int(1)).over(self.decimal_value(d)?.into())?;
        let reciprocal = exact.rounded(4, Rounding::Down)?.trimmed();
        let scale = self.scale(n) + reciprocal.scale();
        (exact.compare(&reciprocal.into()).is_eq()
            && reciprocal.digits() <= 2
            && scale <= crate::builtins::LARGEST_PRODUCT_SCALE)
            .then_some(reciprocal)
    }

    /// The fraction times `factor` and ten to a power, in a form that `whole_quotient` takes.
    fn shifted_fraction(&mut self, [n, d]: [TermId; 2], power: i32, factor: i64) -> [TermId; 2] {
        let settings = self.settings();
        let both = match settings.scaled_decimals || settings.typed_decimals {
            true => i32::from(self.scale(d)).max(i32::from(self.scale(n)) - power),
            false => 0.max(-power),
        };
        let powers = [(n, both + power), (d, both)];
        let whole = powers.map(|(x, power)| i32::from(self.whole(x)) + power + 1);
        let scale = i32::from(self.scale(n).max(self.scale(d)));
        let has_room = whole[0].max(whole[1]) + scale < Decimal::DIGITS.into();
        let as_units = |x: TermId| {
            settings.scaled_decimals
                || (settings.typed_decimals && (!has_room || self[x].is_constant()))
        };
        let [n_as_units, d_as_units] = [n, d].map(as_units);
        [
            self.magnified((n, n_as_units), both + power, factor),
            self.magnified((d, d_as_units), both, 1),
        ]
    }

    /// A Decimal times `factor` and ten to a power that is not negative. `as_units`, the result has
    /// no scale, which takes fewer digits.
    fn magnified(
        &mut self,
        (mut x, as_units): (TermId, bool),
        mut power: i32,
        factor: i64,
    ) -> TermId {
        if as_units {
            power -= i32::from(self.scale(x));
            x = self.units(x);
        }
        let mut multiplier = i128::from(factor);
        loop {
            let step = power.min(i32::from(Decimal::DIGITS) - 1);
            let by = Decimal::new(multiplier * 10_i128.pow(step.unsigned_abs()), 0);
            let by = self.decimal(by.unwrap_or(Decimal::from_int(factor)));
            x = self.exact(&operator::MULTIPLY, x, by);
            (power, multiplier) = (power - step, 1);
            if power == 0 {
                return x;
            }
        }
    }

    /// The quotient, truncated toward zero, and null by zero.
    fn whole_quotient(&mut self, n: TermId, d: TermId) -> TermId {
        let settings = self.settings();
        let is_whole = settings.scaled_decimals || settings.typed_decimals;
        let whole = self
            .whole(n)
            .saturating_add(if is_whole { 0 } else { self.scale(d) });
        let ty = Type::decimal_with(whole, 0);
        let divisor = if self[d].is_constant() {
            self.plain(d)
        } else {
            d
        };
        let quotient = self.apply(step::WHOLE_QUOTIENT, &[n, divisor], Context::giving(ty));
        self[quotient].facts.nullable = true;
        match is_whole {
            true => quotient,
            false => self.ranged(quotient, (whole, 0), &[]),
        }
    }

    /// Half of a whole number, with halves rounded away from zero.
    fn halved(&mut self, doubled: TermId) -> TermId {
        if self.settings().scaled_decimals {
            let two = self.int(2);
            let half = self.infix(&operator::DIVIDE, &[doubled, two]);
            return self.infix(&operator::SUBTRACT, &[doubled, half]);
        }
        let half = self.decimal(Decimal::new(5, 1).unwrap_or(Decimal::from_int(1)));
        let half = self.exact(&operator::MULTIPLY, doubled, half);
        self.rounded(half, 0, Rounding::Nearest)
    }

    /// A truncated quotient, moved on by one where truncating went against `rounding`.
    fn outward(&mut self, truncated: TermId, [n, d]: [TermId; 2], rounding: Rounding) -> TermId {
        let mut rest = self.remainder(n, d);
        if rounding == Rounding::Up {
            rest = self.negated(rest);
        }
        let parts = [self.differ_in_sign(rest, d), self.int(1), self.int(0)];
        let step = self.case(&parts);
        let step = self.widened(step, Type::decimal_with(1, 0));
        let operator = match rounding {
            Rounding::Up => &operator::ADD,
            _ => &operator::SUBTRACT,
        };
        self.exact(operator, truncated, step)
    }

    /// A fraction times the sizes of its own denominator and of another. It is null where the fraction
    /// is, and for `equality` nowhere else.
    fn cross_product(&mut self, [n, d]: [TermId; 2], other: TermId, equality: bool) -> TermId {
        let (least, _) = self[d].as_operand().bounds();
        let signed = if least > 0.0 && !self[d].facts.nullable {
            n
        } else {
            let mut parts = Terms::from_slice(&[self.beside_zero(Comparison::Greater, d), n]);
            if least < 0.0 {
                let negated = self.invoke(&operator::NEGATE, &[n]);
                parts.extend([self.beside_zero(Comparison::Less, d), negated]);
            }
            self.case(&parts)
        };
        let mut size = self.invoke(&ABS, &[other]);
        if equality && self[other].facts.nullable {
            // Any size serves, since the other side is null.
            let any = self.zero(self.scale(size));
            let both = self.alike(&[size, any]);
            size = self.apply(step::OR_ELSE, &both, Context::giving(self[size].ty()));
            self[size].facts.nullable = false;
        }
        self.exact(&operator::MULTIPLY, signed, size)
    }

    /// A quotient is in a list only if it ends within the scale of the items.
    fn quotient_in(&mut self, negated: bool, fraction: [TermId; 2], list: TermId) -> TermId {
        let digits = i32::from(self.scale(list));
        let [n, d] = self.shifted_fraction(fraction, digits, 1);
        let rest = self.remainder(n, d);
        let rest = self.invoke(&ABS, &[rest]);
        let is_longer = self.beside_zero(Comparison::Greater, rest);
        let absent = self.bool(negated);
        let absent = self.unless_null(list, absent);

        let (whole, unit) = (self.whole_quotient(n, d), self.power_of_ten(-digits));
        let sought = self.exact(&operator::MULTIPLY, whole, unit);
        let ty = self[sought]
            .ty()
            .common(self[list].ty().scalar())
            .unwrap_or(self[sought].ty());
        let operands = [self.widened(sought, ty), self.widened(list, ty.list())];
        let found = self.operation(
            Op::InList { negated },
            &operands,
            Context::giving(Type::BOOL),
        );
        self.case(&[is_longer, absent, found])
    }
}
