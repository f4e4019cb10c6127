//! Compares Decimals of any scales, in forms that keep a column's index.

use crate::sql::dialect::step;
use crate::sql::expression::template::{Context, LONGEST_GROUP};
use crate::sql::expression::term::{Builder, TermId, Terms};
use crate::syntax::Comparison;
use crate::value::{Decimal, Fraction, Rounding, Type};

/// The digits that an engine may allow for an integer, where it meets a DECIMAL.
const INTEGER_DIGITS: u8 = 20;
/// Floating-point noise lies at least this many places after a Decimal's last.
const NOISE_PLACES: u8 = 5;

impl Builder<'_> {
    /// `b` is not null, and is the constant if only one is.
    pub(in crate::sql) fn compare_decimals(
        &mut self,
        comparison: Comparison,
        a: TermId,
        b: TermId,
        context: Context,
    ) -> TermId {
        let Some(bound) = self.decimal_value(b).filter(|_| self.keeps_to_its_scale(a)) else {
            let sides = self.aligned(&[a, b]);
            return self.apply(comparison.step(), &sides, context);
        };
        let rounding = match comparison {
            Comparison::Less | Comparison::GreaterOrEqual => Rounding::Up,
            _ => Rounding::Down,
        };
        let Some(nearest) = Fraction::from(bound).rounded(self.scale(a).into(), rounding) else {
            return self.beside_the_unreachable(comparison, a, bound, context);
        };
        if comparison.is_equality() && nearest != bound {
            return self.bool(comparison == Comparison::NotEqual);
        }
        if let Some(test) = self.stored_beside(comparison, a, bound, context) {
            return test;
        }
        let sides = [
            self.beside_constants(a, &[nearest]),
            self.on_the_scale(bound, nearest),
        ];
        let exact = self.apply(comparison.step(), &sides, context);
        let (above, below) = match comparison {
            Comparison::NotEqual => return exact,
            Comparison::Equal => (true, true),
            _ => (
                comparison.holds(std::cmp::Ordering::Greater),
                comparison.holds(std::cmp::Ordering::Less),
            ),
        };
        let range = [above, below].map(|is_bounded| is_bounded.then_some(nearest));
        self.with_index(a, &[range], exact, context)
    }

    /// `in`, for items that are not null. It gives the forms of the sought value and of the items that
    /// it can equal.
    pub(in crate::sql) fn comparable_decimals(&mut self, ids: &[TermId]) -> Terms {
        let values: Option<Vec<Decimal>> =
            ids[1..].iter().map(|id| self.decimal_value(*id)).collect();
        let Some(values) = values.filter(|_| self.keeps_to_its_scale(ids[0])) else {
            return self.aligned(ids);
        };
        let scale = self.scale(ids[0]);
        let is_scaled = self.settings().scaled_decimals;
        let mut forms = Terms::from_slice(&[self.beside_constants(ids[0], &values)]);
        for value in values {
            forms.extend(match value.rescaled(scale) {
                Some(same) => Some(self.on_the_scale(value, same)),
                None if is_scaled && value.scale() < scale => {
                    Some(self.units_literal(i128::MAX, value.ty()))
                }
                None => None,
            });
        }
        forms
    }

    /// `found`, which is the test of `in`, after one that an index can serve if it needs that.
    pub(in crate::sql) fn indexed_search(
        &mut self,
        ids: &[TermId],
        found: TermId,
        context: Context,
    ) -> TermId {
        let values: Option<Vec<Decimal>> =
            ids[1..].iter().map(|id| self.decimal_value(*id)).collect();
        let ranges: Vec<_> = match values {
            None => return found,
            Some(values) if values.len() <= LONGEST_GROUP => {
                values.iter().map(|x| [Some(*x); 2]).collect()
            }
            Some(values) => vec![[values.iter().min().copied(), values.iter().max().copied()]],
        };
        self.with_index(ids[0], &ranges, found, context)
    }

    /// Whether a term that varies has no digits past its scale, so that a constant can be cut to that.
    fn keeps_to_its_scale(&self, id: TermId) -> bool {
        let (settings, term) = (self.settings(), &self[id]);
        !term.is_constant()
            && (settings.scaled_decimals
                || settings.typed_decimals
                || term.traits.integer.is_some())
    }

    /// The form of a term that is compared with these constants.
    fn beside_constants(&mut self, id: TermId, constants: &[Decimal]) -> TermId {
        if !self.settings().scaled_decimals {
            return self.bare(id);
        }
        // A column that is past an integer's range is read as a real, which is on the right side of any.
        let fits = |x: &Decimal| {
            x.rescaled(self.scale(id))
                .is_none_or(|x| i64::try_from(x.units()).is_ok())
        };
        let is_huge =
            |x: &Decimal| x.scale() < self.scale(id) && x.rescaled(self.scale(id)).is_none();
        match self[id].traits.column.is_some() && constants.iter().all(|x| fits(x) && !is_huge(x)) {
            true => self.unchecked(id),
            false => id,
        }
    }

    /// A constant beside a term, given as it was written and at that term's scale.
    fn on_the_scale(&mut self, written: Decimal, at_scale: Decimal) -> TermId {
        let has_room = at_scale.scale() + INTEGER_DIGITS <= Decimal::DIGITS;
        let constant = match written.scale() <= at_scale.scale()
            && has_room
            && !self.settings().scaled_decimals
        {
            true => self.decimal(written),
            false => self.decimal(at_scale),
        };
        let constant = self.plain(constant);
        let form = self.unchecked(constant);
        self[form].facts.nullable = false;
        form
    }

    /// A comparison with a constant that no Decimal of the term's scale reaches.
    fn beside_the_unreachable(
        &mut self,
        comparison: Comparison,
        a: TermId,
        bound: Decimal,
        context: Context,
    ) -> TermId {
        if self.settings().scaled_decimals {
            // Its check still fails a value that is as large.
            let bound = self.units_literal(bound.units().signum() * i128::MAX, bound.ty());
            return self.apply(comparison.step(), &[a, bound], context);
        }
        let holds = self.bool(comparison.holds(0.cmp(&bound.units())));
        match comparison.is_equality() {
            true => holds,
            false => self.unless_null(a, holds),
        }
    }

    /// Decimals in forms that the engine compares without dropping a digit.
    fn aligned(&mut self, ids: &[TermId]) -> Terms {
        let settings = self.settings();
        let scale = ids.iter().map(|id| self.scale(*id)).max().unwrap_or(0);
        let is_known_to_fit = |id: &TermId| {
            let traits = self[*id].traits;
            let whole = if traits.integer.is_some() {
                INTEGER_DIGITS
            } else {
                self.whole(*id)
            };
            (traits.column.is_some() || traits.integer.is_some())
                && whole + scale <= Decimal::DIGITS
        };
        let needs_casts = settings.typed_decimals && !ids.iter().all(is_known_to_fit);
        let form = |&id: &TermId| match scale - self.scale(id) {
            // If this overflows, the real that it gives is on the right side of any integer.
            places if settings.scaled_decimals => self.scaled_up(id, places),
            _ if needs_casts => self.at_scale(id, scale),
            _ => self.bare(id),
        };
        ids.iter().map(form).collect()
    }

    /// On an engine with scaled Decimals, a column of few digits against a constant on its scale. The
    /// stored number serves, with a margin for its noise.
    fn stored_beside(
        &mut self,
        comparison: Comparison,
        a: TermId,
        bound: Decimal,
        context: Context,
    ) -> Option<TermId> {
        let column = self[a]
            .traits
            .column
            .filter(|_| self.settings().scaled_decimals)?;
        let bound = bound
            .rescaled(self.scale(a))
            .filter(|_| self.digits(a) <= Decimal::DOUBLE_DIGITS)?;
        let places = Decimal::DOUBLE_DIGITS
            .checked_sub(bound.digits())
            .filter(|places| *places > 0)?;
        let finer = bound.rescaled(bound.scale() + places.min(NOISE_PLACES))?;
        let [below, above] = [-1, 1].map(|side| Decimal::new(finer.units() + side, finer.scale()));
        let range = match comparison {
            Comparison::Less => [None, below],
            Comparison::LessOrEqual => [None, above],
            Comparison::Greater => [above, None],
            Comparison::GreaterOrEqual => [below, None],
            Comparison::Equal | Comparison::NotEqual => [below, above],
        };
        let is_within = self.stored_within(column, range);
        Some(match comparison {
            Comparison::NotEqual => self.apply(step::IS_NOT_TRUE, &[is_within], context),
            Comparison::Equal if self[a].facts.nullable && !context.usage.test => {
                let is_present = self.apply(step::IS_NOT_NULL, &[column], context);
                self.apply(step::AND, &[is_within, is_present], context)
            }
            _ => is_within,
        })
    }

    /// An exact test of a scaled column, after a test that drops no row and that its index serves. The
    /// column's value lies in one of the ranges, each of which has a least and a greatest value or none.
    fn with_index(
        &mut self,
        a: TermId,
        ranges: &[[Option<Decimal>; 2]],
        exact: TermId,
        context: Context,
    ) -> TermId {
        let is_needed = self.settings().scaled_decimals && context.usage.exposed;
        let Some(column) = self[a].traits.column.filter(|_| is_needed) else {
            return exact;
        };
        let scale = self.scale(a);
        let outside = |bound: Decimal, side: i128| {
            let bound = Fraction::from(bound).rounded(scale.into(), Rounding::Nearest)?;
            let margin = 10_i128.pow(bound.digits().saturating_sub(Decimal::DOUBLE_DIGITS).into());
            Decimal::new(bound.units() + side * margin, scale)
        };
        let mut tests = Terms::new();
        for [least, greatest] in ranges {
            match [
                least.and_then(|x| outside(x, -1)),
                greatest.and_then(|x| outside(x, 1)),
            ] {
                [None, None] => return exact,
                range => tests.push(self.stored_within(column, range)),
            }
        }
        let indexed = self.associate(step::OR, &tests, context);
        self.apply(step::AND, &[indexed, exact], context)
    }

    fn stored_within(&mut self, column: TermId, range: [Option<Decimal>; 2]) -> TermId {
        let context = Context::giving(Type::BOOL);
        let mut tests = Terms::new();
        for (bound, step) in range.into_iter().zip([step::GREATER, step::LESS]) {
            if let Some(bound) = bound {
                let digits = self.digits_literal(bound, Type::DOUBLE);
                let number = self.apply(step::WIDEN, &[digits], Context::giving(Type::DOUBLE));
                tests.push(self.apply(step, &[column, number], context));
            }
        }
        self.associate(step::AND, &tests, context)
    }
}
