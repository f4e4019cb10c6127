//! How a column holds its attribute's value.

use crate::diagnostic::{Code, Diagnostic, did_you_mean};
use crate::value::Type;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Storage {
    Double,
    Decimal,
    Float4,
    Ieee,
    Unsigned,
    Integer,
    Timestamp,
    Date,
    Zoned,
    EpochSeconds,
    EpochMillis,
    Text,
    Binary,
    Cast,
    Money,
}

const WORDS: [(&str, Storage); 15] = [
    ("double", Storage::Double),
    ("decimal", Storage::Decimal),
    ("float4", Storage::Float4),
    ("ieee", Storage::Ieee),
    ("unsigned", Storage::Unsigned),
    ("integer", Storage::Integer),
    ("timestamp", Storage::Timestamp),
    ("date", Storage::Date),
    ("zoned", Storage::Zoned),
    ("epoch-seconds", Storage::EpochSeconds),
    ("epoch-millis", Storage::EpochMillis),
    ("text", Storage::Text),
    ("binary", Storage::Binary),
    ("cast", Storage::Cast),
    ("money", Storage::Money),
];

impl Storage {
    #[cfg(feature = "schema")]
    pub(crate) fn words() -> impl Iterator<Item = &'static str> {
        WORDS.into_iter().map(|(word, _)| word)
    }

    #[cfg(feature = "db")]
    pub(crate) fn word(self) -> &'static str {
        WORDS[self as usize].0
    }

    /// Whether it can hold values, or list items, of this type.
    fn holds(self, ty: Type) -> bool {
        let ty = ty.scalar();
        match self {
            Self::Double | Self::Float4 | Self::Ieee => ty == Type::DOUBLE,
            Self::Decimal => ty == Type::DOUBLE || ty.is_decimal(),
            Self::Unsigned => ty.is_exact(),
            Self::Money => ty.is_decimal(),
            Self::Integer => ty == Type::BOOL,
            Self::Timestamp | Self::Date | Self::Zoned => ty == Type::DATETIME,
            Self::EpochSeconds | Self::EpochMillis => ty == Type::DATETIME,
            Self::Text | Self::Binary => ty == Type::STRING,
            Self::Cast => ty == Type::STRING || ty.is_number(),
        }
    }

    pub(super) fn parse(word: &str, ty: Type) -> Result<Self, Diagnostic> {
        let fitting = WORDS.iter().filter(|(_, storage)| storage.holds(ty));
        let found = fitting
            .clone()
            .find(|(known, _)| known.eq_ignore_ascii_case(word.trim()));
        found.map(|(_, storage)| *storage).ok_or_else(|| {
            Diagnostic::new(Code::BadField, format!("`{word}` is not a storage of {ty}"))
                .with_optional_help(did_you_mean(word, fitting.map(|(known, _)| *known)))
        })
    }
}

/// An attribute's `storage`.
#[derive(Debug, Clone, Default)]
pub(crate) enum StorageChoice {
    #[default]
    Unknown,
    Everywhere(Storage),
    ByDialect(Vec<(&'static str, Storage)>),
}

impl StorageChoice {
    /// The storage under the first of these dialect names that has one.
    pub(crate) fn under(&self, dialects: &[&str]) -> Option<Storage> {
        match self {
            Self::Unknown => None,
            Self::Everywhere(storage) => Some(*storage),
            Self::ByDialect(choices) => dialects.iter().find_map(|dialect| {
                choices
                    .iter()
                    .find(|(name, _)| name == dialect)
                    .map(|(_, storage)| *storage)
            }),
        }
    }
}
