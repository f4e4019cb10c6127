//! The bounds of an integer expression. They decide which casts and guards its SQL can leave out.

use super::Type;

/// An inclusive range of integers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Range {
    pub(crate) min: i64,
    pub(crate) max: i64,
}

impl Range {
    pub(crate) const FULL: Self = Self::new(i64::MIN, i64::MAX);

    pub(crate) const fn new(min: i64, max: i64) -> Self {
        Self { min, max }
    }

    pub(crate) const fn of_bits(bits: u8) -> Self {
        let max = i64::MAX >> (64 - bits);
        Self::new(!max, max)
    }

    pub(crate) fn of_type(ty: Type) -> Self {
        Self::of_bits(ty.bits())
    }

    /// The range of `operation` over two ranges, for one that is monotonic in each operand.
    /// A bound past Int64 sticks at Int64's, which `may_overflow` then sees.
    pub(crate) fn combine(self, other: Self, operation: fn(i64, i64) -> i64) -> Self {
        let corners = [
            operation(self.min, other.min),
            operation(self.min, other.max),
            operation(self.max, other.min),
            operation(self.max, other.max),
        ];
        let point = |value| Self::new(value, value);
        corners
            .into_iter()
            .map(point)
            .fold(point(corners[0]), Self::union)
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self::new(self.min.min(other.min), self.max.max(other.max))
    }

    pub(crate) fn negated(self) -> Self {
        Self::new(self.max.saturating_neg(), self.min.saturating_neg())
    }

    /// The greatest absolute value.
    pub(crate) fn magnitude(self) -> i64 {
        self.min.saturating_abs().max(self.max.saturating_abs())
    }

    /// The most digits that a number in it has.
    pub(crate) fn digits(self) -> u8 {
        super::decimal::digits_of(self.magnitude().unsigned_abs().into())
    }

    pub(crate) fn contains(self, value: i64) -> bool {
        self.min <= value && value <= self.max
    }

    pub(crate) fn within(self, other: Self) -> bool {
        other.min <= self.min && self.max <= other.max
    }

    pub(crate) fn may_overflow(self) -> bool {
        self.magnitude() == i64::MAX
    }

    /// The narrowest of 16, 32 and 64 bits that holds the range.
    pub(crate) fn bits(self) -> u8 {
        [16, 32]
            .into_iter()
            .find(|&bits| self.within(Self::of_bits(bits)))
            .unwrap_or(64)
    }
}
