//! What could be typed at a place in an expression.

use std::ops::Range;

use super::calls;
use super::cursor::{Cursor, Wanted};
use crate::check::Scope;
use crate::model::{AttributeId, Member};
use crate::syntax::{print_name, print_string};

/// Nobody reads further, and each costs a description.
const MOST: usize = 300;
const VALUES: [&str; 3] = ["true", "false", "null"];
const KEYWORDS: [&str; 9] = [
    "in",
    "not in",
    "over",
    "order by",
    "desc",
    "rows between",
    "range between",
    "preceding",
    "following",
];
const WINDOW_PARTS: [&str; 2] = ["partition by", "order by"];
const PERIODS: [&str; 8] = [
    "AllTime", "Current", "Last", "Minute", "Hour", "Day", "Month", "Year",
];

/// What could be typed at a place.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Completions {
    /// The bytes that each of them replaces.
    pub range: Range<usize>,
    /// Those that fit what has been typed, the best first. There are at most a few hundred.
    pub items: Vec<Completion>,
}

/// One of those.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Completion {
    /// What to call it.
    pub label: String,
    /// What to insert, with any quotes that it needs.
    pub text: String,
    /// What it is.
    pub kind: Kind,
    /// Its type, its parameters or the entity that it reaches.
    pub detail: String,
    /// A note on it.
    pub description: Option<String>,
}

/// What a completion is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is named as the manual names it")]
pub enum Kind {
    Attribute,
    Measure,
    Relationship,
    Parameter,
    Aggregate,
    Function,
    /// A String that a function knows, such as a unit or a zone.
    Choice,
    Keyword,
}

/// The candidates so far, by how well they fit. Those that fit alike stay in their order.
struct Ranking {
    typed: String,
    found: [Vec<Completion>; 3],
}

impl Ranking {
    /// `details` gives the text to insert, the detail and the description.
    fn offer(
        &mut self,
        label: &str,
        kind: Kind,
        details: impl FnOnce() -> (String, String, Option<String>),
    ) {
        let lowered = label.to_lowercase();
        let mut letters = lowered.chars();
        let rank = match lowered.find(&self.typed) {
            Some(0) => 0,
            Some(_) => 1,
            None if self.typed.chars().all(|own| letters.any(|c| c == own)) => 2,
            None => return,
        };
        if self.found[rank].len() < MOST {
            let ((text, detail, description), label) = (details(), label.to_owned());
            self.found[rank].push(Completion {
                label,
                text,
                kind,
                detail,
                description,
            });
        }
    }

    fn words(&mut self, words: &[&str]) {
        for word in words {
            self.offer(word, Kind::Keyword, || {
                ((*word).to_owned(), String::new(), None)
            });
        }
    }

    fn choices(&mut self, cursor: &Cursor, written: fn(&str) -> String) {
        for choice in cursor
            .call
            .iter()
            .flat_map(|(name, place)| calls::choices(name, *place))
        {
            self.offer(&choice, Kind::Choice, || {
                (written(&choice), String::new(), None)
            });
        }
    }

    fn members(&mut self, scope: &Scope, index: usize) {
        let (schema, entity) = (scope.schema, &scope.schema.entities[index]);
        let listed = entity.listed_attributes().iter().enumerate();
        for (at, own) in listed
            .chain(entity.measures())
            .filter(|(_, own)| scope.sees(own.is_hidden))
        {
            let kind = if own.is_measure() {
                Kind::Measure
            } else {
                Kind::Attribute
            };
            self.offer(&own.name, kind, || {
                let facts = scope.definitions.facts(schema, AttributeId::new(index, at));
                let ty = facts.map(|facts| facts.ty.to_string()).unwrap_or_default();
                (
                    print_name(&own.name).into_owned(),
                    ty,
                    schema.description(own.description),
                )
            });
        }
        for own in entity
            .relationships
            .iter()
            .filter(|own| scope.sees(own.is_hidden))
        {
            self.offer(&own.name, Kind::Relationship, || {
                let reached = format!(
                    "{} {}",
                    if own.many { "many" } else { "one" },
                    schema.entities[own.target].name
                );
                (
                    print_name(&own.name).into_owned(),
                    reached,
                    schema.description(own.description),
                )
            });
        }
    }

    fn parameters(&mut self, scope: &Scope, sign: &str) {
        for own in scope.parameters() {
            self.offer(&format!("{sign}{}", own.name), Kind::Parameter, || {
                let ty = own.ty.map(|ty| ty.to_string()).unwrap_or_default();
                (
                    format!("@{}", own.name),
                    ty,
                    scope.schema.description(own.description),
                )
            });
        }
    }

    /// Those whose names start with `namespace`, by the rest of their names.
    fn functions(&mut self, namespace: &str) {
        for own in calls::all() {
            if let Some(rest) = own.name.strip_prefix(namespace) {
                let details = || {
                    (
                        rest.to_owned(),
                        format!("({})", own.parameters.join(", ")),
                        Some(own.description.to_owned()),
                    )
                };
                self.offer(rest, Kind::Function, details);
            }
        }
    }
}

pub(crate) fn complete(scope: &Scope, text: &str, offset: usize) -> Completions {
    let cursor = Cursor::at(text, offset);
    let mut ranking = Ranking {
        typed: cursor.typed.to_lowercase(),
        found: Default::default(),
    };
    let is_quoted = text[cursor.range.clone()].starts_with('$');
    match &cursor.wanted {
        Wanted::Nothing => {}
        Wanted::Text => ranking.choices(&cursor, str::to_owned),
        Wanted::Parameter => ranking.parameters(scope, ""),
        Wanted::Keyword if cursor.typed.is_empty() => {}
        Wanted::Keyword => ranking.words(&KEYWORDS),
        Wanted::WindowPart => ranking.words(&WINDOW_PARTS),
        Wanted::Period => ranking.words(&PERIODS),
        Wanted::Aggregate => {
            for own in scope
                .schema
                .aggregates
                .iter()
                .filter(|own| scope.sees(own.is_hidden))
            {
                let details = || {
                    (
                        print_name(&own.name).into_owned(),
                        String::new(),
                        scope.schema.description(own.description),
                    )
                };
                ranking.offer(&own.name, Kind::Aggregate, details);
            }
        }
        Wanted::Name(path) => {
            if path.is_empty() && !is_quoted {
                ranking.choices(&cursor, print_string);
            }
            if let Some(entity) = reached(scope, path) {
                ranking.members(scope, entity);
            }
            match &path[..] {
                _ if is_quoted => {}
                [] => {
                    ranking.parameters(scope, "@");
                    ranking.functions("");
                    ranking.words(&VALUES);
                }
                names => ranking.functions(&(names.join(".") + ".")),
            }
        }
    }
    let items = ranking.found.into_iter().flatten().take(MOST).collect();
    Completions {
        range: cursor.range,
        items,
    }
}

/// The entity that some relationships lead to.
fn reached(scope: &Scope, path: &[String]) -> Option<usize> {
    path.iter().try_fold(scope.entity?, |entity, name| {
        match scope.member(entity, name)? {
            Member::Relationship(index) => {
                Some(scope.schema.entities[entity].relationships[index].target)
            }
            _ => None,
        }
    })
}
