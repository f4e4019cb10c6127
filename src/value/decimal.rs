//! An exact number, and its text.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use bigdecimal::{BigDecimal, ToPrimitive};

use super::Type;
use crate::diagnostic::{Code, Diagnostic, Error};

/// An exact number of at most 38 digits, some of which follow the point.
///
/// It prints every digit of its scale, and parses from such text. Two are equal if their values
/// are, so `8.5` equals `8.50`.
#[derive(Clone, Copy)]
pub struct Decimal {
    /// An `i128` itself would align, and so enlarge, every `Value`.
    units: [u8; 16],
    scale: u8,
}

impl Decimal {
    /// The most digits that a Decimal has.
    pub(crate) const DIGITS: u8 = 38;
    /// The most digits that every Double holds.
    pub(crate) const DOUBLE_DIGITS: u8 = 15;

    /// `units` with its last `scale` digits after the point, if that takes at most 38 digits.
    pub fn new(units: i128, scale: u8) -> Option<Self> {
        let fits = scale <= Self::DIGITS && units.unsigned_abs() < 10_u128.pow(Self::DIGITS.into());
        fits.then(|| Self {
            units: units.to_le_bytes(),
            scale,
        })
    }

    /// Its digits without the point: 850 for `8.50`.
    pub fn units(self) -> i128 {
        i128::from_le_bytes(self.units)
    }

    /// How many of its digits follow the point.
    pub fn scale(self) -> u8 {
        self.scale
    }

    pub(crate) fn from_int(value: i64) -> Self {
        Self {
            units: i128::from(value).to_le_bytes(),
            scale: 0,
        }
    }

    /// Ten to a power, with no more digits after the point than it needs.
    pub(crate) fn power_of_ten(exponent: i32) -> Option<Self> {
        let scale = u8::try_from((-exponent).max(0)).ok()?;
        Self::new(10_i128.checked_pow(exponent.max(0).unsigned_abs())?, scale)
    }

    /// The power of ten that it is, if it is one.
    pub(crate) fn exponent(self) -> Option<i32> {
        let zeros = self.units().checked_ilog10()?;
        (self.units() == 10_i128.pow(zeros)).then(|| zeros as i32 - i32::from(self.scale))
    }

    /// The number of digits in its units.
    pub(crate) fn digits(self) -> u8 {
        digits_of(self.units().unsigned_abs())
    }

    /// The narrowest type that holds it at its scale.
    pub(crate) fn ty(self) -> Type {
        Type::decimal_with(self.digits().saturating_sub(self.scale), self.scale)
    }

    /// The same value without the zeros that end its fraction.
    pub(crate) fn trimmed(self) -> Self {
        let shorter = (0..self.scale).find_map(|scale| self.rescaled(scale));
        shorter.unwrap_or(self)
    }

    /// The same value at another scale, unless that drops a digit or takes too many.
    pub(crate) fn rescaled(self, scale: u8) -> Option<Self> {
        let factor = 10_i128.checked_pow(scale.abs_diff(self.scale).into())?;
        if scale >= self.scale {
            return Self::new(self.units().checked_mul(factor)?, scale);
        }
        Self::new(self.units() / factor, scale).filter(|_| self.units() % factor == 0)
    }

    /// The same value as a Decimal type holds it, if it can.
    pub(crate) fn as_type(self, ty: Type) -> Option<Self> {
        (self.rescaled(ty.scale())).filter(|value| value.digits() <= ty.precision())
    }

    pub(crate) fn big(self) -> BigDecimal {
        BigDecimal::new(self.units().into(), self.scale.into())
    }

    /// A number at this scale, unless that drops a digit or takes too many.
    pub(crate) fn from_big(value: &BigDecimal, scale: u8) -> Option<Self> {
        let scaled = value.with_scale(scale.into());
        let units = scaled.as_bigint_and_scale().0.to_i128()?;
        Self::new(units, scale).filter(|_| scaled == *value)
    }

    /// The nearest Double.
    pub(crate) fn to_double(self) -> f64 {
        if self.digits() <= Self::DOUBLE_DIGITS && self.scale <= 22 {
            return self.units() as f64 / 10_i128.pow(self.scale.into()) as f64;
        }
        self.to_string().parse().unwrap_or_default()
    }

    pub(crate) fn from_double(value: f64) -> Option<Self> {
        Self::parse(&Self::shortest_digits(value))
    }

    /// The shortest digits that read back as a Double. Of two that are as near, engines take the even
    /// one, as serde_json does and Rust's own formatting does not.
    pub(crate) fn shortest_digits(value: f64) -> String {
        let even = serde_json::Number::from_f64(value).map(|number| number.to_string());
        even.filter(|text| value.fract() != 0.0 && !text.contains('e'))
            .unwrap_or_else(|| value.to_string())
    }

    /// A number with an optional exponent, at the scale that it is written with.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let numeral = Numeral::split(text)?;
        let scale = (numeral.fraction.len() as i64 - numeral.exponent).max(0);
        numeral.at_scale(u8::try_from(scale).ok()?, false)
    }

    /// The same, at a scale past which it may have only zeros.
    pub(crate) fn parse_at(text: &str, scale: u8) -> Option<Self> {
        Numeral::split(text)?.at_scale(scale, false)
    }

    /// The same, rounded to a scale.
    pub(crate) fn parse_nearest(text: &str, scale: u8) -> Option<Self> {
        Numeral::split(text)?.at_scale(scale, true)
    }

    /// A number with no exponent, rounded to a scale. The inner `None` is a number that is too large.
    pub(crate) fn parse_rounded(text: &str, scale: u8) -> Option<Option<Self>> {
        let numeral = Numeral::split(text).filter(|_| !text.contains(['e', 'E']))?;
        Some(numeral.at_scale(scale, true))
    }
}

pub(super) fn digits_of(number: u128) -> u8 {
    number.checked_ilog10().map_or(0, |log| log as u8 + 1)
}

/// The parts of a number's text.
struct Numeral<'a> {
    is_negative: bool,
    whole: &'a str,
    fraction: &'a str,
    exponent: i64,
}

impl<'a> Numeral<'a> {
    fn split(text: &'a str) -> Option<Self> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let mut digits = whole.bytes().chain(fraction.bytes()).peekable();
        digits.peek()?;
        digits.all(|byte| byte.is_ascii_digit()).then_some(Self {
            is_negative: text.starts_with('-'),
            whole,
            fraction,
            exponent: exponent.parse::<i32>().ok()?.into(),
        })
    }

    fn at_scale(&self, scale: u8, rounds: bool) -> Option<Decimal> {
        let wanted = self.whole.len() as i64 + self.exponent + i64::from(scale);
        let mut digits = self.whole.bytes().chain(self.fraction.bytes());
        let (mut units, mut taken) = (0_i128, 0);
        for digit in digits.by_ref().take(usize::try_from(wanted).unwrap_or(0)) {
            units = units.checked_mul(10)?.checked_add((digit - b'0').into())?;
            taken += 1;
        }
        if rounds {
            let is_past_half = wanted >= 0 && digits.next().is_some_and(|next| next >= b'5');
            units = units.checked_add(is_past_half.into())?;
        } else if digits.any(|dropped| dropped != b'0') {
            return None;
        }
        if units != 0 {
            units = units.checked_mul(10_i128.checked_pow(u32::try_from(wanted - taken).ok()?)?)?;
        }
        Decimal::new(if self.is_negative { -units } else { units }, scale)
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        match self.scale == other.scale {
            true => self.units().cmp(&other.units()),
            false => self.big().cmp(&other.big()),
        }
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Decimal {}

impl Hash for Decimal {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Self { units, scale } = self.trimmed();
        (units, scale).hash(state);
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut buffer = itoa::Buffer::new();
        let (digits, scale) = (buffer.format(self.units().abs()), usize::from(self.scale));
        let mut text = "0".repeat((scale + 1).saturating_sub(digits.len())) + digits;
        if scale > 0 {
            text.insert(text.len() - scale, '.');
        }
        f.pad_integral(self.units() >= 0, "", &text)
    }
}

impl fmt::Debug for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse(text).ok_or_else(|| {
            Diagnostic::new(Code::BadValue, format!("\"{text}\" is not a valid Decimal"))
                .with_help("write at most 38 digits, with an optional sign and point: \"-16.99\"")
                .into()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Decimal;

    fn shown(value: Option<Decimal>) -> String {
        value.map_or("none".to_owned(), |value| value.to_string())
    }

    #[test]
    fn text_keeps_the_scale_that_it_is_written_with() {
        let texts = ["8.50", "-.05", "5.", "+007", "1.5e-3", "12e2", "-0.0"];
        let printed = ["8.50", "-0.05", "5", "7", "0.0015", "1200", "0.0"];
        assert_eq!(texts.map(|text| shown(Decimal::parse(text))), printed);
    }

    #[test]
    fn malformed_and_huge_numbers_are_refused() {
        let too_long = "9".repeat(39);
        for text in [
            "",
            ".",
            "-",
            "1,5",
            "1e",
            "--1",
            "1e38",
            "1e-39",
            "1e2000000000",
            &too_long,
        ] {
            assert_eq!(shown(Decimal::parse(text)), "none", "{text}");
        }
    }

    #[test]
    fn only_rounding_drops_a_digit() {
        let zeros = format!("1.5{}", "0".repeat(60));
        assert_eq!(shown(Decimal::parse_at(&zeros, 2)), "1.50");
        assert_eq!(shown(Decimal::parse_at("1.005", 2)), "none");
        assert_eq!(shown(Decimal::parse_at("1e-9", 2)), "none");
        assert_eq!(
            shown(Decimal::parse_rounded("-9.995", 2).unwrap()),
            "-10.00"
        );
    }

    #[test]
    fn equal_values_are_equal_at_any_scale() {
        let [short, long, other] =
            ["8.5", "8.500", "8.49"].map(|text| Decimal::parse(text).unwrap());
        assert!(short == long && other < short);
        assert_eq!(std::collections::HashSet::from([short, long]).len(), 1);
    }
}
