//! Adds a definition to a model's file, or replaces one.

use crate::api::model::{read_schema, read_source};
use crate::api::session::Session;
use crate::api::{Check, Model};
use crate::check::Access;
use crate::diagnostic::{Code, Diagnostic, Error, Source, Span};
use crate::edit;
use crate::model::{Embedded, Outline};

/// What diagnostics call the text of the definition.
const EXPRESSION: &str = "expression";

/// A derived attribute or a measure, to be put in a model's file.
#[derive(Debug, Clone)]
#[must_use]
pub struct Definition<'a> {
    entity: Option<&'a str>,
    name: &'a str,
    expression: &'a str,
    is_measure: bool,
    writes_sql: bool,
}

/// A model's file with a definition in it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Defined {
    /// The file, in the encoding that it had.
    pub bytes: Vec<u8>,
    /// Its model.
    pub model: Model,
    /// The warnings about the definition.
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Definition<'a> {
    /// A derived attribute. A model with one entity needs no name of it.
    pub fn attribute(entity: Option<&'a str>, name: &'a str, expression: &'a str) -> Self {
        Self {
            entity,
            name,
            expression,
            is_measure: false,
            writes_sql: true,
        }
    }

    /// A measure.
    pub fn measure(entity: Option<&'a str>, name: &'a str, expression: &'a str) -> Self {
        Self {
            is_measure: true,
            ..Self::attribute(entity, name, expression)
        }
    }

    /// Checks the model as a [`Document`](super::Document) is checked, which is quick enough for each key.
    pub fn quickly(self) -> Self {
        Self {
            writes_sql: false,
            ..self
        }
    }

    /// Adds it to the bytes of a file, or gives the definition of its name this expression. Every other
    /// byte stays. It fails unless the model then passes a [`Check`]. A diagnostic about the expression
    /// points into that, and any other into the file, which it calls `name`.
    pub fn apply(&self, name: &str, bytes: &[u8]) -> Result<Defined, Error> {
        let (source, encoding) = read_source(name, bytes)?;
        let (schema, faults) = read_schema(source);
        let text = schema.source.text();
        if schema.entities.is_empty() {
            Error::unless_clean(faults)?;
        }
        let index = match self.entity {
            Some(name) => Some(Session::entity_named(&schema, name, Access::AllNames)?),
            None => Session::only_entity(&schema)?,
        };
        let (outline, entity_name) = (
            Outline::new(text),
            index.map_or("", |own| &schema.entities[own].name),
        );
        let entity = outline
            .root(text)
            .named("entities", entity_name)
            .ok_or_else(|| {
                Diagnostic::new(Code::Usage, "the model has no entity")
                    .with_help("`uelc init` writes a model of a database")
            })?;
        let text = edit::define(entity, self.name, self.expression, self.is_measure)?.apply(text);

        let outline = Outline::new(&text);
        let entity = outline.root(&text).named("entities", entity_name);
        let key = if self.is_measure {
            "measures"
        } else {
            "attributes"
        };
        let own = entity
            .and_then(|entity| Embedded::of(entity.named(key, self.name)?.get("expression")?));
        let (model, loading) = Model::load_text(Source::new(name, &*text));
        let found = match self.writes_sql {
            true => Check::new().with_sql((model.clone(), loading))?,
            false => Check::new().without_sql((model.clone(), loading)),
        };
        let found = found.into_iter().map(|found| {
            own.iter()
                .fold(found, |found, own| rebased(found, own, &text))
        });
        let mut warnings = Error::unless_clean(found.collect())?;
        warnings.retain(|own| own.file() == Some(EXPRESSION));
        Ok(Defined {
            bytes: encoding.encode(&text),
            model,
            warnings,
        })
    }
}

/// Moves a diagnostic from the file to the expression, if it is about that.
fn rebased(diagnostic: Diagnostic, expression: &Embedded, file: &str) -> Diagnostic {
    let Some(span) = diagnostic
        .span()
        .filter(|own| expression.json.to(*own) == expression.json)
    else {
        return diagnostic;
    };
    let start = expression.in_text(span.start(), file).unwrap_or(0);
    let end = expression
        .in_text(span.end(), file)
        .unwrap_or(expression.text.len());
    diagnostic.moved(
        Span::new(start, end.max(start)),
        &Source::new(EXPRESSION, &*expression.text),
    )
}
