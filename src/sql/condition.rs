//! The words of a rule's `when`.

use super::dialect::{Condition, Level, Test};
use super::template::Context;
use super::term::{Builder, Term, TermId};
use crate::value::{Range, Semantics, Type, Value};

/// Integers that can stand for a position in a String or a List, in 32 bits with room to add one.
const SMALL: Range = Range::new(-(1 << 30), 1 << 30);

impl Builder<'_> {
    /// A test of the operand that repeats passes if it does for any of its values.
    pub(super) fn holds(
        &self,
        condition: &Condition,
        variadic: Option<usize>,
        operands: &[TermId],
        context: Context,
    ) -> bool {
        let passes = |term: &TermId| {
            let term = &self[*term];
            condition.any.iter().any(|test| self.passes(test, term))
        };
        let any = match condition.operand {
            None => condition.any.iter().any(|test| passes_in(test, context)),
            Some(first) if variadic == Some(first) => operands.iter().skip(first).any(passes),
            Some(position) => operands.get(position).is_some_and(passes),
        };
        any == condition.holds
    }

    fn passes(&self, test: &Test, term: &Term) -> bool {
        let (operand, traits) = (|| term.as_operand(), &term.traits);
        match *test {
            Test::Given => true,
            Test::Nullable => operand().nullable,
            Test::Null => operand().is_null(),
            Test::Constant => term.is_constant(),
            Test::Varying => !term.is_constant(),
            Test::Column => traits.column.is_some(),
            Test::Exact => term.level == Level::Collate,
            Test::Collated => traits.collated,
            Test::Nan => traits.nan,
            Test::Infinite => traits.infinite,
            Test::Subquery => traits.subquery,
            Test::Fallible => traits.fallible,
            Test::Lenient => traits.lenient,
            Test::Wide => self.settings().integer_widths && traits.width == 64,
            Test::Slim => self.settings().integer_widths && traits.width < 64,
            Test::Whole => match operand().constant {
                Some(Value::Double(value)) => value.fract() == 0.0,
                _ => operand().ty.is_integer() || traits.integer.is_some(),
            },
            Test::Zero => operand().is_zero(),
            Test::Nonzero => operand().is_nonzero(),
            Test::Positive => operand().bounds().0 > 0.0,
            Test::Natural => operand().bounds().0 >= 0.0,
            Test::Negative => operand().bounds().1 < 0.0,
            Test::Small => operand().range.within(SMALL),
            Test::MinusOne => operand().range.contains(-1),
            Test::Filled => !term.text().is_empty(),
            Test::Punctuation => {
                let is_mark =
                    |c: char| c == ' ' || (c.is_ascii_punctuation() && !matches!(c, '"' | '\\'));
                !term.text().is_empty() && term.text().chars().all(is_mark)
            }
            Test::Epoch => {
                matches!(operand().constant, Some(Value::DateTime(at)) if at.epoch_millis() == 0)
            }
            Test::IsInt(value) => term.int() == Some(value),
            Test::IsText(text) => term.text() == text,
            Test::Stored(storage) => traits.storage == Some(storage),
            _ => has_type(test, operand().ty),
        }
    }
}

fn passes_in(test: &Test, context: Context) -> bool {
    match test {
        Test::Native => context.semantics == Semantics::Native,
        Test::Portable => context.semantics == Semantics::Portable,
        Test::Test => context.usage.test,
        Test::Exposed => context.usage.exposed,
        Test::Overflows => context.overflows,
        Test::Lazy => context.lazy,
        _ => has_type(test, context.result),
    }
}

/// A list passes `List`, and the test of its items' type.
fn has_type(test: &Test, ty: Type) -> bool {
    match test {
        Test::List => ty.is_list(),
        Test::Int => ty.scalar().is_integer(),
        Test::Int64 => ty.scalar() == Type::INT64,
        Test::Double => ty.scalar() == Type::DOUBLE,
        Test::String => ty.scalar() == Type::STRING,
        Test::Bool => ty.scalar() == Type::BOOL,
        Test::DateTime => ty.scalar() == Type::DATETIME,
        _ => false,
    }
}
