//! Settles the type of a DECIMAL column, from its data where its declaration will not do.

use super::catalog::Mapping;
use super::cell::Cell;
use super::census::Verdict;
use crate::model::Storage;
use crate::value::{Decimal, Type};

/// Data with more digits after the point is no money, and stays a Double.
const LARGEST_GUESS: u8 = 9;
/// On an engine with no decimals, a larger declared scale would leave too few digits to compute with.
const LARGEST_UNENFORCED: u8 = 6;
/// The digits of a scaled Decimal.
const SCALED_DIGITS: u8 = 18;

/// What a DECIMAL column declares.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Declared {
    /// Its digits before the point and after it, if it says.
    digits: Option<(u32, u32)>,
    pub(super) storage: Option<Storage>,
    pub(super) is_list: bool,
}

impl Declared {
    /// From a type such as `numeric(10,2)`, `decimal(5)` or `numeric`.
    pub(super) fn parse(text: &str, storage: Option<Storage>) -> Self {
        let digits = || {
            let (_, rest) = text.split_once('(')?;
            let (arguments, _) = rest.split_once(')')?;
            let (precision, scale) = arguments.split_once(',').unwrap_or((arguments, "0"));
            let [precision, scale] = [precision, scale].map(|n| n.trim().parse::<i16>().ok());
            let (precision, scale) = (i32::from(precision?), i32::from(scale?));
            Some(((precision - scale).max(0) as u32, scale.max(0) as u32))
        };
        Self {
            digits: digits(),
            storage,
            is_list: false,
        }
    }

    pub(super) fn list(self) -> Self {
        Self {
            is_list: true,
            ..self
        }
    }

    pub(super) fn has_digits(self) -> bool {
        self.digits.is_some()
    }

    pub(super) fn ty(self) -> Option<Type> {
        let (whole, scale) = self.digits?;
        Type::decimal((whole + scale).try_into().ok()?, scale.try_into().ok()?)
    }

    fn mapping(self, ty: Type) -> Mapping {
        let storage = match self.storage {
            _ if ty == Type::DOUBLE => Some(Storage::Decimal),
            storage => storage,
        };
        Mapping::Known(if self.is_list { ty.list() } else { ty }, storage)
    }
}

/// The digits that a column's values need.
#[derive(Default)]
pub(super) struct Digits {
    values: usize,
    whole: u8,
    scale: u8,
    /// Of the reals that are not exactly some short decimal: the furthest that one lies from it.
    noise: f64,
    /// Why no Decimal holds them.
    obstacle: Option<&'static str>,
}

impl Digits {
    pub(super) fn verdict(&self, declared: Declared, is_enforced: bool) -> Verdict {
        match self.ty(declared, is_enforced) {
            Ok(ty) if Some(ty) == declared.ty() => (declared.mapping(ty), None),
            Ok(ty) => (
                declared.mapping(ty),
                Some("its digits are those of its data".to_owned()),
            ),
            Err(cause) => (declared.mapping(Type::DOUBLE), Some(cause)),
        }
    }

    pub(super) fn add(&mut self, cell: &Cell) {
        let value = match cell {
            Cell::Null => return,
            Cell::List(items) => return items.iter().for_each(|item| self.add(item)),
            Cell::Int(value) => Some(Decimal::from_int(*value)),
            Cell::Decimal(value) => Some(*value),
            Cell::Real(value) if value.is_finite() => self.without_noise(*value),
            Cell::Text(text) => Decimal::parse(trimmed(text)),
            _ => {
                self.obstacle = Some("its data holds NaN, or a value that no Decimal holds");
                return;
            }
        };
        let Some(value) = value.map(Decimal::trimmed) else {
            self.obstacle = Some("its data has more digits than a Decimal holds there");
            return;
        };
        self.values += 1;
        self.scale = self.scale.max(value.scale());
        self.whole = self.whole.max(value.digits().saturating_sub(value.scale()));
    }

    /// The short decimal that a real stands for.
    fn without_noise(&mut self, real: f64) -> Option<Decimal> {
        let is_short = |value: &Decimal| {
            let significant = value.units().to_string();
            significant.trim_matches(['-', '0']).len() <= Decimal::DOUBLE_DIGITS.into()
        };
        let shortest = Decimal::from_double(real);
        if let Some(value) = shortest.filter(|x| x.scale() <= LARGEST_GUESS && is_short(x)) {
            return Some(value);
        }
        let near = (0..=usize::from(LARGEST_GUESS))
            .filter_map(|places| Decimal::parse(&format!("{real:.places$}")))
            .find(|near| (near.to_double() - real).abs() <= 1e-12 * real.abs().max(1.0))
            .filter(is_short);
        let Some(near) = near else {
            return shortest.filter(|value| value.scale() > LARGEST_GUESS);
        };
        let beyond_last_bits = (near.to_double() - real).abs() - real.abs() * 2e-16;
        self.noise = self.noise.max(beyond_last_bits).max(f64::MIN_POSITIVE);
        Some(near)
    }

    /// The column's type, or why it has to be a Double.
    fn ty(&self, declared: Declared, is_enforced: bool) -> Result<Type, String> {
        if let Some(obstacle) = self.obstacle {
            return Err(obstacle.to_owned());
        }
        let (whole, scale) = declared.digits.unwrap_or((u32::MAX, u32::MAX));
        let is_usable = match is_enforced {
            true => declared.ty().is_some(),
            false => scale <= LARGEST_UNENFORCED.into() && u32::from(self.scale) <= scale,
        };
        let scale = match self.values {
            _ if is_usable => scale as u8,
            0 if scale <= LARGEST_GUESS.into() => scale as u8,
            0 => {
                return Err(
                    "it declares no scale that will do, and has no data to tell one".to_owned(),
                );
            }
            _ if self.scale <= LARGEST_GUESS => self.scale,
            _ => {
                return Err(format!(
                    "its data has more than {LARGEST_GUESS} digits after the point"
                ));
            }
        };
        let most = match (is_enforced, self.noise > 0.0) {
            (true, _) => Decimal::DIGITS,
            (false, false) if scale == 0 => SCALED_DIGITS + 1,
            (false, false) => SCALED_DIGITS,
            (false, true) => Decimal::DOUBLE_DIGITS,
        };
        // The SQL takes as noise what lies within this much of a Decimal's last digit.
        if self.whole + scale > most || self.noise * 10_f64.powi(scale.into()) > 5e-6 {
            return Err("its data has more digits than a Decimal holds there".to_owned());
        }
        let whole = u8::try_from(whole).unwrap_or(u8::MAX).max(self.whole);
        Ok(Type::decimal_with(whole, scale))
    }
}

/// A number's text without the zeros that end its fraction, of which MySQL may write 30.
fn trimmed(text: &str) -> &str {
    match text.contains('.') && !text.contains(['e', 'E']) {
        true => text.trim_end_matches('0'),
        false => text,
    }
}
