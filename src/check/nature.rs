//! Where a Double comes from, which decides what happens when it meets a Decimal or is rounded.

use smallvec::SmallVec;

use super::modifiers::Modification;
use super::{Checker, NodeId, Slot};
use crate::builtins::{self, Builtin, list, operator};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::{BinaryOp, Expr, ExprId, UnaryOp};
use crate::value::Type;

/// What is known of a Double, or a list of them. Every other type is `Plain`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(super) enum Nature {
    /// It has nothing to do with Decimals.
    #[default]
    Plain,
    /// It is built from literals and integers, and can be computed from their digits instead.
    Literal,
    /// It approximates a fraction, whose numerator and denominator have these scales.
    Quotient([u8; 2]),
    /// It was computed from a Decimal in some other way.
    Approximate,
}

impl Nature {
    pub(super) fn is_quotient(self) -> bool {
        matches!(self, Self::Quotient(_))
    }

    pub(super) fn is_from_decimal(self) -> bool {
        matches!(self, Self::Quotient(_) | Self::Approximate)
    }
}

/// The part that is an expression's whole value: within brackets, `filter`, `total` or `earlier`.
pub(super) fn wrapped(expr: &Expr) -> Option<ExprId> {
    match expr {
        Expr::Parenthesized(inner) => Some(*inner),
        Expr::Call(name, arguments) => {
            Modification::named(&name.text).and(arguments.first().copied())
        }
        _ => None,
    }
}

/// The parts of an expression that its value is made from, which a ternary's conditions are not.
pub(super) fn value_parts(expr: &Expr) -> SmallVec<[ExprId; 4]> {
    match expr {
        Expr::Literal(_) | Expr::Path(_) | Expr::Parameter(_) | Expr::Statistic(_) => {
            SmallVec::new()
        }
        Expr::Call(_, parts) if wrapped(expr).is_some() => SmallVec::from_slice(&parts[..1]),
        Expr::Call(_, parts) | Expr::Broken(parts) => parts.clone(),
        Expr::Analytic(call) => call.arguments.clone(),
        Expr::List(parts) => SmallVec::from_slice(parts),
        Expr::Ternary(parts) => parts.chunks(2).filter_map(<[_]>::last).copied().collect(),
        Expr::Binary(_, _, left, right) => SmallVec::from_slice(&[*left, *right]),
        Expr::ListCast(_, part)
        | Expr::Parenthesized(part)
        | Expr::Unary(_, part)
        | Expr::Index(part, _)
        | Expr::Slice(part, ..) => SmallVec::from_slice(&[*part]),
    }
}

/// The registry's entry for a call or an operator on numbers, or on lists of them.
pub(super) fn builtin_of(expr: &Expr) -> Option<&'static Builtin> {
    match expr {
        Expr::Call(name, _) => builtins::function(&name.text),
        Expr::Binary(op, ..) => operator::of(*op),
        Expr::Unary(UnaryOp::Negate, _) => Some(&operator::NEGATE),
        Expr::Index(..) => Some(&list::INDEX),
        Expr::Slice(..) => Some(&list::SLICE),
        _ => None,
    }
}

/// The warning about a Double that stands in for an exact number. `used` is what is done with it.
pub(super) fn approximation(used: &str) -> Diagnostic {
    let message = format!("this Double approximates a number made of Decimals, and is {used}");
    Diagnostic::new(Code::Approximation, message).with_help(
        "keep it exact: divide last, as in `(a + b) / c`, and round each other Double or quotient \
         first, with `Decimal(x, 6)`",
    )
}

impl Checker<'_, '_> {
    pub(super) fn nature(&self, id: ExprId) -> Nature {
        self.natures[id as usize]
    }

    /// The type of a part of the syntax tree, if it is a value.
    pub(super) fn type_of(&self, id: ExprId) -> Option<Type> {
        match self.slots[id as usize].0 {
            Slot::Node(node) => Some(self.ty(node)),
            _ => None,
        }
    }

    /// The nature of an expression that has just been checked, and gave `node`.
    #[inline]
    pub(super) fn find_nature(
        &mut self,
        expr: &Expr,
        span: Span,
        node: NodeId,
        declared: Option<Nature>,
    ) -> Nature {
        let ty = self.ty(node);
        self.has_decimals |= ty.has_decimals() || declared.is_some_and(Nature::is_from_decimal);
        if ty.scalar() != Type::DOUBLE {
            return Nature::Plain;
        }
        declared.unwrap_or_else(|| self.nature_of_double(expr, span))
    }

    #[inline(never)]
    fn nature_of_double(&self, expr: &Expr, span: Span) -> Nature {
        if matches!(expr, Expr::Literal(_)) && self.has_exact_digits(span) {
            return Nature::Literal;
        }
        if let Some(inner) = wrapped(expr) {
            return self.nature(inner);
        }
        let parts = value_parts(expr);
        let is_from_decimal = |id: &ExprId| {
            self.nature(*id).is_from_decimal() || self.type_of(*id).is_some_and(Type::has_decimals)
        };
        if self.has_decimals && parts.iter().any(is_from_decimal) {
            return (self.quotient_scales(expr)).map_or(Nature::Approximate, Nature::Quotient);
        }
        let is_literal = |id: &ExprId| self.nature(*id) == Nature::Literal;
        let is_no_double = |id: &ExprId| self.type_of(*id).map(Type::scalar) != Some(Type::DOUBLE);
        let keeps_literals = || match expr {
            Expr::List(_) | Expr::Ternary(_) => true,
            _ => builtin_of(expr).is_some_and(|builtin| builtin.exact.keeps_literals()),
        };
        match parts.iter().all(|id| is_literal(id) || is_no_double(id))
            && parts.iter().any(is_literal)
            && keeps_literals()
        {
            true => Nature::Literal,
            false => Nature::Plain,
        }
    }

    /// Gives that warning for the first of these parts that is such a Double.
    pub(super) fn warn_of_approximation(&mut self, parts: &[ExprId], used: &str) {
        let Some(part) = parts.iter().find(|id| self.nature(**id).is_from_decimal()) else {
            return;
        };
        (self.diagnostics).push(approximation(used).at(self.slots[*part as usize].1));
    }

    /// Warns of an operator that tests such a Double for equality.
    pub(super) fn warn_of_approximate_match(&mut self, op: BinaryOp, sides: [ExprId; 2]) {
        let tests_equality = match op {
            BinaryOp::Compare(comparison) => comparison.is_equality(),
            _ => matches!(op, BinaryOp::In | BinaryOp::NotIn),
        };
        if tests_equality && !sides.iter().any(|id| self.type_of(*id) == Some(Type::NULL)) {
            self.warn_of_approximation(&sides, "tested for equality");
        }
    }
}
