//! Tells whether an engine may compute something on a row that must not be seen. It may only if no
//! value whatever can make that fail, since even a failure would tell of the row.

use super::Abilities;
use super::spot::{LARGEST_SURVEYED, Spot, may_fail};
use super::tree::Statement;
use crate::builtins::{Accepts, Builtin, Form, Op, operator};
use crate::check::{Kind, Node, NodeId, Tree};
use crate::model::{Storage, Stored};

/// A part that cannot fail.
#[derive(Clone, Copy, Default)]
pub(super) struct Harmless {
    reads: bool,
    /// Whether it reads an aggregate, a window or a key, or a path within a derived attribute.
    pub(super) reads_afar: bool,
}

pub(super) fn harmless(
    statement: &Statement,
    spot: &Spot,
    abilities: Abilities,
) -> Option<Harmless> {
    let mut judge = Judge {
        statement,
        abilities,
        budget: LARGEST_SURVEYED,
    };
    judge.part(spot.tree, spot.id, false)
}

struct Judge<'s, 'm> {
    statement: &'s Statement<'m>,
    abilities: Abilities,
    budget: usize,
}

impl Judge<'_, '_> {
    fn part(&mut self, tree: &Tree, id: NodeId, is_derived: bool) -> Option<Harmless> {
        let (node, mut all) = (tree.node(id), Harmless::default());
        if node.constant().is_some() {
            return Some(all);
        }
        self.budget = self.budget.checked_sub(1)?;
        for operand in &node.operands {
            all = all.and(self.part(tree, *operand, is_derived)?);
        }
        match &node.kind {
            Kind::Op(op) => {
                let fails = may_fail(tree, node, *op, all.reads);
                return (!fails && (!all.reads || takes_any_value(node, *op))).then_some(all);
            }
            Kind::Attribute(path, id) => {
                all.reads_afar |= is_derived && !path.is_empty();
                match self.statement.schema.attribute(*id).stored() {
                    Some(stored) if self.is_read_as_it_is(stored) => {}
                    Some(_) => return None,
                    None => {
                        let tree = self.statement.definitions.tree(*id)?;
                        all = all.and(self.part(tree, tree.root_id(), true)?);
                    }
                }
            }
            // What these are computed from has formulas of its own.
            _ => all.reads_afar = true,
        }
        Some(Harmless { reads: true, ..all })
    }

    fn is_read_as_it_is(&self, stored: &Stored) -> bool {
        use Storage::{
            Cast, EpochMicros, EpochMillis, EpochSeconds, Json, Mixed, Money, Seconds, Unsigned,
        };
        let is_converted = |storage| {
            matches!(
                storage,
                Cast | EpochMicros
                    | EpochMillis
                    | EpochSeconds
                    | Json
                    | Mixed
                    | Money
                    | Seconds
                    | Unsigned
            ) || (storage == Storage::Decimal && !stored.ty.is_decimal())
        };
        let is_checked = stored.ty.has_decimals() && self.abilities.converts_decimals;
        !(stored.ty.is_list() || is_checked || stored.storage.any(is_converted))
    }
}

impl Harmless {
    fn and(self, other: Self) -> Self {
        Self {
            reads: self.reads || other.reads,
            reads_afar: self.reads_afar || other.reads_afar,
        }
    }
}

/// Other operations may yet fail: on a moment at infinity, a text that grows too long, or a pattern
/// that takes too many steps.
fn takes_any_value(node: &Node, op: Op) -> bool {
    let has_pattern = |builtin: &Builtin| {
        (builtin.params.iter()).any(|param| matches!(param.accepts, Accepts::Literal(..)))
    };
    match op {
        Op::Call(builtin) => match builtin.form {
            Form::NullTest | Form::FirstPresent => true,
            Form::Search => !has_pattern(builtin),
            _ => {
                *builtin == operator::NOT
                    || (operator::ARITHMETIC.contains(&builtin) && node.facts.ty.is_integer())
            }
        },
        Op::Concat => false,
        _ => true,
    }
}
