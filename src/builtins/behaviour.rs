//! The behaviours on which engines may differ.

use std::ops::{BitOr, BitOrAssign};

use crate::value::Semantics;

/// One way in which engines may differ. Each dialect says what its engine does, under `key`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Behaviour {
    ModuloSign,
    ModuloZero,
    ModuloDouble,
    ConcatOperator,
    ConcatFunction,
    MonthAdd,
    Rounding,
    RoundingDigits,
    Overflow,
    LastDigits,
    CaseMapping,
    DoubleText,
}

impl Behaviour {
    pub(crate) const ALL: [Self; 12] = [
        Self::ModuloSign,
        Self::ModuloZero,
        Self::ModuloDouble,
        Self::ConcatOperator,
        Self::ConcatFunction,
        Self::MonthAdd,
        Self::Rounding,
        Self::RoundingDigits,
        Self::Overflow,
        Self::LastDigits,
        Self::CaseMapping,
        Self::DoubleText,
    ];

    /// Its key in a dialect file, the name that users see, and an example.
    fn describe(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::ModuloSign => ("modulo-sign", "modulo", "-11 % 4"),
            Self::ModuloZero => ("modulo-zero", "modulo", "7 % n, where n is 0"),
            Self::ModuloDouble => ("modulo-double", "modulo", "1.0 % 0.1"),
            Self::ConcatOperator => ("concat-operator", "concat-with-null", r#""a" + null"#),
            Self::ConcatFunction => (
                "concat-function",
                "concat-with-null",
                r#"string.concat("a", null)"#,
            ),
            Self::MonthAdd => (
                "month-add",
                "month-add",
                r#"datetime.add("2010-04-30", 1, "month")"#,
            ),
            Self::Rounding => ("rounding", "rounding", "number.round(2.5)"),
            Self::RoundingDigits => ("rounding-digits", "rounding", "number.round(0.125, 2)"),
            Self::Overflow => ("overflow", "overflow", "n + n, where n is 2000000000"),
            Self::LastDigits => ("last-digits", "last-digits", "math.sin(1)"),
            Self::CaseMapping => (
                "case-mapping",
                "case-mapping",
                r#"string.toUpperCase("éß")"#,
            ),
            Self::DoubleText => ("double-text", "double-text", "String(100.0)"),
        }
    }

    pub(crate) fn key(self) -> &'static str {
        self.describe().0
    }

    pub(crate) fn name(self) -> &'static str {
        self.describe().1
    }

    pub(crate) fn example(self) -> &'static str {
        self.describe().2
    }

    pub(crate) fn when(self, applies: bool) -> Behaviours {
        Behaviours(u16::from(applies) << self as u16)
    }

    /// Whether portable semantics gives it one value on every engine.
    pub(crate) fn is_pinned(self) -> bool {
        !matches!(
            self,
            Self::LastDigits | Self::CaseMapping | Self::DoubleText
        )
    }
}

/// A set of behaviours.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct Behaviours(u16);

impl Behaviours {
    pub(crate) const NONE: Self = Self(0);

    pub(crate) fn is_empty(self) -> bool {
        self == Self::NONE
    }

    pub(crate) fn contains(self, behaviour: Behaviour) -> bool {
        self.0 & Self::from(behaviour).0 != 0
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = Behaviour> {
        Behaviour::ALL
            .into_iter()
            .filter(move |behaviour| self.contains(*behaviour))
    }

    /// Those that are left to the engine under these semantics.
    pub(crate) fn under(self, semantics: Semantics) -> Self {
        if semantics == Semantics::Native || self.is_empty() {
            return self;
        }
        self.iter()
            .map(|b| b.when(!b.is_pinned()))
            .fold(Self::NONE, Self::bitor)
    }

    /// The names that users see, each once.
    pub(crate) fn names(self) -> Vec<&'static str> {
        let mut names: Vec<_> = self.iter().map(Behaviour::name).collect();
        names.dedup();
        names
    }
}

impl From<Behaviour> for Behaviours {
    fn from(behaviour: Behaviour) -> Self {
        behaviour.when(true)
    }
}

impl BitOr for Behaviours {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Behaviours {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}
