//! Decides which tables, joins and grouped subqueries a statement needs, and in which order its
//! expressions are computed. This layer knows nothing of how SQL is spelt.

mod pins;
mod planner;

use smallvec::SmallVec;

pub(crate) use pins::{Pin, pins};
pub(crate) use planner::Planner;

use crate::builtins::{Op, operator};
use crate::check::{Aggregate, NodeId, Tree};
use crate::model::{AttributeId, Relationship};

pub(crate) type BlockId = usize;
pub(crate) type TableId = usize;
pub(crate) type JobId = usize;

/// The block of the statement itself, and the table of its entity if it has one.
pub(crate) const MAIN: BlockId = 0;
pub(crate) const ROOT: TableId = 0;

#[derive(Default)]
pub(crate) struct Plan<'m> {
    /// A block comes after the one that reads it.
    pub(crate) blocks: Vec<Block<'m>>,
    pub(crate) tables: Vec<Table<'m>>,
    pub(crate) jobs: Vec<Job<'m>>,
    /// Every job, before those that it uses.
    pub(crate) order: SmallVec<[JobId; 8]>,
}

impl Plan<'_> {
    /// Whether a job is sure to be null on a missing row, all of whose columns are null, because
    /// one of them reaches its root through operators that pass a null on in every dialect.
    pub(crate) fn vanishes(&self, job: JobId) -> bool {
        let Job { tree, links, .. } = &self.jobs[job];
        let (mut links, mut vanishing) = (links.iter(), Vec::with_capacity(tree.nodes().len()));
        for node in tree.nodes() {
            let from_operands = node.operands.iter().any(|id| vanishing[*id as usize]);
            vanishing.push(match node.op() {
                Some(Op::Concat | Op::Widen) => from_operands,
                Some(Op::Call(builtin)) => {
                    from_operands
                        && (operator::ARITHMETIC.contains(&builtin) || *builtin == operator::NOT)
                }
                Some(Op::Compare(comparison)) => from_operands && !comparison.is_equality(),
                Some(Op::InItems { .. }) => {
                    let is_given = |id: &NodeId| {
                        tree.node(*id)
                            .constant()
                            .is_some_and(|item| !item.is_null())
                    };
                    vanishing[node.operands[0] as usize] && node.operands[1..].iter().all(is_given)
                }
                Some(_) => false,
                None => {
                    node.is_read()
                        && matches!(links.next(), Some(Link::Attribute { job: None, .. }))
                }
            });
        }
        vanishing.pop().unwrap_or_default()
    }
}

/// One SELECT.
pub(crate) struct Block<'m> {
    pub(crate) kind: BlockKind,
    /// In the order in which they are joined.
    pub(crate) tables: SmallVec<[TableId; 4]>,
    pub(crate) measures: Vec<Measure<'m>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum BlockKind {
    /// A lone expression. Its FROM clause is someone else's, so nothing can be joined to it.
    Bare,
    /// The rows of a query or a view.
    Rows,
    /// The columns of a summary query, over the groups of the main block.
    Summary,
    /// A subquery for one outer row, to which its first table is joined.
    Correlated,
    /// Aggregates for all the rows of `outer` at once, which that table's block joins as `joined`.
    ///
    /// Its first table is a second copy of `outer`. If `keyed`, the aggregates read that copy and
    /// are grouped by its key. Otherwise it is left out, and they are grouped by the columns that
    /// would have been joined to it.
    Totals {
        outer: TableId,
        joined: TableId,
        keyed: bool,
    },
    /// A statistic's aggregate for every key at once, which its reader joins as `joined`.
    Statistic { joined: TableId },
}

pub(crate) struct Table<'m> {
    pub(crate) block: BlockId,
    /// What to name it after.
    pub(crate) hint: &'m str,
    pub(crate) source: Source,
    pub(crate) join: Option<Join<'m>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Entity(usize),
    Totals(BlockId),
}

#[derive(Clone, Copy)]
pub(crate) struct Join<'m> {
    pub(crate) from: TableId,
    pub(crate) relationship: &'m Relationship,
    /// Whether a row of `from` that matches nothing is kept.
    pub(crate) optional: bool,
}

/// An aggregate that a block computes.
pub(crate) struct Measure<'m> {
    pub(crate) aggregate: &'m Aggregate,
    pub(crate) value: Option<JobId>,
    pub(crate) filter: Option<JobId>,
    /// What a statistic's keys are matched with.
    pub(crate) groups: Vec<JobId>,
}

/// One tree, to be computed over particular tables.
pub(crate) struct Job<'m> {
    pub(crate) tree: &'m Tree,
    pub(crate) origin: Origin,
    pub(crate) block: BlockId,
    pub(crate) usage: Usage,
    /// How many places use its value.
    pub(crate) uses: usize,
    /// One for each node of the tree that reads something, in order.
    pub(crate) links: SmallVec<[Link; 4]>,
    /// The derived attribute that it computes, if it is the whole of one.
    pub(crate) attribute: Option<AttributeId>,
    /// The outer row's table, then the table of each step of `path`.
    scope: SmallVec<[TableId; 2]>,
    path: &'m [u32],
    rank: u64,
}

/// The text that a tree's spans point into.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    /// One of the expressions that the caller gave, by the number that it chose.
    Given(usize),
    Derived(AttributeId),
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
    pub(crate) fn at(self, position: crate::check::Position) -> Self {
        use crate::check::Role;
        Self {
            test: position.role == Role::Test || (position.role == Role::Root && self.test),
            exposed: position.exposed && self.exposed,
        }
    }
}

/// Where a node's value comes from.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Link {
    Attribute {
        table: TableId,
        id: AttributeId,
        /// The job that computes it, if it is derived.
        job: Option<JobId>,
        reach: Reach,
    },
    Measure(BlockId, usize),
    GroupKey(usize),
}

/// How an expression gets to the table of an attribute.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    /// Its row is at hand.
    Direct,
    /// It is joined, and its row may be missing.
    Joined,
    /// It is read by this subquery.
    Lookup(BlockId),
}
