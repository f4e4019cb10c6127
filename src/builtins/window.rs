//! The functions that a window takes.

use super::{Facts, Reducer};
use crate::value::{Range, Type};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum WindowFunction {
    Rank,
    DenseRank,
    RowNumber,
    PercentRank,
    /// With its number of tiles.
    Ntile(u32),
    /// With its distance in rows.
    Lag(u32),
    Lead(u32),
    Reduce(Reducer),
}

impl WindowFunction {
    /// Those that are no aggregates.
    pub(crate) const OWN: [Self; 7] = [
        Self::Rank,
        Self::DenseRank,
        Self::RowNumber,
        Self::PercentRank,
        Self::Ntile(1),
        Self::Lag(1),
        Self::Lead(1),
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Rank => "rank",
            Self::DenseRank => "denseRank",
            Self::RowNumber => "rowNumber",
            Self::PercentRank => "percentRank",
            Self::Ntile(_) => "ntile",
            Self::Lag(_) => "lag",
            Self::Lead(_) => "lead",
            Self::Reduce(reducer) => reducer.name(),
        }
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        let own = Self::OWN.into_iter().find(|own| own.name() == name);
        own.or_else(|| Reducer::named(name).map(Self::Reduce))
    }

    /// Its arguments, as a message shows them.
    pub(crate) fn parameters(self) -> &'static str {
        match self {
            Self::Ntile(_) => "n",
            Self::Lag(_) | Self::Lead(_) => "x[, n]",
            Self::Reduce(reducer) if reducer.needs_order() => "x",
            Self::Reduce(_) => "x[, filter]",
            _ => "",
        }
    }

    pub(crate) fn needs_order(self) -> bool {
        !matches!(self, Self::Reduce(reducer) if !reducer.needs_order())
    }

    /// Whether it gives rows that tie one value, unless a frame counts rows.
    pub(crate) fn keeps_ties(self) -> bool {
        matches!(self, Self::Rank | Self::DenseRank | Self::PercentRank) || !self.needs_order()
    }

    /// The facts of the result over values of type `ty`, or a description of the types it takes.
    pub(crate) fn facts(self, ty: Type) -> Result<Facts, &'static str> {
        match self {
            Self::Reduce(reducer) => reducer.facts(ty),
            Self::Lag(_) | Self::Lead(_) if ty.is_list() => Err("a scalar"),
            Self::Lag(_) | Self::Lead(_) => Ok(Facts::new(ty, true)),
            Self::PercentRank => Ok(Facts::new(Type::DOUBLE, false)),
            _ => Ok(Facts {
                range: Range::new(1, 1 << 48),
                ..Facts::new(Type::INT64, false)
            }),
        }
    }
}
