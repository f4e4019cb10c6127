//! Describes a model, and searches a description.

use std::cmp::Reverse;

use super::description::{Aggregate, Attribute, Description, Entity, Parameter, Relationship};
use super::session::Session;
use super::{Model, Options};
use crate::check::Definitions;
use crate::diagnostic::Error;
use crate::model::{self, AttributeId, Schema, normalized};

/// A search looks for only its first words.
const MOST_WORDS: usize = 16;

impl Model {
    /// What a query can name: in every entity, or in the one that the options name. It fails if a
    /// value that they give does not fit its parameter.
    pub fn describe(&self, options: &Options) -> Result<Description, Error> {
        let schema = &self.0.schema;
        let definitions = self.definitions(options.semantics.unwrap_or(schema.semantics))?;
        options.parameters(schema)?;
        let aggregate = |own: &model::DeclaredAggregate| {
            let of = own.definition.as_ref().filter(|_| !own.is_hidden)?;
            let key = |(at, _): &(usize, _)| {
                schema
                    .shown_name(AttributeId::new(of.entity, *at))
                    .to_owned()
            };
            Some(Aggregate {
                name: own.name.clone(),
                keys: of.group_by.iter().map(key).collect(),
                description: schema.description(own.description),
            })
        };
        let mut parameters: Vec<Parameter> = Vec::new();
        for (index, own) in schema
            .parameters
            .iter()
            .chain(&options.declared)
            .enumerate()
        {
            let is_new = index < schema.parameters.len()
                || parameters.iter().all(|other| other.name != own.name);
            parameters.extend(own.ty.filter(|_| is_new).map(|ty| Parameter {
                name: own.name.clone(),
                ty,
                default: own.value.clone(),
                restricts_rows: definitions.filters.parameters.contains(&index),
                description: schema.description(own.description),
            }));
        }
        let entities = Session::entities(self, options)?.into_iter();
        Ok(Description {
            description: schema.description(schema.description),
            entities: entities
                .map(|index| entity(schema, definitions, index))
                .collect(),
            aggregates: schema.aggregates.iter().filter_map(aggregate).collect(),
            parameters,
        })
    }
}

fn entity(schema: &Schema, definitions: &Definitions, index: usize) -> Entity {
    let own = &schema.entities[index];
    let attribute = |(at, attribute): (usize, &model::Attribute)| {
        let facts = definitions.facts(schema, AttributeId::new(index, at))?;
        Some(Attribute {
            name: attribute.name.clone(),
            ty: facts.ty,
            nullable: facts.nullable,
            description: schema.description(attribute.description),
        })
    };
    let relationship = |relationship: &model::Relationship| Relationship {
        name: relationship.name.clone(),
        entity: schema.entities[relationship.target].name.clone(),
        cardinality: if relationship.many { "many" } else { "one" },
        description: schema.description(relationship.description),
    };
    let key = own
        .identity()
        .unwrap_or_default()
        .iter()
        .map(|at| &own.attributes[*at]);
    let key = key.map(|part| (!part.is_hidden).then(|| part.name.clone()));
    Entity {
        name: own.name.clone(),
        description: schema.description(own.description),
        key: key.collect::<Option<_>>().unwrap_or_default(),
        attributes: own.open_attributes().filter_map(attribute).collect(),
        measures: own.open_measures().filter_map(attribute).collect(),
        relationships: own.open_relationships().map(relationship).collect(),
    }
}

impl Description {
    /// Keeps what has any of some words in its name or its note, in any letter case. An entity that
    /// has one stays whole, and any other keeps the members that do.
    #[must_use]
    pub fn search(mut self, text: &str) -> Self {
        let words = text.split(|c: char| c.is_whitespace() || c == ',' || c == '.');
        let words: Vec<_> = words
            .map(stem)
            .filter(|word| !word.is_empty())
            .take(MOST_WORDS)
            .collect();
        if words.is_empty() {
            return self;
        }
        let find = |name: &str, note: &Option<String>| Found::of(&words, name, note);
        let mut found = Vec::new();
        for mut entity in std::mem::take(&mut self.entities) {
            let own = find(&entity.name, &entity.description);
            let mut all = own;
            let mut keeps = |name: &str, note: &Option<String>| {
                let member = find(name, note);
                all.words |= member.words;
                own.words != 0 || member.words != 0
            };
            entity
                .attributes
                .retain(|own| keeps(&own.name, &own.description));
            entity
                .measures
                .retain(|own| keeps(&own.name, &own.description));
            entity
                .relationships
                .retain(|own| keeps(&own.name, &own.description));
            found.extend(
                (all.words != 0).then_some(((all.words.count_ones(), own.closeness), entity)),
            );
        }
        found.sort_by_key(|(rank, _)| Reverse(*rank));
        self.entities = found.into_iter().map(|(_, entity)| entity).collect();
        self.aggregates
            .retain(|own| find(&own.name, &own.description).words != 0);
        self.parameters
            .retain(|own| find(&own.name, &own.description).words != 0);
        self
    }
}

/// What a search has found in one name and its note.
#[derive(Clone, Copy, Default)]
struct Found {
    /// A bit for each word.
    words: u32,
    /// It grows with each word, most for one that is the whole name.
    closeness: u32,
}

impl Found {
    fn of(words: &[String], name: &str, note: &Option<String>) -> Self {
        let (whole, name, note) = (stem(name), essence(name), note.as_deref().map(essence));
        let mut found = Self::default();
        for (place, word) in words.iter().enumerate() {
            let is_noted = note.as_ref().is_some_and(|note| note.contains(word));
            let closeness = 4 * u32::from(whole == *word)
                + 2 * u32::from(name.contains(word))
                + u32::from(is_noted);
            found.words |= u32::from(closeness > 0) << place;
            found.closeness += closeness;
        }
        found
    }
}

/// A text without its letter case, and without what only parts its words.
fn essence(text: &str) -> String {
    normalized(text).to_lowercase().replace([' ', '_', '-'], "")
}

/// The same without the ending of an English plural.
fn stem(word: &str) -> String {
    let word = essence(word);
    let stem = ["ies", "es", "s"]
        .iter()
        .find_map(|ending| word.strip_suffix(ending));
    stem.filter(|stem| stem.len() >= 3)
        .unwrap_or(&word)
        .to_owned()
}
