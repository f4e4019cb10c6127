//! What is known of a name.

use std::ops::Range;

use crate::api::{Model, Options, Query};
use crate::check::Access;
use crate::edit::{self, Symbol};
use crate::model::{AttributeId, Member};
use crate::sql::{Dialect, Placeholder};
use crate::syntax::print_name;

/// What is known of the name at a place. All of it is plain text.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Hover {
    /// Where the name stands.
    pub range: Range<usize>,
    /// The name with its type, or a function's signature.
    pub title: String,
    /// Its note.
    pub description: Option<String>,
    /// Its definition, or an example of a function.
    pub expression: Option<String>,
    /// The SQL of an attribute or a measure, with placeholders for any parameters.
    pub sql: Option<String>,
}

pub(super) fn hover(
    model: &Model,
    symbol: &Symbol,
    range: Range<usize>,
    dialect: Dialect,
) -> Option<Hover> {
    let schema = &model.0.schema;
    let noted = |title, note| Hover {
        title,
        description: schema.description(note),
        ..Hover::default()
    };
    let found = match symbol {
        Symbol::Entity(index) => {
            let own = &schema.entities[*index];
            noted(
                format!("entity {}, in the table {}", own.name, own.table),
                own.description,
            )
        }
        Symbol::Parameter(name) => {
            let own = schema.parameters.iter().find(|own| own.name == *name)?;
            noted(format!("@{name}: {}", own.ty?), own.description)
        }
        Symbol::Aggregate(name) => {
            let own = schema.aggregate_named(name)?;
            let of = own.definition.as_ref()?;
            noted(
                format!(
                    "{name}: {} over {}",
                    of.reducer.name(),
                    schema.entities[of.entity].name
                ),
                own.description,
            )
        }
        Symbol::Function(name) => {
            let own = edit::signature_of(name)?;
            Hover {
                title: own.to_string(),
                description: Some(own.description.to_owned()),
                expression: own
                    .example
                    .map(|(call, value)| format!("{call}  // {value}")),
                ..Hover::default()
            }
        }
        Symbol::Member(entity, name) => match schema.entities[*entity].member(name)? {
            Member::Attribute(index) => {
                of_attribute(model, AttributeId::new(*entity, index), dialect)
            }
            Member::Relationship(index) => {
                let own = &schema.entities[*entity].relationships[index];
                let count = if own.many { "many" } else { "one" };
                noted(
                    format!(
                        "{} -> {count} {}",
                        print_name(name),
                        schema.entities[own.target].name
                    ),
                    own.description,
                )
            }
            Member::Broken => return None,
        },
    };
    Some(Hover { range, ..found })
}

fn of_attribute(model: &Model, id: AttributeId, dialect: Dialect) -> Hover {
    let (schema, own) = (&model.0.schema, model.0.schema.attribute(id));
    let name = print_name(&own.name);
    let title = match model.0.definitions.facts(schema, id) {
        Some(facts) if facts.nullable => format!("{name}: {}, or null", facts.ty),
        Some(facts) => format!("{name}: {}", facts.ty),
        None => name.to_string(),
    };
    let options = Options {
        has_stand_ins: true,
        access: Access::AllNames,
        ..Options::new()
            .entity(&schema.entities[id.entity()].name)
            .bind(Placeholder::Numeric)
    };
    // A measure or a window needs a whole query.
    let sql = (model
        .compile(&name, dialect, &options)
        .map(|own| own.sql().to_owned()))
    .or_else(|_| {
        model
            .query(&Query::new().select(&*name), dialect, &options)
            .map(|own| own.sql().to_owned())
    });
    Hover {
        title,
        description: schema.description(own.description),
        expression: own.derived().map(|own| own.expression.text.clone()),
        sql: sql.ok(),
        ..Hover::default()
    }
}
