//! The nodes that range over rows: aggregates and windows.

use super::tree::{Kind, Path, Tree};
use crate::builtins::{Reducer, WindowFunction};
use crate::model::AttributeId;
use crate::value::Value;

/// An aggregate. The paths within it start at the outer row, as its own does.
#[derive(Debug, Clone)]
pub(crate) struct Aggregate {
    pub(crate) reducer: Reducer,
    /// The way to its rows. Empty for a statistic, and for an entity's own rows in a summary query.
    pub(crate) rows: Path,
    pub(crate) statistic: Option<Statistic>,
    pub(crate) value: Option<Tree>,
    pub(crate) filter: Option<Tree>,
    pub(crate) order: Vec<Ordering>,
    /// Whether it comes from a measure, and so takes no row twice.
    pub(crate) is_measure: bool,
    /// Whether it has a value for each group of a summary, and not for each row. It then ranges over
    /// the rows that the group's rows reach, each once.
    pub(crate) of_group: bool,
    /// Under `total`, the only keys that its groups have.
    pub(crate) kept_keys: Option<Vec<Tree>>,
    pub(crate) shift: Option<Shift>,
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

/// What `earlier` takes every row's `time` to be: so many units later.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Shift {
    pub(crate) time: AttributeId,
    pub(crate) count: i64,
    pub(crate) unit: String,
    /// The path to the row whose `time` a key reads by day, if the unit is a month or longer. That
    /// row then stands at each moment from which the same shift back gives its own.
    pub(crate) by_day: Option<Path>,
    /// What it does to each of its groups' keys, if it changes nothing else. The rows as they are then
    /// make the same groups, under other keys.
    pub(crate) moves: Option<Vec<KeyMove>>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum KeyMove {
    Stays,
    /// It is a moment, and moves as the time does.
    Along,
    /// It is a year's number, and grows by this.
    Years(i64),
}

/// A key that rows are ordered by, with nulls last.
#[derive(Debug, Clone)]
pub(crate) struct Ordering {
    pub(crate) tree: Tree,
    pub(crate) descending: bool,
    /// Whether it was added to break ties.
    pub(crate) breaks_ties: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Window {
    pub(crate) function: WindowFunction,
    pub(crate) value: Option<Tree>,
    pub(crate) filter: Option<Tree>,
    pub(crate) partition: Vec<Tree>,
    pub(crate) order: Vec<Ordering>,
    pub(crate) frame: Option<Frame>,
    /// Whether it ranges over all of its entity's rows, and not over a query's rows or groups.
    pub(crate) of_entity: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Frame {
    /// Whether its offsets are distances of the order's key, and not counts of rows.
    pub(crate) is_range: bool,
    /// Its start and its end.
    pub(crate) edges: [Edge; 2],
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Edge {
    Unbounded,
    Current,
    /// Its size is above zero. In a range, it has the key's type, or is a DateTime's milliseconds.
    Offset {
        size: Value,
        follows: bool,
    },
}

impl Shift {
    /// The most days by which a row that is read by day can stand after its shifted time.
    pub(crate) const SPARE_DAYS: i64 = 3;
    /// The last day that every month has.
    pub(crate) const COMMON_DAYS: i64 = 28;
}

fn same_trees<'t>(a: impl Iterator<Item = &'t Tree>, b: impl Iterator<Item = &'t Tree>) -> bool {
    a.zip(b).all(|(a, b)| a.is_same(b))
}

fn directions(order: &[Ordering]) -> impl Iterator<Item = (bool, bool)> {
    order.iter().map(|key| (key.descending, key.breaks_ties))
}

impl Aggregate {
    pub(crate) fn new(reducer: Reducer, rows: Path) -> Self {
        Self {
            reducer,
            rows,
            statistic: None,
            value: None,
            filter: None,
            order: Vec::new(),
            is_measure: false,
            of_group: false,
            kept_keys: None,
            shift: None,
        }
    }

    /// Its value and its order.
    pub(crate) fn operands(&self) -> impl Iterator<Item = &Tree> {
        (self.value.iter()).chain(self.order.iter().map(|key| &key.tree))
    }

    /// Those that are computed on its rows.
    pub(crate) fn trees(&self) -> impl Iterator<Item = &Tree> {
        let groups = (self.statistic.iter()).flat_map(|statistic| &statistic.groups);
        self.operands().chain(&self.filter).chain(groups)
    }

    /// Those, and its kept keys.
    pub(super) fn trees_mut(&mut self) -> impl Iterator<Item = &mut Tree> {
        let groups = (self.statistic.iter_mut()).flat_map(|statistic| &mut statistic.groups);
        (self.value.iter_mut().chain(&mut self.filter))
            .chain(self.order.iter_mut().map(|key| &mut key.tree))
            .chain(groups)
            .chain(self.kept_keys.iter_mut().flatten())
    }

    /// How many steps of its path every attribute in some of its trees follows.
    pub(crate) fn steps_followed<'t>(&self, trees: impl Iterator<Item = &'t Tree>) -> usize {
        let shared = |node: &super::Node| match &node.kind {
            Kind::Attribute(path, _) => Some(shared_steps(path, &self.rows)),
            _ => None,
        };
        let reads = trees.flat_map(Tree::nodes).filter_map(shared);
        reads.min().unwrap_or(self.rows.len())
    }

    /// Which of a summary's keys its groups have.
    pub(crate) fn keys(&self, count: usize) -> Vec<usize> {
        let is_kept = |index: &usize| {
            (self.kept_keys.as_ref())
                .is_none_or(|kept| kept.iter().any(|key| key.group_key() == Some(*index)))
        };
        (0..count).filter(is_kept).collect()
    }

    pub(crate) fn matches(&self, other: &Self) -> bool {
        let [kept, others] = [self, other].map(|of| of.kept_keys.as_ref());
        self.is_same_function(other)
            && self.shift == other.shift
            && kept.map(Vec::len) == others.map(Vec::len)
            && same_trees(kept.into_iter().flatten(), others.into_iter().flatten())
    }

    /// Whether the two are the same, but for what `total` and `earlier` do.
    pub(crate) fn is_same_function(&self, other: &Self) -> bool {
        let shape = |a: &Self| {
            (
                (a.reducer, a.is_measure && !a.of_group, a.of_group),
                (a.value.is_some(), a.filter.is_some(), a.trees().count()),
                a.statistic.as_ref().map(|statistic| statistic.entity),
            )
        };
        shape(self) == shape(other)
            && self.rows == other.rows
            && directions(&self.order).eq(directions(&other.order))
            && same_trees(self.trees(), other.trees())
    }
}

/// How many steps two paths start with alike.
pub(crate) fn shared_steps(a: &[u32], b: &[u32]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

impl Window {
    pub(crate) fn trees(&self) -> impl Iterator<Item = &Tree> {
        (self.value.iter().chain(&self.filter).chain(&self.partition))
            .chain(self.order.iter().map(|key| &key.tree))
    }

    pub(super) fn trees_mut(&mut self) -> impl Iterator<Item = &mut Tree> {
        (self.value.iter_mut().chain(&mut self.filter))
            .chain(&mut self.partition)
            .chain(self.order.iter_mut().map(|key| &mut key.tree))
    }

    /// Whether a tie in its order could change its value.
    pub(super) fn minds_ties(&self) -> bool {
        !self.function.keeps_ties() || self.frame.as_ref().is_some_and(|frame| !frame.is_range)
    }

    /// Orders the rows that tie by these keys, ascending.
    pub(super) fn break_ties(&mut self, keys: &[Tree]) {
        let partition = &self.partition;
        let varies = |key: &&Tree| !partition.iter().any(|known| known.is_same(key));
        break_ties(&mut self.order, keys.iter().filter(varies).cloned());
    }

    pub(crate) fn matches(&self, other: &Self) -> bool {
        let shape = |a: &Self| {
            let counts = (a.value.is_some(), a.filter.is_some(), a.partition.len());
            (a.function, a.of_entity, counts)
        };
        shape(self) == shape(other)
            && self.frame == other.frame
            && directions(&self.order).eq(directions(&other.order))
            && same_trees(self.trees(), other.trees())
    }
}

pub(super) fn break_ties(order: &mut Vec<Ordering>, keys: impl Iterator<Item = Tree>) {
    for tree in keys {
        if !order.iter().any(|known| known.tree.is_same(&tree)) {
            order.push(Ordering {
                tree,
                descending: false,
                breaks_ties: true,
            });
        }
    }
}
