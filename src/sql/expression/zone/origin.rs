//! Notes what a wall clock is computed from, for the comparisons that can make use of that.

use crate::builtins::{Builtin, Field, Form, MOVE, Period, TimeKind, Unit};
use crate::sql::expression::term::{TermId, Terms};
use crate::sql::expression::{Speller, template};
use crate::value::Zone;

/// A term that is further off tells an index little.
const MOST_DAYS: i64 = 1000;

pub(in crate::sql::expression) enum Origin {
    Column(Local),
    /// It is the same on every row, and at most so many days from a term that converts nothing.
    Near(TermId, i64),
}

/// A column on a wall clock: that time, the start of its period, or the number of its year.
#[derive(Clone)]
pub(in crate::sql::expression) struct Local {
    pub(super) column: TermId,
    pub(super) zone: Zone,
    pub(super) period: Option<Period>,
    /// The value as it is computed from the column, with no step between.
    pub(super) direct: TermId,
}

fn origin<'s>(sql: &'s Speller, id: TermId) -> Option<&'s Origin> {
    sql.origins.get(usize::from(sql[id].traits.origin?))
}

pub(super) fn local(sql: &Speller, id: TermId) -> Option<Local> {
    match origin(sql, id)? {
        Origin::Column(local) => Some(local.clone()),
        Origin::Near(..) => None,
    }
}

/// The column that a wall clock is read from, which is null where it is. Any other term is its own.
pub(in crate::sql::expression) fn source(sql: &Speller, id: TermId) -> TermId {
    local(sql, id).map_or(id, |own| own.column)
}

/// The plainest term that a moment is known to be near, and the most days between them.
pub(super) fn near(sql: &Speller, id: TermId) -> (TermId, i64) {
    match origin(sql, id) {
        Some(&Origin::Near(plain, days)) => (plain, days),
        _ => (id, 0),
    }
}

/// Notes the origin of a call's term, if it has one.
#[inline]
pub(in crate::sql::expression) fn note(
    sql: &mut Speller,
    id: TermId,
    builtin: &'static Builtin,
    operands: &[TermId],
) {
    let has_origin = operands
        .first()
        .is_some_and(|first| sql[*first].traits.origin.is_some());
    if !has_origin && builtin.form != Form::Conversion(TimeKind::WallClock) {
        return;
    }
    let origin = match sql[operands[0]].traits.varies {
        true => of_column(sql, id, builtin, operands).map(Origin::Column),
        false => of_clock(sql, builtin, operands),
    };
    if let Some(origin) = origin {
        sql[id].traits.origin = u16::try_from(sql.origins.len()).ok();
        sql.origins.push(origin);
    }
}

fn text<'s>(sql: &'s Speller, operands: &[TermId], at: usize) -> &'s str {
    operands.get(at).map_or("", |id| sql[*id].text())
}

fn period(sql: &Speller, operands: &[TermId]) -> Period {
    Period::named(text(sql, operands, 1), text(sql, operands, 2))
}

/// The same call, of another moment.
fn again(
    sql: &mut Speller,
    builtin: &'static Builtin,
    moment: TermId,
    operands: &[TermId],
) -> TermId {
    let operands: Terms = [moment]
        .into_iter()
        .chain(operands[1..].iter().copied())
        .collect();
    template::invoke(sql, builtin, &operands)
}

fn of_column(
    sql: &mut Speller,
    id: TermId,
    builtin: &'static Builtin,
    operands: &[TermId],
) -> Option<Local> {
    let moment = operands[0];
    let period = match builtin.form {
        Form::Conversion(TimeKind::WallClock) => {
            let is_column = sql[moment].traits.column.is_some() || sql.blanks.contains_key(&moment);
            let zone = Zone::named(text(sql, operands, 1)).filter(|_| is_column)?;
            return Some(Local {
                column: moment,
                zone,
                period: None,
                direct: id,
            });
        }
        Form::Truncation => period(sql, operands),
        Form::Field(Field::Year) => Period::named("year", ""),
        _ => return None,
    };
    let whole = local(sql, moment).filter(|own| own.period.is_none())?;
    let direct = match sql[moment].extent.stage > sql[whole.direct].extent.stage {
        true => again(sql, builtin, whole.direct, operands),
        false => id,
    };
    Some(Local {
        period: Some(period),
        direct,
        ..whole
    })
}

fn of_clock(sql: &mut Speller, builtin: &'static Builtin, operands: &[TermId]) -> Option<Origin> {
    let (plain, days) = near(sql, operands[0]);
    match builtin.form {
        Form::Conversion(_) => Some(Origin::Near(plain, days + 1)),
        Form::Truncation => Some(Origin::Near(
            plain,
            days + period(sql, operands).most_days(),
        )),
        _ if *builtin == MOVE && sql[operands[1]].is_constant() => {
            // Months differ in length, so two moments may move apart: by three days in each that they span.
            let slack = match Unit::named(text(sql, operands, 2)) {
                Unit::Months(_) => 3 * (days / 28 + 2),
                Unit::Millis(_) => 0,
            };
            Some(Origin::Near(
                again(sql, builtin, plain, operands),
                days + slack,
            ))
            .filter(|_| days < MOST_DAYS)
        }
        _ => None,
    }
}
