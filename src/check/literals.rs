//! Computes a Double that is built from literals as a Decimal instead, where it meets one.

use super::nature::{Nature, builtin_of, value_parts};
use super::{Checker, Failed, Slot};
use crate::builtins::Accepts;
use crate::diagnostic::Span;
use crate::model::Part;
use crate::syntax::{BinaryOp, Expr, ExprId};
use crate::value::{Decimal, Type, Value};

/// A literal with more digits than this, or more after the point, stays a Double.
const MOST_DIGITS: u8 = 18;
const LARGEST_SCALE: u8 = 9;

impl Checker<'_, '_> {
    /// A Double literal's value as it is written, if that is short enough to be taken exactly.
    fn exact_digits(&self, span: Span) -> Option<Decimal> {
        // Blanks and comments may stand between a sign and its number.
        let text = &self.source[span.range()];
        let number = text.rsplit(|c: char| !c.is_ascii_graphic()).next()?;
        let size = Decimal::parse(number.trim_start_matches('-'))?;
        let sign = if text.starts_with('-') { -1 } else { 1 };
        Decimal::new(sign * size.units(), size.scale())
            .filter(|value| value.digits() <= MOST_DIGITS && value.scale() <= LARGEST_SCALE)
    }

    pub(super) fn has_exact_digits(&self, span: Span) -> bool {
        let text = &self.source[span.range()];
        let is_short = text.len() <= usize::from(LARGEST_SCALE) && !text.contains(['e', 'E']);
        is_short || self.exact_digits(span).is_some()
    }

    /// Before an expression is checked, makes exact those of its parts that meet a Decimal in it.
    pub(super) fn meet_decimals(&mut self, expr: &Expr) {
        let parts = value_parts(expr);
        if !parts.iter().any(|id| self.nature(*id) == Nature::Literal) {
            return;
        }
        let is_decimal = |id: &ExprId| self.type_of(*id).is_some_and(Type::has_decimals);
        let is_quotient = |id: &ExprId| self.nature(*id).is_quotient();
        let meets = match expr {
            Expr::Binary(BinaryOp::Divide, _, left, _) if is_quotient(left) => true,
            Expr::Binary(BinaryOp::Multiply | BinaryOp::Compare(_), ..)
            | Expr::Binary(BinaryOp::In | BinaryOp::NotIn, ..)
                if parts.iter().any(is_quotient) =>
            {
                true
            }
            Expr::Call(..) => {
                let is_shared =
                    |accepts| matches!(accepts, Accepts::Shared(..) | Accepts::ListOf(..));
                parts.iter().any(is_decimal)
                    && builtin_of(expr).is_some_and(|builtin| {
                        builtin.params.iter().all(|param| is_shared(param.accepts))
                    })
            }
            _ => parts.iter().any(is_decimal),
        };
        if meets {
            parts.into_iter().for_each(|id| self.make_exact(id));
        }
    }

    /// Checks a part again with Decimals for its literals, if it is built from them.
    pub(super) fn make_exact(&mut self, root: ExprId) {
        let (mut pending, mut found) = (vec![root], Vec::new());
        while let Some(id) = pending.pop() {
            if self.nature(id) == Nature::Literal {
                found.push(id);
                pending.extend(value_parts(&self.ast.nodes[id as usize].0));
            }
        }
        for id in found.into_iter().rev() {
            let (expr, span) = &self.ast.nodes[id as usize];
            let slot = match expr {
                Expr::Literal(_) => self.exact_digits(*span).ok_or(Failed).map(|value| {
                    Slot::Node(self.constant(Value::Decimal(value), value.ty(), *span))
                }),
                Expr::Path(names) => self
                    .attribute_part(names, Part::Exact, *span)
                    .map(Slot::Node),
                _ => self.expr(expr, *span),
            };
            let slot = slot.unwrap_or(Slot::Failed);
            self.slots[id as usize].0 = slot;
            self.natures[id as usize] = self.nature_of_slot(expr, *span, slot);
        }
    }
}
