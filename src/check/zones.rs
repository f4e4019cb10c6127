//! Warns where a wall clock or a date is taken for a moment in UTC, or the other way round.

use super::{Checker, NodeId};
use crate::builtins::{Builtin, Form, Operand, TimeKind, Unit};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::model::{Storage, Stored};
use crate::value::{DateTime, Type};

pub(super) fn stored_kind(stored: &Stored) -> TimeKind {
    use Storage::{Date, EpochMicros, EpochMillis, EpochSeconds, Zoned};
    let is_utc = |own| matches!(own, Zoned | EpochSeconds | EpochMillis | EpochMicros);
    match &stored.storage {
        _ if stored.ty != Type::DATETIME => TimeKind::Unknown,
        storage if storage.any(is_utc) => TimeKind::Utc,
        storage if storage.any(|own| own == Date) => TimeKind::Date,
        _ => TimeKind::Unknown,
    }
}

impl Checker<'_, '_> {
    /// Looks at the sides of a comparison as they are written, while a literal still has its offset.
    pub(super) fn warn_of_mixed_clocks(&mut self, sides: [NodeId; 2], span: Span) {
        let [left, right] = sides.map(|side| self.node(side).as_operand());
        let is_moment = |side: &Operand| {
            let has_offset =
                |text| DateTime::parse(text).is_none() && DateTime::parse_as_utc(text).is_some();
            side.time == TimeKind::Utc || side.text().is_some_and(has_offset)
        };
        let is_mixed =
            |clock: &Operand, other| clock.time == TimeKind::WallClock && is_moment(other);
        if is_mixed(&left, &right) || is_mixed(&right, &left) {
            let message = "this compares a wall clock with a moment in UTC";
            let help = "compare the moment that the wall clock came from, or give both sides to `datetime.inZone`";
            let warning = Diagnostic::new(Code::ClocksCompared, message);
            self.diagnostics.push(warning.at(span).with_help(help));
        }
    }

    pub(super) fn warn_of_mistaken_time(
        &mut self,
        builtin: &Builtin,
        operands: &[NodeId],
        span: Span,
    ) {
        use TimeKind::{Date, Utc, WallClock};
        let kind = |index: usize| self.node(operands[index]).facts.time;
        let is_short = || {
            let unit = self.node(operands[2]).as_operand().text();
            Unit::named(unit.unwrap_or_default()).is_below_a_day()
        };
        let (code, message, help) = match builtin.form {
            Form::Conversion(WallClock) if kind(0) == WallClock => (
                Code::ConvertedTwice,
                "this converts a wall clock as if it were a moment in UTC",
                "convert the moment that it came from, or go back to that with `datetime.fromZone` first",
            ),
            Form::Conversion(Utc) if kind(0) == Utc => (
                Code::ConvertedTwice,
                "this converts a moment in UTC as if it were a wall clock",
                "for the wall clock at a moment, write `datetime.inZone`",
            ),
            Form::Conversion(WallClock) if kind(0) == Date => (
                Code::ConvertedDate,
                "this converts a date as if it were midnight in UTC, which may give the day before",
                "use a date as it is; for a local day, convert the moment first and then truncate it, or write \
                 `datetime.today(zone)`",
            ),
            Form::Elapsed if (kind(0) == WallClock || kind(1) == WallClock) && is_short() => (
                Code::WallClockDiff,
                "a difference of wall clocks is not the time that passed, once the clocks change",
                "take the difference of the moments, before `datetime.inZone`",
            ),
            _ => return,
        };
        (self.diagnostics).push(Diagnostic::new(code, message).at(span).with_help(help));
    }
}
