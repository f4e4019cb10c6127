//! Puts a definition in a model's file.

use crate::diagnostic::{Code, Diagnostic};
use crate::model::patch::{field, object, quoted};
use crate::model::{Item, Patch};

/// The change that adds a derived attribute or a measure, or that gives one another expression.
pub(crate) fn define(
    entity: Item,
    name: &str,
    expression: &str,
    is_measure: bool,
) -> Result<Patch, Diagnostic> {
    let key = if is_measure { "measures" } else { "attributes" };
    let mut kinds = ["attributes", "measures", "relationships"].into_iter();
    let known = kinds.find_map(|kind| Some((kind, entity.named(kind, name)?)));
    let lines: Vec<_> = expression.trim_end().lines().map(quoted).collect();
    let mut patch = Patch::default();
    match known.map(|(kind, own)| (kind, own.get("expression"))) {
        None => {
            let fields = [
                field("name", &quoted(name)),
                field("expression", &written(&lines, "\n")),
            ];
            patch.append(
                entity,
                key,
                &[like(entity.list("attributes").last(), &fields)],
            );
        }
        Some((kind, Some(old))) if kind == key => {
            patch.replace(old.span(), written(&lines, &old.margin()))
        }
        Some((kind, old)) => {
            let (what, help) = match (kind, old) {
                ("relationships", _) => ("a relationship", "choose another name"),
                (_, None) => ("a stored attribute", "choose another name"),
                ("measures", _) => (
                    "a measure",
                    "define it as a measure, or choose another name",
                ),
                _ => (
                    "a derived attribute",
                    "define it as an attribute, or choose another name",
                ),
            };
            let error = Diagnostic::new(Code::DuplicateName, format!("`{name}` is {what} already"))
                .with_help(help);
            return Err(if kind == "measures" {
                error.about("measure")
            } else {
                error
            });
        }
    }
    Ok(patch)
}

/// One string, or an array with a line for each.
fn written(lines: &[String], margin: &str) -> String {
    match lines {
        [] => quoted(""),
        [one] => one.clone(),
        _ => format!(
            "[{margin}  {}{margin}]",
            lines.join(&format!(",{margin}  "))
        ),
    }
}

/// An object on one line, unless its neighbour has a key to a line.
fn like(neighbour: Option<Item>, fields: &[String]) -> String {
    let step = neighbour.and_then(|own| {
        let first = own
            .children()
            .next()
            .filter(|first| first.lead().contains('\n'))?;
        Some(first.margin().strip_prefix(&own.margin())?.to_owned())
    });
    step.map_or_else(
        || object(fields),
        |step| {
            format!(
                "{{\n{step}{}\n}}",
                fields.join(",\n").replace('\n', &format!("\n{step}"))
            )
        },
    )
}
