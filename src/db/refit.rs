//! How a stored attribute should change, to read its column on one more engine or after a migration.

use super::catalog::{Column, Mapping, Table};
use super::misfit::misfit;
use crate::diagnostic::Severity;
use crate::model::{Storage, StorageChoice, Stored};
use crate::sql::Dialect;
use crate::value::Type;

/// An attribute that fits the column better, if there is one. Unless it `may_loosen`, only its storage differs.
pub(super) fn refit(
    stored: &Stored,
    column: &Column,
    table: &Table,
    dialect: Dialect,
    may_loosen: bool,
) -> Option<Stored> {
    let Mapping::Known(ty, actual) = column.mapping else {
        return None;
    };
    let mut loose = stored.clone();
    if may_loosen {
        loose.blank_is_null |= column.blank_is_null && stored.ty != Type::STRING;
        // A view's columns all seem to allow nulls.
        loose.nullable |= loose.blank_is_null || (column.nullable && !table.constraints.is_empty());
        loose.ty = wider(stored.ty, ty, column, table).unwrap_or(stored.ty);
    }
    let own = stored.storage.under(dialect.family());
    let candidates = storages(own, actual, loose.ty, ty)
        .into_iter()
        .filter(|own| own.is_none_or(|own| own.holds(loose.ty)));
    let candidates = candidates.filter_map(|storage| {
        Some(Stored {
            storage: stored.storage.with(dialect, storage)?,
            ..loose.clone()
        })
    });
    let fault = |own: &Stored| {
        misfit(own, column, table, dialect).map(|own| own.severity() == Severity::Error)
    };
    candidates
        .min_by_key(fault)
        .filter(|best| fault(best) != Some(true))
}

/// The type that holds the column's values too, if the attribute's is of its kind and too small.
fn wider(own: Type, actual: Type, column: &Column, table: &Table) -> Option<Type> {
    let is_declared = !table.is_loosely_typed && column.note.is_none();
    let is_kin =
        (own.is_integer() && actual.is_integer()) || (own.is_decimal() && actual.is_decimal());
    own.common(actual)
        .filter(|_| is_kin && (is_declared || actual.scale() > own.scale()))
}

/// The storages to try, the best first.
fn storages(
    own: Option<Storage>,
    actual: Option<Storage>,
    wanted: Type,
    ty: Type,
) -> Vec<Option<Storage>> {
    use Storage::{
        Cast, Decimal, EpochMicros, EpochMillis, EpochSeconds, Hex, Ieee, Integer, Json, Mixed,
        Narrow, Seconds, Text, Timestamp,
    };
    // These say what the values mean, which no catalog knows.
    let is_chosen = |own: &Storage| {
        matches!(
            own,
            Cast | EpochMicros
                | EpochMillis
                | EpochSeconds
                | Hex
                | Ieee
                | Integer
                | Json
                | Mixed
                | Seconds
        )
    };
    let mut all: Vec<_> = own
        .filter(is_chosen)
        .filter(|_| actual != Some(Json))
        .map(Some)
        .into_iter()
        .collect();
    all.extend([actual, None]);
    all.extend(
        [Narrow, Integer, Decimal, Text, Timestamp]
            .map(Some)
            .into_iter()
            .filter(|own| *own != Some(Narrow) || ty.is_integer()),
    );
    // Any other cast would round.
    let is_exact = wanted == Type::STRING || (wanted.has_decimals() && ty.widens_to(wanted));
    all.extend(is_exact.then_some(Some(Cast)));
    all
}

impl StorageChoice {
    /// The same, but for one dialect. That cannot be none where it takes another's.
    fn with(&self, dialect: Dialect, storage: Option<Storage>) -> Option<Self> {
        if self.under(dialect.family()) == storage {
            return Some(self.clone());
        }
        let mut choices = match self {
            Self::Unknown => Vec::new(),
            Self::ByDialect(choices) => choices.clone(),
            Self::Everywhere(own) => {
                let is_first = |other: &Dialect| {
                    Dialect::all()
                        .all(|base| base == *other || !other.family().contains(&base.name()))
                };
                Dialect::all()
                    .filter(is_first)
                    .map(|other| (other.name(), *own))
                    .collect()
            }
        };
        match (
            choices.iter().position(|(name, _)| *name == dialect.name()),
            storage,
        ) {
            (Some(place), Some(storage)) => choices[place].1 = storage,
            (Some(place), None) => _ = choices.remove(place),
            (None, storage) => choices.extend(storage.map(|own| (dialect.name(), own))),
        }
        let changed = if choices.is_empty() {
            Self::Unknown
        } else {
            Self::ByDialect(choices)
        };
        (changed.under(dialect.family()) == storage).then_some(changed)
    }
}
