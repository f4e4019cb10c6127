//! Puts a measure's tree in the place of its name.

use std::convert::Infallible;

use super::aggregates::count_to_many_rows;
use super::names::Walk;
use super::{Checked, Checker, Failed, Kind, Node, NodeId, Tree};
use crate::diagnostic::{Code, Span};
use crate::model::AttributeId;

/// Measures and columns that each name the one before twice would double at every step.
const MOST_COPIED: usize = 20_000;

impl Checker<'_, '_> {
    /// A measure over the rows of a path.
    pub(super) fn measure(&mut self, walk: &Walk, id: AttributeId, span: Span) -> Checked {
        let tree = self.scope.definitions.tree(id).ok_or(Failed)?;
        let (name, mut aggregates) = (&self.scope.schema.attribute(id).name, tree.aggregates());
        let needs_groups =
            aggregates.any(|(_, own)| own.kept_keys.is_some() || own.shift.is_some());
        if needs_groups && !self.scope.may_summarize() {
            let message =
                format!("`{name}` has a `total` or an `earlier`, which needs a query's groups");
            let help = "use it in a column of a query, or in another measure";
            return self.reject(Code::MisplacedAggregate, span, &message, help);
        }
        if needs_groups || walk.to_many == 0 {
            self.summarize_by(name, span)?;
        }
        self.aggregates.push(span);
        self.measure_part(walk, id, span)
    }

    pub(super) fn measure_part(&mut self, walk: &Walk, id: AttributeId, span: Span) -> Checked {
        let (schema, definitions) = (self.scope.schema, self.scope.definitions);
        let written = (!self.simplifies()).then(|| definitions.as_written(schema, id));
        let tree = written.flatten().or(definitions.tree(id)).ok_or(Failed)?;
        let mut tree = self.copy(tree, span)?;
        let Ok(()) = tree.change(&mut |node: &mut Node| {
            if let Kind::Aggregate(aggregate) = &mut node.kind {
                count_to_many_rows(aggregate, self.scope, walk.entity, span);
            }
            Ok::<_, Infallible>(())
        });
        let Ok(()) = tree.change(&mut |node: &mut Node| {
            match &mut node.kind {
                Kind::Attribute(path, _) => path.insert_from_slice(0, &walk.path),
                Kind::Aggregate(aggregate) => {
                    aggregate.rows.insert_from_slice(0, &walk.path);
                    aggregate.is_measure = true;
                    aggregate.of_group = walk.to_many == 0
                        || aggregate.kept_keys.is_some()
                        || aggregate.shift.is_some();
                }
                _ => {}
            }
            Ok::<_, Infallible>(())
        });
        Ok(self.adopt(tree))
    }

    /// A copy of a tree, all of which stands at `span`.
    pub(super) fn copy(&mut self, tree: &Tree, span: Span) -> Checked<Tree> {
        self.count_copy(tree, span)?;
        let mut tree = tree.clone();
        let Ok(()) = tree.change(&mut |node: &mut Node| {
            node.span = span;
            Ok::<_, Infallible>(())
        });
        Ok(tree)
    }

    pub(super) fn count_copy(&mut self, tree: &Tree, span: Span) -> Checked<()> {
        let was_within = self.copied <= MOST_COPIED;
        self.copied += if was_within { size(tree) } else { 0 };
        match (was_within, self.copied <= MOST_COPIED) {
            (_, true) => Ok(()),
            (false, _) => Err(Failed),
            (true, false) => {
                let message = format!(
                    "with its measures and columns written out, this has more than {MOST_COPIED} parts"
                );
                self.reject(Code::Limit, span, &message, "name each of them fewer times")
            }
        }
    }

    /// Makes a tree's nodes its own, and gives the root.
    pub(super) fn adopt(&mut self, tree: Tree) -> NodeId {
        let others = self.nodes.len() as NodeId;
        self.nodes.extend(tree.into_nodes_after(others));
        (self.nodes.len() - 1) as NodeId
    }
}

/// How many nodes a tree holds in all.
pub(super) fn size(tree: &Tree) -> usize {
    let kept = tree
        .aggregates()
        .flat_map(|(_, own)| own.kept_keys.iter().flatten());
    tree.all_nodes().count() + kept.map(size).sum::<usize>()
}
