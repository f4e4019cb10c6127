//! Lowers one operation, on operands that are SQL already.

use std::borrow::Cow;

use super::template::Context;
use super::term::{TermId, Terms};
use super::{Speller, compare, decimal, literal, logic, parameter, template, zone};
use crate::builtins::{Builtin, Failure, Form, Inferred, Nan, Op, Period, Returns, operator};
use crate::sql::dialect::{Operation, step};
use crate::value::{Type, Value};

/// The operation, whose type is `context.result`, or its value if that is constant.
pub(in crate::sql) fn operation(
    sql: &mut Speller,
    op: Op,
    operands: &[TermId],
    context: Context,
) -> TermId {
    let (mark, ty) = (sql.graph.mark(), context.result);
    let mut inferred = op.infer(operands, |id| sql[id].as_operand(), ty, context.semantics);
    if let Some(value) = inferred.constant.take() {
        return sql.constant(Cow::Owned(value), ty);
    }
    let id = match op {
        Op::Call(builtin) => call(sql, builtin, operands, &inferred, context),
        Op::Compare(comparison) => {
            compare::compare(sql, comparison, operands[0], operands[1], context)
        }
        Op::Decide(decision) => decimal::decide(sql, decision, operands, context),
        Op::InItems { negated } => {
            compare::in_items(sql, negated, operands[0], &operands[1..], context)
        }
        Op::InList { negated } => compare::in_list(sql, negated, operands[0], operands[1], context),
        Op::And | Op::Or => logic::logic(sql, op == Op::Or, operands, context),
        Op::Case => template::case(sql, operands),
        Op::Concat if operands.iter().any(|id| sql[*id].is_null()) => sql.null(ty),
        Op::Concat => sql.associate(step::CONCAT, operands, context),
        Op::List => literal::list(sql, operands, ty),
        Op::Widen => widen(sql, operands[0], context),
        Op::Parameter { index, is_zone } => return parameter::read(sql, index, is_zone, ty),
        Op::Now => match sql.now {
            Some(now) => return sql.constant(Cow::Owned(Value::DateTime(now)), ty),
            None => sql.apply(step::NOW, &[], context),
        },
    };
    let id = sql.graph.own(id, mark);
    if sql[id].is_constant() {
        sql[id].facts.ty = ty;
    } else {
        sql[id].facts = inferred.facts;
        // A list's item varies only within the operation that goes through the list.
        sql[id].traits.varies &= operands.iter().any(|id| sql[*id].traits.varies);
    }
    id
}

fn widen(sql: &mut Speller, operand: TermId, context: Context) -> TermId {
    if context.result.is_integer() {
        // The cast waits until some arithmetic needs the room.
        return operand;
    }
    if context.result.is_list() {
        let mark = sql.graph.mark();
        let wider = sql.apply(step::WIDEN, &[operand], context);
        let wider = sql.graph.own(wider, mark);
        sql[wider].facts.ty = context.result;
        parameter::note_widened(sql, operand, wider);
        return wider;
    }
    if context.result.is_decimal() {
        return decimal::widened_to_decimal(sql, operand, context.result);
    }
    if sql[operand].ty().is_decimal() {
        return match sql[operand].traits.integer {
            Some(integer) => widen(sql, integer, context),
            None => decimal::exact_to_double(sql, operand),
        };
    }
    let double = sql.apply(step::WIDEN, &[operand], context);
    sql[double].traits.integer = Some(operand);
    double
}

fn call(
    sql: &mut Speller,
    builtin: &'static Builtin,
    operands: &[TermId],
    inferred: &Inferred,
    context: Context,
) -> TermId {
    if let Some(exact) = decimal::exact_call(sql, builtin, operands, context.result) {
        return exact;
    }
    if let Form::Conversion(kind) = builtin.form {
        let id = zone::converted(sql, operands[0], operands[1], kind);
        zone::note(sql, id, builtin, operands);
        return id;
    }
    let Some(operation) = Operation::of(builtin) else {
        return sql.refuse(
            &format!("has no SQL for `{}`", builtin.name),
            "",
            context.result,
        );
    };
    let (mark, settings) = (sql.graph.mark(), sql.settings());
    let context = Context {
        overflows: inferred.overflows && inferred.facts.range.may_overflow(),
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
        make_room(sql, &mut operands, inferred.facts.range.bits().min(most));
    } else if let (true, &[a, b]) = (grows, &operands[..]) {
        fails = settings.double_overflow_fails && may_overflow(sql, builtin, a, b);
        operands = one_double(sql, a, b);
    } else if builtin.variadic && matches!(builtin.returns, Returns::Shared) {
        operands = literal::alike(sql, &operands);
    }

    let id = match (builtin.variadic, &operands[..]) {
        (_, &[moment, _, start]) if builtin.form == Form::Truncation => week(sql, moment, start),
        (true, [only]) if !sql[*only].facts.nullable => *only,
        (true, [_, _, ..]) => sql.associate(operation, &operands, context),
        _ => sql.apply(operation, &operands, context),
    };
    let id = sql.graph.own(id, mark);
    sql[id].traits.fallible |= fails;
    zone::note(sql, id, builtin, &operands);
    if builtin.failure == Failure::FarFromNow && stays_near_now(sql, operands[0], operands[1]) {
        sql[id].traits.fallible = false;
    }
    if context.result == Type::DOUBLE && may_give_nan(sql, builtin, &operands) {
        if !settings.holds_nan {
            return sql.refuse(
                "cannot hold NaN, which this may give from an infinity",
                "test for the infinity first, in a value of its own",
                Type::DOUBLE,
            );
        }
        sql[id].traits.nan = true;
    }
    id
}

/// The start of a moment's week, which is on a named day.
#[inline(never)]
fn week(sql: &mut Speller, moment: TermId, start: TermId) -> TermId {
    let day = Period::named("week", sql[start].text()).weekday + 1;
    let operands = [moment, sql.int(day)];
    let week = sql.apply(step::WEEK_FROM, &operands, Context::giving(Type::DATETIME));
    sql[week].traits.fallible = sql[moment].traits.fallible;
    week
}

/// Whether a moment is bound or read from the clock, and a count of units too small to take it out of range.
fn stays_near_now(sql: &Speller, moment: TermId, count: TermId) -> bool {
    let (moment, count) = (&sql[moment], &sql[count]);
    !(moment.traits.varies
        || moment.is_constant()
        || moment.traits.fallible
        || count.traits.fallible)
        && Failure::is_small_move(count.as_operand())
}

/// An integer with all the bits of its type.
pub(in crate::sql) fn at_full_width(sql: &mut Speller, id: TermId) -> TermId {
    let mut operands = [id];
    if sql[id].ty().is_integer() {
        make_room(sql, &mut operands, sql[id].ty().bits());
    }
    operands[0]
}

/// Casts an operand of integer arithmetic, if the engine would compute in fewer than `bits`.
#[inline(never)]
fn make_room(sql: &mut Speller, operands: &mut [TermId], bits: u8) {
    if sql.settings().integer_widths && sql.graph.width(operands) < bits {
        let index = operands
            .iter()
            .position(|id| !sql[*id].is_constant())
            .unwrap_or(0);
        let ty = if bits == 64 { Type::INT64 } else { Type::INT32 };
        let cast = sql.apply(step::WIDEN_INTEGER, &[operands[index]], Context::giving(ty));
        sql[cast].facts = sql[operands[index]].facts;
        operands[index] = cast;
    }
}

/// Operands of Double arithmetic. If one is a double, the engine converts the other itself.
fn one_double(sql: &mut Speller, a: TermId, b: TermId) -> Terms {
    let is_converted = |id: TermId| {
        let traits = sql[id].traits;
        traits.integer.is_some()
            || traits
                .column
                .is_some_and(|column| sql[column].extent.size < sql[id].extent.size)
    };
    // A constant is cheaper to spell as a double than a column is to cast, where a suffix does it.
    let settings = sql.settings();
    let constants_are_typed = settings.dynamic_types || !settings.double_suffix.is_empty();
    let keeps_a = match (sql[a].is_constant(), sql[b].is_constant()) {
        (false, true) => !(constants_are_typed && is_converted(a)),
        (true, false) => constants_are_typed && is_converted(b),
        _ => !is_converted(a) || is_converted(b),
    };
    Terms::from_slice(&if keeps_a {
        [a, literal::bare(sql, b)]
    } else {
        [literal::bare(sql, a), b]
    })
}

/// Whether infinities may cancel, or meet a zero.
fn may_give_nan(sql: &Speller, builtin: &Builtin, operands: &[TermId]) -> bool {
    let infinite = operands
        .iter()
        .filter(|id| sql[**id].traits.infinite)
        .count();
    match builtin.nan {
        Nan::FromTwo => infinite == 2,
        Nan::FromZero => {
            infinite > 0
                && !operands.iter().all(|id| {
                    sql[*id].as_operand().is_nonzero()
                        || (infinite == 1 && sql[*id].traits.infinite)
                })
        }
        Nan::FromAny => infinite > 0,
        Nan::Never => false,
    }
}

fn may_overflow(sql: &Speller, builtin: &Builtin, a: TermId, b: TermId) -> bool {
    let size = |id: TermId| {
        let (least, greatest) = sql[id].as_operand().bounds();
        least.abs().max(greatest.abs())
    };
    if *builtin == operator::DIVIDE {
        let (least, greatest) = sql[b].as_operand().bounds();
        return sql[b].traits.integer.is_none() && least < 1.0 && greatest > -1.0;
    }
    if *builtin == operator::MULTIPLY {
        return size(a).min(size(b)) > 1.0 && (size(a) * size(b)).is_infinite();
    }
    // Less than this cannot carry the greatest Double past the end of the range.
    size(a).min(size(b)) > 1e290
}
