//! Spells an aggregate's function in its SELECT. Where the engine has none, windows in an earlier step
//! give each row what plain aggregates need: its place in its group, or its group's mean.

use std::borrow::Cow;

use super::spelling::Spelling;
use super::window::in_step;
use super::{joins, scalar, subquery};
use crate::builtins::{Facts, Reducer};
use crate::plan::{Reduction, Role, Scalar, ScalarId};
use crate::sql::dialect::step;
use crate::sql::expression::template::{self, Context};
use crate::sql::expression::term::{TermId, Terms};
use crate::sql::expression::window::{self, Clause, SortKey};
use crate::sql::expression::{Speller, decimal, keys, reduce};
use crate::value::{Type, Value};

pub(super) fn call(cx: &mut Spelling, reduction: &Reduction) -> TermId {
    let operands = scalar::terms(cx, &reduction.operands);
    let filter = reduction.filter.map(|filter| scalar::term(cx, filter));
    let (value, reducer) = (operands.first().copied(), reduction.reducer);
    let is_row = match reduction.rows {
        Some((table, found)) if !cx.statement.is_present(table) => {
            let found = scalar::term(cx, found);
            Some((cx.out.sql).apply(step::IS_NOT_NULL, &[found], Context::giving(Type::BOOL)))
        }
        _ => value.and_then(|value| own_row_test(cx, reduction, value)),
    };
    let conditions: Terms = is_row.into_iter().chain(filter).collect();
    let only_scans = cx.statement.selects[reduction.select].from.len() == 1;
    if let (Reducer::Sum, Some(value), []) = (reducer, value, &conditions[..])
        && only_scans
        && let Some(sum) = decimal::sum_in_two(&mut cx.out.sql, value)
    {
        return sum;
    }
    let Some(value) = value.filter(|_| !reducer.is_basic()) else {
        return reduce::call(&mut cx.out.sql, reducer, value, &conditions);
    };
    let order = window::sort_keys(
        &reduction.aggregate.order,
        &operands[1..],
        reducer == Reducer::Last,
    );
    let value = reduce::prepared(&mut cx.out.sql, value);
    let call = match reducer {
        Reducer::First | Reducer::Last => first(cx, reduction, value, &conditions, order),
        _ => {
            let value = reduce::only_where(&mut cx.out.sql, value, &conditions);
            match reducer.fraction() {
                Some(fraction) => percentile(cx, reduction, value, fraction),
                None if reducer == Reducer::Collect => collect(cx, reduction, value, &order),
                None => spread(cx, reduction, value),
            }
        }
    };
    let sql = &mut cx.out.sql;
    let call = sql.graph.own(call, sql.graph.mark());
    sql[call].facts.nullable = true;
    sql[call].traits.varies = true;
    call
}

/// SQL gives an aggregate of outer columns alone to the outer query, so such a value needs a test of
/// its own row. DuckDB 2 overlooks the columns that a subquery reads.
fn own_row_test(cx: &mut Spelling, reduction: &Reduction, value: TermId) -> Option<TermId> {
    let (select, traits) = (
        &cx.statement.selects[reduction.select],
        cx.out.sql[value].traits,
    );
    let reads = |select| subquery::reads(cx, value, |owner, _| owner == Some(select));
    let mut outers = cx.statement.outers(reduction.select);
    let is_outer = matches!(select.role, Role::Correlated(_))
        && traits.varies
        && (!reads(reduction.select) || (traits.subquery && outers.any(reads)));
    is_outer.then(|| joins::related(cx, select.from[0], false))
}

/// A part that is a window over the group of each row.
fn over_group<'m>(
    cx: &mut Spelling<'_, 'm>,
    reduction: &Reduction,
    (order, name): (&[SortKey], &'m str),
    call: impl FnOnce(&mut Speller) -> TermId,
) -> TermId {
    let partition = scalar::terms(cx, &cx.statement.selects[reduction.select].group_by);
    let clause = Clause {
        partition: &partition,
        order,
        frame: None,
    };
    let value = window::over(&mut cx.out.sql, clause, call);
    in_step(cx, reduction.select, (value, 1), name)
}

/// Each row's place in its group, from 1.
fn place(cx: &mut Spelling, reduction: &Reduction, order: &[SortKey]) -> TermId {
    over_group(cx, reduction, (order, "place"), |sql| {
        sql.apply(step::ROW_NUMBER, &[], Context::giving(Type::INT64))
    })
}

fn first(
    cx: &mut Spelling,
    reduction: &Reduction,
    value: TermId,
    conditions: &[TermId],
    mut order: Vec<SortKey>,
) -> TermId {
    let (ty, sql) = (cx.out.sql[value].ty(), &mut cx.out.sql);
    let test = reduce::all_of(sql, conditions);
    let kept = reduce::only_where(sql, value, test.as_slice());
    for key in &mut order {
        key.value = reduce::only_where(sql, key.value, test.as_slice());
    }
    if sql.settings().ordered_aggregates {
        let operands: Terms = [kept, window::order(sql, &order)]
            .into_iter()
            .chain(test)
            .collect();
        return sql.apply(step::FIRST, &operands, Context::giving(ty));
    }
    if let Some(test) = test {
        let arms = [test, sql.int(0), sql.int(1)];
        order.insert(0, SortKey::ascending(template::case(sql, &arms)));
    }
    let (place, sql) = (place(cx, reduction, &order), &mut cx.out.sql);
    let one = sql.int(1);
    let is_first = keys::all_equal(sql, &[[place, one]]);
    let picks = if ty == Type::BOOL {
        Reducer::Any
    } else {
        Reducer::Max
    };
    reduce::call(sql, picks, Some(kept), &[is_first])
}

fn collect(cx: &mut Spelling, reduction: &Reduction, value: TermId, order: &[SortKey]) -> TermId {
    let order = match cx.out.sql.settings().ordered_aggregates {
        true => window::order(&mut cx.out.sql, order),
        false => place(cx, reduction, order),
    };
    let (ty, sql) = (cx.out.sql[value].ty(), &mut cx.out.sql);
    sql.apply(step::GATHER, &[value, order], Context::giving(ty.list()))
}

fn percentile(cx: &mut Spelling, reduction: &Reduction, value: TermId, fraction: f64) -> TermId {
    let context = Context::giving(Type::DOUBLE);
    let fraction = (cx.out.sql).constant(Cow::Owned(Value::Double(fraction)), Type::DOUBLE);
    if cx.out.sql.settings().percentiles {
        return cx
            .out
            .sql
            .apply(step::PERCENTILE, &[value, fraction], context);
    }
    // Descending, every engine has nulls last without a second key.
    let greatest_first = SortKey {
        descending: true,
        ..SortKey::ascending(value)
    };
    let place = place(cx, reduction, &[greatest_first]);
    let count = over_group(cx, reduction, (&[], "count"), |sql| {
        reduce::call(sql, Reducer::Count, Some(value), &[])
    });
    (cx.out.sql).apply(
        step::PERCENTILE_BY_PLACE,
        &[value, fraction, place, count],
        context,
    )
}

fn spread(cx: &mut Spelling, reduction: &Reduction, value: TermId) -> TermId {
    let context = Context::giving(Type::DOUBLE);
    let variance = match cx.out.sql.settings().variances {
        true => cx.out.sql.apply(step::VARIANCE, &[value], context),
        false => {
            let mean = over_group(cx, reduction, (&[], "mean"), |sql| {
                reduce::call(sql, Reducer::Avg, Some(value), &[])
            });
            cx.out
                .sql
                .apply(step::VARIANCE_BY_MEAN, &[value, mean], context)
        }
    };
    match reduction.reducer {
        Reducer::Stddev => cx.out.sql.apply(step::STDDEV, &[variance], context),
        _ => variance,
    }
}

/// An aggregate's value, from the term of the scalar `id` that is its function or its column.
pub(super) fn read(
    cx: &mut Spelling,
    (id, mut total): (ScalarId, TermId),
    reduction: &Reduction,
    facts: Facts,
) -> TermId {
    let is_filled = is_filled(cx, id, reduction);
    if reduction.reducer == Reducer::Collect {
        total = (cx.out.sql).apply(step::GATHERED, &[total], Context::giving(facts.ty));
    }
    reduce::or_empty(&mut cx.out.sql, total, reduction.reducer, facts, is_filled)
}

/// Whether the engine never gives null for a total.
fn is_filled(cx: &mut Spelling, id: ScalarId, reduction: &Reduction) -> bool {
    let statement = cx.statement;
    if matches!(statement.scalars[id], Scalar::Column(table, _) if !statement.is_present(table)) {
        return false;
    }
    let has_rows = !statement.selects[reduction.select].group_by.is_empty()
        && reduction.filter.is_none()
        && reduction
            .rows
            .is_none_or(|(table, _)| statement.is_present(table));
    match (reduction.reducer, reduction.operands.first()) {
        (Reducer::Count | Reducer::CountDistinct, _) => true,
        (reducer, Some(value)) if has_rows && reducer.is_basic() => {
            let is_column = matches!(statement.scalars[*value], Scalar::Column(..));
            let value = scalar::term(cx, *value);
            !is_column && !cx.out.sql[value].facts.nullable
        }
        _ => false,
    }
}
