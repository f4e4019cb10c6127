//! A key that is a Double may be computed again, exactly, by a column that rounds it or that meets
//! it with a Decimal. That form reads the rows and not the key, so it becomes a key too. It splits
//! no group, unless the Double has merged two values.

use super::nature::Nature;
use super::tree::same_parts;
use super::{Checker, Kind, Node, NodeId, Scope, Tree};
use crate::builtins::Op;
use crate::diagnostic::Span;
use crate::syntax::Ast;

/// Where an expression has one of the keys.
#[derive(Clone, Copy)]
struct Place {
    span: Span,
    is_quotient: bool,
}

impl Place {
    /// Whether a node holds the whole of the key's exact form. Half of a fraction does not.
    fn is_held_by(self, node: &Node) -> bool {
        contains(node.span, self.span)
            && match self.is_quotient {
                true => matches!(node.op(), Some(Op::Decide(_))),
                false => node.facts.ty.has_decimals(),
            }
    }
}

fn contains(outer: Span, inner: Span) -> bool {
    outer.to(inner) == outer
}

/// Whether an expression may have another form of this key.
pub(super) fn has_exact_form(key: &Tree) -> bool {
    matches!(key.nature, Nature::Literal | Nature::Quotient(_))
}

/// The parts of an expression's tree that are exact forms of `keys`.
pub(super) fn implied_keys(
    ast: &Ast,
    source: &str,
    scope: Scope,
    tree: &Tree,
    keys: &[&Tree],
) -> Vec<Tree> {
    let places = places(ast, source, scope, keys);
    let is_key = |id: NodeId| keys.iter().any(|key| tree.matches(id, key, key.root_id()));
    // For each node, the keys of which it holds only a part, or `None` if it reads something else.
    let mut open: Vec<Option<Vec<Place>>> = Vec::new();
    let mut implied = Vec::new();
    for (id, node) in (0..).zip(tree.nodes()) {
        let mut parts = match &node.kind {
            _ if is_key(id) => Some(Vec::new()),
            Kind::Aggregate(aggregate) if aggregate.of_group => None,
            Kind::Window(_) => None,
            _ if node.is_read() => (places.iter())
                .find(|place| contains(place.span, node.span))
                .map(|place| vec![*place]),
            _ => (node.operands.iter())
                .map(|id| open[*id as usize].take())
                .collect::<Option<Vec<_>>>()
                .map(|parts| parts.concat()),
        };
        if let Some(parts) = &mut parts
            && !parts.is_empty()
            && parts.iter().all(|place| place.is_held_by(node))
        {
            parts.clear();
            implied.push(Tree::new(tree.nodes().to_vec(), id));
        }
        open.push(parts);
    }
    implied
}

/// The outermost places come first.
fn places(ast: &Ast, source: &str, scope: Scope, keys: &[&Tree]) -> Vec<Place> {
    let mut places = Vec::new();
    let note = |checker: &Checker| {
        let (Some(id), Some(nature)) = (checker.last_part(), checker.natures.last()) else {
            return;
        };
        let is_it = |key: &&Tree| {
            has_exact_form(key) && same_parts((&checker.nodes, id), (key.nodes(), key.root_id()))
        };
        if keys.iter().any(is_it) {
            let (span, is_quotient) = (checker.node(id).span, nature.is_quotient());
            places.push(Place { span, is_quotient });
        }
    };
    match Checker::new(ast, source, scope).run(note) {
        Ok(()) => places.into_iter().rev().collect(),
        Err(_) => Vec::new(),
    }
}
