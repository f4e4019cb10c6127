//! The keys of a dialect file.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::Result;
use super::vocabulary::TYPES;

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields, default)]
pub struct DialectFile {
    pub extends: Option<String>,
    /// The entries with no rule in standard.toml that the compiler never asks this engine for.
    pub unused: Vec<String>,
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

/// A key such as `find(s, t) -> 0..100`. The last operands may end with `?`, or the very last with `...`.
pub struct Signature {
    pub name: String,
    pub operands: Vec<String>,
    /// How many of its last operands are optional.
    optional: usize,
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
                None if TYPES[2..].contains(&result) && result != "Decimal" => {
                    format!("Gives::Type(Type::{})", result.to_uppercase())
                }
                None => return Err(format!("`{key}` cannot give `{result}`").into()),
            },
        };
        Ok(Self {
            name: name.to_owned(),
            operands: names
                .filter(|name| !name.is_empty())
                .map(|name| name.trim_end_matches('?').to_owned())
                .collect(),
            optional: operands.matches('?').count(),
            variadic: operands.ends_with("..."),
            is_function,
            gives,
        })
    }

    pub fn takes(&self, count: usize) -> Result<()> {
        let most = self.operands.len();
        if count + usize::from(self.variadic) >= most - self.optional
            && (count <= most || self.variadic)
        {
            return Ok(());
        }
        let (name, operands) = (&self.name, self.operands.join(", "));
        Err(format!("`{name}({operands})` is given {count} operands").into())
    }

    pub fn operand(&self, name: &str) -> Result<usize> {
        let index = self.operands.iter().position(|operand| operand == name);
        Ok(index.ok_or_else(|| format!("there is no operand `{name}`"))?)
    }
}

/// A step, a helper or a function.
pub struct Entry<'a> {
    pub table: &'static str,
    pub key: &'a str,
    pub rules: &'a [RuleFile],
}

impl Entry<'_> {
    pub fn name(&self) -> &str {
        self.key.split('(').next().unwrap_or_default()
    }

    pub fn signature(&self) -> Result<Signature> {
        Signature::parse(self.key, self.table == "functions")
    }
}

impl DialectFile {
    pub fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        let tables = [
            ("steps", &self.steps),
            ("helpers", &self.helpers),
            ("functions", &self.functions),
        ];
        tables.into_iter().flat_map(|(table, entries)| {
            entries.iter().map(move |(key, rules)| Entry {
                table,
                key,
                rules: match rules {
                    Rules::One(rule) => std::slice::from_ref(&**rule),
                    Rules::Many(rules) => rules,
                },
            })
        })
    }
}

/// `epoch-seconds` as `EpochSeconds`.
pub fn variant(word: &str) -> String {
    let capitalized = |part: &str| {
        let (first, rest) = part.split_at(part.len().min(1));
        first.to_uppercase() + rest
    };
    word.split(['-', '_']).map(capitalized).collect()
}
