//! Turns foreign keys into relationships in both directions, and names them.

use super::catalog::{Constraint, ConstraintKind};
use super::scaffold::{Draft, Link};
use crate::diagnostic::{Code, Diagnostic};

/// A foreign key between two entities, by attribute names.
struct Reference {
    child: usize,
    parent: usize,
    on: Vec<(String, String)>,
    is_required: bool,
}

pub(super) fn add_relationships(drafts: &mut [Draft], warnings: &mut Vec<Diagnostic>) {
    let mut references: Vec<Reference> = Vec::new();
    for (child, draft) in drafts.iter().enumerate() {
        for constraint in draft
            .table
            .constraints
            .iter()
            .filter(|c| c.kind == ConstraintKind::Foreign)
        {
            let (schema, name) = &constraint.target;
            let find = |is_same: fn(&str, &str) -> bool| {
                drafts.iter().position(|other| {
                    other.has_keys()
                        && other.table.schema == *schema
                        && is_same(&other.table.name, name)
                })
            };
            // A table that the patterns left out needs no mention.
            let Some(parent) = find(|a, b| a == b).or_else(|| find(str::eq_ignore_ascii_case))
            else {
                continue;
            };
            match pairs(constraint, draft, &drafts[parent]) {
                Some(on)
                    if references
                        .iter()
                        .any(|r| (r.child, r.parent, &r.on) == (child, parent, &on)) => {}
                Some(on) => references.push(Reference {
                    child,
                    parent,
                    on,
                    is_required: is_required(constraint, draft, &drafts[parent]),
                }),
                None => {
                    let message = format!(
                        "`{}` has a foreign key to `{name}` that is left out",
                        draft.name
                    );
                    let help = "its columns must be in the model, be of one type, and reach a key";
                    warnings.push(Diagnostic::new(Code::LeftOut, message).with_help(help));
                }
            }
        }
    }
    references.sort_by_key(|r| (r.child, drafts[r.child].position(&r.on[0].0)));

    let is_plain = |reference: &Reference| {
        let twins = references
            .iter()
            .filter(|r| (r.child, r.parent) == (reference.child, reference.parent));
        reference.child != reference.parent && twins.count() == 1
    };
    for reference in &references {
        let (role, parent) = (role(reference), drafts[reference.parent].table.name.clone());
        let columns = reference
            .on
            .iter()
            .map(|(own, _)| own.as_str())
            .collect::<Vec<_>>()
            .join("_");
        let names = [
            role,
            is_plain(reference).then(|| parent.clone()),
            Some(format!("{columns}_{parent}")),
        ];
        let link = Link {
            entity: drafts[reference.parent].name.clone(),
            many: false,
            is_required: reference.is_required,
            on: reference.on.clone(),
        };
        drafts[reference.child].relate(names.into_iter().flatten().collect(), link);
    }
    for reference in &references {
        let child = &drafts[reference.child];
        let many = !child.is_key(reference.on.iter().map(|(own, _)| own));
        let noun = if many {
            plural(&child.table.name)
        } else {
            child.table.name.clone()
        };
        let by = role(reference).unwrap_or_else(|| {
            reference
                .on
                .iter()
                .map(|(own, _)| own.as_str())
                .collect::<Vec<_>>()
                .join("_")
        });
        let names = [
            is_plain(reference).then(|| noun.clone()),
            Some(format!("{noun}_by_{by}")),
        ];
        let on = reference
            .on
            .iter()
            .map(|(own, far)| (far.clone(), own.clone()))
            .collect();
        let link = Link {
            entity: child.name.clone(),
            many,
            is_required: false,
            on,
        };
        drafts[reference.parent].relate(names.into_iter().flatten().collect(), link);
    }
}

/// Whether every row of the child is sure to see its parent. A policy may hide one that is there.
fn is_required(constraint: &Constraint, child: &Draft, parent: &Draft) -> bool {
    let is_filled = |name: &String| child.table.column(name).is_some_and(|own| !own.nullable);
    constraint.is_enforced
        && child.has_keys()
        && constraint.columns.iter().all(is_filled)
        && !parent.table.has_policy
}

fn pairs(constraint: &Constraint, child: &Draft, parent: &Draft) -> Option<Vec<(String, String)>> {
    let pair = |(index, (own, far)): (usize, (&String, &String))| {
        // SQLite names no column where the primary key is meant.
        let far = if far.is_empty() {
            parent.key.get(index)?
        } else {
            far
        };
        let ((own, own_type), (far, far_type)) = (child.attribute(own)?, parent.attribute(far)?);
        own_type
            .common(far_type)
            .filter(|ty| !ty.is_list())
            .map(|_| (own, far))
    };
    let on: Vec<_> = constraint
        .columns
        .iter()
        .zip(&constraint.target_columns)
        .enumerate()
        .map(pair)
        .collect::<Option<_>>()?;
    parent.is_key(on.iter().map(|(_, far)| far)).then_some(on)
}

/// What a foreign key's one column calls the row that it names: `SupportRep` for `SupportRepId`.
fn role(reference: &Reference) -> Option<String> {
    let [(column, _)] = &reference.on[..] else {
        return None;
    };
    let suffixes = [
        "_id", "_ID", "_Id", " id", " ID", " Id", "Id", "ID", "_key", "_code", "_fk",
    ];
    let stem = suffixes
        .iter()
        .find_map(|suffix| column.strip_suffix(suffix))?;
    Some(stem.to_owned()).filter(|stem| !stem.is_empty())
}

/// The English plural, for a name that does not look plural already.
fn plural(noun: &str) -> String {
    let lower = noun.to_ascii_lowercase();
    let ends = |endings: &[&str]| endings.iter().any(|ending| lower.ends_with(ending));
    let (stem, suffix) = if ends(&["ss", "us", "x", "ch", "sh"]) {
        (noun, "es")
    } else if ends(&["s"]) || !noun.ends_with(|c: char| c.is_ascii_alphabetic()) {
        (noun, "")
    } else if ends(&["y"]) && !ends(&["ay", "ey", "oy", "uy"]) {
        (&noun[..noun.len() - 1], "ies")
    } else {
        (noun, "s")
    };
    let is_shouted = noun.len() > 1 && !noun.contains(char::is_lowercase);
    stem.to_owned()
        + &if is_shouted {
            suffix.to_uppercase()
        } else {
            suffix.to_owned()
        }
}

#[cfg(test)]
mod tests {
    #[test]
    fn plurals() {
        let nouns = [
            "Invoice", "category", "address", "orders", "DAY", "box", "t1",
        ];
        let plurals = [
            "Invoices",
            "categories",
            "addresses",
            "orders",
            "DAYS",
            "boxes",
            "t1",
        ];
        assert_eq!(nouns.map(super::plural), plurals);
    }
}
