//! Spells what a query shows, groups by and sorts by.

use super::spelling::{Spelling, UNSPELT};
use super::{formula, parts, scalar};
use crate::plan::{MAIN, Role, Scalar, ScalarId, Source, Statement, TableId};
use crate::sql::Purpose;
use crate::sql::dialect::{Level, step};
use crate::sql::expression::template::Context;
use crate::sql::expression::term::{Extent, Shape, TermId};
use crate::sql::expression::{compare, decimal, keys};

/// A sort repeats a column's expression, where it cannot name the column, only up to this size.
const LONGEST_SORTED_TWICE: u32 = 60;

/// A summary's key as its columns use it, and as GROUP BY does.
pub(super) fn key(cx: &mut Spelling, index: usize) -> [TermId; 2] {
    if let Some(known) = cx.group_keys.get(&index) {
        return *known;
    }
    let key = &cx.statement.keys[index];
    let mut value = formula::term(cx, key.formula, &[]);
    if cx.out.sql[value].traits.origin.is_some() {
        // Once rows are grouped, the column behind a wall clock cannot be read.
        value = cx.out.sql.graph.own(value, cx.out.sql.graph.mark());
        cx.out.sql[value].traits.origin = None;
    }
    let forms = match keys::stored_key(&cx.out.sql, value, key.is_determined) {
        Some(column) => [value, column],
        None => {
            let value = parts::as_key(cx, &cx.statement.formulas[key.formula], value);
            // One sort then serves both to group and to order.
            let form = if key.is_sorted {
                step::EXACT
            } else {
                step::EQUATABLE
            };
            [keys::groupable(&mut cx.out.sql, value, form); 2]
        }
    };
    cx.group_keys.insert(index, forms);
    forms
}

/// The scalar `id`, which is a value as it leaves the statement.
pub(super) fn shown(cx: &mut Spelling, id: ScalarId, value: ScalarId) -> TermId {
    let value = scalar::term(cx, value);
    let mut shown = output(cx, value);
    let sql = &mut cx.out.sql;
    if cx.target.purpose == Purpose::Driver && cx.target.dialect.needs_exact_output(sql[value].ty())
    {
        cx.out.exact.push((id, decimal::unscaled(sql, value, true)));
    }
    if cx.statement.selects[MAIN].role == Role::Lone {
        // It must stand in any clause, and beside any operator.
        if sql[shown].is_constant() {
            shown = sql.apply(step::TYPED, &[shown], Context::giving(sql[shown].ty()));
        }
        shown = sql.graph.bracketed(shown);
    }
    shown
}

fn output(cx: &mut Spelling, value: TermId) -> TermId {
    let sql = &mut cx.out.sql;
    if sql[value].ty().has_decimals() && sql.settings().scaled_decimals {
        return decimal::unscaled(sql, value, false);
    }
    let output = match cx.target.purpose {
        Purpose::View => step::VIEW_OUTPUT,
        Purpose::Text | Purpose::Driver => step::OUTPUT,
    };
    sql.apply(output, &[value], Context::giving(sql[value].ty()))
}

/// What ORDER BY needs to sort by a value, with nulls last. For a constant, it is that constant.
pub(super) fn sort(
    cx: &mut Spelling,
    id: ScalarId,
    column: Option<usize>,
    descending: bool,
) -> TermId {
    let mut value = scalar::term(cx, id);
    if cx.out.sql[value].is_constant() {
        return value;
    }
    let mut key = compare::sortable(&mut cx.out.sql, value);
    let (sql, facts) = (&cx.out.sql, cx.out.sql[value].facts);
    // A column that keeps its own name has no alias, so another table's of that name would rival it.
    let is_joined = cx.statement.selects[cx.statement.result].from.len() > 1;
    let is_column = (sql[key].traits.column.is_some() || is_joined) && sql[key].extent.height == 1;
    let tests_for_null = facts.nullable && !descending && !sql.settings().sorts_nulls_last;
    match column {
        Some(column) if !is_column && !tests_for_null && output(cx, key) == key => {
            cx.out.terms[id] = key;
            let extent = Extent {
                stage: cx.out.sql[key].extent.stage,
                ..Extent::leaf(8)
            };
            key = (cx.out.sql.graph).push(Shape::Shown(column), Level::Atom, facts, extent);
        }
        Some(_) => {
            if let Some(name) = name_of_step(cx, id, value) {
                value = parts::hoist(cx, cx.statement.result, value, name);
                cx.out.terms[id] = value;
                key = compare::sortable(&mut cx.out.sql, value);
            }
        }
        None => {}
    }
    if is_column && limits_a_shared_subquery(cx.statement) {
        key = (cx.out.sql).apply(step::SHARED_SORT_KEY, &[key], Context::giving(facts.ty));
    }
    let direction = if descending {
        step::DESCENDING
    } else {
        step::ASCENDING
    };
    (cx.out.sql).apply(direction, &[value, key], Context::giving(facts.ty))
}

/// Whether the result keeps only some rows, and reads a subquery that has another reader.
fn limits_a_shared_subquery(statement: &Statement) -> bool {
    let result = &statement.selects[statement.result];
    let is_shared = |table: &TableId| {
        let source = statement.tables[*table].source;
        let mut readers = statement
            .tables
            .iter()
            .filter(|other| other.source == source);
        matches!(source, Source::Select(_)) && readers.nth(1).is_some()
    };
    (result.limit.is_some() || result.offset > 0) && result.from.iter().any(is_shared)
}

/// The name of a column that is better computed in a step than written again to be sorted by.
fn name_of_step<'m>(cx: &Spelling<'_, 'm>, id: ScalarId, value: TermId) -> Option<&'m str> {
    let (statement, term) = (cx.statement, &cx.out.sql[value]);
    let Scalar::Formula(formula) = statement.scalars[id] else {
        return None;
    };
    let formula = &statement.formulas[formula];
    // A step computes it for the rows that a later step's filter drops, too.
    let mut filter = statement.selects[statement.result].filter.iter();
    let is_filtered = filter.all(|id| match cx.out.terms[*id] {
        UNSPELT => false,
        condition => cx.out.sql[condition].extent.stage <= term.extent.stage,
    });
    let is_worth_it = term.extent.size > LONGEST_SORTED_TWICE
        && parts::has_steps(cx, formula)
        && (is_filtered || !term.traits.fallible);
    is_worth_it.then(|| formula.name.unwrap_or("key"))
}
