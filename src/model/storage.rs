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
    Char,
    Latin1,
    Utf8mb3,
    Uuid,
    Hex,
    Seconds,
    EpochMicros,
    Mixed,
    Padded,
    Json,
    Narrow,
}

const WORDS: [(&str, Storage); 26] = [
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
    ("char", Storage::Char),
    ("latin1", Storage::Latin1),
    ("utf8mb3", Storage::Utf8mb3),
    ("uuid", Storage::Uuid),
    ("hex", Storage::Hex),
    ("seconds", Storage::Seconds),
    ("epoch-micros", Storage::EpochMicros),
    ("mixed", Storage::Mixed),
    ("padded", Storage::Padded),
    ("json", Storage::Json),
    ("narrow", Storage::Narrow),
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

    /// Whether it is read by a cast. All but `cast` and `json` also say how to search its index.
    pub(crate) fn is_cast(self) -> bool {
        matches!(
            self,
            Self::Cast
                | Self::Char
                | Self::Padded
                | Self::Latin1
                | Self::Utf8mb3
                | Self::Uuid
                | Self::Json
        )
    }

    /// Whether a String that is read from it is something else than the column.
    pub(crate) fn is_converted(self) -> bool {
        self.is_cast() || self == Self::Hex
    }

    /// Whether its collation holds no two different texts to be equal.
    pub(crate) fn is_strict(self) -> bool {
        matches!(self, Self::Binary | Self::Padded)
    }

    /// Whether it can hold values, or list items, of this type.
    pub(crate) fn holds(self, ty: Type) -> bool {
        let (whole, ty) = (ty, ty.scalar());
        match self {
            Self::Char | Self::Padded | Self::Latin1 | Self::Utf8mb3 | Self::Uuid => {
                ty == Type::STRING
            }
            Self::Hex | Self::Json => whole == Type::STRING,
            Self::Seconds => whole == Type::DOUBLE || whole.is_integer(),
            Self::EpochMicros | Self::Mixed => ty == Type::DATETIME,
            Self::Double | Self::Float4 | Self::Ieee => ty == Type::DOUBLE,
            Self::Decimal => ty == Type::DOUBLE || ty.is_decimal(),
            Self::Unsigned => ty.is_exact(),
            Self::Narrow => whole.is_integer(),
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
    /// Whether a String is something else than its column, under some dialect.
    pub(crate) fn may_convert(&self) -> bool {
        self.any(Storage::is_converted)
    }

    /// Whether it passes a test under some dialect.
    pub(crate) fn any(&self, test: impl Fn(Storage) -> bool) -> bool {
        match self {
            Self::Unknown => false,
            Self::Everywhere(storage) => test(*storage),
            Self::ByDialect(choices) => choices.iter().any(|(_, storage)| test(*storage)),
        }
    }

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
