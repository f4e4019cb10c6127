//! Rounds and compares a quotient of exact numbers by its fraction, and not by the Double that
//! stands for it.

use smallvec::smallvec;

use super::nature::{Nature, wrapped};
use super::{Checked, Checker, Failed, NodeId};
use crate::builtins::{
    Builtin, Decision, Exact, LARGEST_PRODUCT_SCALE, Op, operator, rounded_quotient_type,
};
use crate::diagnostic::Span;
use crate::model::Part;
use crate::syntax::{BinaryOp, Expr, ExprId, UnaryOp};
use crate::value::{Decimal, Type, Value};

/// A numerator and a denominator.
type Fraction = [NodeId; 2];

impl Checker<'_, '_> {
    /// The scales of the numerator and the denominator of a quotient, or of an exact number over 1.
    fn scales(&self, id: ExprId) -> Option<[u8; 2]> {
        match self.nature(id) {
            Nature::Quotient(scales) => Some(scales),
            _ => Some([self.type_of(id).filter(|ty| ty.is_exact())?.scale(), 0]),
        }
    }

    /// The same for an operator on something from a Decimal, if it gives a quotient.
    pub(super) fn quotient_scales(&self, expr: &Expr) -> Option<[u8; 2]> {
        let is_quotient = |id: &ExprId| self.nature(*id).is_quotient();
        let (op, left, right) = match expr {
            Expr::Unary(UnaryOp::Negate, inner) => return self.scales(*inner),
            Expr::Binary(op, _, left, right) => (op, left, right),
            _ => return None,
        };
        let ([a, b], [c, d]) = (self.scales(*left)?, self.scales(*right)?);
        match (op, is_quotient(left), is_quotient(right)) {
            (BinaryOp::Divide, false, false) => Some([a, c]),
            (BinaryOp::Divide, true, false) => Some([a, product_scale(b, c)?]),
            (BinaryOp::Multiply, true, false) | (BinaryOp::Multiply, false, true) => {
                Some([product_scale(a, c)?, b + d])
            }
            _ => None,
        }
    }

    fn one(&mut self, span: Span) -> NodeId {
        let one = Decimal::from_int(1);
        self.constant(Value::Decimal(one), one.ty(), span)
    }

    /// The fraction of a quotient or an exact number. As written, a quotient stays whole, over 1,
    /// and the evaluator works out what it stands for.
    pub(super) fn fraction(&mut self, mut id: ExprId) -> Checked<Fraction> {
        let span = self.slots[id as usize].1;
        if !self.nature(id).is_quotient() || !self.simplifies() {
            let node = self.operand(id)?;
            return Ok([self.as_decimal(node)?, self.one(span)]);
        }
        // Each is the side of the fraction that it changes, and its factor, or none for a negation.
        let mut steps: Vec<(usize, Option<ExprId>)> = Vec::new();
        let mut fraction = loop {
            let is_quotient = |id: ExprId| self.nature(id).is_quotient();
            if let Some(inner) = wrapped(&self.ast.nodes[id as usize].0) {
                id = inner;
                continue;
            }
            let (inner, step) = match self.ast.nodes[id as usize].0 {
                Expr::Unary(_, inner) => (inner, (0, None)),
                Expr::Binary(op, _, left, right) if is_quotient(left) => {
                    (left, (usize::from(op == BinaryOp::Divide), Some(right)))
                }
                Expr::Binary(_, _, left, right) if is_quotient(right) => (right, (0, Some(left))),
                _ => break self.first_fraction(id)?,
            };
            steps.push(step);
            id = inner;
        };
        for (side, factor) in steps.into_iter().rev() {
            let part = fraction[side];
            fraction[side] = match factor.map(|id| self.operand(id)).transpose()? {
                Some(factor) => self.exact_arithmetic(&operator::MULTIPLY, [part, factor], span)?,
                None => self.apply(
                    Op::Call(&operator::NEGATE),
                    smallvec![part],
                    self.ty(part),
                    span,
                ),
            };
        }
        Ok(fraction)
    }

    /// The fraction of a division, a derived attribute or an aggregate.
    fn first_fraction(&mut self, id: ExprId) -> Checked<Fraction> {
        let (expr, span) = &self.ast.nodes[id as usize];
        let [numerator, denominator] = match expr {
            Expr::Binary(_, _, left, right) => [self.operand(*left)?, self.operand(*right)?],
            Expr::Path(names) => [
                self.attribute_part(names, Part::Numerator, *span)?,
                self.attribute_part(names, Part::Denominator, *span)?,
            ],
            _ => {
                let node = self.operand(id)?;
                let before_widening = |id: NodeId| self.node(id).operands.first().copied();
                match self.node(node).operands[..] {
                    [total] => [total, self.one(*span)],
                    [sum, count] => [
                        before_widening(sum).ok_or(Failed)?,
                        before_widening(count).ok_or(Failed)?,
                    ],
                    _ => return Err(Failed),
                }
            }
        };
        Ok([self.as_decimal(numerator)?, self.as_decimal(denominator)?])
    }

    /// A call that rounds its first argument, which is a quotient.
    pub(super) fn round_quotient(
        &mut self,
        builtin: &'static Builtin,
        quotient: ExprId,
        operands: &[NodeId],
        span: Span,
    ) -> Checked {
        let rounding = builtin.exact.rounding().ok_or(Failed)?;
        let [numerator, denominator] = self.fraction(quotient)?;
        let (digits, _) = self.digits_argument(builtin, operands, Type::decimal_with(1, 0))?;
        let ty = match self.simplifies() {
            true => rounded_quotient_type(self.ty(numerator), self.ty(denominator), digits),
            false => Type::decimal_with(Decimal::DIGITS, digits.max(0) as u8),
        };
        let digits = self.constant(Value::Int(digits), Type::INT64, span);
        let round = Op::Decide(Decision::Round(rounding));
        let rounded = self.apply(round, smallvec![numerator, denominator, digits], ty, span);
        if !matches!(builtin.exact, Exact::ToInteger | Exact::Formats) {
            return Ok(rounded);
        }
        let operands = [rounded].into_iter().chain(operands[1..].iter().copied());
        self.invoke(builtin, operands.collect(), span)
    }

    /// A comparison of a quotient with another or with an exact number, or a search for one in a
    /// list of exact numbers. `None` for any other operator or operands.
    pub(super) fn compare_quotients(
        &mut self,
        op: BinaryOp,
        sides: [ExprId; 2],
        span: Span,
    ) -> Option<Checked> {
        if !sides.iter().any(|id| self.nature(*id).is_quotient()) {
            return None;
        }
        let decision = match op {
            BinaryOp::Compare(comparison) => {
                let ([a, b], [c, d]) = (self.scales(sides[0])?, self.scales(sides[1])?);
                if product_scale(a, d).and(product_scale(c, b)).is_none() {
                    if !comparison.is_equality() {
                        self.warn_of_approximation(&sides, "compared at too large a scale");
                    }
                    return None;
                }
                Decision::Compare(comparison)
            }
            BinaryOp::In | BinaryOp::NotIn => {
                let item = self.type_of(sides[1])?.item().filter(|ty| ty.is_exact())?;
                product_scale(item.scale(), 0)?;
                Decision::In {
                    negated: op == BinaryOp::NotIn,
                }
            }
            _ => return None,
        };
        Some(self.decide(decision, sides, span))
    }

    fn decide(&mut self, decision: Decision, [left, right]: [ExprId; 2], span: Span) -> Checked {
        let mut operands = smallvec::SmallVec::from_slice(&self.fraction(left)?);
        if let Decision::In { .. } = decision {
            let list = self.operand(right)?;
            let ty = self.ty(list);
            let items = Type::decimal_with(ty.whole_digits(), ty.scale());
            operands.push(self.coerce(list, items.list())?);
        } else {
            operands.extend(self.fraction(right)?);
        }
        Ok(self.apply(Op::Decide(decision), operands, Type::BOOL, span))
    }
}

/// The scale of a product, unless it is too large to stay exact.
fn product_scale(a: u8, b: u8) -> Option<u8> {
    Some(a + b).filter(|scale| *scale <= LARGEST_PRODUCT_SCALE)
}
