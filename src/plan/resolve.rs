//! Links each node that reads something to where its value comes from, and adds the joins, the
//! subqueries and the derived attributes' formulas that this takes.

use super::aggregates::{Aggregates, Site};
use super::formula::{Base, Formula, FormulaId, Usage};
use super::scalar::Scalar;
use super::tree::{MAIN, Role, ScalarId, SelectId, Statement, TableId};
use super::windows::Windows;
use crate::check::{Kind, Origin};
use crate::diagnostic::{Code, Diagnostic};
use crate::model::{AttributeId, Part};

/// A plan with more nodes than this is refused at once, since its SQL would be past the size limit.
const MOST_NODES: usize = 1_500_000;
/// What one table counts for, in nodes.
const TABLE_WEIGHT: usize = 16;

/// Resolves the formulas that have no links yet, and those that they bring.
pub(super) fn run(statement: &mut Statement) -> Result<(), Diagnostic> {
    let (mut aggregates, mut windows) = (Aggregates::default(), Windows::default());
    let (known_selects, mut nodes) = (statement.selects.len(), 0);
    while let Some(size) = statement
        .formulas
        .get(statement.resolved)
        .map(Formula::size)
    {
        let formula = statement.resolved;
        statement.resolved += 1;
        if statement.formulas[formula].is_replaced {
            continue;
        }
        nodes += size;
        for number in 0..size {
            let (id, node) = statement.formulas[formula].node(number);
            let link = match &node.kind {
                Kind::Attribute(path, id) => {
                    let value = attribute(statement, formula, path, *id);
                    statement.shifted((formula, node.span), value)
                }
                Kind::Window(window) => windows.link(statement, (formula, id), window),
                Kind::Aggregate(aggregate) => {
                    let site = Site {
                        formula,
                        node: id,
                        aggregate,
                    };
                    aggregates.link(statement, site)
                }
                Kind::GroupKey(index) => key(statement, *index),
                Kind::Constant(_) | Kind::Op(_) => continue,
            };
            statement.formulas[formula].links.push(link);
            if nodes + TABLE_WEIGHT * statement.tables.len() > MOST_NODES {
                let message = "the SQL would be larger than the limit of 16 MiB";
                return Err(Diagnostic::new(Code::Limit, message)
                    .with_help("select fewer attributes, or follow fewer relationships"));
            }
        }
    }
    if statement.derived.len() > 1 || statement.selects.len() > known_selects {
        put_in_order(statement, aggregates, known_selects);
    }
    Ok(())
}

/// Puts each derived attribute, join and new subquery after those that it reads.
#[inline(never)]
fn put_in_order<'m>(
    statement: &mut Statement<'m>,
    aggregates: Aggregates<'m>,
    known_selects: usize,
) {
    let mut derived = std::mem::take(&mut statement.derived);
    derived.sort_by_cached_key(|formula| statement.rank(*formula));
    statement.derived = derived;
    aggregates.finish(statement);
    // A subquery is made after its reader.
    let is_named = |select: &SelectId| statement.selects[*select].role == Role::Named;
    let added = (known_selects..statement.selects.len())
        .rev()
        .filter(is_named);
    statement.with.splice(..0, added.collect::<Vec<_>>());
}

impl Statement<'_> {
    /// A formula's rank is above that of every derived attribute that it uses.
    pub(super) fn rank(&self, formula: FormulaId) -> u32 {
        let ranked = (self.formulas[formula].attribute).and_then(|id| self.definitions.ranked(id));
        ranked.map_or(u32::MAX, |(_, rank)| rank)
    }
}

fn attribute(
    statement: &mut Statement,
    reader: FormulaId,
    path: &[u32],
    id: AttributeId,
) -> ScalarId {
    let (start, hops) = statement.formulas[reader].base.locate(path);
    let outer = statement.tables[start].select;
    if hops.is_empty() || statement.selects[outer].role != Role::Lone {
        let table = (hops.iter()).fold(start, |from, hop| statement.joined(from, *hop));
        let value = read(statement, table, id, !hops.is_empty());
        return statement.scalar(value);
    }
    let (select, tables) = statement.correlated(statement.formulas[reader].select, start, hops);
    let value = read(statement, tables[hops.len() - 1], id, false);
    statement.column(select, value, "");
    statement.scalar(Scalar::Subquery(select))
}

pub(super) fn read<'m>(
    statement: &mut Statement<'m>,
    table: TableId,
    id: AttributeId,
    is_joined: bool,
) -> Scalar<'m> {
    Scalar::Attribute {
        table,
        id,
        formula: derived(statement, table, id),
        is_joined,
    }
}

/// The one formula of a derived attribute on a table.
fn derived(statement: &mut Statement, table: TableId, id: AttributeId) -> Option<FormulaId> {
    let (tree, _) = statement.definitions.ranked(id)?;
    if let Some(known) = statement.attributes.get(&(table, id)) {
        return Some(*known);
    }
    let (origin, select) = (
        Origin::Derived(id.with_part(Part::Whole)),
        statement.tables[table].select,
    );
    let mut formula = Formula::new(tree, origin, select, Base::of(table), Usage::TEST);
    (formula.attribute, formula.name) = (Some(id), Some(&*statement.schema.attribute(id).name));
    let formula = statement.formula(formula);
    statement.attributes.insert((table, id), formula);
    statement.derived.push(formula);
    Some(formula)
}

#[inline(never)]
fn key(statement: &mut Statement, index: usize) -> ScalarId {
    let key = match statement.result {
        MAIN => Scalar::Key(index),
        result => Scalar::Column(statement.selects[result].from[0], index),
    };
    statement.scalar(key)
}
