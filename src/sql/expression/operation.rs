//! Lowers one operation, on operands that are SQL already.

use std::borrow::Cow;

use super::template::Context;
use super::term::{Builder, TermId, Terms};
use crate::builtins::{Builtin, Failure, Form, Inferred, Nan, Op, Returns, operator};
use crate::sql::dialect::{Operation, step};
use crate::value::{Type, Value};

impl Builder<'_> {
    /// The operation, whose type is `context.result`, or its value if that is constant.
    pub(in crate::sql) fn operation(
        &mut self,
        op: Op,
        operands: &[TermId],
        context: Context,
    ) -> TermId {
        let (mark, ty) = (self.mark(), context.result);
        let mut inferred = op.infer(operands, |id| self[id].as_operand(), ty, context.semantics);
        if let Some(value) = inferred.constant.take() {
            return self.constant(Cow::Owned(value), ty);
        }
        let id = match op {
            Op::Call(builtin) => self.call(builtin, operands, &inferred, context),
            Op::Compare(comparison) => self.compare(comparison, operands[0], operands[1], context),
            Op::Decide(decision) => self.decide(decision, operands, context),
            Op::InItems { negated } => self.in_items(negated, operands[0], &operands[1..], context),
            Op::InList { negated } => self.in_list(negated, operands[0], operands[1], context),
            Op::And | Op::Or => self.logic(op == Op::Or, operands, context),
            Op::Case => self.case(operands),
            Op::Concat if operands.iter().any(|id| self[*id].is_null()) => self.null(ty),
            Op::Concat => self.associate(step::CONCAT, operands, context),
            Op::List => self.list(operands, ty),
            Op::Widen => self.widen(operands[0], context),
            Op::Now => match self.now {
                Some(now) => return self.constant(Cow::Owned(Value::DateTime(now)), ty),
                None => self.apply(step::NOW, &[], context),
            },
        };
        let id = self.own(id, mark);
        if self[id].is_constant() {
            self[id].facts.ty = ty;
        } else {
            self[id].facts = inferred.facts;
        }
        id
    }

    fn widen(&mut self, operand: TermId, context: Context) -> TermId {
        if context.result.is_integer() {
            // The cast waits until some arithmetic needs the room.
            return operand;
        }
        if context.result.is_list() {
            return self.apply(step::WIDEN, &[operand], context);
        }
        if context.result.is_decimal() {
            return self.widened_to_decimal(operand, context.result);
        }
        if self[operand].ty().is_decimal() {
            return match self[operand].traits.integer {
                Some(integer) => self.widen(integer, context),
                None => self.exact_to_double(operand),
            };
        }
        let double = self.apply(step::WIDEN, &[operand], context);
        self[double].traits.integer = Some(operand);
        double
    }

    fn call(
        &mut self,
        builtin: &'static Builtin,
        operands: &[TermId],
        inferred: &Inferred,
        context: Context,
    ) -> TermId {
        if let Some(exact) = self.exact_call(builtin, operands, context.result) {
            return exact;
        }
        let Some(operation) = Operation::of(builtin) else {
            return self.refuse(
                &format!("has no SQL for `{}`", builtin.name),
                "",
                context.result,
            );
        };
        let (mark, settings) = (self.mark(), self.settings());
        let context = Context {
            overflows: inferred.overflows,
            ..context
        };
        let grows = matches!(builtin.returns, Returns::Growing) && builtin.form != Form::Composite;
        let mut operands = Terms::from_slice(operands);
        let mut fails = inferred.overflows && settings.integer_overflow_fails;
        if grows && context.result.is_integer() {
            // Overflow of a narrow type is left to the engine, unless that might wrap.
            let most = if settings.integer_overflow_wraps {
                64
            } else {
                context.result.bits()
            };
            self.make_room(&mut operands, inferred.facts.range.bits().min(most));
        } else if let (true, &[a, b]) = (grows, &operands[..]) {
            fails = settings.double_overflow_fails && self.may_overflow(builtin, a, b);
            operands = self.one_double(a, b);
        } else if builtin.variadic && matches!(builtin.returns, Returns::Shared) {
            operands = self.alike(&operands);
        }

        let id = match (builtin.variadic, &operands[..]) {
            (true, [only]) if !self[*only].facts.nullable => *only,
            (true, [_, _, ..]) => self.associate(operation, &operands, context),
            _ => self.apply(operation, &operands, context),
        };
        let id = self.own(id, mark);
        self[id].traits.fallible |= fails;
        if builtin.failure == Failure::FarFromNow && self.stays_near_now(operands[0], operands[1]) {
            self[id].traits.fallible = false;
        }
        if context.result == Type::DOUBLE && self.may_give_nan(builtin, &operands) {
            if !settings.holds_nan {
                return self.refuse(
                    "cannot hold NaN, which this may give from an infinity",
                    "test for the infinity first, in a value of its own",
                    Type::DOUBLE,
                );
            }
            self[id].traits.nan = true;
        }
        id
    }

    /// Whether a moment is read from the clock, and a count of units too small to take it out of range.
    fn stays_near_now(&self, moment: TermId, count: TermId) -> bool {
        let (moment, count) = (&self[moment], &self[count]);
        !(moment.traits.varies
            || moment.is_constant()
            || moment.traits.fallible
            || count.traits.fallible)
            && Failure::is_small_move(count.as_operand())
    }

    /// An integer with all the bits of its type.
    pub(in crate::sql) fn at_full_width(&mut self, id: TermId) -> TermId {
        let mut operands = [id];
        if self[id].ty().is_integer() {
            self.make_room(&mut operands, self[id].ty().bits());
        }
        operands[0]
    }

    /// Casts an operand of integer arithmetic, if the engine would compute in fewer than `bits`.
    fn make_room(&mut self, operands: &mut [TermId], bits: u8) {
        if self.settings().integer_widths && self.width(operands) < bits {
            let index = operands
                .iter()
                .position(|id| !self[*id].is_constant())
                .unwrap_or(0);
            let ty = if bits == 64 { Type::INT64 } else { Type::INT32 };
            let cast = self.apply(step::WIDEN_INTEGER, &[operands[index]], Context::giving(ty));
            self[cast].facts = self[operands[index]].facts;
            operands[index] = cast;
        }
    }

    /// Operands of Double arithmetic. If one is a double, the engine converts the other itself.
    fn one_double(&mut self, a: TermId, b: TermId) -> Terms {
        let is_converted = |id: TermId| {
            let traits = self[id].traits;
            traits.integer.is_some()
                || traits
                    .column
                    .is_some_and(|column| self[column].extent.size < self[id].extent.size)
        };
        // A constant is cheaper to spell as a double than a column is to cast, where a suffix does it.
        let settings = self.settings();
        let constants_are_typed = settings.dynamic_types || !settings.double_suffix.is_empty();
        let keeps_a = match (self[a].is_constant(), self[b].is_constant()) {
            (false, true) => !(constants_are_typed && is_converted(a)),
            (true, false) => constants_are_typed && is_converted(b),
            _ => !is_converted(a) || is_converted(b),
        };
        Terms::from_slice(&if keeps_a {
            [a, self.bare(b)]
        } else {
            [self.bare(a), b]
        })
    }

    /// Whether infinities may cancel, or meet a zero.
    fn may_give_nan(&self, builtin: &Builtin, operands: &[TermId]) -> bool {
        let infinite = operands
            .iter()
            .filter(|id| self[**id].traits.infinite)
            .count();
        match builtin.nan {
            Nan::FromTwo => infinite == 2,
            Nan::FromZero => {
                infinite > 0
                    && !operands.iter().all(|id| {
                        self[*id].as_operand().is_nonzero()
                            || (infinite == 1 && self[*id].traits.infinite)
                    })
            }
            Nan::FromAny => infinite > 0,
            Nan::Never => false,
        }
    }

    fn may_overflow(&self, builtin: &Builtin, a: TermId, b: TermId) -> bool {
        let size = |id: TermId| {
            let (least, greatest) = self[id].as_operand().bounds();
            least.abs().max(greatest.abs())
        };
        if *builtin == operator::DIVIDE {
            let (least, greatest) = self[b].as_operand().bounds();
            return self[b].traits.integer.is_none() && least < 1.0 && greatest > -1.0;
        }
        if *builtin == operator::MULTIPLY {
            return size(a).min(size(b)) > 1.0 && (size(a) * size(b)).is_infinite();
        }
        // Less than this cannot carry the greatest Double past the end of the range.
        size(a).min(size(b)) > 1e290
    }
}
