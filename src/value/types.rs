//! The types of UEL, and which of them widen to which.

use std::fmt;
use std::str::FromStr;

use super::Decimal;
use crate::diagnostic::{Code, Diagnostic, Error, did_you_mean};

/// The type of an attribute or an expression. It prints and parses as UEL spells it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
// Its bytes are its kind, a Decimal's digits, and how many of those follow the point. The compiler
// compares and copies types all the time, which is quickest in one word.
pub struct Type(u32);

/// The kinds of scalar. The numbers stand in the order in which they widen.
mod kind {
    pub(super) const INT16: u8 = 0;
    pub(super) const INT32: u8 = 1;
    pub(super) const INT64: u8 = 2;
    pub(super) const DECIMAL: u8 = 3;
    pub(super) const DOUBLE: u8 = 4;
    pub(super) const STRING: u8 = 5;
    pub(super) const BOOL: u8 = 6;
    pub(super) const DATETIME: u8 = 7;
    pub(super) const NULL: u8 = 8;
    /// Added to that of its items, for a list.
    pub(super) const LIST: u8 = 16;
}

impl Type {
    /// A 16-bit integer.
    pub const INT16: Self = Self::of(kind::INT16);
    /// A 32-bit integer.
    pub const INT32: Self = Self::of(kind::INT32);
    /// A 64-bit integer.
    pub const INT64: Self = Self::of(kind::INT64);
    /// An IEEE double.
    pub const DOUBLE: Self = Self::of(kind::DOUBLE);
    /// Unicode text.
    pub const STRING: Self = Self::of(kind::STRING);
    /// True or false.
    pub const BOOL: Self = Self::of(kind::BOOL);
    /// A date and time without a zone, exact to the millisecond.
    pub const DATETIME: Self = Self::of(kind::DATETIME);
    /// The type of a bare `null`, until its place gives it another. No result has it.
    pub(crate) const NULL: Self = Self::of(kind::NULL);
    /// Stands for every Decimal, where their digits do not matter.
    pub(crate) const ANY_DECIMAL: Self = Self::of(kind::DECIMAL);

    /// The scalar types that a name alone spells.
    pub(crate) const SCALARS: [Self; 7] = [
        Self::INT16,
        Self::INT32,
        Self::INT64,
        Self::DOUBLE,
        Self::STRING,
        Self::BOOL,
        Self::DATETIME,
    ];

    const fn of(kind: u8) -> Self {
        Self(kind as u32)
    }

    const fn kind(self) -> u8 {
        self.0.to_le_bytes()[0]
    }

    /// `Decimal(precision, scale)`: an exact number of 1 to 38 digits, of which `scale` follow the
    /// point. `None` if there is no such type.
    pub fn decimal(precision: u8, scale: u8) -> Option<Self> {
        let exists = (1..=Decimal::DIGITS).contains(&precision) && scale <= precision;
        exists.then(|| Self::decimal_with(precision - scale, scale))
    }

    /// The precision and scale of a Decimal, or `None` if this is another type.
    pub fn decimal_digits(self) -> Option<(u8, u8)> {
        self.is_decimal()
            .then_some((self.precision(), self.scale()))
    }

    /// The Decimal of this scale with room for `whole` digits before the point, or as many as fit.
    pub(crate) fn decimal_with(whole: u8, scale: u8) -> Self {
        let scale = scale.min(Decimal::DIGITS);
        let precision = whole.saturating_add(scale).clamp(1, Decimal::DIGITS);
        Self(u32::from_le_bytes([kind::DECIMAL, precision, scale, 0]))
    }

    /// The most digits of an integer or a Decimal, or of a list's items.
    pub(crate) fn precision(self) -> u8 {
        match self.scalar_number() {
            kind::INT16 => 5,
            kind::INT32 => 10,
            kind::INT64 => 19,
            _ => self.0.to_le_bytes()[1],
        }
    }

    pub(crate) fn scale(self) -> u8 {
        self.0.to_le_bytes()[2]
    }

    pub(crate) fn whole_digits(self) -> u8 {
        self.precision() - self.scale()
    }

    /// The type of a list's items, or `None` if this is not a list.
    pub fn item(self) -> Option<Self> {
        self.is_list().then_some(self.scalar())
    }

    pub(crate) const fn list(self) -> Self {
        Self(self.0 | kind::LIST as u32)
    }

    /// This type, or its items' if it is a list.
    pub(crate) fn scalar(self) -> Self {
        Self(self.0 & !u32::from(kind::LIST))
    }

    pub(crate) fn is_list(self) -> bool {
        self.kind() & kind::LIST != 0
    }

    pub(crate) fn is_integer(self) -> bool {
        self.kind() <= kind::INT64
    }

    pub(crate) fn is_decimal(self) -> bool {
        self.kind() == kind::DECIMAL
    }

    /// Whether it is a Decimal, or a list of them.
    pub(crate) fn has_decimals(self) -> bool {
        self.scalar_number() == kind::DECIMAL
    }

    /// Whether it is an integer or a Decimal.
    pub(crate) fn is_exact(self) -> bool {
        self.kind() <= kind::DECIMAL
    }

    pub(crate) fn is_number(self) -> bool {
        self.kind() <= kind::DOUBLE
    }

    /// The width of an integer type; 64 for any other.
    pub(crate) fn bits(self) -> u8 {
        match self {
            Self::INT16 => 16,
            Self::INT32 => 32,
            _ => 64,
        }
    }

    /// Whether `<`, `min` and `max` apply.
    pub(crate) fn is_ordered(self) -> bool {
        self.is_number() || self == Self::STRING || self == Self::DATETIME
    }

    /// The type that both widen to, if there is one.
    #[inline]
    pub(crate) fn common(self, other: Self) -> Option<Self> {
        match (self, other) {
            _ if self == other => Some(self),
            (Self::NULL, known) | (known, Self::NULL) => Some(known),
            _ => self.wider(other),
        }
    }

    #[inline(never)]
    fn wider(self, other: Self) -> Option<Self> {
        if self.is_list() && other.is_list() {
            return self.scalar().common(other.scalar()).map(Self::list);
        }
        (self.is_number() && other.is_number()).then(|| match self.kind().max(other.kind()) {
            kind::DECIMAL => Self::decimal_with(
                self.whole_digits().max(other.whole_digits()),
                self.scale().max(other.scale()),
            ),
            wider => Self::of(wider),
        })
    }

    /// Whether `other` holds its values. A Decimal with fewer digits before the point counts, and
    /// fails on a value that needs more.
    pub(crate) fn widens_to(self, other: Self) -> bool {
        self.common(other)
            .is_some_and(|common| (common.kind(), common.scale()) == (other.kind(), other.scale()))
    }

    /// A small number, which differs wherever `scalar_name` does.
    pub(crate) const fn scalar_number(self) -> u8 {
        self.kind() & !kind::LIST
    }

    pub(crate) fn scalar_name(self) -> &'static str {
        match self.scalar_number() {
            kind::INT16 => "Int16",
            kind::INT32 => "Int32",
            kind::INT64 => "Int64",
            kind::DECIMAL => "Decimal",
            kind::DOUBLE => "Double",
            kind::STRING => "String",
            kind::BOOL => "Bool",
            kind::DATETIME => "DateTime",
            _ => "null",
        }
    }

    /// The text of a cast of `operand` to this type.
    pub(crate) fn cast_of(self, operand: &str) -> String {
        match self.is_decimal() {
            true => format!("Decimal({operand}, {})", self.scale()),
            false => format!("{self}({operand})"),
        }
    }

    /// The scalar type of this name, in any letter case.
    pub(crate) fn scalar_named(name: &str) -> Option<Self> {
        (Self::SCALARS.into_iter()).find(|ty| ty.scalar_name().eq_ignore_ascii_case(name))
    }

    /// The scalar type that a name, or `Decimal(p, s)`, spells.
    pub(crate) fn scalar_spelt(text: &str) -> Option<Self> {
        let Some(digits) = arguments(text, "decimal") else {
            return Self::scalar_named(text);
        };
        let (precision, scale) = digits.split_once(',').unwrap_or((digits, "0"));
        Self::decimal(precision.trim().parse().ok()?, scale.trim().parse().ok()?)
    }

    pub(crate) fn parse(text: &str) -> Result<Self, Diagnostic> {
        let name = text.trim();
        let item = arguments(name, "list");
        let scalar = item.unwrap_or(name).trim();
        let unknown = || Diagnostic::new(Code::BadField, format!("unknown type `{text}`"));
        match (Self::scalar_spelt(scalar), item) {
            (Some(Self::DATETIME), Some(_)) => {
                Err(unknown().with_help("a List holds numbers, Strings or Bools"))
            }
            (Some(ty), Some(_)) => Ok(ty.list()),
            (Some(ty), None) => Ok(ty),
            (None, _) => Err(unknown().with_optional_help(Self::suggest(scalar))),
        }
    }

    /// Help for a word that is no type, which knows other languages' names for ours.
    pub(crate) fn suggest(name: &str) -> Option<String> {
        let word = name.split('(').next().unwrap_or(name);
        let meant = match word.trim().to_ascii_lowercase().as_str() {
            "decimal" | "numeric" | "money" => {
                let help = "write `Decimal(10, 2)` for 10 digits, 2 of them after the point; \
                            a Decimal has at most 38";
                return Some(help.to_owned());
            }
            "int" | "integer" => "Int32",
            "long" | "bigint" => "Int64",
            "short" | "smallint" => "Int16",
            "float" | "real" | "number" => "Double",
            "text" | "str" | "varchar" => "String",
            "boolean" => "Bool",
            "date" | "timestamp" => "DateTime",
            "list" | "array" => "List(String)",
            _ => name,
        };
        let names = Self::SCALARS.map(Self::scalar_name);
        did_you_mean(
            meant,
            names.into_iter().chain(["Decimal(10, 2)", "List(String)"]),
        )
    }
}

/// What stands between the brackets of `name(...)`.
fn arguments<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let (head, rest) = text.split_once('(')?;
    (rest.strip_suffix(')')).filter(|_| head.trim().eq_ignore_ascii_case(name))
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_list() {
            write!(f, "List({})", self.scalar())
        } else if self.is_decimal() {
            write!(f, "Decimal({}, {})", self.precision(), self.scale())
        } else {
            f.write_str(self.scalar_name())
        }
    }
}

impl fmt::Debug for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Type {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(Self::parse(text)?)
    }
}
