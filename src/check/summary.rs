//! The columns of a summary query, which has a row for each group instead of each of the entity's.

use std::ops::Range;

use super::{Kind, Node, NodeId, Tree};
use crate::builtins::Op;
use crate::diagnostic::{Code, Diagnostic};

/// Some operands of a chain that together are a key, which flattening has made part of that chain.
struct Run {
    chain: NodeId,
    operands: Range<usize>,
    key: usize,
}

/// The first run at or after an operand of a chain.
fn next_run(tree: &Tree, chain: NodeId, from: usize, keys: &[&Tree]) -> Option<Run> {
    let node = tree.node(chain);
    let op = node
        .op()
        .filter(|op| matches!(op, Op::Concat | Op::And | Op::Or | Op::Case))?;
    let run_at = |start: usize, (key, other): (usize, &&Tree)| {
        let wanted = &other.root().operands;
        let operands = start..start + wanted.len();
        let is_whole = op != Op::Case || operands.end == node.operands.len();
        let mut pairs = node.operands.get(operands.clone())?.iter().zip(wanted);
        (other.root().op() == Some(op)
            && is_whole
            && pairs.all(|(a, b)| tree.matches(*a, other, *b)))
        .then_some(Run {
            chain,
            operands,
            key,
        })
    };
    (from..node.operands.len())
        .find_map(|start| keys.iter().enumerate().find_map(|key| run_at(start, key)))
}

/// The tree with a `GroupKey` for each part that is one of `keys`. No other part may read a row.
pub(super) fn summarize(tree: Tree, keys: &[&Tree]) -> Result<Tree, Diagnostic> {
    let mut replaced: Vec<(NodeId, usize)> = Vec::new();
    let (mut pending, mut runs) = (vec![tree.root_id()], Vec::new());
    while let Some(id) = pending.pop() {
        let node = tree.node(id);
        if node.constant().is_some() {
            continue;
        }
        if let Some(key) = keys
            .iter()
            .position(|key| tree.matches(id, key, key.root_id()))
        {
            replaced.push((id, key));
            continue;
        }
        let help = match &node.kind {
            Kind::Attribute(..) => "put it inside an aggregate such as `max(...)`, or group by it",
            Kind::Aggregate(aggregate) if !aggregate.is_over_own_rows() => {
                "it is computed for each row: make it a derived attribute and aggregate that, or \
                 group by it"
            }
            _ => {
                let (first, mut from) = (pending.len(), 0);
                while let Some(run) = next_run(&tree, id, from, keys) {
                    pending.extend(&node.operands[from..run.operands.start]);
                    from = run.operands.end;
                    runs.push(run);
                }
                pending.extend(&node.operands[from..]);
                pending[first..].reverse();
                continue;
            }
        };
        let error = Diagnostic::new(
            Code::NotGrouped,
            "this may differ between the rows of a group",
        );
        return Err(error.at(node.span).with_help(help).about("group_by"));
    }
    let root = tree.root_id();
    let mut nodes = tree.into_nodes();
    for run in runs.into_iter().rev() {
        let operands = &mut nodes[run.chain as usize].operands;
        operands.drain(run.operands.start + 1..run.operands.end);
        replaced.push((operands[run.operands.start], run.key));
    }
    for (id, key) in replaced {
        let node = &mut nodes[id as usize];
        *node = Node::new(Kind::GroupKey(key), keys[key].facts(), node.span);
    }
    Ok(Tree::new(nodes, root))
}
