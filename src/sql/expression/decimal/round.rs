//! Rounds a Decimal.

use super::arithmetic::INTEGER_POWER;
use crate::builtins::rounded_type;
use crate::sql::dialect::step;
use crate::sql::expression::template::Context;
use crate::sql::expression::term::{Builder, TermId};
use crate::value::{Fraction, Rounding};

impl Builder<'_> {
    /// With `digits` digits after the point, or as many zeros before it. Only `Nearest` takes other
    /// than 0.
    pub(super) fn rounded(&mut self, x: TermId, digits: i64, rounding: Rounding) -> TermId {
        let (settings, scale) = (self.settings(), self.scale(x));
        let ty = rounded_type(self[x].ty(), digits, rounding);
        if let Some(value) = self
            .decimal_value(x)
            .and_then(|x| Fraction::from(x).rounded(digits, rounding))
        {
            return self.decimal(value);
        }
        let drops = digits < scale.into();
        if !drops && (settings.scaled_decimals || settings.typed_decimals) {
            return self.widened(x, ty);
        }
        let whole = self
            .whole(x)
            .saturating_add(u8::from(drops && rounding != Rounding::TowardZero));
        if settings.scaled_decimals {
            let kept = self.without_last_digits(x, (i64::from(scale) - digits) as u8, rounding);
            if digits >= 0 {
                return self.retyped(kept, ty);
            }
            let raw = self.scaled_up(kept, digits.unsigned_abs() as u8);
            return self.ranged(raw, (whole.max(1 + digits.unsigned_abs() as u8), 0), &[]);
        }
        // Even where the type has no digit to drop, the value may.
        let x = if drops || settings.rounding_pads {
            x
        } else {
            self.at_scale(x, ty.scale())
        };
        let operands = [x, self.int(digits), self.way(rounding)];
        let raw = self.apply(step::EXACT_ROUND, &operands, Context::giving(ty));
        let inputs = [self.without_unchecked_form(x)];
        self.ranged(raw, (whole, ty.scale()), &inputs)
    }

    /// A term whose check is kept by whatever is computed from it.
    pub(super) fn without_unchecked_form(&mut self, id: TermId) -> TermId {
        if self[id].traits.unchecked.is_none() {
            return id;
        }
        let id = self.own(id, self.mark());
        self[id].traits.unchecked = None;
        id
    }

    fn way(&mut self, rounding: Rounding) -> TermId {
        self.text(match rounding {
            Rounding::Nearest => "nearest",
            Rounding::Down => "down",
            Rounding::Up => "up",
            Rounding::TowardZero => "in",
        })
    }

    /// A scaled Decimal's integer over ten to a power.
    fn without_last_digits(&mut self, mut x: TermId, mut places: u8, rounding: Rounding) -> TermId {
        while places > 0 {
            let step = places.min(INTEGER_POWER);
            places -= step;
            // Of the digits that go, only the first bears on the nearest number.
            let way = match rounding {
                Rounding::Nearest if places > 0 => Rounding::TowardZero,
                _ => rounding,
            };
            let operands = [x, self.int(10_i64.pow(step.into())), self.way(way)];
            x = self.apply(
                step::ROUNDED_UNITS,
                &operands,
                Context::giving(self[x].ty()),
            );
        }
        x
    }
}
