//! FEEL's dates and durations.

use super::Feel;
use super::item::{Item, Shape};
use crate::diagnostic::Span;
use crate::import::fragment::Fragment;
use crate::import::{Translated, refuse};
use crate::value::Type;

const DAY: i64 = 86_400;
const UNITS: [(&str, i64); 4] = [("day", DAY), ("hour", 3600), ("minute", 60), ("second", 1)];

/// The sum of the counts before the letters of `sizes`, in that order; `None` if anything is left.
fn total(mut text: &str, sizes: &[(char, i64)]) -> Option<i64> {
    let mut sum: i64 = 0;
    for (letter, size) in sizes {
        if let Some((count, rest)) = text.split_once(*letter) {
            sum = sum.checked_add(i64::from(count.parse::<u32>().ok()?) * size)?;
            text = rest;
        }
    }
    text.is_empty().then_some(sum)
}

impl Feel<'_> {
    pub(super) fn duration(&self, text: &Item) -> Translated<Item> {
        let written = text.literal_text()?;
        let (sign, unsigned) = written
            .strip_prefix('-')
            .map_or((1, written), |rest| (-1, rest));
        let parts = unsigned
            .strip_prefix('P')
            .filter(|parts| !parts.is_empty() && !parts.ends_with('T'));
        let seconds = |parts: &str| {
            let (days, time) = parts.split_once('T').unwrap_or((parts, ""));
            Some(total(days, &[('D', DAY)])? + total(time, &[('H', 3600), ('M', 60), ('S', 1)])?)
        };
        let shape = match (
            parts.and_then(|parts| total(parts, &[('Y', 12), ('M', 1)])),
            parts.and_then(seconds),
        ) {
            (Some(months), _) => Shape::Months(self.writer.integer(sign * months, text.span)?),
            (_, Some(seconds)) => Shape::Seconds(sign * seconds),
            _ => {
                return refuse(
                    text.span,
                    "this is not a duration in whole months or whole seconds",
                    "write one such as \"P1Y6M\" or \"P2DT12H\"",
                );
            }
        };
        Ok(Item {
            shape,
            span: text.span,
        })
    }

    /// `@"..."`.
    pub(super) fn temporal_literal(&self, text: &Item) -> Translated<Item> {
        match text.literal_text()? {
            written if written.contains('P') => self.duration(text),
            written if written.contains('T') => self.moment(text),
            _ => self.date(text),
        }
    }

    pub(super) fn date(&self, from: &Item) -> Translated<Item> {
        let value = self.scalar(from, Type::DATETIME)?;
        let template = match (&value.string, value.known_type()?) {
            (Some(text), _) if text.len() != 10 => {
                return refuse(
                    from.span,
                    "this is not a date of the years 1000 to 9999",
                    "write one such as \"2012-12-25\"",
                );
            }
            (Some(_), _) => "DateTime({0})",
            (_, Type::STRING) => "string.length({0}) == 10 ? DateTime({0}) : null",
            _ => "datetime.truncate({0}, \"day\")",
        };
        self.real_date(
            self.writer.fill(template, &[&value])?,
            value.string.is_some(),
        )
    }

    /// A date, unless it is written out and UEL has no such day.
    pub(super) fn real_date(&self, date: Fragment, is_literal: bool) -> Translated<Item> {
        if is_literal && date.nullable {
            return refuse(
                date.span,
                "this is not a date of the years 1000 to 9999",
                "write one such as \"2012-12-25\"",
            );
        }
        Ok(Item {
            span: date.span,
            shape: Shape::Date(date.giving(Type::DATETIME)),
        })
    }

    /// `date and time(from)`. Text from a column could hold any zone, so only a literal is read.
    pub(super) fn moment(&self, from: &Item) -> Translated<Item> {
        if from.is(Type::DATETIME) {
            return self.value(from, None).map(Item::from);
        }
        let text = from.literal_text()?;
        let local = ["Z", "z", "+00:00", "@Etc/UTC", "@UTC"]
            .iter()
            .find_map(|zone| text.strip_suffix(zone))
            .unwrap_or(text);
        let moment = self
            .writer
            .fill("DateTime({0})", &[&self.writer.string(local, from.span)?]);
        match moment {
            Ok(moment) if !moment.nullable && local.len() <= 23 => Ok(moment.into()),
            _ => refuse(
                from.span,
                "this is not a moment in UTC, to the millisecond, of the years 1000 to 9999",
                "write one such as \"2012-12-25T11:00:00Z\"",
            ),
        }
    }

    pub(super) fn scaled_duration(&self, item: &Item, factor: i64) -> Translated<Option<Item>> {
        let too_long = || {
            refuse(
                item.span,
                "this duration is too long",
                "keep it within the years 1000 to 9999",
            )
        };
        let shape = match &item.shape {
            Shape::Seconds(seconds) => {
                Shape::Seconds(seconds.checked_mul(factor).map_or_else(too_long, Ok)?)
            }
            Shape::Months(months) => Shape::Months(match months.integer() {
                Some(count) => self.writer.integer(
                    count.checked_mul(factor).map_or_else(too_long, Ok)?,
                    item.span,
                )?,
                None => self.writer.fill(
                    "{0} * {1}",
                    &[months, &self.writer.integer(factor, item.span)?],
                )?,
            }),
            _ => return Ok(None),
        };
        Ok(Some(Item {
            shape,
            span: item.span,
        }))
    }

    /// The sum, difference or product, if either side is a date or a duration.
    pub(super) fn temporal_arithmetic(
        &self,
        operator: &str,
        left: &Item,
        right: &Item,
    ) -> Translated<Option<Item>> {
        let span = left.span.to(right.span);
        let is_duration = |item: &Item| matches!(item.shape, Shape::Months(_) | Shape::Seconds(_));
        let shape = match (operator, &left.shape, &right.shape) {
            ("-", ..) if is_duration(right) => {
                return self.temporal_arithmetic("+", left, &self.negate(right)?);
            }
            ("+", Shape::Seconds(a), Shape::Seconds(b)) => Shape::Seconds(a.saturating_add(*b)),
            ("+", Shape::Months(a), Shape::Months(b)) => {
                Shape::Months(self.writer.fill("{0} + {1}", &[a, b])?)
            }
            ("+" | "*", ..) if is_duration(left) && !is_duration(right) => {
                return self.temporal_arithmetic(operator, right, left);
            }
            ("*", Shape::Value(factor), _) if is_duration(right) => {
                return factor
                    .integer()
                    .map_or(Ok(None), |factor| self.scaled_duration(right, factor));
            }
            ("+", ..) if is_duration(right) => {
                let later = self.later(&self.scalar(left, Type::DATETIME)?, &right.shape)?;
                match right.shape {
                    _ if !left.is_date() => Shape::Value(later),
                    Shape::Seconds(seconds) if seconds % DAY != 0 => Shape::Date(
                        self.writer
                            .fill("datetime.truncate({0}, \"day\")", &[&later])?,
                    ),
                    _ => Shape::Date(later),
                }
            }
            ("-", ..) if left.is(Type::DATETIME) || right.is(Type::DATETIME) => {
                Shape::Elapsed(Box::new([
                    self.scalar(right, Type::DATETIME)?,
                    self.scalar(left, Type::DATETIME)?,
                ]))
            }
            _ => return Ok(None),
        };
        Ok(Some(Item { shape, span }))
    }

    fn later(&self, moment: &Fragment, duration: &Shape) -> Translated {
        let (count, unit) = match duration {
            Shape::Months(months) => (months.clone(), "month"),
            Shape::Seconds(seconds) => {
                let (unit, size) = UNITS
                    .into_iter()
                    .find(|(_, size)| seconds % size == 0)
                    .unwrap_or(UNITS[3]);
                (self.writer.integer(seconds / size, moment.span)?, unit)
            }
            _ => return Ok(moment.clone()),
        };
        Ok(self
            .writer
            .fill(
                &format!("datetime.add({{0}}, {{1}}, \"{unit}\")"),
                &[moment, &count],
            )?
            .giving(Type::DATETIME))
    }

    /// Two values that compare as two durations of one kind do.
    pub(super) fn comparable_durations(
        &self,
        left: &Item,
        right: &Item,
    ) -> Translated<Option<[Fragment; 2]>> {
        Ok(Some(match (&left.shape, &right.shape) {
            (Shape::Months(a), Shape::Months(b)) => [a.clone(), b.clone()],
            (Shape::Seconds(a), Shape::Seconds(b)) => [
                self.writer.integer(*a, left.span)?,
                self.writer.integer(*b, right.span)?,
            ],
            (Shape::Elapsed(ends), Shape::Seconds(_)) => {
                [ends[1].clone(), self.later(&ends[0], &right.shape)?]
            }
            (Shape::Seconds(_), Shape::Elapsed(ends)) => {
                [self.later(&ends[0], &left.shape)?, ends[1].clone()]
            }
            (Shape::Value(other), Shape::Seconds(_)) | (Shape::Seconds(_), Shape::Value(other)) => {
                return other.known_type().map(|_| None);
            }
            _ => return Ok(None),
        }))
    }

    /// `item.name`.
    pub(super) fn property(&self, item: &Item, name: &str, span: Span) -> Translated<Item> {
        let part = |unit: &str| match unit {
            "days" => Some(("day", "")),
            "hours" => Some(("hour", " % 24")),
            "minutes" => Some(("minute", " % 60")),
            _ => None,
        };
        let value = match (&item.shape, name, part(name)) {
            (Shape::Months(months), "years", _) => self.writer.fill("{0} / 12", &[months]),
            (Shape::Months(months), "months", _) => self.writer.fill("{0} % 12", &[months]),
            (Shape::Elapsed(ends), _, Some((unit, rest))) => self.writer.fill(
                &format!("datetime.diff({{0}}, {{1}}, \"{unit}\"){rest}"),
                &ends.each_ref(),
            ),
            (Shape::Seconds(seconds), _, Some((unit, rest))) => {
                let size = UNITS
                    .into_iter()
                    .find(|(known, _)| *known == unit)
                    .map_or(1, |(_, size)| size);
                self.writer.fill(
                    &format!("{{0}}{rest}"),
                    &[&self.writer.integer(seconds / size, span)?],
                )
            }
            (
                Shape::Value(moment) | Shape::Date(moment),
                "year" | "month" | "day" | "hour" | "minute" | "second",
                _,
            ) => self
                .writer
                .fill(&format!("datetime.{name}({{0}})"), &[moment]),
            (Shape::Value(moment) | Shape::Date(moment), "weekday", _) => {
                self.writer.fill("datetime.dayOfWeek({0})", &[moment])
            }
            _ => refuse(
                span,
                format!("the property `{name}` of this has no translation"),
                "docs/import.md lists those that have",
            ),
        };
        Ok(value?.giving(Type::INT64).into())
    }
}
