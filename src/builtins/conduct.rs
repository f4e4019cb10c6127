//! What the other layers must know of a function, beyond its signature and its value.

use super::{Operand, TimeKind};

/// A part that a function plays in the language itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Plain,
    /// Whether its argument is null.
    NullTest,
    /// The first of its arguments that is not null.
    FirstPresent,
    /// The time, truncated to a unit if there is one.
    Clock(Option<&'static str>),
    /// A field of a moment.
    Field(Field),
    /// The start of the unit that holds a moment.
    Truncation,
    /// A moment as this kind of time, by the rules of a zone.
    Conversion(TimeKind),
    /// The time between two moments.
    Elapsed,
    /// The whole of any value, as text.
    Text,
    /// A moment as text, by a pattern.
    DateText,
    /// Whether a String has a part, which few do.
    Search,
    /// Its result can outgrow its type, but it is computed by arithmetic that makes its own room.
    Composite,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Field {
    Year,
    /// The quarter or the month, which a move by whole years keeps.
    Season,
    /// The day of the month or of the year.
    Day,
    Other,
}

/// Whether some row can make a call fail the query, on some engine.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Failure {
    Possible,
    Never,
    /// Only by a result that is too large.
    Overflow,
    /// It moves a moment by a count of units, so a small count is safe for a moment near now.
    FarFromNow,
}

impl Failure {
    /// Whether a count is too small to take a moment near now out of range.
    pub(crate) fn is_small_move(count: Operand) -> bool {
        count.range.magnitude() <= 1000
    }
}

/// How infinite arguments can give NaN.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Nan {
    Never,
    /// Two infinities cancel.
    FromTwo,
    /// An infinity meets a zero.
    FromZero,
    FromAny,
}
