//! How a summary's keys and its filter depend on the time that `earlier` shifts.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Definitions, KeyMove, Kind, Node, Path, Shift, Tree};
use crate::builtins::{Field, Form, IN_ZONE, Op, Unit, tells_days_apart};
use crate::diagnostic::{Code, Diagnostic};
use crate::model::{AttributeId, Schema};
use crate::value::Type;

/// The error of a shift that would leave each group its own rows.
pub(super) fn unnoticed(shift: &Shift, schema: &Schema) -> Diagnostic {
    let name = schema.shown_name(shift.time);
    let message =
        format!("moving `{name}` changes no key and no filter, so `earlier` would change nothing");
    let help = format!("group by it, as in `datetime.year({name})`, or filter by it");
    Diagnostic::new(Code::BadMeasure, message).with_help(help)
}

pub(super) fn depends_on<'t>(
    shift: &Shift,
    definitions: &'t Definitions,
    trees: impl Iterator<Item = &'t Tree>,
) -> bool {
    attributes_used(definitions, trees).contains(&shift.time)
}

/// The warning of a shift whose time some trees read on a wall clock. Moved in UTC, a row near
/// midnight may reach another local day than the one so many units later.
pub(super) fn before_zone<'t>(
    shift: &Shift,
    (schema, definitions): (&Schema, &'t Definitions),
    trees: impl Iterator<Item = &'t Tree> + Clone,
) -> Option<Diagnostic> {
    let used = attributes_used(definitions, trees.clone());
    let derived = used
        .into_iter()
        .filter(|id| *id != shift.time)
        .filter_map(|id| definitions.tree(id));
    let converts = |tree: &Tree| {
        let is_conversion = |node: &&Node| node.op() == Some(Op::Call(&IN_ZONE));
        let mut operands = (tree.nodes().iter().filter(is_conversion))
            .flat_map(|node| tree.part(node.operands[0]));
        operands.any(|id| tree.node(id).attribute() == Some(shift.time))
    };
    let name = schema.shown_name(shift.time);
    (!Unit::named(&shift.unit).is_below_a_day() && trees.chain(derived).any(converts)).then(|| {
        let message = format!(
            "this moves `{name}` in UTC, so a row near local midnight may reach the wrong day"
        );
        let help = format!(
            "define an attribute as `datetime.inZone({name}, ...)`, and move and group by that"
        );
        Diagnostic::new(Code::ShiftedBeforeZone, message).with_help(help)
    })
}

/// The warning of a shift whose time is derived from another, which some trees read by another way.
/// They do not see the shift, so a filter among them may leave out all the rows that it asks for.
pub(super) fn apart<'t>(
    shift: &Shift,
    (schema, definitions): (&Schema, &'t Definitions),
    trees: impl Iterator<Item = &'t Tree>,
) -> Option<Diagnostic> {
    let sources = attributes_used(definitions, definitions.tree(shift.time).into_iter());
    let unmoved = attributes_before(Some(shift.time), definitions, trees);
    let is_time = |id: &&AttributeId| match definitions.tree(**id) {
        Some(tree) => tree.root().facts.ty == Type::DATETIME,
        None => (schema.attribute(**id).stored()).is_some_and(|own| own.ty == Type::DATETIME),
    };
    // The one that is derived last is nearest to what the query says.
    let source = (sources.intersection(&unmoved).filter(is_time))
        .max_by_key(|id| (definitions.ranked(**id).map(|(_, rank)| rank), id.index()))?;
    let [moved, source] = [shift.time, *source].map(|id| schema.shown_name(id));
    let message = format!(
        "this moves `{moved}`, but a key or the filter reads `{source}`, which does not move with it"
    );
    let help = format!("group and filter by `{moved}` alone, or move `{source}`");
    Some(Diagnostic::new(Code::ShiftedApart, message).with_help(help))
}

/// The path to the time that one of some keys reads by day, if a shift is of months.
pub(super) fn by_day(shift: &Shift, definitions: &Definitions, keys: &[&Tree]) -> Option<Path> {
    if matches!(Unit::named(&shift.unit), Unit::Millis(_)) {
        return None;
    }
    let used = attributes_used(definitions, keys.iter().copied());
    let mut derived: Vec<_> = (used.into_iter())
        .filter_map(|id| Some((id, definitions.ranked(id)?)))
        .collect();
    derived.sort_by_key(|(_, (_, rank))| *rank);
    let mut by_day = FxHashMap::from_iter([(shift.time, Path::new())]);
    for (id, (tree, _)) in derived.into_iter().filter(|(id, _)| *id != shift.time) {
        by_day.extend(read_by_day(tree, &by_day).map(|path| (id, path)));
    }
    keys.iter().find_map(|key| read_by_day(key, &by_day))
}

/// What a shift does to each key, if that is plain to see and nothing else depends on its time.
pub(super) fn moves<'t>(
    shift: &Shift,
    definitions: &'t Definitions,
    keys: &[&'t Tree],
    others: impl Iterator<Item = &'t Tree>,
) -> Option<Vec<KeyMove>> {
    if depends_on(shift, definitions, others) {
        return None;
    }
    let of_key = |key: &&'t Tree| {
        if !depends_on(shift, definitions, [*key].into_iter()) {
            return Some(KeyMove::Stays);
        }
        let mut path = Path::new();
        let how = key_move(shift, definitions, key, &mut path)?;
        (shift.by_day.iter().all(|own| *own == path)).then_some(how)
    };
    keys.iter().map(of_key).collect()
}

/// Leaves in `path` the way to the time that the key reads.
fn key_move<'t>(
    shift: &Shift,
    definitions: &'t Definitions,
    mut key: &'t Tree,
    path: &mut Path,
) -> Option<KeyMove> {
    while let Kind::Attribute(steps, id) = &key.root().kind {
        path.extend_from_slice(steps);
        if *id == shift.time {
            return Some(KeyMove::Along);
        }
        key = definitions.tree(*id)?;
    }
    let (Some(Op::Call(builtin)), [time, rest @ ..]) = (key.root().op(), &key.root().operands[..])
    else {
        return None;
    };
    match &key.node(*time).kind {
        Kind::Attribute(steps, id) if *id == shift.time => path.extend_from_slice(steps),
        _ => return None,
    }
    let unit = Unit::named(&shift.unit);
    let whole = |(size, of): (i64, i64)| {
        Some(shift.count * size)
            .filter(|all| all % of == 0)
            .map(|all| all / of)
    };
    let grain = rest
        .first()
        .and_then(|id| key.node(*id).as_operand().text());
    match (builtin.form, unit, grain.map(Unit::named)) {
        (Form::Field(Field::Year), Unit::Months(size), _) => whole((size, 12)).map(KeyMove::Years),
        (Form::Field(Field::Season), Unit::Months(size), _) => {
            whole((size, 12)).map(|_| KeyMove::Stays)
        }
        (Form::Truncation, Unit::Months(size), Some(Unit::Months(of)))
        | (Form::Truncation, Unit::Millis(size), Some(Unit::Millis(of))) => {
            whole((size, of)).map(|_| KeyMove::Along)
        }
        (Form::Truncation, Unit::Months(_), Some(Unit::Millis(_))) => {
            tells_days_apart(builtin, grain?).then_some(KeyMove::Along)
        }
        _ => None,
    }
}

/// The attributes that some trees read, themselves or through others.
fn attributes_used<'t>(
    definitions: &'t Definitions,
    trees: impl Iterator<Item = &'t Tree>,
) -> FxHashSet<AttributeId> {
    attributes_before(None, definitions, trees)
}

/// The same, less those that they read only through `end`.
fn attributes_before<'t>(
    end: Option<AttributeId>,
    definitions: &'t Definitions,
    trees: impl Iterator<Item = &'t Tree>,
) -> FxHashSet<AttributeId> {
    let (mut pending, mut used): (Vec<_>, _) = (trees.collect(), FxHashSet::default());
    while let Some(tree) = pending.pop() {
        let new = tree
            .all_nodes()
            .filter_map(Node::attribute)
            .filter(|id| used.insert(*id) && Some(*id) != end);
        pending.extend(new.filter_map(|id| definitions.tree(id)));
    }
    used
}

/// The path to the time whose days a tree tells apart, given that of each attribute that does.
fn read_by_day(tree: &Tree, by_day: &FxHashMap<AttributeId, Path>) -> Option<Path> {
    let mut found: Vec<Option<Path>> = Vec::with_capacity(tree.nodes().len());
    for node in tree.nodes() {
        let second = node.operands.get(1).map(|id| tree.node(*id).as_operand());
        let passes_on = match node.op() {
            Some(Op::Call(builtin)) => {
                tells_days_apart(builtin, second.and_then(|own| own.text()).unwrap_or(""))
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
