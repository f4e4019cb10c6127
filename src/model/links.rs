//! Reads the parts of a model that name other parts: keys, relationships and aggregates.

use super::file::{AggregateFile, EntityFile, Lines, Names, RelationshipFile};
use super::json::{Json, Reader};
use super::load::{define, duplicate, expression, flag, note, own_name, word};
use super::{
    AggregateDefinition, Attribute, AttributeKind, DeclaredAggregate, Derived, Embedded, Entity,
    Member, Relationship, Schema,
};
use crate::builtins::Reducer;
use crate::diagnostic::{Code, Diagnostic, Span, did_you_mean, listed};
use crate::value::Type;

pub(super) fn read_keys<'a>(reader: &mut Reader<'a>, file: &EntityFile<'a>, entity: &mut Entity) {
    entity.has_key = file.key.is_some();
    let keys = file.key.into_iter().chain(reader.items(file.unique));
    // A faulty key stays as an empty one, which every relationship reaches without a second error.
    entity.keys = keys
        .map(|json| read_key(reader, json, entity).unwrap_or_default())
        .collect();
}

fn read_key<'a>(
    reader: &mut Reader<'a>,
    json: Json<'a, Names<'a>>,
    of: &Entity,
) -> Option<Vec<usize>> {
    if json.peek::<[(); 0]>().is_some() {
        let fault = Diagnostic::new(Code::BadField, "a key needs at least one attribute");
        return reader.report(json, fault.with_help("name its attributes, or remove it"));
    }
    let names = reader.items(Some(json)).into_iter();
    names
        .map(|name| Some(stored_attribute(reader, name, of)?.0))
        .collect()
}

fn attribute<'a>(reader: &mut Reader<'a>, json: Json<'a, String>, of: &Entity) -> Option<usize> {
    let name = reader.string(json)?;
    match of.member(&name) {
        Some(Member::Attribute(index)) if !of.attributes[index].is_measure() => Some(index),
        Some(Member::Broken) => None,
        _ if reader.is_full() => None,
        _ => {
            let message = format!("`{}` has no attribute `{name}`", of.name);
            let help = did_you_mean(
                &name,
                of.listed_attributes().iter().map(|a| a.name.as_str()),
            );
            reader.report(
                json,
                Diagnostic::new(Code::UnknownName, message).with_optional_help(help),
            )
        }
    }
}

fn stored_attribute<'a>(
    reader: &mut Reader<'a>,
    json: Json<'a, String>,
    of: &Entity,
) -> Option<(usize, Type)> {
    let index = attribute(reader, json, of)?;
    let attribute = &of.attributes[index];
    match attribute.stored() {
        Some(stored) if !stored.ty.is_list() => Some((index, stored.ty)),
        _ => {
            let message = format!(
                "`{}` cannot be part of a key or a relationship",
                attribute.name
            );
            let help = "name a stored attribute that is not a list: the database matches the rows";
            reader.report(
                json,
                Diagnostic::new(Code::BadRelationship, message).with_help(help),
            )
        }
    }
}

fn entity<'a>(reader: &mut Reader<'a>, json: Json<'a, String>, schema: &Schema) -> Option<usize> {
    let name = reader.string(json)?;
    let found = schema.entity_named(&name);
    if found.is_some() || reader.is_full() {
        return found;
    }
    let fault = Diagnostic::new(
        Code::UnknownName,
        format!("the model has no entity `{name}`"),
    );
    reader.report(
        json,
        fault.with_optional_help(did_you_mean(&name, schema.entity_names())),
    )
}

pub(super) fn read_relationship<'a>(
    reader: &mut Reader<'a>,
    json: Json<'a, RelationshipFile<'a>>,
    schema: &mut Schema,
    owner: usize,
) -> Option<()> {
    let file = reader.object(json)?;
    let (name, span) = own_name(reader, json, file.name)?;
    let description = note(reader, file.description);
    let is_hidden = flag(reader, file.hidden);
    let target = reader.required(json, "entity", file.entity);
    let target = target.and_then(|json| entity(reader, json, schema));
    let many = reader.required(json, "cardinality", file.cardinality);
    let many = many.and_then(|json| word(reader, json, &[("one", false), ("many", true)]));
    let on = reader.required(json, "on", file.on);

    let read_required = |json: Json<'a, bool>| match reader.value(json, "true or false")? {
        true if many == Some(true) => {
            let fault = Diagnostic::new(
                Code::BadRelationship,
                "a to-many relationship cannot be required",
            );
            reader.report(
                json,
                fault.with_help("remove \"required\", or make its cardinality \"one\""),
            )
        }
        required => Some(required),
    };
    let required = file.required.and_then(read_required).unwrap_or(false);

    let relationship = target.zip(on).and_then(|(target, json)| {
        let (from, to) = (&schema.entities[owner], &schema.entities[target]);
        let on = read_pairs(reader, json, from, to)?;
        if !many? && let Some(fault) = reaches_no_key(&name, &on, to) {
            reader.report::<_, ()>(json, fault);
        }
        Some(Relationship {
            name: name.clone(),
            is_hidden: is_hidden || to.is_hidden,
            description,
            target,
            many: many?,
            required,
            on,
        })
    });
    let owner = &mut schema.entities[owner];
    let index = owner.relationships.len();
    let member = relationship
        .as_ref()
        .map_or(Member::Broken, |_| Member::Relationship(index));
    if define(reader, owner, (&name, span), member) {
        owner.relationships.push(relationship?);
    }
    Some(())
}

fn read_pairs<'a, T>(
    reader: &mut Reader<'a>,
    json: Json<'a, T>,
    from: &Entity,
    to: &Entity,
) -> Option<Vec<(usize, usize)>> {
    let entries = reader.entries(json)?;
    if entries.is_empty() {
        let fault = Diagnostic::new(Code::BadRelationship, "`on` is empty");
        let help = r#"map this entity's attributes to the other's: { "customer id": "id" }"#;
        return reader.report(json, fault.with_help(help));
    }
    let mut read_pair = |(own, other): (Json<'a, String>, Json<'a, String>)| {
        let sides = (
            stored_attribute(reader, own, from),
            stored_attribute(reader, other, to),
        );
        let ((own, own_type), (far, far_type)) = sides.0.zip(sides.1)?;
        if own_type.common(far_type).is_none() {
            let message = format!("`on` matches a {own_type} with a {far_type}");
            let fault = Diagnostic::new(Code::BadRelationship, message);
            return reader.report(other, fault.with_help("match attributes of one type"));
        }
        Some((own, far))
    };
    let pairs: Vec<_> = entries.into_iter().map(&mut read_pair).collect();
    pairs.into_iter().collect()
}

/// A to-one relationship that reaches two rows would add a row to every result.
fn reaches_no_key(name: &str, on: &[(usize, usize)], target: &Entity) -> Option<Diagnostic> {
    let is_reached =
        |key: &Vec<usize>| key.iter().all(|part| on.iter().any(|(_, far)| far == part));
    if target.keys.iter().any(is_reached) {
        return None;
    }
    let reached = listed(on.iter().map(|(_, far)| &target.attributes[*far].name));
    let entity = &target.name;
    Some(if target.keys.is_empty() {
        let message = format!("`{entity}` declares no key, so `{name}` may reach several rows");
        Diagnostic::new(Code::NoKey, message).with_help(format!(
            "if {reached} identifies a row of `{entity}`, make that its \"key\""
        ))
    } else {
        let message = format!("`{name}` is to-one, but {reached} is not a key of `{entity}`");
        Diagnostic::new(Code::BadRelationship, message).with_help(format!(
            "make its cardinality \"many\", or list that key under \"unique\" in `{entity}`"
        ))
    })
}

pub(super) fn read_aggregate<'a>(
    reader: &mut Reader<'a>,
    json: Json<'a, AggregateFile<'a>>,
    schema: &mut Schema,
) -> Option<()> {
    let file = reader.object(json)?;
    let (name, span) = own_name(reader, json, file.name)?;
    let description = note(reader, file.description);
    let is_hidden = flag(reader, file.hidden);
    let definition = read_definition(reader, json, &file, schema, &name);
    let reads_hidden = (definition.as_ref()).is_some_and(|of| schema.entities[of.entity].is_hidden);
    if schema.aggregates.iter().any(|other| other.name == name) {
        reader
            .diagnostics
            .push(duplicate(&name, "aggregate").at(span));
    } else {
        schema.aggregates.push(DeclaredAggregate {
            name,
            is_hidden: is_hidden || reads_hidden,
            description,
            definition,
        });
    }
    Some(())
}

fn read_definition<'a>(
    reader: &mut Reader<'a>,
    json: Json<'a, AggregateFile<'a>>,
    file: &AggregateFile<'a>,
    schema: &mut Schema,
    name: &str,
) -> Option<AggregateDefinition> {
    use Reducer::{Avg, Count, Max, Min, Sum};
    let reducers = [Count, Sum, Avg, Min, Max].map(|reducer| (reducer.name(), reducer));
    let reducer = reader.required(json, "function", file.function);
    let reducer = reducer.and_then(|json| word(reader, json, &reducers));
    let over = reader.required(json, "entity", file.entity)?;
    let over = entity(reader, over, schema)?;
    let value = match (reducer?, file.value) {
        (Count, None) => None,
        (Count, Some(value)) => {
            let fault = Diagnostic::new(Code::BadField, "`count` takes no `value`");
            return reader.report(
                value,
                fault.with_help("remove it, or pick rows with \"where\""),
            );
        }
        (_, value) => {
            let value = reader.required(json, "value", value)?;
            Some(computed(reader, value, &mut schema.entities[over], name)?)
        }
    };
    let filter = file.filter.map_or(Some(None), |json| {
        computed(reader, json, &mut schema.entities[over], name).map(Some)
    })?;
    let group_by = reader.items(file.group_by);
    let mut located = |json| {
        Some((
            attribute(reader, json, &schema.entities[over])?,
            reader.span(json),
        ))
    };
    Some(AggregateDefinition {
        entity: over,
        reducer: reducer?,
        value,
        filter,
        time: file
            .time
            .map_or(Some(None), |json| located(json).map(Some))?,
        group_by: group_by.into_iter().map(located).collect::<Option<_>>()?,
    })
}

/// The attribute that an aggregate's `value` or `where` names, or else a new one for its expression.
fn computed<'a>(
    reader: &mut Reader<'a>,
    json: Json<'a, Lines>,
    entity: &mut Entity,
    name: &str,
) -> Option<(usize, Span)> {
    let (expression, span) = (expression(reader, json)?, reader.span(json));
    if let Some(Member::Attribute(index)) = entity.member(&expression.text)
        && !entity.attributes[index].is_measure()
    {
        return Some((index, span));
    }
    Some((unlisted(entity, name, expression), span))
}

/// Adds a derived attribute that no expression can name.
pub(super) fn unlisted(entity: &mut Entity, name: &str, expression: Embedded) -> usize {
    let span = expression.json;
    let derived = Derived {
        expression,
        is_measure: false,
        declared: None,
        never_null: None,
        allow: Vec::new(),
        tests: Vec::new(),
    };
    entity.attributes.push(Attribute {
        name: name.to_owned(),
        span,
        is_hidden: true,
        description: None,
        kind: AttributeKind::Derived(derived),
    });
    entity.attributes.len() - 1
}
