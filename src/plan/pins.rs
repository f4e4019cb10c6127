//! Finds the filters that pick a few rows by key, so that totals need be computed only for those.

use crate::builtins::Op;
use crate::check::{Kind, Node, Tree};
use crate::model::Entity;
use crate::syntax::Comparison;
use crate::value::Value;

/// A longer list of keys is not worth repeating in each subquery.
const MOST_VALUES: usize = 1000;

/// An attribute that every row of the result has one of these values in.
pub(crate) struct Pin<'m> {
    pub(crate) attribute: usize,
    pub(crate) values: Vec<&'m Value>,
}

/// The pins on one of the entity's keys, or none unless the filter pins all of one.
pub(crate) fn pins<'m>(filter: &'m Tree, entity: &Entity) -> Vec<Pin<'m>> {
    let root = filter.root();
    let conjuncts = if root.op() == Some(Op::And) {
        root.operands.to_vec()
    } else {
        vec![filter.root_id()]
    };
    let mut pins: Vec<Pin> = conjuncts
        .into_iter()
        .filter_map(|id| pin(filter, filter.node(id)))
        .collect();
    let is_pinned = |key: &&Vec<usize>| {
        key.iter()
            .all(|part| pins.iter().any(|pin| pin.attribute == *part))
    };
    let key = entity
        .keys
        .iter()
        .find(is_pinned)
        .cloned()
        .unwrap_or_default();
    pins.retain(|pin| key.contains(&pin.attribute));
    pins
}

fn pin<'m>(tree: &'m Tree, test: &'m Node) -> Option<Pin<'m>> {
    let mut operands: Vec<&Node> = test.operands.iter().map(|id| tree.node(*id)).collect();
    match test.op()? {
        Op::Compare(Comparison::Equal) => operands.sort_by_key(|node| node.constant().is_some()),
        Op::InItems { negated: false } if operands.len() <= MOST_VALUES => {}
        _ => return None,
    }
    let subject = match operands[0].op() {
        Some(Op::Widen) if operands[0].facts.ty.is_integer() => tree.node(operands[0].operands[0]),
        _ => operands[0],
    };
    let Kind::Attribute(path, id) = &subject.kind else {
        return None;
    };
    let values = operands[1..]
        .iter()
        .map(|node| node.constant().filter(|value| !value.is_null()));
    Some(Pin {
        attribute: id.index(),
        values: values.collect::<Option<_>>()?,
    })
    .filter(|_| path.is_empty())
}
