//! Builds a schema from a model file, with every fault that it has.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::attributes::Role;
use super::file::{EntityFile, Lines, ModelFile};
use super::json::{Json, Reader, validate};
use super::{Embedded, Entity, Member, Schema, attributes, links, normalized, parameters};
use crate::diagnostic::{Code, Diagnostic, Source, Span, did_you_mean};
use crate::value::Semantics;

pub(crate) const MAX_MODEL_BYTES: usize = 64 << 20;
const VERSION: u64 = 1;

/// The schema, less its faulty parts, and those faults. `dialects` are the names that `storage`
/// may use.
pub(crate) fn load(source: Arc<Source>, dialects: &[&'static str]) -> (Schema, Vec<Diagnostic>) {
    let mut schema = Schema {
        source: Arc::clone(&source),
        description: None,
        semantics: Semantics::default(),
        reader_rights: None,
        entities: Vec::new(),
        aggregates: Vec::new(),
        parameters: Vec::new(),
        entity_names: FxHashMap::default(),
    };
    let diagnostics = match validate(source.text()) {
        Ok(text) => {
            let mut reader = Reader::new(&text);
            read_model(&mut reader, Json::new(text.trim()), &mut schema, dialects);
            reader.diagnostics
        }
        Err(fault) => vec![fault],
    };
    (
        schema,
        diagnostics
            .into_iter()
            .map(|fault| fault.within(&source))
            .collect(),
    )
}

fn read_model<'a>(
    reader: &mut Reader<'a>,
    json: Json<'a, ModelFile<'a>>,
    schema: &mut Schema,
    dialects: &[&'static str],
) -> Option<()> {
    let file = reader.object(json)?;
    if let Some(json) = file.version
        && let Some(version) = reader.value::<_, u64>(json, "the number 1")
        && version != VERSION
    {
        // A later format's keys are no faults of that file.
        reader.diagnostics.clear();
        let message = format!("this release reads model version {VERSION}, not {version}");
        let help = if version > VERSION {
            "upgrade uelc"
        } else {
            "write 1"
        };
        return reader.report(
            json,
            Diagnostic::new(Code::Version, message).with_help(help),
        );
    }
    note(reader, file.json_schema);
    schema.description = note(reader, file.description);
    let choices = [
        ("native", Semantics::Native),
        ("portable", Semantics::Portable),
    ];
    if let Some(semantics) = file.semantics.and_then(|json| word(reader, json, &choices)) {
        schema.semantics = semantics;
    }
    let rights = [("owner", false), ("reader", true)];
    schema.reader_rights = file
        .view_rights
        .and_then(|json| word(reader, json, &rights));

    for json in reader.items(file.parameters) {
        parameters::read_parameter(reader, json, schema);
    }
    let mut files = Vec::new();
    let entities = reader.required(json, "entities", file.entities);
    for json in reader.items(entities) {
        let Some(file) = reader.object(json) else {
            continue;
        };
        let Some(entity) = read_entity(reader, json, &file, dialects) else {
            continue;
        };
        if schema.entity_names.contains_key(&entity.name) {
            reader
                .diagnostics
                .push(duplicate(&entity.name, "entity of the model").at(entity.span));
            continue;
        }
        schema
            .entity_names
            .insert(entity.name.clone(), schema.entities.len());
        schema.entities.push(entity);
        files.push(file);
    }
    for (entity, file) in files.iter().enumerate() {
        for json in reader.items(file.relationships) {
            links::read_relationship(reader, json, schema, entity);
        }
    }
    for json in reader.items(file.aggregates) {
        links::read_aggregate(reader, json, schema);
    }
    Some(())
}

fn read_entity<'a>(
    reader: &mut Reader<'a>,
    json: Json<'a, EntityFile<'a>>,
    file: &EntityFile<'a>,
    dialects: &[&'static str],
) -> Option<Entity> {
    let (name, span) = own_name(reader, json, file.name)?;
    let description = note(reader, file.description);
    let (only, is_hidden) = (flag(reader, file.only), flag(reader, file.hidden));
    let mut optional = |json: Option<Json<'a, String>>| identifier(reader, json?);
    let mut entity = Entity {
        schema: optional(file.schema),
        table: optional(file.table).unwrap_or_else(|| name.clone()),
        only,
        is_hidden,
        description,
        view_schema: optional(file.view_schema),
        view: optional(file.view).unwrap_or_else(|| format!("{name}_view")),
        name,
        span,
        filter: None,
        keys: Vec::new(),
        has_key: false,
        attributes: Vec::new(),
        own_attributes: 0,
        relationships: Vec::new(),
        members: FxHashMap::default(),
    };
    let attributes = reader.required(json, "attributes", file.attributes);
    let attributes = reader.items(attributes);
    entity.attributes.reserve_exact(attributes.len());
    entity.members.reserve(attributes.len());
    for json in attributes {
        attributes::read_attribute(reader, json, &mut entity, Role::Attribute(dialects));
    }
    entity.own_attributes = entity.attributes.len();
    for json in reader.items(file.measures) {
        attributes::read_attribute(reader, json, &mut entity, Role::Measure);
    }
    let filter = file.filter.and_then(|json| expression(reader, json));
    entity.filter = filter.map(|condition| links::unlisted(&mut entity, "where", condition));
    links::read_keys(reader, file, &mut entity);
    Some(entity)
}

/// Gives a name of an entity its meaning, and says whether the name was free.
pub(super) fn define(
    reader: &mut Reader,
    entity: &mut Entity,
    (name, span): (&str, Span),
    member: Member,
) -> bool {
    match entity.members.entry(name.to_owned()) {
        Entry::Vacant(free) => {
            free.insert(member);
            true
        }
        Entry::Occupied(_) => {
            let other = format!("attribute or relationship of `{}`", entity.name);
            if !reader.is_full() {
                reader.diagnostics.push(duplicate(name, &other).at(span));
            }
            false
        }
    }
}

pub(super) fn duplicate(name: &str, other: &str) -> Diagnostic {
    Diagnostic::new(
        Code::DuplicateName,
        format!("`{name}` is the name of another {other}"),
    )
    .with_help("rename one of the two")
}

/// The `name` of an object, and where it stands.
pub(super) fn own_name<'a, T>(
    reader: &mut Reader<'a>,
    owner: Json<'a, T>,
    name: Option<Json<'a, String>>,
) -> Option<(String, Span)> {
    let json = reader.required(owner, "name", name)?;
    let name = identifier(reader, json)?;
    let name = if name.is_ascii() {
        name
    } else {
        normalized(&name).into_owned()
    };
    Some((name, reader.span(json)))
}

pub(super) fn identifier<'a>(reader: &mut Reader<'a>, json: Json<'a, String>) -> Option<String> {
    let name = reader.string(json)?;
    if name.is_empty() || name.contains('\0') {
        let fault = Diagnostic::new(Code::BadField, "a name cannot be empty or hold NUL");
        return reader.report(json, fault.with_help("write another name"));
    }
    Some(name.into_owned())
}

/// Checks a string that only readers use, and gives its place.
pub(super) fn note<'a>(reader: &mut Reader<'a>, json: Option<Json<'a, String>>) -> Option<Span> {
    reader.string(json?)?;
    Some(reader.span(json?))
}

/// A key that is false unless it is given.
pub(super) fn flag<'a>(reader: &mut Reader<'a>, json: Option<Json<'a, bool>>) -> bool {
    (json.and_then(|json| reader.value(json, "true or false"))).unwrap_or(false)
}

/// The meaning of one of a few words, in any letter case.
pub(super) fn word<'a, T: Copy>(
    reader: &mut Reader<'a>,
    json: Json<'a, String>,
    choices: &[(&str, T)],
) -> Option<T> {
    let word = reader.string(json)?;
    let found = choices
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(word.trim()));
    found.map(|(_, meaning)| *meaning).or_else(|| {
        let help = did_you_mean(&word, choices.iter().map(|(known, _)| *known));
        let fault = Diagnostic::new(Code::BadField, format!("`{word}` is not valid here"));
        reader.report(json, fault.with_optional_help(help))
    })
}

pub(super) fn expression<'a>(reader: &mut Reader<'a>, json: Json<'a, Lines>) -> Option<Embedded> {
    let lines = json.peek().map(Lines::One);
    let text = match lines.or_else(|| reader.value(json, "a string, or an array of strings"))? {
        Lines::One(text) => text,
        Lines::Many(lines) => lines.join("\n"),
    };
    Some(Embedded {
        text,
        json: reader.span(json),
    })
}
