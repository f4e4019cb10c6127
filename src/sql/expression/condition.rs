//! The words of a rule's `when`.

use super::Speller;
use super::template::Context;
use super::term::{Term, TermId};
use crate::builtins::{is_plain_text, is_solid, wildcards};
use crate::sql::dialect::{Condition, Kinds, Level, Test};
use crate::value::{Decimal, Range, Semantics, Type, Value};

/// Integers that can stand for a position in a String or a List, in 32 bits with room to add one.
/// MariaDB takes a slice of 2^30 characters to have no bytes.
const SMALL: Range = Range::new(1 - (1 << 30), (1 << 30) - 1);
/// The digits of an IEEE 754 decimal128, to which Java may round a longer number.
const DECIMAL128_DIGITS: u8 = 34;
/// The bytes of SQL past which a term is lengthy.
const LONGEST_BRIEF: u32 = 120;

/// A test of the operand that repeats passes if it does for any of its values.
#[inline]
pub(super) fn holds(
    sql: &Speller,
    condition: &Condition,
    variadic: Option<usize>,
    operands: &[TermId],
    context: Context,
) -> bool {
    let Some(position) = condition.operand else {
        let passes = condition.kinds.meets(Kinds::of(context.result, None))
            || condition.any.iter().any(|test| passes_in(test, context));
        return passes == condition.holds;
    };
    let end = if variadic == Some(position) {
        operands.len()
    } else {
        position + 1
    };
    for id in operands.get(position..end).unwrap_or_default() {
        let term = &sql[*id];
        if condition.kinds.meets(term.kinds())
            || condition.any.iter().any(|test| has_trait(sql, test, term))
        {
            return condition.holds;
        }
    }
    !condition.holds
}

#[inline(never)]
fn has_trait(sql: &Speller, test: &Test, term: &Term) -> bool {
    let (operand, traits) = (|| term.as_operand(), &term.traits);
    match *test {
        Test::Given => true,
        Test::Nullable => operand().nullable,
        Test::Null => operand().is_null(),
        Test::Constant => term.is_constant(),
        Test::Varying => !term.is_constant(),
        Test::Fixed => term.is_fixed(),
        Test::Column => traits.column.is_some(),
        Test::Exact => term.level == Level::Collate,
        Test::Collated => traits.collated,
        Test::Nan => traits.nan,
        Test::Infinite => traits.infinite,
        Test::Subquery => traits.subquery,
        Test::Table => term.extent.subqueries > 0,
        Test::Lengthy => term.extent.size > LONGEST_BRIEF,
        Test::Fallible => traits.fallible,
        Test::Lenient => traits.lenient,
        Test::Bound => traits.bound,
        Test::Wide => sql.settings().integer_widths && traits.width == 64,
        Test::Slim => sql.settings().integer_widths && traits.width < 64,
        Test::Brief => term.ty().precision() <= Decimal::DOUBLE_DIGITS,
        Test::Vast => term.ty().is_decimal() && term.ty().precision() > DECIMAL128_DIGITS,
        Test::Long => term.ty().precision() >= Type::INT64.precision(),
        Test::Whole => match operand().constant {
            Some(Value::Double(value)) => value.fract() == 0.0,
            Some(Value::Decimal(value)) => value.scale() == 0,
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
        Test::Short => term.is_constant() && term.text().chars().nth(1).is_none(),
        Test::Punctuation => {
            let is_mark =
                |c: char| c == ' ' || (c.is_ascii_punctuation() && !matches!(c, '"' | '\\'));
            !term.text().is_empty() && term.text().chars().all(is_mark)
        }
        Test::Plain => term.is_constant() && is_plain_text(term.text()),
        Test::Simple => term.is_constant() && wildcards(term.text(), "").is_some(),
        Test::Solid => term.is_constant() && is_solid(term.text()),
        Test::Epoch => {
            matches!(operand().constant, Some(Value::DateTime(at)) if at.epoch_millis() == 0)
        }
        Test::IsInt(value) => term.int() == Some(value),
        Test::IsText(text) => term.text() == text,
        _ => false,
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
        _ => false,
    }
}
