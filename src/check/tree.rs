//! The typed tree: names resolved, coercions explicit, constants folded.

use smallvec::SmallVec;

use super::nature::{Nature, approximation};
use super::ranging::{Aggregate, Window};
use crate::builtins::{Behaviours, Facts, Op, Operand, operator};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::{AttributeId, Part};
use crate::value::{Type, Value};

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
    /// The to-many path that it follows outside any aggregate, as only a group's key may.
    pub(super) fans_out: Option<Box<Path>>,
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
    Window(Box<Window>),
    /// The value of a key, in a summary query.
    GroupKey(usize),
    Op(Op),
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

impl Position {
    const ROOT: Self = Self {
        role: Role::Root,
        exposed: true,
        lazy: false,
    };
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

    /// Whether it reads an attribute, an aggregate, a window or a group's key.
    pub(crate) fn is_read(&self) -> bool {
        !matches!(self.kind, Kind::Constant(_) | Kind::Op(_))
    }

    pub(crate) fn as_operand(&self) -> Operand<'_> {
        Operand {
            facts: self.facts,
            constant: self.constant(),
        }
    }

    /// The trees within an aggregate or a window.
    pub(crate) fn inner_trees(&self) -> SmallVec<[&Tree; 4]> {
        match &self.kind {
            Kind::Aggregate(aggregate) => aggregate.trees().collect(),
            Kind::Window(window) => window.trees().collect(),
            _ => SmallVec::new(),
        }
    }

    fn operand_position(&self, index: usize) -> Position {
        let own = self.position;
        let inner = Position {
            lazy: own.lazy,
            ..Position::default()
        };
        let lazy = own.lazy || index > 0;
        let is_condition = || index.is_multiple_of(2) && index + 1 < self.operands.len();
        match self.kind {
            Kind::Op(Op::And | Op::Or) => Position { lazy, ..own },
            Kind::Op(Op::Case) if is_condition() => Position {
                role: Role::Test,
                lazy,
                ..inner
            },
            Kind::Op(Op::Case) => Position {
                role: own.role,
                lazy,
                ..inner
            },
            Kind::Op(Op::Call(builtin)) if own.exposed && *builtin == operator::NOT => Position {
                exposed: true,
                ..inner
            },
            _ => inner,
        }
    }
}

/// Gives the operands of a node their positions, and calls `each` with them.
#[inline]
fn place_operands(nodes: &mut [Node], id: NodeId, mut each: impl FnMut(NodeId)) {
    let (earlier, later) = nodes.split_at_mut(id as usize);
    let node = &later[0];
    for (index, &operand) in node.operands.iter().enumerate() {
        earlier[operand as usize].position = node.operand_position(index);
        each(operand);
    }
}

impl Tree {
    /// The tree of the nodes that `root` reaches.
    pub(super) fn new(mut nodes: Vec<Node>, root: NodeId) -> Self {
        const UNREACHED: NodeId = NodeId::MAX;
        let mut places = SmallVec::<[NodeId; 32]>::from_elem(UNREACHED, root as usize + 1);
        let (places, mut kept) = (&mut places[..], 0);
        (nodes[root as usize].position, places[root as usize]) = (Position::ROOT, root);
        for id in (0..=root).rev() {
            if places[id as usize] != UNREACHED {
                place_operands(&mut nodes, id, |operand| places[operand as usize] = operand);
            }
        }
        for id in 0..places.len() {
            if places[id] == UNREACHED {
                continue;
            }
            if kept < id {
                places[id] = kept as NodeId;
                nodes.swap(kept, id);
                (nodes[kept].operands.iter_mut()).for_each(|id| *id = places[*id as usize]);
            }
            kept += 1;
        }
        nodes.truncate(kept);
        Self::of(nodes)
    }

    /// The same, from nodes that are still needed. It leaves constants in the place of those it takes.
    /// It visits no others, since one expression may have very many such parts.
    pub(super) fn extract(nodes: &mut [Node], root: NodeId) -> Self {
        nodes[root as usize].position = Position::ROOT;
        let (mut reached, mut next) = (SmallVec::<[NodeId; 32]>::from_slice(&[root]), 0);
        while let Some(&id) = reached.get(next) {
            place_operands(nodes, id, |operand| reached.push(operand));
            next += 1;
        }
        reached.sort_unstable();
        let take = |&id: &NodeId| {
            let old = &mut nodes[id as usize];
            let mut node = std::mem::replace(
                old,
                Node::new(Kind::Constant(Value::Null), old.facts, old.span),
            );
            for operand in &mut node.operands {
                *operand = reached.partition_point(|id| id < operand) as NodeId;
            }
            node
        };
        Self::of(reached.iter().map(take).collect())
    }

    fn of(nodes: Vec<Node>) -> Self {
        Self {
            nodes,
            summarizes: false,
            fans_out: None,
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

    /// The to-many path of a group's key, which is empty if it has none.
    pub(crate) fn key_rows(&self) -> &[u32] {
        self.fans_out.as_deref().map_or(&[], |path| path)
    }

    /// The tree that is true where both are. The second is reached only where the first is true.
    pub(super) fn both(mut self, other: Self) -> Self {
        let (first, offset) = (self.root_id(), self.nodes.len() as NodeId);
        let facts = Facts::new(Type::BOOL, self.facts().nullable || other.facts().nullable);
        let mut both = Node::new(Kind::Op(Op::And), facts, self.root().span);
        both.operands.extend([first, offset + other.root_id()]);
        self.nodes.extend(other.into_nodes_after(offset));
        self.nodes.push(both);
        let root = self.root_id();
        Self::new(self.nodes, root)
    }

    /// Its nodes, numbered to follow so many others.
    pub(super) fn into_nodes_after(self, others: NodeId) -> impl Iterator<Item = Node> {
        self.nodes.into_iter().map(move |mut node| {
            node.operands.iter_mut().for_each(|id| *id += others);
            node
        })
    }

    /// Changes each of its nodes and of those within them, innermost first.
    pub(super) fn change<E>(
        &mut self,
        each: &mut impl FnMut(&mut Node) -> Result<(), E>,
    ) -> Result<(), E> {
        for node in &mut self.nodes {
            match &mut node.kind {
                Kind::Aggregate(aggregate) => {
                    (aggregate.trees_mut()).try_for_each(|tree| tree.change(each))?
                }
                Kind::Window(window) => {
                    window.trees_mut().try_for_each(|tree| tree.change(each))?
                }
                _ => {}
            }
            each(node)?;
        }
        Ok(())
    }

    /// This tree, and those within its aggregates and windows.
    pub(crate) fn with_inner_trees(&self) -> impl Iterator<Item = &Self> {
        let mut pending: SmallVec<[&Self; 4]> = SmallVec::from_slice(&[self]);
        std::iter::from_fn(move || {
            let tree = pending.pop()?;
            pending.extend(tree.nodes.iter().rev().flat_map(Node::inner_trees));
            Some(tree)
        })
    }

    /// Its aggregates, those within its windows included.
    pub(crate) fn aggregates(&self) -> impl Iterator<Item = (&Node, &Aggregate)> {
        self.all_nodes().filter_map(|node| match &node.kind {
            Kind::Aggregate(aggregate) => Some((node, &**aggregate)),
            _ => None,
        })
    }

    /// Whether it has an `earlier`, or a `total` with keys, which no summary without keys or a filter takes.
    pub(crate) fn needs_keys(&self) -> bool {
        let mut all = self.aggregates();
        all.any(|(_, own)| {
            own.shift.is_some() || own.kept_keys.as_ref().is_some_and(|keys| !keys.is_empty())
        })
    }

    pub(crate) fn windows(&self) -> impl Iterator<Item = &Window> {
        self.nodes.iter().filter_map(|node| match &node.kind {
            Kind::Window(window) => Some(&**window),
            _ => None,
        })
    }

    /// The group's key that it only reads, if it does.
    pub(crate) fn group_key(&self) -> Option<usize> {
        match self.root().kind {
            Kind::GroupKey(index) => Some(index),
            _ => None,
        }
    }

    /// Its nodes, and those within them.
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
            (Kind::Window(a), Kind::Window(b)) => a.matches(b),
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
