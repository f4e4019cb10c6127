//! Sets of types and storages. Most of the rules' conditions ask for one of those.

use crate::model::Storage;
use crate::value::Type;

/// A bit for each scalar type, one for lists, and one for each storage.
#[derive(Clone, Copy)]
pub(in crate::sql) struct Kinds(u64);

/// The bits below this are those of the scalar types.
const LIST_BIT: u32 = 15;

impl Kinds {
    pub(super) const NONE: Self = Self(0);
    pub(in crate::sql) const ALL: Self = Self(u64::MAX);
    pub(super) const LIST: Self = Self(1 << LIST_BIT);
    pub(super) const INT: Self = Self::scalar(Type::INT16)
        .or(Self::scalar(Type::INT32))
        .or(Self::scalar(Type::INT64));
    pub(super) const DECIMAL: Self = Self::scalar(Type::ANY_DECIMAL);

    pub(super) const fn scalar(ty: Type) -> Self {
        Self(1 << ty.scalar_number())
    }

    pub(super) const fn stored(storage: Storage) -> Self {
        Self(2 << (LIST_BIT + storage as u32))
    }

    pub(super) const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Those of a value. A list is of the kind of its items too.
    #[inline]
    pub(in crate::sql) fn of(ty: Type, storage: Option<Storage>) -> Self {
        let stored = storage.map_or(Self::NONE, |storage| match storage.is_cast() {
            true => Self::stored(storage).or(Self::stored(Storage::Cast)),
            false => Self::stored(storage),
        });
        let list = if ty.is_list() { Self::LIST } else { Self::NONE };
        Self::scalar(ty).or(list).or(stored)
    }

    pub(in crate::sql) fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}
