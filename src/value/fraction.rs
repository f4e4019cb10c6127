//! The exact value of a quotient, on which decisions are taken.

use std::cmp::Ordering;

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{Signed, Zero};

use super::Decimal;

/// A longer numerator or denominator is far past every engine's range, and slow to compute with.
const MOST_BITS: u64 = 4096;

/// Which way a number goes to the nearest one with fewer digits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rounding {
    /// Halves go away from zero.
    Nearest,
    Down,
    Up,
    TowardZero,
}

#[derive(Debug, Clone)]
pub(crate) struct Fraction {
    numerator: BigInt,
    /// Above zero.
    denominator: BigInt,
}

fn ten_to(exponent: u64) -> BigInt {
    BigInt::from(10).pow(exponent as u32)
}

impl From<Decimal> for Fraction {
    fn from(value: Decimal) -> Self {
        Self {
            numerator: value.units().into(),
            denominator: ten_to(value.scale().into()),
        }
    }
}

impl Fraction {
    fn new(numerator: BigInt, denominator: BigInt) -> Option<Self> {
        let fits = numerator.bits().max(denominator.bits()) <= MOST_BITS;
        (fits && !denominator.is_zero()).then(|| Self {
            numerator: numerator * denominator.signum(),
            denominator: denominator.abs(),
        })
    }

    pub(crate) fn negated(self) -> Self {
        Self {
            numerator: -self.numerator,
            ..self
        }
    }

    pub(crate) fn times(self, other: Self) -> Option<Self> {
        Self::new(
            self.numerator * other.numerator,
            self.denominator * other.denominator,
        )
    }

    /// `None` by zero.
    pub(crate) fn over(self, other: Self) -> Option<Self> {
        Self::new(
            self.numerator * other.denominator,
            self.denominator * other.numerator,
        )
    }

    pub(crate) fn compare(&self, other: &Self) -> Ordering {
        (&self.numerator * &other.denominator).cmp(&(&other.numerator * &self.denominator))
    }

    /// The number with `digits` digits after the point, or as many zeros before it if that is
    /// negative. `None` if it is too large for a Decimal.
    pub(crate) fn rounded(&self, digits: i64, rounding: Rounding) -> Option<Decimal> {
        let [places, zeros] = [digits, -digits].map(|count| ten_to(count.max(0).unsigned_abs()));
        let (numerator, denominator) = (&self.numerator * places, &self.denominator * &zeros);
        let (whole, rest) = (&numerator / &denominator, &numerator % &denominator);
        let goes_outward = match rounding {
            Rounding::Nearest => rest.abs() * 2 >= denominator,
            Rounding::Down => rest.is_negative(),
            Rounding::Up => rest.is_positive(),
            Rounding::TowardZero => false,
        };
        let units = (whole + rest.signum() * u8::from(goes_outward)) * zeros;
        Decimal::new(units.try_into().ok()?, digits.max(0).try_into().ok()?)
    }
}
