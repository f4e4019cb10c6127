//! Gives each table whose entity has a `where` a statement of its own, which is read in its place.
//!
//! An engine tests conditions in any order. So unless all that it might move to that table is
//! harmless, the inner statement is fenced, and takes in the harmless conditions that an index may serve.

use rustc_hash::{FxHashMap, FxHashSet};

use super::formula::{Base, Formula, FormulaId, Usage};
use super::safety::harmless;
use super::scalar::Scalar;
use super::spot::Spot;
use super::tree::{MAIN, OpenRows, ROOT, Role, ScalarId, Source, Statement, TableId};
use super::{Abilities, Reader, improved};
use crate::check::{Kind, NodeId, Origin, RowFilter, Scope};
use crate::diagnostic::Diagnostic;
use crate::value::Value;

/// Each such table, with the statement of its rows.
pub(crate) fn open_rows<'m>(
    statement: &Statement<'m>,
    abilities: Abilities,
) -> impl Iterator<Item = Result<(TableId, Statement<'m>), Diagnostic>> {
    let filtered: Vec<_> = (0..statement.tables.len())
        .filter_map(|table| Some((table, statement.filter_of(table)?)))
        .collect();
    let (mut reads, mut conditions) = (FxHashMap::<_, Vec<_>>::default(), Conditions::default());
    let is_fenced = needs_fence(statement, &filtered, abilities);
    statement.each_read(|table, attribute| reads.entry(table).or_default().push(attribute));
    if is_fenced {
        conditions = harmless_conditions(statement, abilities);
    }
    filtered.into_iter().map(move |(table, filter)| {
        let mut inner = with_columns(
            statement,
            filter,
            reads.remove(&table).unwrap_or_default(),
            is_fenced,
        );
        for condition in conditions.remove(&table).unwrap_or_default() {
            let condition = match condition {
                Condition::Part(spot) => Scalar::Formula(inner.formula(spot.condition(MAIN))),
                Condition::OneOf(attribute, values) => Scalar::OneOf(ROOT, attribute, values),
            };
            inner.require(MAIN, condition);
        }
        Ok((table, improved(inner, abilities, Reader::Checker)?))
    })
}

impl Statement<'_> {
    /// The `where` that a table must be read through. That of a lone expression is someone else's to
    /// read, and one with windows is read through another.
    pub(crate) fn filter_of(&self, table: TableId) -> Option<RowFilter> {
        let own = &self.tables[table];
        let (Source::Entity(entity), None, true) = (own.source, own.windowed, self.filters_rows)
        else {
            return None;
        };
        let is_decided_here = self.open_rows.is_some_and(|rows| rows.entity == entity);
        let is_given = self.selects[own.select].role == Role::Lone;
        (self.definitions.filters.of(entity)).filter(|_| !is_decided_here && !is_given)
    }

    /// Whether it reads any table through a `where`.
    pub(crate) fn has_filtered_tables(&self) -> bool {
        self.filters_rows && (0..self.tables.len()).any(|table| self.filter_of(table).is_some())
    }
}

/// The rows that pass a filter, with the columns of some stored attributes.
fn with_columns<'m>(
    outer: &Statement<'m>,
    RowFilter { condition, .. }: RowFilter,
    mut attributes: Vec<usize>,
    is_fenced: bool,
) -> Statement<'m> {
    let entity = condition.entity();
    let mut inner = Statement::new(
        Scope::new(outer.schema, outer.definitions, Some(entity)),
        Role::Result,
    );
    inner.open_rows = Some(OpenRows { entity, is_fenced });
    attributes.sort_unstable();
    let mut names = FxHashSet::default();
    for attribute in attributes {
        let Some(stored) = inner
            .stored(ROOT, attribute)
            .filter(|own| names.insert(&own.column))
        else {
            continue;
        };
        let mut value = Scalar::Stored(ROOT, attribute);
        if is_fenced {
            value = Scalar::Fenced(inner.scalar(value));
        }
        inner.column(MAIN, value, &*stored.column);
    }
    if names.is_empty() {
        inner.column(MAIN, Scalar::Same(Vec::new()), "present");
    }
    if let Some(tree) = outer.definitions.tree(condition) {
        let origin = Origin::Derived(condition);
        let filter = inner.computing(Formula::new(
            tree,
            origin,
            MAIN,
            Base::of(ROOT),
            Usage::FILTER,
        ));
        inner.selects[MAIN].filter.push(filter);
    }
    inner
}

fn needs_fence(
    statement: &Statement,
    filtered: &[(TableId, RowFilter)],
    abilities: Abilities,
) -> bool {
    let are_local = filtered.iter().all(|(_, filter)| filter.is_local);
    let has_windows = || {
        statement
            .scalars
            .iter()
            .any(|scalar| matches!(scalar, Scalar::Over(..)))
    };
    if !are_local && !abilities.semi_joins_beside_windows && has_windows() {
        return true;
    }
    // A filter that joins may come after anything that is computed from its own table.
    let late = match are_local {
        true => computed_late(statement),
        false => FxHashSet::default(),
    };
    let may_tell = |(id, formula): (FormulaId, &Formula)| {
        let is_given = statement.selects[formula.select].role == Role::Lone;
        let is_early =
            formula.attribute.is_none() && !formula.is_replaced && !is_given && !late.contains(&id);
        let part = (&Spot::of(formula), formula.usage.test);
        is_early && harmless(statement, part, abilities).is_none()
    };
    statement.tables.iter().any(|table| table.shift.is_some())
        || statement.formulas.iter().enumerate().any(may_tell)
}

/// The formulas that an engine computes only once it has read and filtered their tables: what an
/// aggregate takes, and what a query shows or sorts by.
fn computed_late(statement: &Statement) -> FxHashSet<FormulaId> {
    let is_query = statement.reader != Reader::View;
    let late = statement.scalars.iter().flat_map(|scalar| match scalar {
        Scalar::Reduce(reduction) => &reduction.operands[..],
        Scalar::Shown(value) | Scalar::Sort { value, .. } if is_query => {
            std::slice::from_ref(value)
        }
        _ => &[],
    });
    let formula = |scalar: &ScalarId| statement.formula_of(*scalar);
    let mut late: FxHashSet<_> = late.filter_map(formula).collect();
    for select in &statement.selects {
        for early in select.filter.iter().filter_map(formula) {
            late.remove(&early);
        }
    }
    late
}

/// A condition on one table alone, as that of an inner statement.
enum Condition<'m> {
    Part(Spot<'m>),
    OneOf(usize, Vec<&'m Value>),
}

type Conditions<'m> = FxHashMap<TableId, Vec<Condition<'m>>>;

/// What each table's rows must pass to leave their SELECT.
fn harmless_conditions<'m>(statement: &Statement<'m>, abilities: Abilities) -> Conditions<'m> {
    let mut all = Conditions::default();
    for (id, select) in statement.selects.iter().enumerate() {
        // A row that an outer join misses would come back as nulls.
        let mut add = |table: TableId, condition| {
            let own = &statement.tables[table];
            let is_inner = own
                .join
                .is_none_or(|join| !join.is_optional && !join.is_nested);
            if own.select == id && is_inner && own.shift.is_none() {
                all.entry(table).or_default().push(condition);
            }
        };
        for condition in &select.filter {
            match &statement.scalars[*condition] {
                Scalar::OneOf(table, attribute, values) => {
                    add(*table, Condition::OneOf(*attribute, values.clone()))
                }
                Scalar::Formula(formula) => {
                    let parts = Spot::of(&statement.formulas[*formula]).conjuncts(statement);
                    for (table, spot) in parts
                        .into_iter()
                        .filter_map(|spot| on_one_table(statement, spot, abilities))
                    {
                        add(table, Condition::Part(spot));
                    }
                }
                _ => {}
            }
        }
    }
    all
}

/// The one table that a harmless condition reads, and the condition as that of an inner statement.
fn on_one_table<'m>(
    statement: &Statement<'m>,
    spot: Spot<'m>,
    abilities: Abilities,
) -> Option<(TableId, Spot<'m>)> {
    harmless(statement, (&spot, true), abilities).filter(|own| !own.reads_afar)?;
    let path = |id: NodeId| match &spot.tree.node(id).kind {
        Kind::Attribute(path, _) => Some(path),
        _ => None,
    };
    let mut paths = spot.tree.part(spot.id).into_iter().filter_map(path);
    let first = paths.next()?;
    let (start, hops) = spot.base.locate(first);
    let table = (hops.iter()).try_fold(start, |from, hop| {
        statement.joins.get(&(from, *hop)).copied()
    })?;
    let base = Base {
        tables: std::iter::repeat_n(ROOT, first.len() + 1).collect(),
        path: first.clone(),
    };
    paths.all(|other| other == first).then(|| {
        (
            table,
            Spot {
                base,
                ..spot.clone()
            },
        )
    })
}
