//! Decimals, on engines that hold them in one of three ways.
//!
//! - With `scaled_decimals`, the engine has none. A term is the integer of its units.
//! - With `typed_decimals`, each result has a DECIMAL type of at most 38 digits, and the engine drops
//!   digits where two types do not fit one. So every term has exactly its type's scale.
//! - Otherwise the engine keeps whatever digits a value has, which may be more than its type says.

mod arithmetic;
mod compare;
mod convert;
mod quotient;
mod range;
mod round;

use std::borrow::Cow;

pub(in crate::sql) use convert::needs_text;

use super::template::Context;
use super::term::{Builder, TermId};
use crate::builtins::{Builtin, Exact};
use crate::sql::dialect::step;
use crate::value::{Decimal, Type, Value};

impl Builder<'_> {
    /// A call that takes or gives a Decimal, unless its template serves for those as it is.
    pub(in crate::sql) fn exact_call(
        &mut self,
        builtin: &'static Builtin,
        operands: &[TermId],
        ty: Type,
    ) -> Option<TermId> {
        let x = *operands.first()?;
        let digits = operands.get(1).and_then(|id| self[*id].int()).unwrap_or(0);
        if !self[x].ty().is_decimal() {
            return (builtin.exact == Exact::ToDecimal).then(|| self.parsed(x, ty));
        }
        Some(match builtin.exact {
            Exact::Adds | Exact::Subtracts | Exact::Multiplies => {
                self.sum_or_product(builtin, [x, operands[1]], ty)
            }
            Exact::Negates => self.negated(x),
            Exact::Remainder { floors: false } => self.remainder(x, operands[1]),
            Exact::Remainder { floors: true } => self.floor_remainder(x, operands[1]),
            Exact::Rounds(_) | Exact::ToDecimal => {
                self.rounded(x, digits, builtin.exact.rounding()?)
            }
            Exact::ToInteger => self.exact_to_integer(x, ty),
            Exact::ToText => self.exact_text(x),
            Exact::Formats => self.formatted_decimal(x, digits),
            _ => return None,
        })
    }

    pub(in crate::sql) fn decimal(&mut self, value: Decimal) -> TermId {
        self.constant(Cow::Owned(Value::Decimal(value)), value.ty())
    }

    /// Ten to a power, which lies within a Decimal's range.
    fn power_of_ten(&mut self, exponent: i32) -> TermId {
        self.decimal(Decimal::power_of_ten(exponent).unwrap_or(Decimal::from_int(1)))
    }

    fn zero(&mut self, scale: u8) -> TermId {
        self.decimal(Decimal::new(0, scale).unwrap_or(Decimal::from_int(0)))
    }

    /// The SQL of a constant, which has exactly its type.
    pub(in crate::sql) fn decimal_literal(&mut self, value: Decimal, ty: Type) -> TermId {
        if self.settings().scaled_decimals {
            let units = self.units_literal(value.units(), ty);
            return match i64::try_from(value.units()) {
                Ok(_) => units,
                Err(_) => self.checked(units, &[]),
            };
        }
        // With the zero before its point, the plain literal would have a digit too many.
        let digits = match value.scale() {
            Decimal::DIGITS => self.text(value.to_string()),
            _ => self.digits_literal(value, ty),
        };
        if (1..Decimal::DIGITS).contains(&value.scale()) && !self.is_wide(ty) {
            return digits;
        }
        self.cast(digits, ty)
    }

    fn digits_literal(&mut self, value: Decimal, ty: Type) -> TermId {
        self.written(ty, |out| out.push_str(&value.to_string()))
    }

    /// An integer that is past an Int64's range is written as a real that is past it too.
    fn units_literal(&mut self, units: i128, ty: Type) -> TermId {
        self.written(ty, |out| match i64::try_from(units) {
            Ok(units) => out.push_str(itoa::Buffer::new().format(units)),
            Err(_) => out.push_str(if units < 0 { "-1e19" } else { "1e19" }),
        })
    }

    /// The plainest SQL for a Decimal beside another, which settles that it is one.
    pub(in crate::sql) fn plain(&mut self, id: TermId) -> TermId {
        let (mark, facts) = (self.mark(), self[id].facts);
        let plain = match (self.decimal_value(id), self[id].traits.integer) {
            _ if self.settings().scaled_decimals => return id,
            (Some(value), _) if value.scale() < Decimal::DIGITS => {
                self.digits_literal(value, facts.ty)
            }
            (None, Some(integer)) => integer,
            _ => return id,
        };
        let plain = self.own(plain, mark);
        self[plain].facts = facts;
        self[plain].constant = self[id].constant.clone();
        plain
    }

    fn decimal_value(&self, id: TermId) -> Option<Decimal> {
        self[id].constant.as_deref()?.exact()
    }

    fn scale(&self, id: TermId) -> u8 {
        self[id].ty().scale()
    }

    /// The most digits that its value has before the point.
    pub(in crate::sql) fn whole(&self, id: TermId) -> u8 {
        let term = &self[id];
        match self.decimal_value(id) {
            Some(value) => value.digits().saturating_sub(value.scale()),
            None => term.ty().whole_digits().max(term.traits.whole),
        }
    }

    /// The most digits that its value has.
    pub(in crate::sql) fn digits(&self, id: TermId) -> u8 {
        self.whole(id).saturating_add(self.scale(id))
    }

    /// Whether the engine must be told to compute a Decimal of this type in its wider form. A term of
    /// such a type always has that form.
    fn is_wide(&self, ty: Type) -> bool {
        ty.precision() > self.settings().narrow_decimals
    }

    fn cast(&mut self, id: TermId, ty: Type) -> TermId {
        self.apply(step::EXACT_CAST, &[id], Context::giving(ty))
    }

    /// The same SQL, as a Decimal of another type.
    fn retyped(&mut self, id: TermId, ty: Type) -> TermId {
        let id = self.own(id, self.mark());
        self[id].facts.ty = ty;
        self[id].constant = None;
        id
    }
}
