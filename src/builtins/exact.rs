//! What functions do with Decimals, and the decisions that are taken on a quotient's fraction.

use bigdecimal::BigDecimal;

use super::{Arguments, Fault, Outcome};
use crate::syntax::Comparison;
use crate::value::{Decimal, Fraction, Rounding, Type, Value};

/// A product with more digits after the point is a Double. MySQL holds no more.
pub(crate) const LARGEST_PRODUCT_SCALE: u8 = 30;
/// The digits that a sum has beyond its terms': room for ten thousand million rows.
pub(crate) const SUM_DIGITS: u8 = 10;

/// What a function does with Decimals, beyond widening its arguments to one type.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Exact {
    /// Nothing more.
    Widens,
    /// It gives one of its arguments or their items, so literals within it can be read exactly.
    Picks,
    /// As `Picks`, by testing its arguments for equality.
    Matches,
    Negates,
    Adds,
    Subtracts,
    Multiplies,
    Divides,
    /// The remainder has the sign of the dividend, or with `floors` that of the divisor.
    Remainder {
        floors: bool,
    },
    Rounds(Rounding),
    Totals,
    ToDecimal,
    /// It rounds a JSON number to the scale that its last argument gives.
    FromJson,
    ToInteger,
    ToText,
    Formats,
}

impl Exact {
    /// Whether a call on literals and integers alone is computed from the literals' digits, where
    /// it meets a Decimal.
    pub(crate) fn keeps_literals(self) -> bool {
        use Exact::{Adds, Matches, Multiplies, Negates, Picks, Subtracts};
        matches!(
            self,
            Picks | Matches | Negates | Adds | Subtracts | Multiplies
        )
    }

    /// How it rounds its first argument, if it does.
    pub(crate) fn rounding(self) -> Option<Rounding> {
        match self {
            Self::Rounds(rounding) => Some(rounding),
            Self::ToDecimal | Self::Formats => Some(Rounding::Nearest),
            Self::ToInteger => Some(Rounding::TowardZero),
            _ => None,
        }
    }

    /// For arithmetic, the digits of its result before the point and after it, from those of its
    /// operands. They may be more than a type holds.
    pub(crate) fn digits(self, [a, b]: [(u8, u8); 2]) -> Option<(u8, u8)> {
        let scale = a.1.max(b.1);
        match self {
            Self::Adds | Self::Subtracts => Some((a.0.max(b.0).saturating_add(1), scale)),
            Self::Multiplies => Some((a.0.saturating_add(b.0), a.1 + b.1)),
            Self::Remainder { floors: true } => Some((b.0, scale)),
            Self::Remainder { floors: false } => Some((a.0.min(b.0), scale)),
            _ => None,
        }
    }
}

/// The type of a Decimal or an integer once it is rounded to `digits` digits.
pub(crate) fn rounded_type(ty: Type, digits: i64, rounding: Rounding) -> Type {
    let may_carry = digits < ty.scale().into() && rounding != Rounding::TowardZero;
    Type::decimal_with(ty.whole_digits() + u8::from(may_carry), digits.max(0) as u8)
}

/// The same for a quotient, whose divisor may be as small as its scale allows.
pub(crate) fn rounded_quotient_type(dividend: Type, divisor: Type, digits: i64) -> Type {
    // A product's type stops at 38 digits, though some engines compute more.
    let whole = match dividend.precision() {
        Decimal::DIGITS => Decimal::DIGITS,
        _ => dividend.whole_digits() + divisor.scale() + 1,
    };
    Type::decimal_with(whole, digits.max(0) as u8)
}

pub(crate) fn sum_type(terms: Type) -> Type {
    Type::decimal_with(terms.whole_digits() + SUM_DIGITS, terms.scale())
}

/// A computed number as a value of the result's type.
pub(super) fn result(value: &BigDecimal, ty: Type) -> Outcome {
    decimal(Decimal::from_big(value, ty.scale()))
}

pub(super) fn decimal(value: Option<Decimal>) -> Outcome {
    value.map(Value::Decimal).ok_or(Fault::Decimal)
}

/// An exact first argument, rounded to the digits of the second, if there is one.
pub(super) fn round(args: Arguments, rounding: Rounding) -> Outcome {
    decimal(Fraction::from(args.exact(0)).rounded(args.int(1), rounding))
}

/// What is decided on the exact value of a quotient. Each fraction is two operands: its numerator,
/// and then its denominator. It is null if either is, or if the denominator is zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Decision {
    /// Of a fraction, and the digits to keep.
    Round(Rounding),
    /// Of two fractions.
    Compare(Comparison),
    /// Of a fraction, and a list of exact numbers.
    In { negated: bool },
}

impl Decision {
    /// The places of the denominators among its operands.
    pub(crate) fn denominators(self) -> &'static [usize] {
        match self {
            Self::Compare(_) => &[1, 3],
            Self::Round(_) | Self::In { .. } => &[1],
        }
    }

    pub(crate) fn is_equality(self) -> bool {
        matches!(self, Self::Compare(comparison) if comparison.is_equality())
    }

    /// Its value. `exactly` gives the fraction that an operand stands for, which a Double may too.
    pub(crate) fn value(
        self,
        values: &[&Value],
        mut exactly: impl FnMut(usize) -> Option<Fraction>,
    ) -> Outcome {
        let mut fraction = |at: usize| {
            if values[at].is_null() || values[at + 1].is_null() {
                return Ok(None);
            }
            let (numerator, denominator) =
                exactly(at).zip(exactly(at + 1)).ok_or(Fault::Decimal)?;
            Ok(numerator.over(denominator))
        };
        let first = fraction(0)?;
        Ok(match (self, first, values[2]) {
            (Self::Round(rounding), Some(first), Value::Int(digits)) => {
                return decimal(first.rounded(*digits, rounding));
            }
            (Self::In { negated }, Some(first), Value::List(items)) => {
                let mut items = items.iter().filter_map(Value::exact).map(Fraction::from);
                Value::Bool(items.any(|item| item.compare(&first).is_eq()) != negated)
            }
            (Self::Compare(comparison), first, _) => match (first, fraction(2)?) {
                (Some(first), Some(second)) => {
                    Value::Bool(comparison.holds(first.compare(&second)))
                }
                (first, second) if comparison.is_equality() => {
                    Value::Bool(comparison.holds(first.is_some().cmp(&second.is_some())))
                }
                _ => Value::Null,
            },
            _ => Value::Null,
        })
    }
}
