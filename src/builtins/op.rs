//! Every operation of a typed tree, with its value and what can be inferred about it.

use smallvec::SmallVec;

use super::{
    Arguments, Behaviour, Behaviours, Builtin, Decision, Facts, Fault, Inferred, Operand, Outcome,
    Returns, TimeKind,
};
use crate::syntax::Comparison;
use crate::value::{Fraction, Range, Semantics, Type, Value};

/// Folding builds no longer String or List than this, which keeps the cost of a chain linear.
const LONGEST_FOLDED: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Op {
    Call(&'static Builtin),
    Compare(Comparison),
    Decide(Decision),
    /// The sought value, then the items of a list literal.
    InItems {
        negated: bool,
    },
    /// The sought value, then any other list.
    InList {
        negated: bool,
    },
    /// Two operands or more.
    And,
    /// Two operands or more.
    Or,
    /// Conditions, each followed by its value, and then the last value.
    Case,
    /// String `+`, of two operands or more.
    Concat,
    /// A list of its operands.
    List,
    /// Its operand as a wider type.
    Widen,
    /// The time. Whoever evaluates the tree holds the clock, and supplies the value.
    Now,
    /// A parameter, by its place among those of the call, which supplies the value too. One that
    /// names a zone must be known when the SQL is written.
    Parameter {
        index: u32,
        is_zone: bool,
    },
}

impl Op {
    /// Whether a null at this position makes the result null.
    pub(crate) fn is_strict_in(self, index: usize) -> bool {
        match self {
            Self::Call(builtin) => !builtin.param(index).nullable,
            Self::Compare(comparison) => !comparison.is_equality(),
            Self::Decide(decision) => !decision.is_equality(),
            Self::InItems { .. } => index == 0,
            Self::InList { .. } | Self::Concat | Self::Widen => true,
            Self::And | Self::Or | Self::Case | Self::List => false,
            Self::Now | Self::Parameter { .. } => false,
        }
    }

    /// The portable value.
    pub(crate) fn value(self, arguments: Arguments) -> Outcome {
        let values = arguments.values;
        if (0..values.len()).any(|index| values[index].is_null() && self.is_strict_in(index)) {
            return Ok(Value::Null);
        }
        Ok(match self {
            Self::Call(builtin) => return (builtin.value)(arguments),
            Self::Compare(comparison) => Value::Bool(compare(comparison, values[0], values[1])),
            Self::Decide(decision) => {
                return decision.value(values, |at| values[at].exact().map(Fraction::from));
            }
            Self::InItems { negated } => Value::Bool(values[1..].contains(&values[0]) != negated),
            Self::InList { negated } => {
                Value::Bool(arguments.list(1).contains(values[0]) != negated)
            }
            Self::And => decide(values, false),
            Self::Or => decide(values, true),
            Self::Case => {
                let taken = |arm: &&[&Value]| arm.len() == 1 || *arm[0] == Value::Bool(true);
                let arm = values.chunks(2).find(taken).and_then(<[_]>::last);
                arm.map_or(Value::Null, |value| (*value).clone())
            }
            Self::Concat => return concatenate(arguments),
            Self::List => Value::List(values.iter().map(|value| (*value).clone()).collect()),
            Self::Widen => values[0].widened(arguments.ty).ok_or(Fault::Decimal)?,
            Self::Now | Self::Parameter { .. } => Value::Null,
        })
    }

    /// The facts of this operation, of type `ty`, and its value if that is the same on every row
    /// and engine.
    pub(crate) fn infer<'a>(
        self,
        ids: &[u32],
        operand: impl Fn(u32) -> Operand<'a>,
        ty: Type,
        semantics: Semantics,
    ) -> Inferred {
        match *ids {
            [a] => self.infer_from(&[operand(a)], ty, semantics),
            [a, b] => self.infer_from(&[operand(a), operand(b)], ty, semantics),
            [a, b, c] => self.infer_from(&[operand(a), operand(b), operand(c)], ty, semantics),
            _ => self.infer_from(
                &ids.iter().copied().map(operand).collect::<Vec<_>>(),
                ty,
                semantics,
            ),
        }
    }

    fn infer_from(self, operands: &[Operand], ty: Type, semantics: Semantics) -> Inferred {
        let any_strict = |test: fn(&Operand) -> bool| {
            (0..operands.len()).any(|index| test(&operands[index]) && self.is_strict_in(index))
        };
        let mut inferred = Inferred {
            facts: Facts::new(ty, any_strict(|operand| operand.nullable)),
            constant: None,
            behaviours: Behaviours::NONE,
            overflows: false,
            fault: None,
        };
        let facts = &mut inferred.facts;
        if ty == Type::DATETIME {
            facts.time = TimeKind::shared(operands);
        }
        let behaviours = self.refine(operands, facts).under(semantics);
        facts.nullable |= behaviours.contains(Behaviour::ConcatFunction);
        inferred.behaviours = behaviours;
        // Null in a native `+` is left to the engine, though every engine gives null for it too.
        let outcome = if !behaviours.contains(Behaviour::ConcatOperator)
            && any_strict(|operand| operand.is_null())
        {
            Some(Ok(Value::Null))
        } else if operands.iter().any(|operand| operand.constant.is_none()) {
            None
        } else {
            // Chai lets engines differ in adding months, but all of ours agree.
            self.fold(operands, ty)
                .filter(|_| behaviours.is_empty() || behaviours == Behaviour::MonthAdd.into())
        };
        match outcome {
            Some(Ok(value)) => {
                inferred.facts = Facts::of_constant(&value, ty).picked_from(Some(*facts));
                inferred.constant = Some(value);
                inferred.behaviours = Behaviours::NONE;
                return inferred;
            }
            Some(Err(fault)) => inferred.fault = Some(fault),
            None => {}
        }
        if ty.is_integer() && matches!(self, Self::Call(b) if matches!(b.returns, Returns::Growing))
        {
            let limits = Range::of_type(ty);
            inferred.overflows = facts.range.may_overflow() || !facts.range.within(limits);
            // The range stays exact, since some engines go on with the exact value.
            inferred.behaviours |=
                Behaviour::Overflow.when(inferred.overflows && ty != Type::INT64);
        }
        inferred
    }

    /// NaN and the infinities are not folded away, so that an engine that lacks them is always named.
    #[inline(never)]
    fn fold(self, operands: &[Operand], ty: Type) -> Option<Outcome> {
        if matches!(self, Self::Now | Self::Parameter { .. }) {
            return None;
        }
        let values: SmallVec<[&Value; 4]> = operands
            .iter()
            .map(|o| o.constant.filter(|value| value.is_finite()))
            .collect::<Option<_>>()?;
        let outcome = self.value(Arguments {
            values: &values,
            ty,
            longest: LONGEST_FOLDED,
        });
        Some(outcome).filter(|outcome| *outcome != Err(Fault::Size))
    }

    fn refine(self, operands: &[Operand], facts: &mut Facts) -> Behaviours {
        match self {
            Self::Call(builtin) => {
                (builtin.refine)(operands, facts);
                return (builtin.behaviours)(operands);
            }
            Self::Concat => return Behaviour::ConcatOperator.when(facts.nullable),
            Self::And | Self::Or => facts.nullable = operands.iter().any(|o| o.nullable),
            Self::Case => {
                let values = || operands.chunks(2).filter_map(<[_]>::last);
                facts.nullable = values().any(|value| value.nullable);
                facts.range = values()
                    .map(|v| v.range)
                    .reduce(Range::union)
                    .unwrap_or(facts.range);
            }
            Self::Decide(decision) => {
                let may_be_zero = |at: &usize| !operands[*at].is_nonzero();
                facts.nullable |=
                    !decision.is_equality() && decision.denominators().iter().any(may_be_zero);
            }
            Self::Widen => facts.range = operands[0].range,
            Self::Compare(_) | Self::InItems { .. } | Self::InList { .. } => {}
            Self::Now => facts.time = TimeKind::Utc,
            Self::Parameter { is_zone, .. } => facts.nullable = !is_zone,
            Self::List => {}
        }
        Behaviours::NONE
    }
}

fn compare(comparison: Comparison, left: &Value, right: &Value) -> bool {
    match comparison {
        Comparison::Equal => left == right,
        Comparison::NotEqual => left != right,
        _ => left
            .compare(right)
            .is_some_and(|order| comparison.holds(order)),
    }
}

/// Three-valued `&&` or `||`: one operand that is `deciding` settles it.
fn decide(values: &[&Value], deciding: bool) -> Value {
    if values.contains(&&Value::Bool(deciding)) {
        Value::Bool(deciding)
    } else if values.contains(&&Value::Null) {
        Value::Null
    } else {
        Value::Bool(!deciding)
    }
}

/// Joins the arguments that are not null.
pub(super) fn concatenate(arguments: Arguments) -> Outcome {
    let parts = || (0..arguments.values.len()).map(|index| arguments.text(index));
    arguments.check_length(parts().map(str::len).sum())?;
    Ok(Value::String(parts().collect()))
}
