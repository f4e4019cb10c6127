//! Decimals to and from other types, and to other Decimal types.

use std::borrow::Cow;

use crate::builtins::{Op, operator, padding};
use crate::sql::dialect::step;
use crate::sql::expression::template::Context;
use crate::sql::expression::term::{Builder, TermId};
use crate::syntax::Comparison;
use crate::value::{Decimal, Range, Rounding, Type, Value};

impl Builder<'_> {
    /// An integer or a Decimal as a Decimal of a scale that is no smaller. It fails on a value that
    /// `ty` has no room for.
    pub(in crate::sql) fn widened_to_decimal(&mut self, mut x: TermId, ty: Type) -> TermId {
        let settings = self.settings();
        if self[x].ty().is_integer() {
            x = self.integer_as_decimal(x, ty);
        }
        let (places, whole) = (ty.scale() - self.scale(x), self.whole(x));
        let narrows = whole > ty.whole_digits() && ty.precision() < Decimal::DIGITS;
        if settings.typed_decimals {
            if places == 0 && !narrows {
                return self.as_wide_as(x, ty);
            }
            let plain = self.plain(self.unchecked(x));
            let cast = self.cast(plain, ty);
            // To the check of its range, a value that does not fit is one of too many digits.
            return self.ranged(
                cast,
                (
                    if narrows { Decimal::DIGITS + 1 } else { whole },
                    ty.scale(),
                ),
                &[x],
            );
        }
        if places > 0 && settings.scaled_decimals {
            let raw = self.scaled_up(self.unchecked(x), places);
            x = self.ranged(raw, (whole, ty.scale()), &[x]);
        } else if places > 0 {
            let zero = self.zero(ty.scale());
            x = self.exact(&operator::ADD, x, zero);
        }
        if narrows { self.within(x, ty) } else { x }
    }

    fn integer_as_decimal(&mut self, integer: TermId, wanted: Type) -> TermId {
        let facts = self[integer].facts;
        let own = facts.range.digits();
        let ty = Type::decimal_with(
            if wanted.scale() == 0 {
                own.max(wanted.precision())
            } else {
                own
            },
            0,
        );
        if self.settings().scaled_decimals {
            return self.retyped(integer, ty);
        }
        let decimal = self.cast(integer, ty);
        self[decimal].facts.range = facts.range;
        self[decimal].traits.integer = Some(integer);
        decimal
    }

    /// A term in the engine's wider form, if a Decimal of type `ty` has that.
    pub(super) fn as_wide_as(&mut self, x: TermId, ty: Type) -> TermId {
        match self.is_wide(ty) && !self.is_wide(self[x].ty()) {
            true => self.cast(x, ty),
            false => x,
        }
    }

    /// The nearest Double.
    pub(in crate::sql) fn exact_to_double(&mut self, x: TermId) -> TermId {
        let scale = self.int(self.scale(x).into());
        self.apply(
            step::EXACT_TO_DOUBLE,
            &[x, scale],
            Context::giving(Type::DOUBLE),
        )
    }

    /// A String or a Double, rounded to a Decimal.
    pub(super) fn parsed(&mut self, x: TermId, ty: Type) -> TermId {
        let operands = [x, self.int(ty.scale().into())];
        let context = Context::giving(ty);
        let is_number = self.apply(
            step::IS_EXACT_NUMBER,
            &operands,
            Context::giving(Type::BOOL),
        );
        let raw = self.apply(step::PARSE_EXACT, &operands, context);
        self[raw].facts.nullable = false;
        let value = self.ranged(raw, (u8::MAX - Decimal::DIGITS, ty.scale()), &[]);
        let value = self.without_unchecked_form(value);
        let value = match self[is_number].constant.as_deref() {
            Some(Value::Bool(true)) => value,
            _ => self.case(&[is_number, value]),
        };
        let value = self.own(value, self.mark());
        self[value].traits.whole = 0;
        value
    }

    pub(super) fn exact_to_integer(&mut self, x: TermId, ty: Type) -> TermId {
        let whole = self.rounded(x, 0, Rounding::TowardZero);
        let integer = self.apply(step::EXACT_TO_INTEGER, &[whole], Context::giving(ty));
        if self.whole(x) < ty.precision() {
            return integer;
        }
        let (range, context) = (Range::of_type(ty), Context::giving(Type::BOOL));
        let bounds = [
            (Comparison::GreaterOrEqual, range.min),
            (Comparison::LessOrEqual, range.max),
        ];
        let tests = bounds.map(|(comparison, bound)| {
            let bound = self.decimal(Decimal::from_int(bound));
            self.operation(Op::Compare(comparison), &[whole, bound], context)
        });
        let fits = self.associate(step::AND, &tests, context);
        self.case(&[fits, integer])
    }

    pub(super) fn exact_text(&mut self, x: TermId) -> TermId {
        let zero = self.zero(self.scale(x));
        let operands = [x, self.int(self.scale(x).into()), self.plain(zero)];
        self.apply(step::EXACT_TEXT, &operands, Context::giving(Type::STRING))
    }

    /// `number.format`. Zeros are added as text, since they need no room there.
    pub(super) fn formatted_decimal(&mut self, x: TermId, digits: i64) -> TermId {
        let (settings, scale) = (self.settings(), self.scale(x));
        let kept = match settings.scaled_decimals || settings.typed_decimals {
            true => digits.min(scale.into()),
            false => digits.min(settings.max_scale.into()),
        };
        let rounded = self.rounded(x, kept, Rounding::Nearest);
        let text = self.exact_text(rounded);
        if kept == digits {
            return text;
        }
        let zeros = self.text(padding(kept as u8, digits));
        self.apply(step::CONCAT, &[text, zeros], Context::giving(Type::STRING))
    }

    /// A scaled Decimal, or a list of them, as it leaves the SQL. A Double holds only some of a long
    /// one's digits, so for uelc's own driver, which is `exact`, that one is text.
    pub(in crate::sql) fn unscaled(&mut self, x: TermId, exact: bool) -> TermId {
        let ty = self[x].ty();
        match self[x].constant.as_deref() {
            Some(list @ Value::List(_)) => {
                self.constant(Cow::Owned(Value::String(list.to_json())), Type::STRING)
            }
            _ if ty.is_list() || (exact && needs_text(ty)) => {
                let scale = self.int(ty.scale().into());
                self.apply(
                    step::EXACT_OUTPUT,
                    &[x, scale],
                    Context::giving(Type::STRING),
                )
            }
            _ if ty.scale() == 0 => x,
            _ => self.widened(x, Type::DOUBLE),
        }
    }
}

/// Whether a scaled Decimal of this type has digits that neither an integer nor a Double gives back.
pub(in crate::sql) fn needs_text(ty: Type) -> bool {
    ty.is_decimal() && ty.scale() > 0 && ty.precision() > Decimal::DOUBLE_DIGITS
}
