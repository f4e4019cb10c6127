//! Types the operators.

use smallvec::smallvec;

use super::tree::Operands;
use super::{Checked, Checker, Failed, NodeId};
use crate::builtins::{Builtin, Form, Mismatch, Op, list, operator};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::{BinaryOp, Comparison, ExprId, UnaryOp};
use crate::value::{Type, Value};

impl Checker<'_, '_> {
    pub(super) fn unary(&mut self, op: UnaryOp, operand: ExprId, span: Span) -> Checked {
        let operand = self.operand(operand)?;
        match op {
            UnaryOp::Negate => self.arithmetic(&operator::NEGATE, "-", smallvec![operand], span),
            UnaryOp::Not => {
                self.require(operand, Type::BOOL, "`!`")?;
                Ok(self.not(operand, span))
            }
        }
    }

    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        at: Span,
        parts: [ExprId; 2],
        span: Span,
    ) -> Checked {
        let sides = [self.operand(parts[0])?, self.operand(parts[1])?];
        if self.has_decimals {
            let exact = match op {
                BinaryOp::Divide => self.shifted(sides, parts[1], span),
                _ => self.compare_quotients(op, parts, span),
            };
            if let Some(exact) = exact {
                return exact;
            }
            self.warn_of_approximate_match(op, parts);
        }
        let builtin = match op {
            BinaryOp::And => return self.logic(Op::And, "`&&`", sides, span),
            BinaryOp::Or => return self.logic(Op::Or, "`||`", sides, span),
            BinaryOp::In => return self.membership(false, sides, span),
            BinaryOp::NotIn => return self.membership(true, sides, span),
            BinaryOp::Compare(comparison) => return self.comparison(comparison, at, sides, span),
            BinaryOp::Add if self.ty(sides[0]).is_list() => {
                let id = self.invoke(&list::APPEND, Operands::from_slice(&sides), span)?;
                return Ok(self.flattened(id, Op::Call(&list::APPEND)));
            }
            BinaryOp::Add if sides.iter().any(|side| self.ty(*side) == Type::STRING) => {
                return self.concatenation(sides, span);
            }
            _ => operator::of(op).ok_or(Failed)?,
        };
        let divisor = self.node(sides[1]);
        let zero_divisor = (matches!(op, BinaryOp::Divide | BinaryOp::Modulo)
            && divisor.as_operand().is_zero()
            && self.simplifies())
        .then_some(divisor.span);
        let result = self.arithmetic(builtin, op.symbol(), Operands::from_slice(&sides), span)?;
        let Some(divisor) = zero_divisor else {
            return Ok(result);
        };
        self.diagnostics.push(
            Diagnostic::new(Code::ZeroDivisor, "division by zero is always null")
                .at(divisor)
                .with_help(format!(
                    "if that is meant, write `{}`",
                    self.ty(result).cast_of("null")
                )),
        );
        Ok(self.constant(Value::Null, self.ty(result), span))
    }

    fn arithmetic(
        &mut self,
        builtin: &'static Builtin,
        symbol: &str,
        operands: Operands,
        span: Span,
    ) -> Checked {
        match self.resolve(builtin, &operands) {
            Ok(resolved) => self.apply_resolved(builtin, operands, &resolved, span),
            Err(Mismatch::Type(index) | Mismatch::Null(index) | Mismatch::Unshared(index, _)) => {
                self.refuse(
                    operands[index],
                    &format!("`{symbol}`"),
                    "a number",
                    Type::DOUBLE,
                )
            }
        }
    }

    /// Refuses a node that is not a `ty`. `user` is what needs it.
    pub(super) fn require(&mut self, id: NodeId, ty: Type, user: &str) -> Checked<()> {
        if self.ty(id) == ty {
            return Ok(());
        }
        self.refuse(id, user, &format!("a {ty}"), ty)
    }

    /// Says that `user` needs something like `wanted`, described as `needs`, instead of this node.
    pub(super) fn refuse<T>(
        &mut self,
        id: NodeId,
        user: &str,
        needs: &str,
        wanted: Type,
    ) -> Checked<T> {
        let (code, found) = match self.ty(id) {
            Type::NULL => (Code::Untyped, "a bare null".to_owned()),
            ty => (Code::TypeMismatch, ty.to_string()),
        };
        let error = Diagnostic::new(code, format!("{user} needs {needs}, but this is {found}"));
        self.fail(
            error
                .at(self.node(id).span)
                .with_help(self.conversion_help(id, wanted)),
        )
    }

    fn concatenation(&mut self, mut sides: [NodeId; 2], span: Span) -> Checked {
        for side in &mut sides {
            if !self.fits(*side, Type::STRING) {
                return self.refuse(*side, "`+` beside a String", "a String", Type::STRING);
            }
            *side = self.coerce(*side, Type::STRING)?;
        }
        Ok(self.chain(Op::Concat, sides, Type::STRING, span))
    }

    fn logic(&mut self, op: Op, symbol: &str, [left, right]: [NodeId; 2], span: Span) -> Checked {
        if op == Op::Or && self.ty(left) == Type::STRING && self.ty(right) == Type::STRING {
            let error = Diagnostic::new(Code::TypeMismatch, "`||` means \"or\", and needs Bools");
            return self.fail(error.at(span).with_help("join Strings with `+`"));
        }
        self.require(left, Type::BOOL, symbol)?;
        self.require(right, Type::BOOL, symbol)?;
        let deciding = Value::Bool(op == Op::Or);
        for (side, other) in [(left, right), (right, left)] {
            match self.node(side).constant().filter(|_| self.simplifies()) {
                Some(value) if *value == deciding => {
                    return Ok(self.constant(deciding, Type::BOOL, span));
                }
                Some(Value::Bool(_)) => return Ok(self.respanned(other, span)),
                _ => {}
            }
        }
        Ok(self.chain(op, [left, right], Type::BOOL, span))
    }

    /// A part that stands for the whole at `span`, which simplified to it.
    pub(super) fn respanned(&mut self, id: NodeId, span: Span) -> NodeId {
        let node = &mut self.nodes[id as usize];
        if node.constant().is_some() {
            node.span = span;
        }
        id
    }

    fn comparison(
        &mut self,
        comparison: Comparison,
        at: Span,
        mut sides: [NodeId; 2],
        span: Span,
    ) -> Checked {
        let symbol = BinaryOp::Compare(comparison).symbol();
        let types = sides.map(|side| self.ty(side));
        if !comparison.is_equality() {
            if types[0] == Type::BOOL && matches!(self.node(sides[0]).op(), Some(Op::Compare(_))) {
                let error = Diagnostic::new(Code::TypeMismatch, "comparisons do not chain");
                return self.fail(error.at(at).with_help("write `a < b && b < c`"));
            }
            if let Some(index) = types.iter().position(|ty| !ty.is_ordered()) {
                let wanted = Some(types[1 - index])
                    .filter(|ty| ty.is_ordered())
                    .unwrap_or(Type::INT32);
                let needs = "a number, String or DateTime";
                return self.refuse(sides[index], &format!("`{symbol}`"), needs, wanted);
            }
        }
        if types[0].is_list() && types[1] == Type::BOOL {
            let error = Diagnostic::new(Code::TypeMismatch, "a list is compared with a Bool");
            let help =
                format!("`in` binds more loosely than `{symbol}`: write `(x in list) {symbol} y`");
            return self.fail(error.at(at).with_help(help));
        }
        if types.contains(&Type::DATETIME) {
            self.warn_of_mixed_clocks(sides, span);
        }
        if self.are_decimals(&sides) {
            self.comparable_decimals(&mut sides)?;
        } else if self
            .unify(&mut sides, "the sides of a comparison")?
            .is_list()
        {
            self.require_result_type(sides[0])?;
        }
        Ok(self.apply(
            Op::Compare(comparison),
            Operands::from_slice(&sides),
            Type::BOOL,
            span,
        ))
    }

    fn membership(&mut self, negated: bool, [sought, list]: [NodeId; 2], span: Span) -> Checked {
        const WHAT: &str = "the sought value and the list's items";
        let Some(item) = self.ty(list).item() else {
            let help = match self.ty(list) {
                Type::STRING => "to search a String, write `string.contains(s, t)`",
                _ => "a list is written in square brackets: `x in [1, 2]`",
            };
            let message = format!("`in` needs a list, but this is {}", self.ty(list));
            let error = Diagnostic::new(Code::TypeMismatch, message);
            let help = self.collect_help(list).unwrap_or_else(|| help.to_owned());
            return self.fail(error.at(self.node(list).span).with_help(help));
        };
        if self.ty(sought).is_list() {
            return self.refuse(sought, "`in`", "a scalar on its left", item);
        }
        let literal_items = self.node(list).op() == Some(Op::List);
        if literal_items
            && (self.ty(sought) == Type::DATETIME
                || self.ty(sought).common(item).is_some()
                || self.fits(sought, item))
        {
            let mut operands = self.spliced(list, Op::List);
            operands.insert(0, sought);
            if self.are_decimals(&operands) {
                self.comparable_decimals(&mut operands)?;
            } else {
                self.unify(&mut operands, WHAT)?;
            }
            return Ok(self.apply(Op::InItems { negated }, operands, Type::BOOL, span));
        }
        let Some(ty) = self.ty(sought).common(item) else {
            return self.refuse_mixed(WHAT, item, sought);
        };
        let operands = smallvec![self.coerce(sought, ty)?, self.coerce(list, ty.list())?];
        Ok(self.apply(Op::InList { negated }, operands, Type::BOOL, span))
    }

    /// `!`, moved into an operand that has a negated form.
    fn not(&mut self, operand: NodeId, span: Span) -> NodeId {
        let mut operands = std::mem::take(&mut self.nodes[operand as usize].operands);
        let negated = match self.node(operand).op().filter(|_| self.simplifies()) {
            Some(Op::Compare(Comparison::Equal)) => Op::Compare(Comparison::NotEqual),
            Some(Op::Compare(Comparison::NotEqual)) => Op::Compare(Comparison::Equal),
            Some(Op::InItems { negated }) => Op::InItems { negated: !negated },
            Some(Op::InList { negated }) => Op::InList { negated: !negated },
            Some(Op::Call(builtin)) if *builtin == operator::NOT => return operands[0],
            Some(Op::Call(builtin)) if builtin.form == Form::NullTest => {
                operands.push(self.constant(Value::Null, self.ty(operands[0]), span));
                Op::Compare(Comparison::NotEqual)
            }
            _ => {
                self.nodes[operand as usize].operands =
                    std::mem::replace(&mut operands, smallvec![operand]);
                Op::Call(&operator::NOT)
            }
        };
        self.apply(negated, operands, Type::BOOL, span)
    }

    pub(super) fn ternary(&mut self, parts: &[ExprId], span: Span) -> Checked {
        let parts = self.operands(parts)?;
        let (arms, _) = parts.as_chunks::<2>();
        for [condition, _] in arms {
            self.require(*condition, Type::BOOL, "the condition of `?`")?;
        }
        // The chain nests to the right, so a later arm widens before it meets an earlier one. No
        // widening changes a value but the last, to Double, so one step gives the same.
        let mut values: Operands = parts.chunks(2).map(|arm| arm[arm.len() - 1]).collect();
        let ty = self.unify(&mut values, "the arms of `?:`")?;

        if !self.simplifies() {
            let mut parts = parts.clone();
            for (arm, value) in parts.chunks_mut(2).zip(values) {
                arm[arm.len() - 1] = value;
            }
            return Ok(self.apply(Op::Case, parts, ty, span));
        }
        let mut kept = Operands::new();
        let mut otherwise = values[arms.len()];
        for (&[condition, _], &value) in arms.iter().zip(&values) {
            match self.node(condition).constant() {
                None => kept.extend([condition, value]),
                Some(Value::Bool(true)) => {
                    otherwise = value;
                    break;
                }
                Some(_) => {}
            }
        }
        if kept.is_empty() {
            return Ok(self.respanned(otherwise, span));
        }
        kept.extend(self.spliced(otherwise, Op::Case));
        if kept
            .chunks(2)
            .all(|arm| self.node(arm[arm.len() - 1]).as_operand().is_null())
        {
            return Ok(self.constant(Value::Null, ty, span));
        }
        let case = self.apply(Op::Case, kept, ty, span);
        if ty.is_list() {
            self.require_result_type(case)?;
        }
        Ok(case)
    }
}
