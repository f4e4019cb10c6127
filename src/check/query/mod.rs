//! A checked query, and the clauses that it is written in.

mod reader;
mod regroup;

use super::summary::Groups;
use super::{Scope, Tree, attribute_tree};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::AttributeId;
use reader::Reader;

/// The text that a tree's spans point into.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    /// One of the expressions that the caller gave, by its place among them.
    Given(usize),
    Derived(AttributeId),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Clause {
    Select,
    Filter,
    GroupBy,
    Having,
    Qualify,
    OrderBy,
}

/// A query as it was given.
#[derive(Default)]
pub(crate) struct Written<'a> {
    pub(crate) expressions: Vec<(Clause, &'a str)>,
    pub(crate) offset: u64,
    pub(crate) limit: Option<u64>,
}

/// A checked query. In a summary, all but the filter and the keys read only keys and aggregates.
#[derive(Default)]
pub(crate) struct Query {
    pub(crate) columns: Vec<Item>,
    pub(crate) filter: Option<Item>,
    pub(crate) keys: Vec<Item>,
    /// The filter before its windows, and the one after them.
    pub(crate) having: Option<Item>,
    pub(crate) qualify: Option<Item>,
    pub(crate) order: Vec<Sort>,
    pub(crate) offset: u64,
    pub(crate) limit: Option<u64>,
    /// Whether it has a row for each group, and not for each of the entity's.
    pub(crate) is_summary: bool,
}

/// An expression of one of the clauses.
#[derive(Clone)]
pub(crate) struct Item {
    pub(crate) tree: Tree,
    pub(crate) origin: Origin,
    pub(crate) name: String,
}

#[derive(Clone)]
pub(crate) struct Sort {
    pub(crate) item: Item,
    pub(crate) descending: bool,
}

/// Diagnostics, each with the text that its span points into, if it has one.
pub(crate) type Findings = Vec<(Option<Origin>, Diagnostic)>;

/// The checked query. Without one, there is an error among the diagnostics, or it uses a part of the
/// model that has one.
pub(crate) fn query(written: &Written, scope: Scope) -> (Option<Query>, Findings) {
    Reader::new(written, scope, false).read()
}

/// The same with nothing folded or simplified, for the evaluator. There is none where only a
/// simplification makes a column of a summary read its keys.
pub(crate) fn query_as_written(written: &Written, scope: Scope) -> Option<Query> {
    Reader::new(written, scope, true).read().0
}

impl Query {
    /// The summary of one measure over all rows, unless that has a fault or needs keys.
    pub(crate) fn of_measure(scope: Scope, id: AttributeId) -> Option<Self> {
        let groups = Groups {
            scope,
            keys: &[],
            filter: None,
        };
        let item = Item {
            tree: groups.summarize(scope.definitions.tree(id)?.clone()).ok()?,
            origin: Origin::Derived(id),
            name: "value".to_owned(),
        };
        Some(Self {
            columns: vec![item],
            is_summary: true,
            ..Self::default()
        })
    }

    /// The items that are computed for each of its rows or groups.
    pub(crate) fn outputs(&self) -> impl Iterator<Item = &Item> {
        (self.columns.iter().chain(&self.having).chain(&self.qualify))
            .chain(self.order.iter().map(|sort| &sort.item))
    }

    fn outputs_mut(&mut self) -> impl Iterator<Item = &mut Item> {
        (self.columns.iter_mut().chain(&mut self.having))
            .chain(&mut self.qualify)
            .chain(self.order.iter_mut().map(|sort| &mut sort.item))
    }

    /// The longest to-many path of some of its keys. Each of the others is a prefix of it.
    pub(crate) fn key_rows(&self, keys: &[usize]) -> &[u32] {
        let paths = keys.iter().map(|key| self.keys[*key].tree.key_rows());
        paths.max_by_key(|path| path.len()).unwrap_or_default()
    }
}

impl Clause {
    /// The name of the method of `Query` that fills it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Select => "select",
            Self::Filter => "filter",
            Self::GroupBy => "group_by",
            Self::Having => "having",
            Self::Qualify => "qualify",
            Self::OrderBy => "order_by",
        }
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Select => "a column",
            Self::Filter | Self::Having | Self::Qualify => "a filter",
            Self::GroupBy => "a group's key",
            Self::OrderBy => "a sort key",
        }
    }
}

impl Item {
    /// The item that just names an attribute at the end of a path, unless that has a fault.
    pub(crate) fn of_attribute(
        scope: Scope,
        path: &[u32],
        id: AttributeId,
        name: String,
    ) -> Option<Self> {
        Some(Self {
            tree: attribute_tree(scope.schema, scope.definitions, path, id, Span::default())?,
            origin: Origin::Derived(id),
            name,
        })
    }
}
