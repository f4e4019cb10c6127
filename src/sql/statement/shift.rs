//! Spells the time that `earlier` moves.

use super::scalar;
use super::spelling::Spelling;
use crate::builtins::{DAY_OF_MONTH, Facts, MOVE, operator};
use crate::check::{KeyMove, Shift};
use crate::plan::{Scalar, ScalarId, TableId, Usage};
use crate::sql::expression::Speller;
use crate::sql::expression::compare::compare;
use crate::sql::expression::template::{self, Context};
use crate::sql::expression::term::TermId;
use crate::syntax::Comparison;
use crate::value::{Range, Type};

fn moved_by(sql: &mut Speller, time: TermId, count: TermId, unit: &str) -> TermId {
    let unit = sql.text(unit);
    template::invoke(sql, &MOVE, &[time, count, unit])
}

fn spare_days(cx: &mut Spelling, table: TableId) -> TermId {
    let facts = Facts {
        range: Range::new(0, Shift::SPARE_DAYS),
        ..Facts::new(Type::INT32, false)
    };
    scalar::input(cx, table, 0, facts)
}

/// A time so many units later, and then later by the days in a table of numbers.
pub(super) fn moved(
    cx: &mut Spelling,
    time: TermId,
    shift: &Shift,
    days: Option<TableId>,
) -> TermId {
    let count = cx.out.sql.int(shift.count);
    let later = moved_by(&mut cx.out.sql, time, count, &shift.unit);
    days.map_or(later, |table| {
        let days = spare_days(cx, table);
        moved_by(&mut cx.out.sql, later, days, "day")
    })
}

/// A key, moved back as far as a shift moves it on.
pub(super) fn moved_back(cx: &mut Spelling, key: ScalarId, shift: &Shift, how: KeyMove) -> TermId {
    let (key, sql) = (scalar::term(cx, key), &mut cx.out.sql);
    match how {
        KeyMove::Stays => key,
        KeyMove::Along => {
            let count = sql.int(-shift.count);
            moved_by(sql, key, count, &shift.unit)
        }
        KeyMove::Years(years) => {
            let years = sql.int(years);
            template::invoke(sql, &operator::SUBTRACT, &[key, years])
        }
    }
}

/// That moving a shifted time back gives the time itself. Only a month's last days need that test.
pub(super) fn moves_back(cx: &mut Spelling, shifted: ScalarId) -> TermId {
    let Scalar::Shifted {
        value,
        shift,
        days: Some(table),
    } = cx.statement.scalars[shifted]
    else {
        return cx.out.sql.bool(true);
    };
    let time = scalar::read(cx, value, Facts::new(Type::DATETIME, true), Usage::VALUE);
    let (later, days) = (moved(cx, time, shift, Some(table)), spare_days(cx, table));
    let (sql, test) = (
        &mut cx.out.sql,
        Context::giving(Type::BOOL).used(Usage::TEST),
    );
    let [count, common, zero] = [-shift.count, Shift::COMMON_DAYS, 0].map(|number| sql.int(number));
    let back = moved_by(sql, later, count, &shift.unit);
    let day = template::invoke(sql, &DAY_OF_MONTH, &[time]);
    sql[back].facts.nullable = false;
    let arms = [
        compare(sql, Comparison::GreaterOrEqual, day, common, test),
        compare(sql, Comparison::Equal, back, time, test),
        compare(sql, Comparison::Equal, days, zero, test),
    ];
    let own = template::case(sql, &arms);
    sql[own].traits.fallible = false;
    own
}
