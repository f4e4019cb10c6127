//! What some definitions read, themselves or through others.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::{Definitions, Kind, Tree};
use crate::builtins::Op;
use crate::model::{AttributeId, Schema};

#[derive(Default)]
pub(crate) struct Reached {
    /// Each relationship that they follow, after its entity.
    pub(crate) relationships: BTreeSet<(usize, usize)>,
    /// The entities that their statistics and windows range over.
    pub(crate) surveyed: BTreeSet<usize>,
    pub(crate) parameters: BTreeSet<usize>,
}

impl Definitions {
    pub(crate) fn reached(&self, schema: &Schema, mut pending: Vec<AttributeId>) -> Reached {
        let (mut seen, mut all) = (FxHashSet::from_iter(pending.clone()), Reached::default());
        while let Some(id) = pending.pop() {
            for node in self.tree(id).into_iter().flat_map(Tree::all_nodes) {
                pending.extend(node.attribute().filter(|used| seen.insert(*used)));
                let path = match &node.kind {
                    Kind::Attribute(path, _) => path,
                    Kind::Aggregate(aggregate) => {
                        (all.surveyed).extend(aggregate.statistic.iter().map(|own| own.entity));
                        &aggregate.rows
                    }
                    Kind::Window(_) => {
                        all.surveyed.insert(id.entity());
                        continue;
                    }
                    Kind::Op(Op::Parameter { index, .. }) => {
                        all.parameters.insert(*index as usize);
                        continue;
                    }
                    _ => continue,
                };
                let hops = schema.hops(id.entity(), path).zip(path);
                (all.relationships).extend(hops.map(|((from, _), hop)| (from, *hop as usize)));
            }
        }
        all
    }
}
