//! The passes that improve a statement tree. None changes a value.

pub(super) mod determined_keys;
pub(super) mod filters_first;
pub(super) mod flat_joins;
pub(super) mod inner_joins;
pub(super) mod narrow;
pub(super) mod partitions;
pub(super) mod semi_joins;
pub(super) mod shared_filters;
pub(super) mod steps;
pub(super) mod twin_totals;
pub(super) mod usage;
pub(super) mod whole_totals;
