//! A checked tree, or a part of one, to be computed over particular tables.

use smallvec::{SmallVec, smallvec};

use super::scalar::Scalar;
use super::tree::{ScalarId, SelectId, Statement, TableId};
use crate::builtins::{Op, operator};
use crate::check::{Node, NodeId, Origin, Path, Position, Role, Tree, shared_steps};
use crate::model::AttributeId;

pub(crate) type FormulaId = usize;

pub(crate) struct Formula<'m> {
    pub(crate) tree: &'m Tree,
    /// The nodes that it computes, in order, unless that is all of them.
    part: Vec<NodeId>,
    pub(crate) origin: Origin,
    pub(crate) select: SelectId,
    pub(super) base: Base,
    pub(crate) usage: Usage,
    /// Whether it is computed for each group of its SELECT, and not for each row.
    pub(crate) is_per_group: bool,
    /// The table without whose row it is null, if it is a key that follows a to-many path.
    pub(crate) guard: Option<TableId>,
    /// Whether a pass has put others in its place.
    pub(super) is_replaced: bool,
    /// One for each of its nodes that reads something, in order.
    pub(crate) links: SmallVec<[ScalarId; 4]>,
    /// The derived attribute that it computes, if it is the whole of one.
    pub(crate) attribute: Option<AttributeId>,
    /// What to name its value after, if it is an attribute or a column.
    pub(crate) name: Option<&'m str>,
    /// How many places use a derived attribute's value.
    pub(crate) uses: usize,
}

/// Where a formula's paths start. Within an aggregate, its own path has tables already.
#[derive(Clone)]
pub(super) struct Base {
    /// The outer row's table, then that of each step of `path`.
    pub(super) tables: SmallVec<[TableId; 2]>,
    pub(super) path: Path,
}

impl Base {
    pub(super) fn of(table: TableId) -> Self {
        Self {
            tables: smallvec![table],
            path: Path::new(),
        }
    }

    /// How many steps of a path have tables here.
    pub(super) fn shared(&self, path: &[u32]) -> usize {
        shared_steps(path, &self.path)
    }

    /// The last table here that a path passes, and its to-one steps from there.
    pub(super) fn locate<'p>(&self, path: &'p [u32]) -> (TableId, &'p [u32]) {
        let shared = self.shared(path);
        (self.tables[shared], &path[shared..])
    }
}

/// What is done with a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct Usage {
    /// It only matters whether it is true.
    pub(crate) test: bool,
    /// It may be a WHERE clause, or a part of one that a planner can reorder and look up in an index.
    pub(crate) exposed: bool,
}

impl Usage {
    pub(crate) const VALUE: Self = Self {
        test: false,
        exposed: false,
    };
    pub(crate) const TEST: Self = Self {
        test: true,
        exposed: false,
    };
    pub(crate) const FILTER: Self = Self {
        test: true,
        exposed: true,
    };
    /// A value that its reader may go on to filter by.
    pub(crate) const ANY: Self = Self {
        test: false,
        exposed: true,
    };

    /// The usage of a node at `position`, in a tree with this usage.
    pub(crate) fn at(self, position: Position) -> Self {
        Self {
            test: position.role == Role::Test || (position.role == Role::Root && self.test),
            exposed: position.exposed && self.exposed,
        }
    }
}

impl<'m> Formula<'m> {
    pub(super) fn new(
        tree: &'m Tree,
        origin: Origin,
        select: SelectId,
        base: Base,
        usage: Usage,
    ) -> Self {
        Self {
            tree,
            part: Vec::new(),
            origin,
            select,
            base,
            usage,
            is_per_group: false,
            guard: None,
            is_replaced: false,
            links: SmallVec::new(),
            attribute: None,
            name: None,
            uses: 0,
        }
    }

    /// The same for only the part of its tree at `root`.
    pub(super) fn at(mut self, root: NodeId) -> Self {
        if root != self.tree.root_id() {
            self.part = self.tree.part(root);
        }
        self
    }

    pub(super) fn named(self, name: &'m str) -> Self {
        Self {
            name: Some(name),
            ..self
        }
    }

    pub(crate) fn root(&self) -> NodeId {
        self.part.last().copied().unwrap_or(self.tree.root_id())
    }

    pub(crate) fn size(&self) -> usize {
        match self.part.len() {
            0 => self.tree.nodes().len(),
            size => size,
        }
    }

    /// Its nodes are numbered from 0, children first.
    #[inline]
    pub(crate) fn node(&self, number: usize) -> (NodeId, &'m Node) {
        let id = self.part.get(number).copied().unwrap_or(number as NodeId);
        (id, self.tree.node(id))
    }

    /// Its nodes, each with its link if it reads something.
    pub(crate) fn nodes(&self) -> impl Iterator<Item = (NodeId, &'m Node, Option<ScalarId>)> {
        let mut links = self.links.iter().copied();
        (0..self.size()).map(move |number| {
            let (id, node) = self.node(number);
            (id, node, node.is_read().then(|| links.next()).flatten())
        })
    }
}

impl<'m> Statement<'m> {
    pub(super) fn formula(&mut self, formula: Formula<'m>) -> FormulaId {
        self.formulas.push(formula);
        self.formulas.len() - 1
    }

    /// The scalar of a new formula.
    pub(super) fn computing(&mut self, formula: Formula<'m>) -> ScalarId {
        let formula = self.formula(formula);
        self.scalar(Scalar::Formula(formula))
    }

    /// The formula that a scalar is.
    pub(crate) fn formula_of(&self, scalar: ScalarId) -> Option<FormulaId> {
        match self.scalars[scalar] {
            Scalar::Formula(formula) => Some(formula),
            _ => None,
        }
    }

    /// Whether a formula is sure to be null on a missing row, all of whose columns are null, because
    /// one of them reaches its root through operators that pass a null on in every dialect.
    pub(crate) fn vanishes(&self, formula: FormulaId) -> bool {
        let formula = &self.formulas[formula];
        let mut vanishing = Vec::with_capacity(formula.size());
        for (_, node, link) in formula.nodes() {
            let from_operands = node.operands.iter().any(|id| vanishing[*id as usize]);
            let is_given = |id: &NodeId| {
                (formula.tree.node(*id).constant()).is_some_and(|item| !item.is_null())
            };
            vanishing.push(match node.op() {
                Some(Op::Concat | Op::Widen) => from_operands,
                Some(Op::Call(builtin)) => {
                    from_operands
                        && (operator::ARITHMETIC.contains(&builtin) || *builtin == operator::NOT)
                }
                Some(Op::Compare(comparison)) => from_operands && !comparison.is_equality(),
                Some(Op::InItems { .. }) => {
                    vanishing[node.operands[0] as usize] && node.operands[1..].iter().all(is_given)
                }
                Some(_) => false,
                None => link.is_some_and(|link| {
                    matches!(self.scalars[link], Scalar::Attribute { formula: None, .. })
                }),
            });
        }
        vanishing.pop().unwrap_or_default()
    }

    /// The table and the stored attribute that a node of a formula reads, if it does no more than
    /// widen an integer.
    pub(super) fn column_at(&self, formula: FormulaId, node: NodeId) -> Option<(TableId, usize)> {
        let formula = &self.formulas[formula];
        let node = formula.tree.unwidened(node);
        let link = formula.nodes().find(|(id, ..)| *id == node)?.2?;
        match self.scalars[link] {
            Scalar::Attribute {
                table,
                id,
                formula: None,
                ..
            } => Some((table, id.index())),
            _ => None,
        }
    }
}
