//! Spells the scalars of a statement tree, and prints the tree. Neither changes it.

mod aliases;
mod bound;
mod formula;
#[cfg(feature = "db")]
mod inline_table;
mod install;
mod joins;
mod lazy;
mod limits;
mod names;
mod order;
mod parts;
mod print;
#[cfg(feature = "db")]
mod probe;
mod reduction;
mod scalar;
mod shift;
mod spelling;
mod subquery;
mod view_names;
mod window;
mod write;

pub(crate) use bound::Bound;
pub use bound::Placeholder;
#[cfg(feature = "db")]
pub(crate) use inline_table::{InlineTable, with_tables};
pub(crate) use install::Install;
pub(crate) use limits::{MAX_SQL_BYTES, too_large};
pub(crate) use print::print;
#[cfg(feature = "db")]
pub(crate) use probe::Probe;
pub(crate) use spelling::spell;
pub(crate) use view_names::view_name_faults;
