//! How a summary's keys and its filter depend on the time that `earlier` shifts.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Definitions, Kind, Node, Path, Shift, Tree};
use crate::builtins::{Op, Unit, tells_days_apart};
use crate::diagnostic::{Code, Diagnostic};
use crate::model::{AttributeId, Schema};

/// Settles whether a shift is read by day. It fails if nothing would notice it.
pub(super) fn settle(
    shift: &mut Shift,
    (schema, definitions): (&Schema, &Definitions),
    keys: &[&Tree],
    filter: Option<&Tree>,
) -> Result<(), Diagnostic> {
    let used = attributes_used(definitions, keys.iter().copied().chain(filter));
    if !used.contains(&shift.time) {
        let name = &schema.attribute(shift.time).name;
        let message =
            format!("no key and no filter depends on `{name}`, so `earlier` would change nothing");
        let help = format!("group by it, as in `datetime.year({name})`, or filter by it");
        return Err(Diagnostic::new(Code::BadMeasure, message).with_help(help));
    }
    if matches!(Unit::named(&shift.unit), Unit::Millis(_)) {
        return Ok(());
    }
    let mut derived: Vec<_> = (used.into_iter())
        .filter_map(|id| Some((id, definitions.ranked(id)?)))
        .collect();
    derived.sort_by_key(|(_, (_, rank))| *rank);
    let mut by_day = FxHashMap::from_iter([(shift.time, Path::new())]);
    for (id, (tree, _)) in derived.into_iter().filter(|(id, _)| *id != shift.time) {
        by_day.extend(read_by_day(tree, &by_day).map(|path| (id, path)));
    }
    shift.by_day = keys.iter().find_map(|key| read_by_day(key, &by_day));
    Ok(())
}

/// The attributes that some trees read, themselves or through others.
fn attributes_used<'t>(
    definitions: &'t Definitions,
    trees: impl Iterator<Item = &'t Tree>,
) -> FxHashSet<AttributeId> {
    let (mut pending, mut used): (Vec<_>, _) = (trees.collect(), FxHashSet::default());
    while let Some(tree) = pending.pop() {
        let new = tree
            .all_nodes()
            .filter_map(Node::attribute)
            .filter(|id| used.insert(*id));
        pending.extend(new.filter_map(|id| definitions.tree(id)));
    }
    used
}

/// The path to the time whose days a tree tells apart, given that of each attribute that does.
fn read_by_day(tree: &Tree, by_day: &FxHashMap<AttributeId, Path>) -> Option<Path> {
    let mut found: Vec<Option<Path>> = Vec::with_capacity(tree.nodes().len());
    for node in tree.nodes() {
        let last = node.operands.last().map(|id| tree.node(*id).as_operand());
        let passes_on = match node.op() {
            Some(Op::Call(builtin)) => {
                tells_days_apart(builtin, last.and_then(|last| last.text()).unwrap_or(""))
            }
            op => matches!(op, Some(Op::Concat | Op::Widen | Op::Case)),
        };
        let own = match (&node.kind, node.attribute().and_then(|id| by_day.get(&id))) {
            (Kind::Attribute(path, _), Some(rest)) => {
                Some(path.iter().chain(rest).copied().collect())
            }
            _ if passes_on => (node.operands.iter()).find_map(|id| found[*id as usize].take()),
            _ => None,
        };
        found.push(own);
    }
    found.pop().flatten()
}
