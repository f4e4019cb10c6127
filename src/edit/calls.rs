//! The signatures of everything that can be called.

use super::cursor::Cursor;
use crate::builtins::{self, Builtin, SUMMARIES};

/// How a function is called.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Signature {
    /// The function.
    pub name: &'static str,
    /// Each of its parameters. An optional one is in square brackets.
    pub parameters: Vec<String>,
    /// The one that is being typed, if any is.
    pub active: Option<usize>,
    /// What it gives.
    pub description: &'static str,
    /// A call of it, and its value as JSON.
    pub example: Option<(&'static str, &'static str)>,
}

impl std::fmt::Display for Signature {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}({})", self.name, self.parameters.join(", "))
    }
}

fn of_function(function: &Builtin) -> Signature {
    let label = |param: &builtins::Param| match param.optional {
        true => format!("[{}]", param.label()),
        false => param.label(),
    };
    let more = function.variadic.then(|| "...".to_owned());
    Signature {
        name: function.name,
        parameters: function.params.iter().map(label).chain(more).collect(),
        active: None,
        description: function.doc,
        example: function.examples.first().copied(),
    }
}

pub(super) fn all() -> impl Iterator<Item = Signature> {
    let summary = |(name, parameters, description): (_, &[&str], _)| Signature {
        name,
        parameters: parameters.iter().map(|own| (*own).to_owned()).collect(),
        active: None,
        description,
        example: None,
    };
    SUMMARIES
        .map(summary)
        .into_iter()
        .chain(builtins::functions().map(of_function))
}

pub(crate) fn named(name: &str) -> Option<Signature> {
    all().find(|own| own.name == name)
}

/// That of the call which is open at a place.
pub(crate) fn signature(text: &str, offset: usize) -> Option<Signature> {
    let (name, place) = Cursor::at(text, offset).call?;
    let mut found = named(&name)?;
    let last = found.parameters.len().checked_sub(1);
    found.active = last
        .filter(|last| place <= *last || found.parameters[*last] == "...")
        .map(|last| place.min(last));
    Some(found)
}

/// The Strings that an argument may be, if those can be listed.
pub(super) fn choices(name: &str, place: usize) -> Vec<String> {
    let is_unit = |(own, parameters, _): &(&str, &[&str], &str)| {
        *own == name && parameters.get(place) == Some(&"unit")
    };
    match builtins::function(name).and_then(|own| own.params.get(place)) {
        Some(param) => (param.choices)(),
        None if SUMMARIES.iter().any(is_unit) => builtins::unit_names(),
        None => Vec::new(),
    }
}
