//! Gives a part of a model another name, everywhere.

use super::mentions::{Form, Mention, Symbol};
use crate::diagnostic::{Code, Diagnostic};
use crate::model::patch::{escaped, field, quoted};
use crate::model::{Item, Patch, Schema};
use crate::syntax::print_name;

/// `mentions` are those of one symbol. It still reads the table or the column that it did.
pub(crate) fn rename(
    schema: &Schema,
    root: Item,
    mentions: &[Mention],
    name: &str,
) -> Result<Patch, Diagnostic> {
    let Some(definition) = mentions.iter().find(|own| own.form == Form::Definition) else {
        let error = Diagnostic::new(Code::Usage, "the model does not define this name");
        return Err(error.with_help("rename an entity, an attribute, a measure, a relationship, a parameter or an aggregate"));
    };
    let (is_taken, place) = match &definition.symbol {
        Symbol::Entity(_) => (schema.entity_named(name).is_some(), Some("table")),
        Symbol::Member(entity, _) => (
            schema.entities[*entity].member(name).is_some(),
            Some("column"),
        ),
        Symbol::Parameter(_) => (schema.parameters.iter().any(|own| own.name == name), None),
        Symbol::Aggregate(_) | Symbol::Function(_) => {
            (schema.aggregate_named(name).is_some(), None)
        }
    };
    let own = root.at(definition.span.start());
    let (old, owner, mut patch) = (
        own.string().unwrap_or_default(),
        own.parent(),
        Patch::default(),
    );
    if old == name {
        return Ok(patch);
    }
    if is_taken {
        let error = Diagnostic::new(Code::DuplicateName, format!("the name `{name}` is taken"));
        return Err(error.with_help("choose another"));
    }
    for mention in mentions {
        let is_plain =
            mention.form != Form::Expression || matches!(mention.symbol, Symbol::Parameter(_));
        patch.replace(
            mention.span,
            escaped(&if is_plain {
                name.into()
            } else {
                print_name(name)
            }),
        );
    }
    let is_stored = owner.get("expression").is_none() && owner.get("entity").is_none();
    match place
        .filter(|_| is_stored)
        .map(|key| (key, owner.entry(key)))
    {
        Some((key, None)) => patch.insert_after(own, &field(key, &quoted(&old))),
        Some((_, Some(unset))) if unset.string().is_none() => {
            patch.replace(unset.span(), quoted(&old))
        }
        _ => {}
    }
    Ok(patch)
}
