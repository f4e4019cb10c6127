//! Spells one operation at a time, from a dialect's rules.

pub(super) mod compare;
pub(super) mod condition;
pub(super) mod decimal;
pub(super) mod guard;
pub(super) mod intrinsic;
pub(super) mod literal;
pub(super) mod logic;
pub(super) mod operation;
pub(super) mod stored;
pub(super) mod template;
pub(super) mod term;
