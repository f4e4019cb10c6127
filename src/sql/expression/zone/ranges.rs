//! Compares a wall clock by testing its column, which an index can serve.

use std::borrow::Cow;

use jiff::civil;

use super::origin::{Local, local, near};
use crate::builtins::{Period, operator};
use crate::plan::Usage;
use crate::sql::dialect::step;
use crate::sql::expression::template::{self, Context, LONGEST_GROUP};
use crate::sql::expression::term::{TermId, Terms};
use crate::sql::expression::{Speller, compare as plain};
use crate::syntax::Comparison::{
    self, Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual,
};
use crate::value::{DateTime, Type, Value};

/// The comparison, if `a` reads a column on a wall clock and `b` is the same on every row.
pub(in crate::sql::expression) fn compare(
    sql: &mut Speller,
    comparison: Comparison,
    [a, b]: [TermId; 2],
    context: Context,
) -> Option<TermId> {
    let local = local(sql, a)?;
    if !sql[b].is_constant() {
        return with_nearby_days(sql, &local, comparison, [a, b], context);
    }
    let bound = bound(sql, b)?;
    if comparison == NotEqual {
        let equal = compare(sql, Equal, [a, b], context.used(Usage::VALUE))?;
        return Some(template::invoke(sql, &operator::NOT, &[equal]));
    }
    let mut tests = range(sql, &local, comparison, bound, context)?;
    if comparison == Equal && sql[a].facts.nullable && !context.usage.test {
        let null = sql.null(Type::DATETIME);
        tests.push(plain::compare(sql, NotEqual, local.column, null, context));
    }
    Some(sql.associate(step::AND, &tests, context))
}

/// The same for `in`.
pub(in crate::sql::expression) fn in_items(
    sql: &mut Speller,
    sought: TermId,
    items: &[TermId],
    context: Context,
) -> Option<TermId> {
    let is_worth_it = context.usage.exposed && (1..=LONGEST_GROUP).contains(&items.len());
    let local = local(sql, sought).filter(|_| is_worth_it)?;
    let equal = |item: &TermId| {
        let tests = range(sql, &local, Equal, bound(sql, *item)?, context)?;
        Some(sql.associate(step::AND, &tests, context))
    };
    let tests: Terms = items.iter().map(equal).collect::<Option<_>>()?;
    Some(sql.associate(step::OR, &tests, context))
}

/// A constant moment, or the start of a constant year.
fn bound(sql: &Speller, id: TermId) -> Option<DateTime> {
    match *sql[id].constant.as_deref()? {
        Value::DateTime(moment) => Some(moment),
        Value::Int(year) => {
            DateTime::from_civil(civil::Date::new(year.try_into().ok()?, 1, 1).ok()?.into())
        }
        _ => None,
    }
}

/// The tests that together make a comparison. They are null where the column is.
fn range(
    sql: &mut Speller,
    local: &Local,
    comparison: Comparison,
    bound: DateTime,
    context: Context,
) -> Option<Terms> {
    let next = DateTime::from_epoch_millis(bound.epoch_millis() + 1)?;
    let sides: &[_] = match comparison {
        Less | GreaterOrEqual => &[(comparison, bound)],
        LessOrEqual => &[(Less, next)],
        Greater => &[(GreaterOrEqual, next)],
        Equal | NotEqual => &[(GreaterOrEqual, bound), (Less, next)],
    };
    let mut tests = Terms::new();
    for &(side, bound) in sides {
        let wall_clock = local
            .period
            .map_or(Some(bound), |period| period.start_from(bound))?;
        let (first, again) = local.zone.reaching(wall_clock)?;
        if !first.is_portable() {
            return None;
        }
        let mut test = |comparison, moment| {
            let moment = sql.constant(Cow::Owned(Value::DateTime(moment)), Type::DATETIME);
            plain::compare(sql, comparison, local.column, moment, context)
        };
        // Once the clocks go back, they are before the bound a second time.
        let (outer, either) = match (side, again) {
            (_, None) => (test(side, first), None),
            (Less, Some(again)) => (
                test(Less, again.end),
                Some([test(Less, first), test(GreaterOrEqual, again.start)]),
            ),
            (_, Some(again)) => (
                test(GreaterOrEqual, first),
                Some([test(Less, again.start), test(GreaterOrEqual, again.end)]),
            ),
        };
        tests.push(outer);
        tests.extend(either.map(|either| sql.apply(step::OR, &either, context)));
    }
    Some(tests)
}

/// A comparison with a time that is bound or read from the clock, after a test that the column is within
/// days of it. That drops no row, since no wall clock is a day from UTC.
fn with_nearby_days(
    sql: &mut Speller,
    local: &Local,
    comparison: Comparison,
    [a, b]: [TermId; 2],
    context: Context,
) -> Option<TermId> {
    let is_clock = sql[b].ty() == Type::DATETIME && !sql[b].traits.varies && !sql[b].facts.nullable;
    if !(is_clock && context.usage.exposed) {
        return None;
    }
    let (rough, days) = near(sql, b);
    let since = (GreaterOrEqual, -1 - days);
    let before = (Less, 1 + days + local.period.map_or(0, Period::most_days));
    let sides: &[_] = match comparison {
        Less | LessOrEqual => &[before],
        Greater | GreaterOrEqual => &[since],
        Equal => &[since, before],
        NotEqual => return None,
    };
    let mut tests = Terms::new();
    for &(side, days) in sides {
        let operands = [rough, sql.int(days * 86_400)];
        let moment = Context::giving(Type::DATETIME);
        let mut near = sql.apply(step::PLUS_SECONDS, &operands, moment);
        if sql[rough].traits.bound && side == Less {
            // It may lie at the end of time, past which some engines give null.
            let end = sql.constant(Cow::Owned(Value::DateTime(DateTime::MAX)), Type::DATETIME);
            near = sql.apply(step::OR_ELSE, &[near, end], moment);
        }
        (sql[near].facts, sql[near].traits.fallible) = (sql[b].facts, sql[b].traits.fallible);
        tests.push(plain::compare(sql, side, local.column, near, context));
    }
    let exact = context.used(Usage {
        exposed: false,
        ..context.usage
    });
    // Read from a step, the value would make these tests wait for that.
    let direct = sql.graph.own(local.direct, sql.graph.mark());
    sql[direct].facts = sql[a].facts;
    tests.push(plain::compare(sql, comparison, direct, b, exact));
    Some(sql.associate(step::AND, &tests, context))
}
