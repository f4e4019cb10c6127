//! The Rust for an operation's rules.

use std::fmt::Write;

use crate::file::{RuleFile, Signature, variant};
use crate::slot::Slots;
use crate::{Result, template};

/// The rules of a dialect and then of its ancestors, as far as the first that always applies.
pub fn rules<'a>(
    rules: impl Iterator<Item = (&'a Signature, &'a RuleFile)>,
    operations: &[Signature],
) -> Result<String> {
    let mut code = String::new();
    for (signature, file) in rules {
        writeln!(
            code,
            "{},",
            rule(
                file,
                &Slots {
                    signature,
                    operations
                }
            )?
        )?;
        if file.when.is_empty() {
            break;
        }
    }
    Ok(code)
}

fn rule(file: &RuleFile, slots: &Slots) -> Result<String> {
    let when = file
        .when
        .split_whitespace()
        .map(|text| condition(text, slots.signature));
    let when = when.collect::<Result<Vec<_>>>()?.join(", ");
    let only = file.only.iter().map(|text| Ok(slots.parse(text)?.code));
    let only = only.collect::<Result<Vec<_>>>()?.join(", ");
    let body = match (&file.sql, &file.is, &file.error) {
        (Some(sql), Some(level), None) => template::body(sql, level, file.join.as_deref(), slots)?,
        (Some(sql), None, _) => {
            return Err(format!("`{sql}` must state its precedence with `is`").into());
        }
        (None, None, Some(error)) => format!("Body::Refuse({error:?})"),
        _ => return Err("a rule has either `sql` and `is`, or `error`".into()),
    };
    let RuleFile {
        fails,
        inexact,
        warning,
        help,
        ..
    } = file;
    let variadic = slots
        .signature
        .variadic
        .then(|| slots.signature.operands.len() - 1);
    let is_plain = only.is_empty() && !fails && !inexact && warning.is_none();
    Ok(format!(
        "Rule {{ when: &[{when}], only: &[{only}], body: {body}, variadic: {variadic:?}, is_plain: {is_plain}, fails: {fails}, \
         inexact: {inexact}, warning: {warning:?}, help: {help:?} }}"
    ))
}

/// `portable`, `x:Double`, `c~decimal` or `unit=year`, with `!` before and `|` between choices.
fn condition(text: &str, signature: &Signature) -> Result<String> {
    let (holds, text) = text
        .strip_prefix('!')
        .map_or((true, text), |rest| (false, rest));
    let (subject, mark, words) = match text.find([':', '~', '=']) {
        Some(at) => (&text[..at], &text[at..=at], &text[at + 1..]),
        None => ("result", ":", text),
    };
    let operand = if subject == "result" {
        None
    } else {
        Some(signature.operand(subject)?)
    };
    let test = |word: &str| match (mark, word.parse::<i64>()) {
        ("=", Ok(number)) => format!("Test::IsInt({number})"),
        ("=", Err(_)) => format!("Test::IsText({word:?})"),
        ("~", _) => format!("Test::Stored(Storage::{})", variant(word)),
        _ if matches!(word, "List" | "Int" | "Decimal") => format!("Test::Type(TypeKind::{word})"),
        _ if word.starts_with(char::is_uppercase) => {
            format!("Test::Type(TypeKind::Of(Type::{}))", word.to_uppercase())
        }
        _ => format!("Test::{}", variant(word)),
    };
    let any = words.split('|').map(test).collect::<Vec<_>>().join(", ");
    Ok(format!(
        "Condition {{ operand: {operand:?}, any: &[{any}], holds: {holds} }}"
    ))
}
