//! The types of UEL, and which of them widen to which.

use std::fmt;
use std::str::FromStr;

use crate::diagnostic::{Code, Diagnostic, Error, did_you_mean};

/// The type of an attribute or an expression. It prints and parses as UEL spells it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Type {
    scalar: Scalar,
    list: bool,
}

/// The numbers stand in the order in which they widen.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Scalar {
    Int16,
    Int32,
    Int64,
    Double,
    String,
    Bool,
    DateTime,
    Null,
}

impl Type {
    /// A 16-bit integer.
    pub const INT16: Self = Self::of(Scalar::Int16);
    /// A 32-bit integer.
    pub const INT32: Self = Self::of(Scalar::Int32);
    /// A 64-bit integer.
    pub const INT64: Self = Self::of(Scalar::Int64);
    /// An IEEE double.
    pub const DOUBLE: Self = Self::of(Scalar::Double);
    /// Unicode text.
    pub const STRING: Self = Self::of(Scalar::String);
    /// True or false.
    pub const BOOL: Self = Self::of(Scalar::Bool);
    /// A date and time without a zone, exact to the millisecond.
    pub const DATETIME: Self = Self::of(Scalar::DateTime);
    /// The type of a bare `null`, until its place gives it another. No result has it.
    pub(crate) const NULL: Self = Self::of(Scalar::Null);

    pub(crate) const SCALARS: [Self; 7] = [
        Self::INT16,
        Self::INT32,
        Self::INT64,
        Self::DOUBLE,
        Self::STRING,
        Self::BOOL,
        Self::DATETIME,
    ];

    const fn of(scalar: Scalar) -> Self {
        Self {
            scalar,
            list: false,
        }
    }

    /// The type of a list's items, or `None` if this is not a list.
    pub fn item(self) -> Option<Self> {
        self.list.then_some(Self::of(self.scalar))
    }

    pub(crate) const fn list(self) -> Self {
        Self { list: true, ..self }
    }

    /// This type, or its items' if it is a list.
    pub(crate) fn scalar(self) -> Self {
        Self::of(self.scalar)
    }

    pub(crate) fn is_list(self) -> bool {
        self.list
    }

    pub(crate) fn is_integer(self) -> bool {
        !self.list && self.scalar <= Scalar::Int64
    }

    pub(crate) fn is_number(self) -> bool {
        !self.list && self.scalar <= Scalar::Double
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
    pub(crate) fn common(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::NULL, known) | (known, Self::NULL) => Some(known),
            _ if self == other => Some(self),
            _ if self.list != other.list => None,
            _ if self.list => self.scalar().common(other.scalar()).map(Self::list),
            _ if self.is_number() && other.is_number() => {
                Some(Self::of(self.scalar.max(other.scalar)))
            }
            _ => None,
        }
    }

    pub(crate) fn widens_to(self, other: Self) -> bool {
        self.common(other) == Some(other)
    }

    pub(crate) fn scalar_name(self) -> &'static str {
        match self.scalar {
            Scalar::Int16 => "Int16",
            Scalar::Int32 => "Int32",
            Scalar::Int64 => "Int64",
            Scalar::Double => "Double",
            Scalar::String => "String",
            Scalar::Bool => "Bool",
            Scalar::DateTime => "DateTime",
            Scalar::Null => "null",
        }
    }

    /// The scalar type of this name, in any letter case.
    pub(crate) fn scalar_named(name: &str) -> Option<Self> {
        (Self::SCALARS.into_iter()).find(|ty| ty.scalar_name().eq_ignore_ascii_case(name))
    }

    pub(crate) fn parse(text: &str) -> Result<Self, Diagnostic> {
        let name = text.trim();
        let item = (name.split_once('('))
            .filter(|(head, _)| head.trim().eq_ignore_ascii_case("list"))
            .and_then(|(_, rest)| rest.strip_suffix(')'));
        let scalar = item.unwrap_or(name).trim();
        let unknown = || Diagnostic::new(Code::BadField, format!("unknown type `{text}`"));
        match (Self::scalar_named(scalar), item) {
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
        let meant = match name.to_ascii_lowercase().as_str() {
            "int" | "integer" => "Int32",
            "long" | "bigint" => "Int64",
            "short" | "smallint" => "Int16",
            "float" | "real" | "number" | "decimal" | "numeric" | "money" => "Double",
            "text" | "str" | "varchar" => "String",
            "boolean" => "Bool",
            "date" | "timestamp" => "DateTime",
            "list" | "array" => "List(String)",
            _ => name,
        };
        let names = Self::SCALARS.map(Self::scalar_name);
        did_you_mean(meant, names.into_iter().chain(["List(String)"]))
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.list {
            write!(f, "List({})", self.scalar_name())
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
