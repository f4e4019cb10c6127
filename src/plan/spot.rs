//! Looks into checked trees for the passes, through the derived attributes that they name.

use rustc_hash::FxHashSet;

use super::formula::{Base, Formula, Usage};
use super::tree::{SelectId, Statement};
use crate::builtins::{Facts, Failure, Op};
use crate::check::{Definitions, Kind, Node, NodeId, Origin, Tree};
use crate::model::Part;
use crate::value::{Range, Type};

/// A condition with more parts than this is left whole.
const MOST_CONJUNCTS: usize = 64;
/// No pass looks at more nodes of one part than this, constants aside.
pub(super) const LARGEST_SURVEYED: usize = 200;
/// Every engine computes with a Decimal of this many digits.
const SAFE_DIGITS: u8 = 18;

/// A node of a checked tree, with the tables that its paths start at.
#[derive(Clone)]
pub(super) struct Spot<'m> {
    pub(super) tree: &'m Tree,
    pub(super) id: NodeId,
    pub(super) origin: Origin,
    pub(super) base: Base,
}

/// What a part of a tree holds, with the derived attributes that it names.
#[derive(Clone, Copy, Default)]
pub(super) struct Survey {
    /// On some row of some engine. Totals do not count, since they are computed for every row.
    pub(super) may_fail: bool,
    pub(super) reads: bool,
    /// Or windows.
    pub(super) has_aggregates: bool,
    pub(super) has_keyed_statistics: bool,
    /// How deeply its functions and operators nest.
    pub(super) depth: usize,
}

impl<'m> Spot<'m> {
    pub(super) fn of(formula: &Formula<'m>) -> Self {
        Self {
            tree: formula.tree,
            id: formula.root(),
            origin: formula.origin,
            base: formula.base.clone(),
        }
    }

    pub(super) fn node(&self) -> &'m Node {
        self.tree.node(self.id)
    }

    pub(super) fn at(&self, id: NodeId) -> Self {
        Self { id, ..self.clone() }
    }

    /// This node as a condition of a SELECT.
    pub(super) fn condition(self, select: SelectId) -> Formula<'m> {
        Formula::new(self.tree, self.origin, select, self.base, Usage::FILTER).at(self.id)
    }

    /// The expression that it stands for, if it names a derived attribute of a row that is at hand.
    pub(super) fn defined(mut self, statement: &Statement<'m>) -> Self {
        while let Kind::Attribute(path, id) = &self.node().kind
            && let (table, []) = self.base.locate(path)
            && let Some((tree, _)) = statement.definitions.ranked(*id)
        {
            self = Self {
                tree,
                id: tree.root_id(),
                origin: Origin::Derived(id.with_part(Part::Whole)),
                base: Base::of(table),
            };
        }
        self
    }

    /// The conditions that must all be true for it to be, in order.
    pub(super) fn conjuncts(&self, statement: &Statement<'m>) -> Vec<Self> {
        let (mut pending, mut found) = (vec![self.clone()], Vec::new());
        let mut seen = FxHashSet::default();
        while let Some(spot) = pending.pop() {
            let defined = spot.clone().defined(statement);
            let node = defined.node();
            if !seen.insert((std::ptr::from_ref(node), defined.base.tables.clone())) {
                continue;
            }
            match node.op() {
                Some(Op::And) => {
                    pending.extend(node.operands.iter().rev().map(|id| defined.at(*id)))
                }
                _ => found.push(spot),
            }
            if found.len() + pending.len() > MOST_CONJUNCTS {
                return vec![self.clone()];
            }
        }
        found
    }

    /// `None` if it is too large to tell.
    pub(super) fn survey(&self, statement: &Statement) -> Option<Survey> {
        survey(statement.definitions, self.tree, self.id, &mut {
            LARGEST_SURVEYED
        })
    }
}

fn survey(
    definitions: &Definitions,
    tree: &Tree,
    id: NodeId,
    budget: &mut usize,
) -> Option<Survey> {
    let (node, mut all) = (tree.node(id), Survey::default());
    if node.constant().is_some() {
        return Some(all);
    }
    *budget = budget.checked_sub(1)?;
    if let Kind::Attribute(_, attribute) = node.kind
        && let Some((tree, _)) = definitions.ranked(attribute)
    {
        let defined = survey(definitions, tree, tree.root_id(), budget)?;
        return Some(Survey {
            reads: true,
            ..defined
        });
    }
    for operand in &node.operands {
        let part = survey(definitions, tree, *operand, budget)?;
        all.may_fail |= part.may_fail;
        all.reads |= part.reads;
        all.has_aggregates |= part.has_aggregates;
        all.has_keyed_statistics |= part.has_keyed_statistics;
        all.depth = all.depth.max(part.depth);
    }
    match &node.kind {
        Kind::Op(op) => {
            all.may_fail |= may_fail(tree, node, *op, all.reads);
            all.depth += usize::from(*op != Op::Widen);
        }
        Kind::Aggregate(_) | Kind::Window(_) => {
            all.has_keyed_statistics |= !node.operands.is_empty();
            (all.reads, all.has_aggregates) = (true, true);
        }
        _ => all.reads = true,
    }
    Some(all)
}

/// Whether a node is a parameter, as its own type or a wider one.
pub(super) fn is_parameter(tree: &Tree, id: NodeId) -> bool {
    match (tree.node(id).op(), &tree.node(id).operands[..]) {
        (Some(Op::Widen), [narrow]) => {
            matches!(tree.node(*narrow).op(), Some(Op::Parameter { .. }))
        }
        (op, _) => matches!(op, Some(Op::Parameter { .. })),
    }
}

pub(super) fn may_fail(tree: &Tree, node: &Node, op: Op, reads: bool) -> bool {
    let operands = || node.operands.iter().map(|id| tree.node(*id));
    // Decimals are brought to one scale, which may take more digits than an engine has.
    let rescales = || {
        let varying = || operands().filter(|operand| operand.constant().is_none());
        let types = || {
            varying()
                .map(|operand| operand.facts.ty)
                .chain([node.facts.ty])
        };
        let decimals = || types().filter(|ty| ty.has_decimals());
        let scale = decimals().map(Type::scale).max().unwrap_or(0);
        types().any(|ty| {
            ty.is_exact() && ty.scale() < scale && ty.whole_digits() + scale > SAFE_DIGITS
        })
    };
    // A column may hold more digits than an engine computes with, though it can meet a constant.
    let is_wide = |operand: &Node| {
        let ty = operand.facts.ty;
        matches!(operand.kind, Kind::Attribute(..))
            && ty.is_decimal()
            && ty.precision() > SAFE_DIGITS
    };
    let meets_constants = matches!(op, Op::Compare(_) | Op::InItems { .. })
        && operands()
            .filter(|operand| operand.constant().is_none())
            .count()
            == 1;
    match op {
        _ if !meets_constants && operands().any(is_wide) => true,
        Op::Call(builtin) => match builtin.failure {
            Failure::Never => false,
            Failure::Possible => true,
            Failure::Overflow => match node.facts {
                Facts { ty, range, .. } if ty.is_integer() => {
                    range.may_overflow() || !range.within(Range::of_type(ty))
                }
                Facts { ty, .. } => !ty.is_decimal() || ty.precision() > SAFE_DIGITS,
            },
            Failure::FarFromNow => {
                reads
                    || tree.node(node.operands[0]).constant().is_some()
                    || !Failure::is_small_move(tree.node(node.operands[1]).as_operand())
            }
        },
        Op::Compare(_) | Op::InItems { .. } | Op::Widen => {
            rescales() || (node.facts.ty.is_list() && !is_parameter(tree, node.operands[0]))
        }
        Op::And | Op::Or | Op::Case | Op::Concat | Op::Now | Op::Parameter { .. } => false,
        Op::InList { .. } if is_parameter(tree, node.operands[1]) => rescales(),
        Op::Decide(_) | Op::InList { .. } | Op::List => true,
    }
}
