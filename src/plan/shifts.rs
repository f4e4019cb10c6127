//! Moves the time that `earlier` names, wherever a branch reads it.

use super::formula::{Base, FormulaId};
use super::resolve;
use super::scalar::Scalar;
use super::tree::{Reach, ScalarId, SelectId, Source, Statement, TableId};
use crate::check::Shift;
use crate::diagnostic::{Code, Diagnostic, Span};

impl<'m> Statement<'m> {
    /// Where a branch's keys read the time by day, gives each row for each moment from which moving
    /// back gives its own. So 28 February is read by 28 to 31 March, and 31 January by no day.
    pub(super) fn spread_over_days(&mut self, select: SelectId, keys: &Base, shift: &'m Shift) {
        let Some(path) = &shift.by_day else { return };
        let (start, hops) = keys.locate(path);
        let table = (hops.iter()).fold(start, |from, hop| self.joined(from, *hop));
        let days = self.table(
            select,
            "days",
            Source::Numbers(Shift::SPARE_DAYS),
            Reach::All,
        );
        self.join(days, Scalar::Same(Vec::new()), false);
        self.days.push((table, days));
        let value = resolve::read(self, table, shift.time, !path.is_empty());
        let value = self.scalar(value);
        let days = Some(days);
        let shifted = self.scalar(Scalar::Shifted { value, shift, days });
        self.require(select, Scalar::MovesBack(shifted));
    }

    /// What a formula gets for an attribute of a table: itself, unless it is the time that is moved.
    pub(super) fn shifted(
        &mut self,
        (reader, span): (FormulaId, Span),
        value: ScalarId,
    ) -> ScalarId {
        let Scalar::Attribute { table, id, .. } = self.scalars[value] else {
            return value;
        };
        let Some(shift) = self.tables[table].shift.filter(|shift| shift.time == id) else {
            return value;
        };
        let days = self.days_of(table);
        if shift.by_day.is_some() && days.is_none() {
            let name = self.schema.shown_name(id);
            let message = format!(
                "by day, `earlier` can move `{name}` by months only on the rows that give the key"
            );
            let error = Diagnostic::new(Code::BadMeasure, message).at(span);
            let help = "shift by days or weeks, as in `364, \"day\"`, or group by week or month";
            self.findings
                .push((self.formulas[reader].origin, error.with_help(help)));
        }
        self.scalar(Scalar::Shifted { value, shift, days })
    }

    fn days_of(&self, table: TableId) -> Option<TableId> {
        let mut known = self.days.iter();
        known.find(|(of, _)| *of == table).map(|(_, days)| *days)
    }
}
