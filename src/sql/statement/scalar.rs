//! Spells a scalar: what a formula reads, or what a clause holds.

use std::borrow::Cow;

use super::parts::LONGEST_REPEATED;
use super::spelling::{Spelling, UNSPELT};
use super::{formula, joins, order, parts, reduction, shift, subquery, window};
use crate::builtins::{Facts, SUM_DIGITS};
use crate::model::Storage;
use crate::plan::{FormulaId, Input, Reach, Role, Scalar, ScalarId, SelectId, TableId, Usage};
use crate::sql::dialect::{Level, step};
use crate::sql::expression::template::{self, Context};
use crate::sql::expression::term::{Extent, Shape, TermId, Terms, Traits};
use crate::sql::expression::{compare, keys, logic, reduce, stored};
use crate::value::Type;

/// A scalar's term, which is made once.
pub(super) fn term(cx: &mut Spelling, id: ScalarId) -> TermId {
    if cx.out.terms[id] == UNSPELT {
        cx.out.terms[id] = spell(cx, id);
    }
    cx.out.terms[id]
}

pub(super) fn terms(cx: &mut Spelling, ids: &[ScalarId]) -> Terms {
    ids.iter().map(|id| term(cx, *id)).collect()
}

fn spell(cx: &mut Spelling, id: ScalarId) -> TermId {
    let (statement, test) = (cx.statement, Context::giving(Type::BOOL));
    match statement.scalars[id] {
        Scalar::Formula(formula) => formula::term(cx, formula, &[]),
        Scalar::Stored(table, attribute) => column(cx, table, attribute),
        Scalar::TotalsKey(table, attribute) => {
            let column = column(cx, table, attribute);
            match statement.selects[statement.tables[table].select].from.len() {
                1 => column,
                _ => cx.out.sql.apply(step::JOINED_KEY, &[column], test),
            }
        }
        Scalar::Unindexed(key) => {
            let key = term(cx, key);
            (cx.out.sql).apply(step::UNINDEXED_KEY, &[key], test)
        }
        Scalar::Fenced(value) => {
            let value = term(cx, value);
            (cx.out.sql).apply(step::FENCED, &[value], test)
        }
        Scalar::Column(table, index) => column_of_select(cx, table, index),
        Scalar::Reduce(ref own) => reduction::call(cx, own),
        Scalar::Over(select, own, ref operands) => window::call(cx, select, own, operands),
        Scalar::MovedBack(key, shift, how) => shift::moved_back(cx, key, shift, how),
        Scalar::MovesBack(shifted) => shift::moves_back(cx, shifted),
        Scalar::Late(formula) => window::late_condition(cx, formula),
        Scalar::Same(ref pairs) => {
            let pairs: Vec<_> = (pairs.iter().map(|pair| pair.map(|id| term(cx, id)))).collect();
            keys::all_same(&mut cx.out.sql, &pairs)
        }
        Scalar::Key(key) => order::key(cx, key)[0],
        Scalar::Grouping(key) => order::key(cx, key)[1],
        Scalar::Distinct(formula) => {
            let value = formula::term(cx, formula, &[]);
            let value = parts::as_key(cx, &statement.formulas[formula], value);
            keys::groupable(&mut cx.out.sql, value, step::EXACT)
        }
        Scalar::Shown(value) => order::shown(cx, id, value),
        Scalar::Sort {
            value,
            column,
            descending,
        } => order::sort(cx, value, column, descending),
        Scalar::Related(table) => joins::related(cx, table, false),
        Scalar::Equal(ref pairs) => {
            let pairs: Vec<_> = pairs
                .iter()
                .map(|pair| pair.map(|id| term(cx, id)))
                .collect();
            keys::all_equal(&mut cx.out.sql, &pairs)
        }
        Scalar::HasKeys(formula, node, ref groups) => {
            let asked = cx.keys.remove(&(formula, node)).unwrap_or_default();
            let are_exact = matches!(statement.scalars[groups[0]], Scalar::Column(..));
            let groups = terms(cx, groups);
            keys::has_keys(&mut cx.out.sql, (&groups, are_exact), &asked)
        }
        Scalar::Both(ref both) => {
            let both = terms(cx, both);
            cx.out.sql.apply(step::AND, &both, test)
        }
        Scalar::Exists { select, negated } => subquery::exists(cx, select, negated),
        Scalar::Among(ref sought, select) => {
            let sought = terms(cx, sought);
            subquery::among(cx, &sought, select)
        }
        Scalar::OneOf(table, attribute, ref values) => {
            let column = column(cx, table, attribute);
            let facts = cx.out.sql[column].facts;
            let (value, sql) = (value_of(cx, table, attribute, facts), &mut cx.out.sql);
            let item = |value| sql.constant(Cow::Borrowed(value), facts.ty);
            let items: Terms = values.iter().copied().map(item).collect();
            compare::in_items(sql, false, value, &items, test.used(Usage::FILTER))
        }
        Scalar::Attribute { .. }
        | Scalar::Shifted { .. }
        | Scalar::Subquery(_)
        | Scalar::NotTrue(_)
        | Scalar::Input(_) => {
            debug_assert!(false, "`read`, `conditions` and the printer spell these");
            cx.out.sql.null(Type::BOOL)
        }
    }
}

/// The conditions of a SELECT's filter. One that can fail waits for the formulas before it.
pub(super) fn conditions(cx: &mut Spelling, select: SelectId) -> Terms {
    let (statement, mut earlier, mut all) = (cx.statement, Terms::new(), Terms::new());
    for &id in &statement.selects[select].filter {
        let own = match statement.scalars[id] {
            Scalar::Formula(formula) => {
                let value = formula::term(cx, formula, &earlier);
                joins::after_joins(cx, select, value)
            }
            Scalar::NotTrue(formula) => {
                let value = formula::term(cx, formula, &earlier);
                let value = logic::is_not_true(&mut cx.out.sql, value);
                joins::after_joins(cx, select, value)
            }
            Scalar::Exists { .. } => term(cx, id),
            Scalar::Late(_) => continue,
            _ => {
                all.push(term(cx, id));
                continue;
            }
        };
        cx.out.terms[id] = logic::only_after(&mut cx.out.sql, &earlier, own);
        if cx.out.terms[id] != own {
            // It holds the earlier ones.
            earlier.clear();
        }
        all.push(cx.out.terms[id]);
        earlier.push(cx.out.terms[id]);
    }
    all
}

/// A term that no step may compute before its SELECT has dropped the rows that its filter does.
pub(super) fn after_filter(cx: &mut Spelling, select: SelectId, id: TermId) -> TermId {
    let stage = cx.filtered.get(&select).copied().unwrap_or_else(|| {
        let conditions = conditions(cx, select);
        let stages = conditions.iter().map(|id| cx.out.sql[*id].extent.stage);
        *cx.filtered
            .entry(select)
            .or_insert(stages.max().unwrap_or(0))
    });
    at_stage(cx, id, stage)
}

/// A term that at least so many steps come before.
pub(super) fn at_stage(cx: &mut Spelling, id: TermId, stage: u32) -> TermId {
    let sql = &mut cx.out.sql;
    let id = sql.graph.own(id, sql.graph.mark());
    sql[id].extent.stage = sql[id].extent.stage.max(stage);
    id
}

/// The value of a node that reads a scalar.
pub(super) fn read(cx: &mut Spelling, id: ScalarId, mut facts: Facts, usage: Usage) -> TermId {
    let statement = cx.statement;
    match statement.scalars[id] {
        Scalar::Attribute {
            table,
            id,
            formula: None,
            ..
        } => {
            facts.nullable &= !statement.is_filled(table, id.index());
            let value = value_of(cx, table, id.index(), facts);
            if facts.ty.is_list()
                && !cx.out.sql.settings().null_lists
                && !statement.is_present(table)
            {
                let is_present = is_present(cx, table);
                return template::case(&mut cx.out.sql, &[is_present, value]);
            }
            value
        }
        Scalar::Attribute {
            table,
            formula: Some(formula),
            is_joined,
            ..
        } => {
            let missing = Some(table).filter(|_| is_joined && !statement.is_present(table));
            derived(cx, formula, missing, facts, usage)
        }
        Scalar::Shifted { value, shift, days } => {
            let time = read(cx, value, facts, Usage::VALUE);
            shift::moved(cx, time, shift, days)
        }
        Scalar::Subquery(select) => {
            let value = statement.selects[select].columns[0].value;
            let is_correlated = matches!(statement.selects[select].role, Role::Correlated(_));
            if let Some(own) = statement.reduction(value)
                && is_correlated
                && !cx.out.sql.settings().totals_no_rows
            {
                let total = term(cx, value);
                let total = subquery::value(cx, select, total);
                return reduce::or_empty(&mut cx.out.sql, total, own.reducer, facts, false);
            }
            let value = read(cx, value, facts, Usage::VALUE);
            let subquery = subquery::value(cx, select, value);
            cx.out.sql[subquery].facts = facts;
            subquery
        }
        _ => {
            let value = term(cx, id);
            match statement.reduction(id) {
                Some(own) => reduction::read(cx, (id, value), own, facts),
                None => value,
            }
        }
    }
}

/// A derived attribute, which is null where the row of the table `missing` is.
fn derived(
    cx: &mut Spelling,
    formula: FormulaId,
    missing: Option<TableId>,
    facts: Facts,
    usage: Usage,
) -> TermId {
    // A window may ask for its SELECT's filter before that one's attributes have had their turn.
    formula::term(cx, formula, &[]);
    let [shared, unshared] = cx.formulas[formula];
    // Not every engine finds an index for a condition that an earlier step computes.
    let is_short = cx.out.sql[unshared].extent.size <= 2 * LONGEST_REPEATED;
    let value = if usage == Usage::FILTER && is_short {
        unshared
    } else {
        shared
    };
    let Some(table) = missing else { return value };
    let value = where_present(cx, table, formula, value);
    cx.out.sql[value].facts = facts;
    value
}

/// A formula's value, made null where a table has no row.
pub(super) fn where_present(
    cx: &mut Spelling,
    table: TableId,
    formula: FormulaId,
    mut value: TermId,
) -> TermId {
    let mark = cx.out.sql.graph.mark();
    if !cx.statement.is_present(table) && !cx.statement.vanishes(formula) {
        let is_present = is_present(cx, table);
        value = template::case(&mut cx.out.sql, &[is_present, value]);
    }
    let value = cx.out.sql.graph.own(value, mark);
    cx.out.sql[value].facts.nullable = true;
    value
}

fn is_present(cx: &mut Spelling, table: TableId) -> TermId {
    let Reach::Hop(_, relationship) = cx.statement.tables[table].reach else {
        return cx.out.sql.bool(true);
    };
    let matched = column(cx, table, relationship.on[0].1);
    (cx.out.sql).apply(step::IS_NOT_NULL, &[matched], Context::giving(Type::BOOL))
}

pub(super) fn input(cx: &mut Spelling, table: TableId, index: usize, facts: Facts) -> TermId {
    let (statement, sql) = (cx.statement, &mut cx.out.sql);
    let size = statement.tables[table].hint.len() + statement.column_name(table, index).len();
    let shape = Shape::Input(Input::Column(table, index));
    let id = (sql.graph).push(shape, Level::Atom, facts, Extent::leaf(size + 5));
    sql[id].traits.varies = true;
    sql[id].traits.lenient = facts.ty.scalar() == Type::STRING;
    id
}

/// The column of a stored attribute, as the database holds it.
pub(super) fn column(cx: &mut Spelling, table: TableId, attribute: usize) -> TermId {
    let Some(stored) = cx.statement.stored(table, attribute) else {
        return cx.out.sql.null(Type::BOOL);
    };
    let id = input(cx, table, attribute, Facts::new(stored.ty, stored.nullable));
    let storage = stored.storage.under(cx.out.sql.dialect.family);
    let traits = &mut cx.out.sql[id].traits;
    (traits.column, traits.storage) = (Some(id), storage);
    traits.nan = storage == Some(Storage::Ieee);
    traits.infinite = traits.nan;
    traits.lenient &= !storage.is_some_and(Storage::is_strict);
    id
}

/// The value of a stored attribute, with exactly its type.
fn value_of(cx: &mut Spelling, table: TableId, attribute: usize, facts: Facts) -> TermId {
    let is_same = |(of, at, term): &&(TableId, usize, TermId)| {
        (*of, *at) == (table, attribute) && cx.out.sql[*term].facts == facts
    };
    if let Some((.., term)) = cx.recent.iter().find(is_same) {
        return *term;
    }
    let column = column(cx, table, attribute);
    let has_blanks = (cx.statement.stored(table, attribute)).is_some_and(|own| own.blank_is_null);
    let value = stored::read_column(&mut cx.out.sql, column, facts, has_blanks);
    if cx.recent.len() == cx.recent.inline_size() {
        cx.recent.clear();
    }
    cx.recent.push((table, attribute, value));
    value
}

fn column_of_select(cx: &mut Spelling, table: TableId, index: usize) -> TermId {
    let statement = cx.statement;
    let Some((select, place)) = statement.computed(table, index) else {
        return column(cx, table, index);
    };
    let source = statement.selects[select].columns[place].value;
    let computed = term(cx, source);
    // A column of plain nulls may have no character set, and so take no collation.
    if cx.out.sql[computed].is_null() && cx.out.sql[computed].ty() == Type::STRING {
        return cx.out.sql.null(Type::STRING);
    }
    let (facts, mut traits) = (cx.out.sql[computed].facts, cx.out.sql[computed].traits);
    let id = input(cx, table, index, facts);
    if let Some(reduction) = statement.reduction(source) {
        let value = reduction.operands.first().map(|value| term(cx, *value));
        let terms = value.map_or(Traits::default(), |value| cx.out.sql[value].traits);
        let is_double = facts.ty.scalar() == Type::DOUBLE;
        traits.nan = is_double && (terms.nan || terms.infinite);
        traits.infinite = is_double && terms.infinite;
        traits.width = facts.ty.bits();
        traits.whole = match terms.whole {
            1.. if facts.ty.has_decimals() => terms.whole.saturating_add(SUM_DIGITS),
            _ => 0,
        };
        // A total is there only once its table is joined.
        let join = statement.tables[table].join.map(|join| term(cx, join.on));
        cx.out.sql[id].extent.stage = join.map_or(0, |on| cx.out.sql[on].extent.stage);
    }
    let own = &mut cx.out.sql[id].traits;
    *own = Traits {
        varies: true,
        lenient: own.lenient,
        ..traits.of_value()
    };
    id
}
