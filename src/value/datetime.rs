//! A moment without a zone, and its ISO text.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use jiff::{SignedDuration, civil};

use crate::diagnostic::{Code, Diagnostic, Error};

const EPOCH: civil::DateTime = civil::DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
/// The years 1000 to 9999, which every engine holds.
const PORTABLE: RangeInclusive<i64> = -30_610_224_000_000..=253_402_300_799_999;
/// The years 0 to 9999. Stored data may hold such dates, often as markers.
const READABLE: RangeInclusive<i64> = -62_167_219_200_000..=*PORTABLE.end();
/// Far beyond any date, with room to take one from another.
const INFINITY: i64 = 1 << 61;

/// A date and time without a zone, exact to the millisecond.
///
/// It parses from an ISO date with an optional time. One that ends in `Z` or an offset gives that
/// moment in UTC. It prints as `2010-03-01 00:00:00`, with `.fff` if that is not zero. Postgres and DuckDB may also give one that prints as `infinity`
/// or `-infinity`, and lies after or before every other.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DateTime {
    millis: i64,
}

impl DateTime {
    pub(crate) const MAX: Self = Self {
        millis: *PORTABLE.end(),
    };

    /// The moment so many milliseconds after 1970 began, if it is in the years 0 to 9999.
    pub fn from_epoch_millis(millis: i64) -> Option<Self> {
        READABLE.contains(&millis).then_some(Self { millis })
    }

    /// The milliseconds since 1970 began.
    pub fn epoch_millis(self) -> i64 {
        self.millis
    }

    #[cfg(feature = "db")]
    pub(crate) fn infinite(is_later: bool) -> Self {
        let millis = if is_later { INFINITY } else { -INFINITY };
        Self { millis }
    }

    pub(crate) fn is_portable(self) -> bool {
        PORTABLE.contains(&self.millis)
    }

    pub(crate) fn from_civil(moment: civil::DateTime) -> Option<Self> {
        let nanos = moment.duration_since(EPOCH).as_nanos();
        Self::from_epoch_millis(i64::try_from(nanos.div_euclid(1_000_000)).ok()?)
    }

    pub(crate) fn civil(self) -> civil::DateTime {
        EPOCH.saturating_add(SignedDuration::from_millis(self.millis))
    }

    /// Reads `YYYY-MM-DD`, then optionally `T` or a space and `HH:MM`, `:SS` and a fraction.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        const SHAPE: &[u8] = b"0000-00-00 00:00:00.";
        let bytes = text.as_bytes();
        let fits = |(index, byte): (usize, &u8)| match SHAPE.get(index) {
            Some(b'0') | None => byte.is_ascii_digit(),
            Some(b' ') => matches!(byte, b' ' | b'T'),
            Some(separator) => byte == separator,
        };
        if !matches!(bytes.len(), 10 | 16 | 19 | 21..) || !bytes.iter().enumerate().all(fits) {
            return None;
        }
        let field = |start: usize, length: usize| {
            let digit = |index: usize| bytes.get(index).map_or(0, |byte| i16::from(byte - b'0'));
            (start..start + length).fold(0, |value, index| value * 10 + digit(index))
        };
        let [month, day, hour, minute, second] = [5, 8, 11, 14, 17].map(|at| field(at, 2) as i8);
        let nanos = i32::from(field(20, 3)) * 1_000_000;
        let moment = civil::DateTime::new(field(0, 4), month, day, hour, minute, second, nanos);
        Self::from_civil(moment.ok()?)
    }

    /// The same, with the seconds by which a `Z` or an offset after the time puts it ahead of UTC.
    pub(crate) fn parse_with_offset(text: &str) -> Option<(Self, i32)> {
        let after_minutes = text.get("0000-00-00 00:00".len()..).unwrap_or_default();
        let zone =
            after_minutes.trim_start_matches(|c: char| c.is_ascii_digit() || ":.".contains(c));
        let offset = match zone {
            "" | "Z" => 0,
            _ => parse_offset(zone)?,
        };
        Some((Self::parse(&text[..text.len() - zone.len()])?, offset))
    }

    /// The moment in UTC that such a text stands for.
    pub(crate) fn parse_as_utc(text: &str) -> Option<Self> {
        let (local, offset) = Self::parse_with_offset(text)?;
        local.plus_seconds(-offset)
    }

    pub(crate) fn plus_seconds(self, seconds: i32) -> Option<Self> {
        Self::from_epoch_millis(self.millis + i64::from(seconds) * 1000)
    }

    /// Reads what a user wrote, which must be in the years 1000 to 9999.
    pub(crate) fn parse_literal(text: &str) -> Result<Self, Diagnostic> {
        Self::parse_as_utc(text)
            .filter(|moment| moment.is_portable())
            .ok_or_else(|| {
                Diagnostic::new(
                    Code::BadArgument,
                    format!("\"{text}\" is not a valid DateTime"),
                )
                .with_help(
                    "write a real date in the years 1000 to 9999: \"2010-03-01\", \
                     \"2010-03-01 14:30:00\" or \"2010-03-01T14:30:00+02:00\"",
                )
            })
    }
}

/// The seconds of `+HH`, `+HHMM` or `+HH:MM`, or of the same with `-`. No clock is 15 hours from UTC.
pub(super) fn parse_offset(text: &str) -> Option<i32> {
    let (sign, hours, minutes) = match *text.as_bytes() {
        [sign, a, b] => (sign, [a, b], *b"00"),
        [sign, a, b, c, d] | [sign, a, b, b':', c, d] => (sign, [a, b], [c, d]),
        _ => return None,
    };
    let number = |digits: [u8; 2], most: u32| {
        let [tens, ones] = digits.map(|digit| char::from(digit).to_digit(10));
        Some(tens? * 10 + ones?).filter(|number| *number <= most)
    };
    let seconds = (number(hours, 14)? * 3600 + number(minutes, 59)? * 60) as i32;
    match sign {
        b'+' => Some(seconds),
        b'-' => Some(-seconds),
        _ => None,
    }
}

impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.millis.abs() == INFINITY {
            return f.write_str(if self.millis < 0 {
                "-infinity"
            } else {
                "infinity"
            });
        }
        let moment = self.civil();
        let fields = [
            (0..4, moment.year()),
            (5..7, moment.month().into()),
            (8..10, moment.day().into()),
            (11..13, moment.hour().into()),
            (14..16, moment.minute().into()),
            (17..19, moment.second().into()),
            (20..23, moment.millisecond()),
        ];
        // Padded formatting would take most of the time of printing a table of moments.
        let mut text = *b"0000-00-00 00:00:00.000";
        for (place, mut value) in fields {
            for digit in text[place].iter_mut().rev() {
                *digit += (value % 10) as u8;
                value /= 10;
            }
        }
        let text = text.strip_suffix(b".000").unwrap_or(&text);
        f.write_str(str::from_utf8(text).map_err(|_| fmt::Error)?)
    }
}

impl fmt::Debug for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for DateTime {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(Self::parse_literal(text)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reprinted(text: &str) -> Option<String> {
        DateTime::parse(text).map(|moment| moment.to_string())
    }

    #[test]
    fn finer_digits_are_rounded_down_before_the_epoch_too() {
        let expected = "1960-01-01 00:00:00.123";
        assert_eq!(reprinted("1960-01-01T00:00:00.123999").unwrap(), expected);
    }

    #[test]
    fn impossible_and_partial_moments_are_refused() {
        for text in [
            "2023-02-30",
            "2023-01-01 24:00",
            "2023-01-01 10:00:60",
            "2023-1-1",
        ] {
            assert_eq!(reprinted(text), None, "{text}");
        }
        for text in [
            "2023-01-01 10",
            "2023-01-01 10:00:00.",
            "2023-01-01 10:00:00Z",
        ] {
            assert_eq!(reprinted(text), None, "{text}");
        }
    }

    #[test]
    fn the_portable_years_are_1000_to_9999() {
        assert!(DateTime::parse("1000-01-01").unwrap().is_portable());
        assert!(
            !DateTime::parse("0999-12-31 23:59:59.999")
                .unwrap()
                .is_portable()
        );
        assert_eq!(DateTime::MAX.to_string(), "9999-12-31 23:59:59.999");
    }
}
