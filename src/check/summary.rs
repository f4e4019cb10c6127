//! The columns of a summary query, which has a row for each group instead of each of the entity's.

use super::{Kind, Node, NodeId, Tree};
use crate::diagnostic::{Code, Diagnostic};

impl Tree {
    /// Whether it aggregates the entity's own rows, which makes its query a summary.
    pub(crate) fn summarizes(&self) -> bool {
        let is_own = |node: &Node| matches!(&node.kind, Kind::Aggregate(a) if a.is_over_own_rows());
        self.nodes().iter().any(is_own)
    }
}

/// The tree with a `GroupKey` for each part that is one of `keys`. No other part may read a row.
pub(crate) fn summarize(tree: Tree, keys: &[&Tree]) -> Result<Tree, Diagnostic> {
    let mut replaced: Vec<(NodeId, usize)> = Vec::new();
    let mut pending = vec![tree.root_id()];
    while let Some(id) = pending.pop() {
        let node = tree.node(id);
        if node.constant().is_some() {
            continue;
        }
        if let Some(key) = keys.iter().position(|key| tree.matches(id, key)) {
            replaced.push((id, key));
            continue;
        }
        let help = match &node.kind {
            Kind::Attribute(..) => {
                "add it to --group-by, or put it inside an aggregate such as `max(...)`"
            }
            Kind::Aggregate(aggregate) if !aggregate.is_over_own_rows() => {
                "it is computed for each row: add it to --group-by, or make it a derived attribute \
                 and aggregate that"
            }
            _ => {
                pending.extend(node.operands.iter().rev());
                continue;
            }
        };
        let error = Diagnostic::new(
            Code::NotGrouped,
            "this may differ between the rows of a group",
        );
        return Err(error.at(node.span).with_help(help));
    }
    let root = tree.root_id();
    let mut nodes = tree.into_nodes();
    for (id, key) in replaced {
        let node = &mut nodes[id as usize];
        *node = Node::new(Kind::GroupKey(key), node.facts, node.span);
    }
    Ok(Tree::new(nodes, root))
}
