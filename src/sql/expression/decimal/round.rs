//! Rounds a Decimal.

use super::arithmetic::INTEGER_POWER;
use super::{arithmetic, digits, range};
use crate::builtins::rounded_type;
use crate::sql::dialect::step;
use crate::sql::expression::template::Context;
use crate::sql::expression::term::TermId;
use crate::sql::expression::{Speller, literal};
use crate::value::{Fraction, Rounding};

/// With `digits` digits after the point, or as many zeros before it. Only `Nearest` takes other
/// than 0.
pub(super) fn rounded(sql: &mut Speller, x: TermId, digits: i64, rounding: Rounding) -> TermId {
    let (settings, scale) = (sql.settings(), digits::scale(sql, x));
    let ty = rounded_type(sql[x].ty(), digits, rounding);
    if let Some(value) =
        digits::decimal_value(sql, x).and_then(|x| Fraction::from(x).rounded(digits, rounding))
    {
        return digits::decimal(sql, value);
    }
    let drops = digits < scale.into();
    if !drops && (settings.scaled_decimals || settings.typed_decimals) {
        return literal::widened(sql, x, ty);
    }
    let whole =
        digits::whole(sql, x).saturating_add(u8::from(drops && rounding != Rounding::TowardZero));
    if settings.scaled_decimals {
        let kept = without_last_digits(sql, x, (i64::from(scale) - digits) as u8, rounding);
        if digits >= 0 {
            return digits::retyped(sql, kept, ty);
        }
        let raw = arithmetic::scaled_up(sql, kept, digits.unsigned_abs() as u8);
        return range::ranged(
            sql,
            raw,
            (whole.max(1 + digits.unsigned_abs() as u8), 0),
            &[],
        );
    }
    // Even where the type has no digit to drop, the value may.
    let x = if drops || settings.rounding_pads {
        x
    } else {
        arithmetic::at_scale(sql, x, ty.scale())
    };
    let operands = [x, sql.int(digits), way(sql, rounding)];
    let raw = sql.apply(step::EXACT_ROUND, &operands, Context::giving(ty));
    let inputs = [without_unchecked_form(sql, x)];
    range::ranged(sql, raw, (whole, ty.scale()), &inputs)
}

/// A term whose check is kept by whatever is computed from it.
pub(super) fn without_unchecked_form(sql: &mut Speller, id: TermId) -> TermId {
    if sql[id].traits.unchecked.is_none() {
        return id;
    }
    let id = sql.graph.own(id, sql.graph.mark());
    sql[id].traits.unchecked = None;
    id
}

fn way(sql: &mut Speller, rounding: Rounding) -> TermId {
    sql.text(match rounding {
        Rounding::Nearest => "nearest",
        Rounding::Down => "down",
        Rounding::Up => "up",
        Rounding::TowardZero => "in",
    })
}

/// A scaled Decimal's integer over ten to a power.
fn without_last_digits(
    sql: &mut Speller,
    mut x: TermId,
    mut places: u8,
    rounding: Rounding,
) -> TermId {
    while places > 0 {
        let step = places.min(INTEGER_POWER);
        places -= step;
        // Of the digits that go, only the first bears on the nearest number.
        let way = match rounding {
            Rounding::Nearest if places > 0 => Rounding::TowardZero,
            _ => rounding,
        };
        let operands = [x, sql.int(10_i64.pow(step.into())), self::way(sql, way)];
        x = sql.apply(step::ROUNDED_UNITS, &operands, Context::giving(sql[x].ty()));
    }
    x
}
