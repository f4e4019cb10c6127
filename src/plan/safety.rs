//! Tells whether an engine may compute something on a row that must not be seen. It may only if no
//! value whatever can make that fail, since even a failure would tell of the row.

use super::Abilities;
use super::spot::{LARGEST_SURVEYED, Spot, may_fail};
use super::tree::Statement;
use crate::builtins::{Accepts, Builtin, Form, Op, operator};
use crate::check::{Kind, Node, NodeId, Tree};
use crate::model::{Storage, Stored};
use crate::syntax::Comparison;
use crate::value::Type;

/// A part that cannot fail.
#[derive(Clone, Copy, Default)]
pub(super) struct Harmless {
    reads: bool,
    /// Whether it reads an aggregate, a window or a key, or a path within a derived attribute.
    pub(super) reads_afar: bool,
}

/// `is_test` says that it only matters whether the part is true.
pub(super) fn harmless(
    statement: &Statement,
    (spot, is_test): (&Spot, bool),
    abilities: Abilities,
) -> Option<Harmless> {
    let mut judge = Judge {
        statement,
        abilities,
        budget: LARGEST_SURVEYED,
    };
    let place = Place {
        is_test,
        ..Place::default()
    };
    judge.part(spot.tree, spot.id, place)
}

#[derive(Clone, Copy, Default)]
struct Place {
    is_derived: bool,
    is_test: bool,
    /// A column of moments that stands here is tested as it is stored, with no cast.
    is_bare: bool,
}

struct Judge<'s, 'm> {
    statement: &'s Statement<'m>,
    abilities: Abilities,
    budget: usize,
}

impl Judge<'_, '_> {
    fn part(&mut self, tree: &Tree, id: NodeId, place: Place) -> Option<Harmless> {
        let (node, mut all) = (tree.node(id), Harmless::default());
        if node.constant().is_some() {
            return Some(all);
        }
        self.budget = self.budget.checked_sub(1)?;
        let inner = Place {
            is_derived: place.is_derived,
            is_test: place.is_test && matches!(node.op(), Some(Op::And | Op::Or)),
            is_bare: tests_as_stored(tree, node, place.is_test),
        };
        for operand in &node.operands {
            all = all.and(self.part(tree, *operand, inner)?);
        }
        match &node.kind {
            Kind::Op(op) => {
                let fails = may_fail(tree, node, *op, all.reads);
                return (!fails && (!all.reads || takes_any_value(node, *op))).then_some(all);
            }
            Kind::Attribute(path, id) => {
                all.reads_afar |= place.is_derived && !path.is_empty();
                match self.statement.schema.attribute(*id).stored() {
                    Some(stored) if self.is_read_as_it_is(stored, place.is_bare) => {}
                    Some(_) => return None,
                    None => {
                        let tree = self.statement.definitions.tree(*id)?;
                        let inner = Place {
                            is_derived: true,
                            is_test: place.is_test && path.is_empty(),
                            is_bare: false,
                        };
                        all = all.and(self.part(tree, tree.root_id(), inner)?);
                    }
                }
            }
            // What these are computed from has formulas of its own.
            _ => all.reads_afar = true,
        }
        Some(Harmless { reads: true, ..all })
    }

    fn is_read_as_it_is(&self, stored: &Stored, is_bare: bool) -> bool {
        use Storage::{
            Cast, Date, Double, EpochMicros, EpochMillis, EpochSeconds, Float4, Ieee, Json, Mixed,
            Money, Seconds, Unsigned,
        };
        if stored.ty.is_list() || (stored.ty.has_decimals() && self.abilities.converts_decimals) {
            return false;
        }
        match (stored.ty, stored.storage.under(self.abilities.family)) {
            (Type::DOUBLE, storage) => matches!(storage, Some(Double | Float4 | Ieee)),
            // A date may lie beyond the last timestamp.
            (Type::DATETIME, None | Some(Date)) => is_bare,
            (_, Some(EpochMicros | EpochMillis | EpochSeconds | Mixed | Seconds)) => false,
            (_, storage) => !matches!(storage, Some(Cast | Json | Money | Unsigned)),
        }
    }
}

/// Whether a node tests its one varying operand for null, or against a fixed bound.
fn tests_as_stored(tree: &Tree, node: &Node, is_test: bool) -> bool {
    let is_range = match node.op() {
        Some(Op::Compare(comparison)) => comparison != Comparison::NotEqual,
        Some(Op::Call(builtin)) if matches!(builtin.form, Form::NullTest) => false,
        _ => return false,
    };
    let is_fixed = |id: &&NodeId| match tree.node(**id).constant() {
        Some(value) => is_range || value.is_null(),
        None => is_range && is_test && !tree.part(**id).iter().any(|id| tree.node(*id).is_read()),
    };
    node.operands.iter().filter(is_fixed).count() + 1 == node.operands.len()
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
