//! Types the arithmetic, the rounding and the cast of Decimals.

use smallvec::smallvec;

use super::tree::Operands;
use super::{Checked, Checker, NodeId};
use crate::builtins::{
    Builtin, Decision, Exact, LARGEST_PRODUCT_SCALE, Op, check_exact_digits, operator, rounded_type,
};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::{Expr, ExprId};
use crate::value::{Decimal, Rounding, Type, Value};

impl Checker<'_, '_> {
    /// A node's type beside a Decimal. An integer has the digits that its range needs.
    pub(super) fn type_beside_decimal(&self, id: NodeId) -> Type {
        let facts = self.node(id).facts;
        match facts.ty.is_integer() {
            true => Type::decimal_with(facts.range.digits(), 0),
            false => facts.ty,
        }
    }

    pub(super) fn as_decimal(&mut self, id: NodeId) -> Checked {
        self.coerce(id, self.type_beside_decimal(id))
    }

    /// Whether these are exact numbers or bare nulls, and one is a Decimal.
    pub(super) fn are_decimals(&self, ids: &[NodeId]) -> bool {
        let types = ids.iter().map(|id| self.ty(*id));
        types.clone().any(Type::is_decimal)
            && types.clone().all(|ty| ty.is_exact() || ty == Type::NULL)
    }

    /// Makes Decimals of such nodes. Each keeps its own scale, since comparing them needs no other.
    pub(super) fn comparable_decimals(&mut self, ids: &mut [NodeId]) -> Checked<()> {
        let mut types = ids.iter().map(|id| self.ty(*id));
        let known = types.find(|ty| ty.is_decimal()).unwrap_or(Type::NULL);
        for id in ids {
            *id = match self.ty(*id) {
                Type::NULL => self.coerce(*id, known)?,
                _ => self.as_decimal(*id)?,
            };
        }
        Ok(())
    }

    /// A call whose arguments fit its parameters, if it has a way of its own with these.
    pub(super) fn exact_call(
        &mut self,
        builtin: &'static Builtin,
        operands: &[NodeId],
        span: Span,
    ) -> Option<Checked> {
        let is_decimal = self.ty(*operands.first()?).is_decimal();
        match (builtin.exact, operands) {
            (Exact::ToDecimal, _) => Some(self.rounding(builtin, operands, span)),
            (Exact::Rounds(_) | Exact::Formats, _) if is_decimal => {
                Some(self.rounding(builtin, operands, span))
            }
            (Exact::Divides, &[a, b]) if self.are_decimals(operands) => {
                Some(self.on_doubles(builtin, [a, b], span))
            }
            (
                Exact::Adds | Exact::Subtracts | Exact::Multiplies | Exact::Remainder { .. },
                &[a, b],
            ) if self.are_decimals(operands) => Some(self.exact_arithmetic(builtin, [a, b], span)),
            _ => None,
        }
    }

    pub(super) fn exact_arithmetic(
        &mut self,
        builtin: &'static Builtin,
        [a, b]: [NodeId; 2],
        span: Span,
    ) -> Checked {
        let digits = [a, b].map(|id| self.type_beside_decimal(id));
        let digits = digits.map(|ty| (ty.whole_digits(), ty.scale()));
        let (whole, scale) = builtin.exact.digits(digits).unwrap_or_default();
        if builtin.exact == Exact::Multiplies && scale > LARGEST_PRODUCT_SCALE {
            let message =
                format!("this product has {scale} digits after the point, so it is a Double");
            let help = format!(
                "a Decimal product has at most {LARGEST_PRODUCT_SCALE}: shorten a factor first, as in \
                 `number.round(x, 10)`"
            );
            self.diagnostics.push(
                Diagnostic::new(Code::ProductIsDouble, message)
                    .at(span)
                    .with_help(help),
            );
            return self.on_doubles(builtin, [a, b], span);
        }
        let operands = smallvec![self.as_decimal(a)?, self.as_decimal(b)?];
        Ok(self.apply(
            Op::Call(builtin),
            operands,
            Type::decimal_with(whole, scale),
            span,
        ))
    }

    pub(super) fn on_doubles(
        &mut self,
        builtin: &'static Builtin,
        [a, b]: [NodeId; 2],
        span: Span,
    ) -> Checked {
        let operands = smallvec![self.coerce(a, Type::DOUBLE)?, self.coerce(b, Type::DOUBLE)?];
        Ok(self.apply(Op::Call(builtin), operands, Type::DOUBLE, span))
    }

    /// The digits that a call rounds a number of type `ty` to, and their node if it has one.
    pub(super) fn digits_argument(
        &mut self,
        builtin: &Builtin,
        operands: &[NodeId],
        ty: Type,
    ) -> Checked<(i64, Option<NodeId>)> {
        let Some(&given) = operands.get(1) else {
            return Ok((0, None));
        };
        let id = self.coerce(given, Type::INT64)?;
        let check = |value: &Value| check_exact_digits(builtin.exact, ty, value);
        self.literal_argument(id, builtin, 1, check)?;
        Ok((self.node(id).facts.range.min, Some(id)))
    }

    fn rounding(&mut self, builtin: &'static Builtin, operands: &[NodeId], span: Span) -> Checked {
        let x = self.as_decimal(operands[0])?;
        let ty = self.ty(x);
        let (digits, given) = self.digits_argument(builtin, operands, ty)?;
        let result = match builtin.exact.rounding() {
            _ if builtin.exact == Exact::Formats => Type::STRING,
            _ if ty == Type::NULL => {
                return Ok(self.constant(Value::Null, Type::decimal_with(1, digits as u8), span));
            }
            Some(rounding) if ty.is_decimal() => rounded_type(ty, digits, rounding),
            _ => Type::decimal_with(Decimal::DIGITS, digits as u8),
        };
        let operands: Operands = [x].into_iter().chain(given).collect();
        Ok(self.apply(Op::Call(builtin), operands, result, span))
    }

    /// A Decimal over a literal power of ten, which only moves the point.
    pub(super) fn shifted(
        &mut self,
        [a, b]: [NodeId; 2],
        mut divisor: ExprId,
        span: Span,
    ) -> Option<Checked> {
        while let Expr::Parenthesized(inner) = self.ast.nodes[divisor as usize].0 {
            divisor = inner;
        }
        let is_literal = matches!(self.ast.nodes[divisor as usize].0, Expr::Literal(_));
        let exponent = self.node(b).constant()?.exact()?.exponent()?;
        let (ty, factor) = (self.ty(a), Decimal::power_of_ten(-exponent)?);
        let scale = ty.scale() + factor.scale();
        if !is_literal || !ty.is_decimal() || scale > LARGEST_PRODUCT_SCALE {
            return None;
        }
        if !self.simplifies() {
            let digits = self.constant(Value::Int(scale.into()), Type::INT64, span);
            let divide = Op::Decide(Decision::Round(Rounding::Nearest));
            let ty = Type::decimal_with(Decimal::DIGITS, scale);
            return Some(Ok(self.apply(divide, smallvec![a, b, digits], ty, span)));
        }
        let factor = self.constant(Value::Decimal(factor), factor.ty(), span);
        Some(self.exact_arithmetic(&operator::MULTIPLY, [a, factor], span))
    }
}
