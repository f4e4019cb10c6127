//! The columns of a summary query, which has a row for each group instead of each of the entity's.

use std::ops::Range;

use super::aggregates::count_to_many_rows;
use super::{Aggregate, KeyMove, Kind, Node, NodeId, Place, Scope, Tree, shifts};
use crate::builtins::{Facts, Op};
use crate::diagnostic::{Code, Diagnostic, Span};

/// What a summary's columns can read. A measure is checked as a column of one with no keys.
pub(super) struct Groups<'a> {
    pub(super) scope: Scope<'a>,
    pub(super) keys: &'a [&'a Tree],
    pub(super) filter: Option<&'a Tree>,
}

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

impl Groups<'_> {
    /// The node that reads a key. One that follows a to-many path is null where that reaches no row.
    pub(super) fn key(&self, index: usize, span: Span) -> Node {
        let key = self.keys[index];
        let facts = Facts {
            nullable: key.facts().nullable || key.fans_out.is_some(),
            ..key.facts()
        };
        Node::new(Kind::GroupKey(index), facts, span)
    }

    /// The tree with a `GroupKey` for each part that is one of the keys. No other part may read a row.
    pub(super) fn summarize(&self, tree: Tree) -> Result<Tree, Diagnostic> {
        let (mut replaced, mut ranging): (Vec<(NodeId, usize)>, _) = (Vec::new(), Vec::new());
        let (mut pending, mut runs) = (vec![tree.root_id()], Vec::new());
        while let Some(id) = pending.pop() {
            let node = tree.node(id);
            let is_it = |key: &&Tree| {
                let is_whole = id == tree.root_id()
                    && tree.fans_out.is_some()
                    && tree.fans_out == key.fans_out;
                (node.constant().is_none() || is_whole) && tree.matches(id, key, key.root_id())
            };
            if let Some(key) = self.keys.iter().position(is_it) {
                replaced.push((id, key));
                continue;
            }
            match &node.kind {
                Kind::Attribute(..) => return Err(self.not_grouped(node)),
                Kind::Aggregate(aggregate) if aggregate.statistic.is_some() => {
                    return Err(self.not_grouped(node));
                }
                Kind::Aggregate(_) | Kind::Window(_) => ranging.push(id),
                _ => {
                    let (first, mut from) = (pending.len(), 0);
                    while let Some(run) = next_run(&tree, id, from, self.keys) {
                        pending.extend(&node.operands[from..run.operands.start]);
                        from = run.operands.end;
                        runs.push(run);
                    }
                    pending.extend(&node.operands[from..]);
                    pending[first..].reverse();
                }
            }
        }
        let (root, nature, fans_out) = (tree.root_id(), tree.nature, tree.fans_out.is_some());
        let mut nodes = tree.into_nodes();
        for id in ranging {
            let node = &mut nodes[id as usize];
            match &mut node.kind {
                Kind::Aggregate(aggregate) => self.regroup(aggregate, node.span)?,
                Kind::Window(window) => {
                    for tree in window.trees_mut() {
                        *tree = self.summarize(tree.clone())?;
                    }
                }
                _ => {}
            }
        }
        for run in runs.into_iter().rev() {
            let operands = &mut nodes[run.chain as usize].operands;
            operands.drain(run.operands.start + 1..run.operands.end);
            replaced.push((operands[run.operands.start], run.key));
        }
        for (id, key) in replaced {
            nodes[id as usize] = self.key(key, nodes[id as usize].span);
        }
        nodes[root as usize].facts.nullable |= fans_out;
        let mut tree = Tree::new(nodes, root);
        tree.nature = nature;
        Ok(tree)
    }

    fn not_grouped(&self, node: &Node) -> Diagnostic {
        let is_measure = self.scope.place == Place::Measure;
        let name = node
            .attribute()
            .map(|id| &self.scope.schema.attribute(id).name);
        let hides_column = (self.scope.columns.iter()).any(|column| Some(&column.name) == name);
        let help = match (name, is_measure) {
            (Some(_), true) => "put it inside an aggregate such as `sum(...)`",
            (Some(_), _) if hides_column => {
                "within an expression, an attribute hides a column of its name: give the column \
                 another, or group by the attribute"
            }
            (Some(_), _) if self.keys.is_empty() => {
                "put it inside an aggregate such as `max(...)`, or group by it; to keep every row \
                 beside a total, write `sum(x) over ()`"
            }
            (Some(_), _) => "put it inside an aggregate such as `max(...)`, or group by it",
            (None, true) => {
                "it is computed for each row: make it a derived attribute and aggregate that"
            }
            (None, _) => {
                "it is computed for each row: make it a derived attribute and aggregate that, or \
                 group by it"
            }
        };
        let error = Diagnostic::new(
            Code::NotGrouped,
            "this may differ between the rows of a group",
        );
        match is_measure {
            true => error.at(node.span).with_help(help),
            false => error.at(node.span).with_help(help).about("group_by"),
        }
    }

    /// Makes an aggregate range over what a group's rows reach.
    fn regroup(&self, aggregate: &mut Aggregate, span: Span) -> Result<(), Diagnostic> {
        let Scope {
            schema,
            definitions,
            entity,
            ..
        } = self.scope;
        aggregate.of_group = true;
        count_to_many_rows(aggregate, self.scope, entity.unwrap_or_default(), span);
        let merged = schema.merging_steps(entity.unwrap_or_default(), &aggregate.rows);
        if aggregate.steps_followed(aggregate.operands()) < merged {
            let message = "this takes each of its rows once, but reads earlier rows of which several may reach one";
            let help =
                "make it a derived attribute, which has a value for each row, and aggregate that";
            return Err(Diagnostic::new(Code::DoubleCount, message)
                .at(span)
                .with_help(help));
        }
        if self.scope.place == Place::Measure {
            return Ok(());
        }
        for kept in aggregate.kept_keys.iter_mut().flatten() {
            let (own, found) = (
                kept.root().span,
                self.keys.iter().position(|key| key.is_same(kept)),
            );
            let index = found.ok_or_else(|| {
                Diagnostic::new(
                    Code::BadMeasure,
                    "`total` can keep only a key of the groups",
                )
                .at(own)
                .with_help("group by this too")
                .about("group_by")
            })?;
            *kept = Tree::new(vec![self.key(index, own)], 0);
        }
        let keys: Vec<&Tree> = (aggregate.keys(self.keys.len()).into_iter())
            .map(|index| self.keys[index])
            .collect();
        let Some(mut shift) = aggregate.shift.take() else {
            return Ok(());
        };
        shift.by_day = shifts::by_day(&shift, definitions, &keys);
        shift.moves = shifts::moves(
            &shift,
            definitions,
            &keys,
            aggregate.trees().chain(self.filter),
        );
        let stays = |moves: &Vec<KeyMove>| moves.iter().all(|own| *own == KeyMove::Stays);
        let is_read = shifts::depends_on(
            &shift,
            definitions,
            self.keys.iter().copied().chain(self.filter),
        );
        if !is_read || (aggregate.kept_keys.is_none() && shift.moves.as_ref().is_some_and(stays)) {
            return Err(shifts::unnoticed(&shift, schema).at(span));
        }
        aggregate.shift = Some(shift);
        Ok(())
    }
}
