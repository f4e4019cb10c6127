//! The Rust for one dialect, with all that it inherits.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use super::file::{DialectFile, Entry, Signature};
use super::rule::{Rule, rules};
use super::{Result, STANDARD};

/// One file, with the rules of each operation that it has an entry for.
pub struct Dialect<'a> {
    file: &'a DialectFile,
    rules: BTreeMap<usize, (Entry<'a>, Vec<Rule>)>,
}

impl<'a> Dialect<'a> {
    pub fn read(file: &'a DialectFile, operations: &[Signature]) -> Result<Self> {
        let read = |entry: &Entry| -> Result<_> {
            let own = entry.signature()?;
            let index = operations.partition_point(|known| known.name < own.name);
            let first = &operations[index];
            if (first.operands.len(), first.variadic) != (own.operands.len(), own.variadic) {
                let operands = first.operands.join(", ") + if first.variadic { "..." } else { "" };
                return Err(format!("its operands must be like `({operands})`").into());
            }
            Ok((index, rules(&own, entry.rules, operations)?))
        };
        let mut rules = BTreeMap::new();
        for entry in file.entries() {
            let key = entry.key;
            let (index, own) = read(&entry).map_err(|error| format!("`{key}`: {error}"))?;
            if rules.insert(index, (entry, own)).is_some() {
                return Err(format!("`{key}`: another entry has its name").into());
            }
        }
        Ok(Self { file, rules })
    }
}

/// The Rust for each distinct rule, with its number. Dialects share most of theirs, and a constant
/// is checked only once.
#[derive(Default)]
pub struct Constants<'a>(BTreeMap<&'a str, usize>);

impl<'a> Constants<'a> {
    fn name(&mut self, rule: &'a Rule) -> String {
        let next = self.0.len();
        format!("RULE_{}", self.0.entry(&rule.code).or_insert(next))
    }

    pub fn code(&self) -> String {
        let constant = |(code, number)| format!("const RULE_{number}: Rule = {code};\n");
        self.0.iter().map(constant).collect()
    }
}

pub fn code<'a>(
    name: &str,
    dialects: &'a BTreeMap<&str, Dialect>,
    operations: &[Signature],
    constants: &mut Constants<'a>,
) -> Result<String> {
    let mut family = vec![name];
    while family[family.len() - 1] != STANDARD {
        let parent = dialects[family[family.len() - 1]].file.extends.as_deref();
        let parent = parent.unwrap_or(STANDARD);
        if !dialects.contains_key(parent) || family.contains(&parent) {
            return Err(format!("it cannot extend `{parent}`").into());
        }
        family.push(parent);
    }
    let lineage: Vec<&Dialect> = family.iter().map(|name| &dialects[*name]).collect();
    let files = || lineage.iter().rev().map(|dialect| dialect.file);
    let table = |pick: fn(&DialectFile) -> &BTreeMap<String, String>| -> Result<String> {
        let merged: BTreeMap<_, _> = files().flat_map(pick).collect();
        match merged.iter().find(|(_, text)| text.is_empty()) {
            Some((key, _)) => Err(format!("`{key}`: it is missing").into()),
            None => Ok(format!("&{:?}", Vec::from_iter(merged))),
        }
    };

    let mut code = format!(
        "Definition {{ family: &{:?},\nsettings: Settings {{\n",
        &family[..family.len() - 1]
    );
    for (key, value) in files()
        .flat_map(|file| &file.settings)
        .collect::<BTreeMap<_, _>>()
    {
        writeln!(code, "{key}: {},", setting(key, value)?)?;
    }
    writeln!(code, "}},\ntypes: {},", table(|file| &file.types)?)?;
    writeln!(code, "date_fields: {},", table(|file| &file.date_fields)?)?;
    writeln!(
        code,
        "behaviours: {},\nrules: &[",
        table(|file| &file.behaviours)?
    )?;
    let rules: Vec<_> = (0..operations.len())
        .map(|index| inherited(&lineage, index))
        .collect();
    check_reach(&lineage, &rules, operations)?;
    for own in rules {
        let own: Vec<String> = own.iter().map(|rule| constants.name(rule)).collect();
        writeln!(code, "&[{}],", own.join(", "))?;
    }
    Ok(code + "] },\n")
}

fn setting(key: &str, value: &toml::Value) -> Result<String> {
    Ok(match value {
        toml::Value::String(text) if key == "quote" => {
            format!(
                "{:?}",
                text.parse::<char>()
                    .map_err(|_| "`quote`: it must be one character")?
            )
        }
        toml::Value::String(text) => format!("{text:?}"),
        toml::Value::Array(forms) if key == "decimal_forms" => {
            let field = |(name, value): (&String, &toml::Value)| format!("{name}: {value},");
            let form = |form: &toml::Table| {
                format!(
                    "DecimalForm {{ {} }},",
                    String::from_iter(form.iter().map(field))
                )
            };
            format!(
                "&[{}]",
                String::from_iter(forms.iter().filter_map(toml::Value::as_table).map(form))
            )
        }
        toml::Value::Array(items) => {
            format!(
                "&{:?}",
                items
                    .iter()
                    .filter_map(toml::Value::as_str)
                    .collect::<Vec<_>>()
            )
        }
        other => other.to_string(),
    })
}

/// The rules of a dialect and then of its ancestors, less those that an earlier one covers.
fn inherited<'a>(lineage: &[&'a Dialect], operation: usize) -> Vec<&'a Rule> {
    let entries = lineage
        .iter()
        .filter_map(|dialect| dialect.rules.get(&operation));
    let mut rules: Vec<&Rule> = Vec::new();
    for rule in entries.flat_map(|(_, rules)| rules) {
        if !rules.iter().any(|earlier| earlier.covers(rule)) {
            rules.push(rule);
        }
    }
    rules
}

/// Whatever the compiler or a template can ask for must have a rule that always applies. And a helper
/// of a dialect's own that nothing calls is a misspelt one.
fn check_reach(lineage: &[&Dialect], rules: &[Vec<&Rule>], operations: &[Signature]) -> Result<()> {
    let is_unused = |name: &String| {
        lineage
            .iter()
            .any(|dialect| dialect.file.unused.contains(name))
    };
    let standard = lineage[lineage.len() - 1].rules.iter();
    let mut pending: Vec<usize> = standard
        .filter(|(_, (entry, _))| entry.table != "helpers")
        .map(|(index, _)| *index)
        .collect();
    let mut reached = BTreeSet::new();
    while let Some(index) = pending.pop() {
        if is_unused(&operations[index].name) {
            continue;
        }
        if !rules[index].last().is_some_and(|rule| rule.when.is_empty()) {
            let Signature { name, operands, .. } = &operations[index];
            let key = format!("{name}({})", operands.join(", "));
            return Err(format!("`{key}`: it is missing, or has no rule without a `when`").into());
        }
        if reached.insert(index) {
            pending.extend(rules[index].iter().flat_map(|rule| &rule.calls));
        }
    }
    match lineage[0]
        .rules
        .iter()
        .find(|(index, _)| !reached.contains(index))
    {
        Some((_, (entry, _))) => {
            Err(format!("`{}`: nothing calls it; is it misspelt?", entry.key).into())
        }
        None => Ok(()),
    }
}
