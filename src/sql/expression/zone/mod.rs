//! Conversions between UTC and a zone's wall clock.

mod eras;
mod origin;
mod ranges;
mod rules;

pub(super) use origin::{Origin, note, source};
pub(super) use ranges::{compare, in_items};

use super::Speller;
use super::template::Context;
use super::term::TermId;
use crate::builtins::TimeKind;
use crate::sql::dialect::step;
use crate::value::{Type, Zone};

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
