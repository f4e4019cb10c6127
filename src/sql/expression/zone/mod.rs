//! Conversions between UTC and a zone's wall clock.

mod eras;
mod ranges;
mod rules;

pub(super) use ranges::{compare, in_items};

use super::Speller;
use super::template::Context;
use super::term::TermId;
use crate::builtins::{Builtin, Field, Form, Period, TimeKind};
use crate::sql::dialect::step;
use crate::value::{Type, Zone};

/// What a term is, if it only reads a column on a wall clock: that time, the start of its period, or
/// the number of its year.
#[derive(Clone)]
pub(super) struct Local {
    column: TermId,
    zone: Zone,
    period: Option<Period>,
}

/// A moment as the other kind of time.
pub(super) fn converted(sql: &mut Speller, moment: TermId, zone: TermId, kind: TimeKind) -> TermId {
    let (mark, context) = (sql.graph.mark(), Context::giving(Type::DATETIME));
    let Some(zone) = Zone::named(sql[zone].text()) else {
        return sql.null(Type::DATETIME);
    };
    let id = match zone.settled_name().filter(|_| sql.settings().has_zones) {
        Some(name) => {
            let operands = [moment, sql.text(name)];
            match kind {
                TimeKind::WallClock => sql.apply(step::IN_ZONE, &operands, context),
                _ => sql.apply(step::FROM_ZONE, &operands, context),
            }
        }
        None => rules::converted(sql, moment, &zone, kind),
    };
    let id = sql.graph.own(id, mark);
    sql[id].traits.fallible = sql[moment].traits.fallible;
    id
}

/// Notes what a call's term is, if it reads a column on a wall clock.
pub(super) fn note(sql: &mut Speller, id: TermId, builtin: &Builtin, operands: &[TermId]) {
    let text = |at: usize| operands.get(at).map_or("", |id| sql[*id].text());
    let by = |period| {
        let whole = sql.local(operands[0]).filter(|own| own.period.is_none())?;
        Some(Local {
            period: Some(period),
            ..whole.clone()
        })
    };
    let local = match builtin.form {
        Form::Conversion(TimeKind::WallClock) => {
            let column = operands[0];
            let is_column = sql[column].traits.column.is_some() || sql.blanks.contains_key(&column);
            let zone = Zone::named(text(1)).filter(|_| is_column && !sql[column].traits.fallible);
            zone.map(|zone| Local {
                column,
                zone,
                period: None,
            })
        }
        Form::Truncation if !sql.locals.is_empty() => by(Period::named(text(1), text(2))),
        Form::Field(Field::Year) if !sql.locals.is_empty() => by(Period::named("year", "")),
        _ => None,
    };
    if let Some(local) = local {
        sql[id].traits.local = u16::try_from(sql.locals.len()).ok();
        sql.locals.push(local);
    }
}

impl Speller<'_> {
    fn local(&self, id: TermId) -> Option<&Local> {
        self.locals.get(usize::from(self[id].traits.local?))
    }
}
