//! The keys of a dialect file.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::Result;

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields, default)]
pub struct DialectFile {
    pub extends: Option<String>,
    pub settings: toml::Table,
    pub types: BTreeMap<String, String>,
    pub date_fields: BTreeMap<String, String>,
    pub behaviours: BTreeMap<String, String>,
    /// What the compiler asks for by itself.
    pub steps: BTreeMap<String, Rules>,
    /// What only other templates ask for.
    helpers: BTreeMap<String, Rules>,
    /// The functions and operators of the registry.
    functions: BTreeMap<String, Rules>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a rule, or an array of rules")]
pub enum Rules {
    Many(Vec<RuleFile>),
    One(Box<RuleFile>),
}

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields, default)]
pub struct RuleFile {
    pub when: String,
    pub only: Vec<String>,
    pub is: Option<String>,
    pub sql: Option<String>,
    pub join: Option<String>,
    pub fails: bool,
    pub inexact: bool,
    pub warning: Option<String>,
    pub error: Option<String>,
    pub help: String,
}

/// A key such as `find(s, t) -> 0..100`.
pub struct Signature {
    pub name: String,
    pub operands: Vec<String>,
    pub variadic: bool,
    pub is_function: bool,
    /// The Rust for what a step or helper gives.
    pub gives: String,
}

impl Signature {
    pub fn parse(key: &str, is_function: bool) -> Result<Self> {
        let malformed = || format!("`{key}` is not of the form `name(a, b)`");
        let (name, rest) = key.split_once('(').ok_or_else(malformed)?;
        let (operands, result) = rest.split_once(')').ok_or_else(malformed)?;
        let names = operands.trim_end_matches("...").split(',').map(str::trim);
        let gives = match result.trim().trim_start_matches("->").trim() {
            "" if is_function => "Gives::Result".to_owned(),
            "" | "First" => "Gives::First".to_owned(),
            "Kept" => "Gives::Kept".to_owned(),
            "Result" => "Gives::Result".to_owned(),
            "Item" => "Gives::Item".to_owned(),
            result => match result.split_once("..") {
                Some((min, max)) => format!("Gives::Range(Range::new({min}, {max}))"),
                None => format!("Gives::Type(Type::{})", result.to_uppercase()),
            },
        };
        Ok(Self {
            name: name.to_owned(),
            operands: names
                .filter(|name| !name.is_empty())
                .map(str::to_owned)
                .collect(),
            variadic: operands.ends_with("..."),
            is_function,
            gives,
        })
    }

    pub fn operand(&self, name: &str) -> Result<usize> {
        let index = self.operands.iter().position(|operand| operand == name);
        Ok(index.ok_or_else(|| format!("there is no operand `{name}`"))?)
    }
}

impl DialectFile {
    pub fn operations(&self) -> Result<Vec<(Signature, &[RuleFile])>> {
        let mut operations = Vec::new();
        for (table, is_function) in [
            (&self.steps, false),
            (&self.helpers, false),
            (&self.functions, true),
        ] {
            for (key, rules) in table {
                let rules = match rules {
                    Rules::One(rule) => std::slice::from_ref(&**rule),
                    Rules::Many(rules) => rules,
                };
                operations.push((Signature::parse(key, is_function)?, rules));
            }
        }
        Ok(operations)
    }
}

/// `epoch-seconds` as `EpochSeconds`. A word that names no variant then fails to compile.
pub fn variant(word: &str) -> String {
    let capitalized = |part: &str| {
        let (first, rest) = part.split_at(part.len().min(1));
        first.to_uppercase() + rest
    };
    word.split(['-', '_']).map(capitalized).collect()
}
