//! The Rust for an operation's rules.

use super::condition::{self, Condition};
use super::file::{RuleFile, Signature};
use super::slot::Slots;
use super::{Result, template};

/// One of a file's rules, as Rust.
pub struct Rule {
    pub code: String,
    /// The Rust for each of its conditions.
    pub when: Vec<String>,
    /// The operations that its templates call.
    pub calls: Vec<usize>,
}

impl Rule {
    /// Whether it applies wherever another would.
    pub fn covers(&self, other: &Self) -> bool {
        self.when.iter().all(|own| other.when.contains(own))
    }
}

/// The rules of one entry.
pub fn rules(
    signature: &Signature,
    files: &[RuleFile],
    operations: &[Signature],
) -> Result<Vec<Rule>> {
    let mut rules: Vec<Rule> = Vec::new();
    for file in files {
        let when = condition::parse(&file.when, signature)?;
        let first = when.iter().find_map(Condition::kinds_of_first);
        let when: Vec<String> = when.iter().map(Condition::code).collect();
        let slots = Slots {
            signature,
            operations,
            calls: Default::default(),
        };
        let rule = Rule {
            code: rule(
                file,
                first.as_deref().unwrap_or("Kinds::ALL"),
                &when.join(", "),
                &slots,
            )?,
            when,
            calls: slots.calls.into_inner(),
        };
        if rules.iter().any(|earlier| earlier.covers(&rule)) {
            return Err(format!(
                "rule {} never applies, since an earlier one does",
                rules.len() + 1
            )
            .into());
        }
        rules.push(rule);
    }
    Ok(rules)
}

fn rule(file: &RuleFile, first: &str, when: &str, slots: &Slots) -> Result<String> {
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
        "Rule {{ first: {first}, when: &[{when}], only: &[{only}], body: {body}, variadic: {variadic:?}, \
         is_plain: {is_plain}, fails: {fails}, inexact: {inexact}, warning: {warning:?}, help: {help:?} }}"
    ))
}
