//! The typed tree: names resolved, coercions explicit, constants folded.

use smallvec::SmallVec;

use super::nature::{Nature, approximation};
use crate::builtins::{Behaviours, Facts, Op, Operand, Reducer, operator};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::{AttributeId, Part};
use crate::value::Value;

pub(crate) type NodeId = u32;
pub(crate) type Operands = SmallVec<[NodeId; 4]>;
/// Relationships, each by its index in the entity that the path has reached.
pub(crate) type Path = SmallVec<[u32; 4]>;

/// One expression. Its nodes are stored children first, and the root is last.
#[derive(Debug, Clone)]
pub(crate) struct Tree {
    nodes: Vec<Node>,
    /// Whether its text aggregates the entity's own rows, which makes its query a summary even if
    /// that aggregate has been folded away.
    pub(crate) summarizes: bool,
    pub(super) nature: Nature,
}

#[derive(Debug, Clone)]
pub(crate) struct Node {
    pub(crate) kind: Kind,
    pub(crate) operands: Operands,
    pub(crate) facts: Facts,
    pub(crate) span: Span,
    /// The engine-dependent behaviours of this node alone.
    pub(crate) behaviours: Behaviours,
    pub(crate) position: Position,
}

#[derive(Debug, Clone)]
pub(crate) enum Kind {
    Constant(Value),
    Attribute(Path, AttributeId),
    Aggregate(Box<Aggregate>),
    /// The value of a key, in a summary query.
    GroupKey(usize),
    Op(Op),
}

/// An aggregate. The paths within it start at the outer row, as its own does.
#[derive(Debug, Clone)]
pub(crate) struct Aggregate {
    pub(crate) reducer: Reducer,
    /// The way to its rows. Empty for a statistic, and for an entity's own rows in a summary query.
    pub(crate) rows: Path,
    pub(crate) statistic: Option<Statistic>,
    pub(crate) value: Option<Tree>,
    pub(crate) filter: Option<Tree>,
}

/// The rows of a declared aggregate: those of an entity whose `groups` equal the operands of the
/// aggregate's node. The aggregate's trees start at those rows, and not at the outer row.
#[derive(Debug, Clone)]
pub(crate) struct Statistic {
    /// The name of the declared aggregate.
    pub(crate) name: String,
    pub(crate) entity: usize,
    pub(crate) groups: Vec<Tree>,
}

/// What the rest of the tree does with a node's value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct Position {
    pub(crate) role: Role,
    /// Only `&&`, `||` and `!` stand between it and the root.
    pub(crate) exposed: bool,
    /// Some rows may not reach it.
    pub(crate) lazy: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Role {
    /// Null and false differ here if they do for the whole tree.
    Root,
    /// It only matters whether it is true.
    Test,
    #[default]
    Value,
}

impl Node {
    pub(crate) fn new(kind: Kind, facts: Facts, span: Span) -> Self {
        Self {
            kind,
            operands: Operands::new(),
            facts,
            span,
            behaviours: Behaviours::NONE,
            position: Position::default(),
        }
    }

    pub(crate) fn constant(&self) -> Option<&Value> {
        match &self.kind {
            Kind::Constant(value) => Some(value),
            _ => None,
        }
    }

    pub(crate) fn attribute(&self) -> Option<AttributeId> {
        match self.kind {
            Kind::Attribute(_, id) => Some(id.with_part(Part::Whole)),
            _ => None,
        }
    }

    pub(crate) fn op(&self) -> Option<Op> {
        match self.kind {
            Kind::Op(op) => Some(op),
            _ => None,
        }
    }

    /// Whether it reads an attribute, an aggregate or a group's key.
    pub(crate) fn is_read(&self) -> bool {
        !matches!(self.kind, Kind::Constant(_) | Kind::Op(_))
    }

    pub(crate) fn as_operand(&self) -> Operand<'_> {
        Operand {
            facts: self.facts,
            constant: self.constant(),
        }
    }

    fn operand_position(&self, index: usize) -> Position {
        let own = self.position;
        let inner = Position {
            lazy: own.lazy,
            ..Position::default()
        };
        let lazy = own.lazy || index > 0;
        let is_condition = index.is_multiple_of(2) && index + 1 < self.operands.len();
        match self.op() {
            Some(Op::And | Op::Or) => Position { lazy, ..own },
            Some(Op::Case) if is_condition => Position {
                role: Role::Test,
                lazy,
                ..inner
            },
            Some(Op::Case) => Position {
                role: own.role,
                lazy,
                ..inner
            },
            Some(Op::Call(builtin)) if *builtin == operator::NOT => Position {
                exposed: own.exposed,
                ..inner
            },
            _ => inner,
        }
    }
}

/// The nodes that `root` reaches, in order. Each is given its position.
fn reach(nodes: &mut [Node], root: NodeId) -> SmallVec<[NodeId; 32]> {
    nodes[root as usize].position = Position {
        role: Role::Root,
        exposed: true,
        lazy: false,
    };
    let mut reached: SmallVec<[NodeId; 32]> = SmallVec::from_slice(&[root]);
    let mut next = 0;
    while let Some(&id) = reached.get(next) {
        let (earlier, later) = nodes.split_at_mut(id as usize);
        let node = &later[0];
        for (index, &operand) in node.operands.iter().enumerate().rev() {
            earlier[operand as usize].position = node.operand_position(index);
            reached.push(operand);
        }
        next += 1;
    }
    reached.sort_unstable();
    reached
}

fn renumber(node: &mut Node, kept: &[NodeId]) {
    for operand in &mut node.operands {
        *operand = kept.partition_point(|id| id < operand) as NodeId;
    }
}

impl Tree {
    /// The tree of the nodes that `root` reaches.
    pub(super) fn new(mut nodes: Vec<Node>, root: NodeId) -> Self {
        let reached = reach(&mut nodes, root);
        for (place, &id) in reached
            .iter()
            .enumerate()
            .skip_while(|(place, id)| *place == **id as usize)
        {
            nodes.swap(place, id as usize);
            renumber(&mut nodes[place], &reached);
        }
        nodes.truncate(reached.len());
        Self {
            nodes,
            summarizes: false,
            nature: Nature::Plain,
        }
    }

    /// The same, from nodes that are still needed. It leaves constants in the place of those it takes.
    pub(super) fn extract(nodes: &mut [Node], root: NodeId) -> Self {
        let reached = reach(nodes, root);
        let take = |&id: &NodeId| {
            let old = &mut nodes[id as usize];
            let mut node = std::mem::replace(
                old,
                Node::new(Kind::Constant(Value::Null), old.facts, old.span),
            );
            renumber(&mut node, &reached);
            node
        };
        Self {
            nodes: reached.iter().map(take).collect(),
            summarizes: false,
            nature: Nature::Plain,
        }
    }

    /// Frees spare room, for a tree that is kept.
    pub(super) fn shrink(&mut self) {
        self.nodes.shrink_to_fit();
    }

    pub(super) fn into_nodes(self) -> Vec<Node> {
        self.nodes
    }

    pub(crate) fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub(crate) fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }

    pub(crate) fn root_id(&self) -> NodeId {
        (self.nodes.len() - 1) as NodeId
    }

    pub(crate) fn root(&self) -> &Node {
        self.node(self.root_id())
    }

    pub(crate) fn facts(&self) -> Facts {
        self.root().facts
    }

    /// The nodes of the part at `root`, in order.
    pub(crate) fn part(&self, root: NodeId) -> Vec<NodeId> {
        let (mut part, mut next) = (vec![root], 0);
        while let Some(&id) = part.get(next) {
            part.extend(&self.node(id).operands);
            next += 1;
        }
        part.sort_unstable();
        part
    }

    /// The integer that a node widens to a larger one, or else that node.
    pub(crate) fn unwidened(&self, id: NodeId) -> NodeId {
        let node = self.node(id);
        match node.op() {
            Some(Op::Widen) if node.facts.ty.is_integer() => node.operands[0],
            _ => id,
        }
    }

    /// Whether it is a quotient, or takes a decision on one.
    pub(crate) fn has_fractions(&self) -> bool {
        let decides = |node: &Node| matches!(node.op(), Some(Op::Decide(_)));
        self.nature.is_quotient() || self.nodes.iter().any(decides)
    }

    /// The warning that a Double from Decimals gets, when rows are grouped by it.
    pub(crate) fn warning_as_key(&self) -> Option<Diagnostic> {
        (self.nature.is_from_decimal()).then(|| approximation("a group's key").at(self.root().span))
    }

    /// This tree, and those within its aggregates.
    pub(crate) fn with_inner_trees(&self) -> impl Iterator<Item = &Self> {
        let inner = self.nodes.iter().filter_map(|node| match &node.kind {
            Kind::Aggregate(aggregate) => Some(aggregate.trees()),
            _ => None,
        });
        std::iter::once(self).chain(inner.flatten())
    }

    /// Its nodes, and those within its aggregates.
    pub(crate) fn all_nodes(&self) -> impl Iterator<Item = &Node> {
        self.with_inner_trees().flat_map(Self::nodes)
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.nodes.len() == other.nodes.len()
            && self.matches(self.root_id(), other, other.root_id())
    }

    /// Whether the part at `id` computes the same as a part of another tree.
    pub(crate) fn matches(&self, id: NodeId, other: &Self, other_id: NodeId) -> bool {
        same_parts((&self.nodes, id), (&other.nodes, other_id))
    }
}

pub(super) fn same_parts(
    (nodes, id): (&[Node], NodeId),
    (others, other_id): (&[Node], NodeId),
) -> bool {
    let mut pairs = vec![(id, other_id)];
    while let Some((a, b)) = pairs.pop() {
        let (a, b) = (&nodes[a as usize], &others[b as usize]);
        let same_kind = match (&a.kind, &b.kind) {
            (Kind::Constant(Value::Double(a)), Kind::Constant(Value::Double(b))) => {
                a.total_cmp(b).is_eq()
            }
            (Kind::Constant(a), Kind::Constant(b)) => a == b,
            (Kind::Attribute(p, a), Kind::Attribute(q, b)) => p == q && a == b,
            (Kind::Aggregate(a), Kind::Aggregate(b)) => a.matches(b),
            (Kind::GroupKey(a), Kind::GroupKey(b)) => a == b,
            (Kind::Op(a), Kind::Op(b)) => a == b,
            _ => false,
        };
        if !same_kind || a.facts.ty != b.facts.ty || a.operands.len() != b.operands.len() {
            return false;
        }
        pairs.extend(a.operands.iter().copied().zip(b.operands.iter().copied()));
    }
    true
}

impl Aggregate {
    pub(crate) fn trees(&self) -> impl Iterator<Item = &Tree> {
        self.value.iter().chain(&self.filter).chain(
            self.statistic
                .iter()
                .flat_map(|statistic| &statistic.groups),
        )
    }

    /// Whether it ranges over the rows of a summary query.
    pub(crate) fn is_over_own_rows(&self) -> bool {
        self.rows.is_empty() && self.statistic.is_none()
    }

    pub(crate) fn matches(&self, other: &Self) -> bool {
        let shape = |a: &Self| {
            (
                a.value.is_some(),
                a.trees().count(),
                a.statistic.as_ref().map(|statistic| statistic.entity),
            )
        };
        self.reducer == other.reducer
            && self.rows == other.rows
            && shape(self) == shape(other)
            && self.trees().zip(other.trees()).all(|(a, b)| a.is_same(b))
    }
}
