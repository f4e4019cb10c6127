//! `uelc describe`.

use std::fmt::Write;

use uelc::description::{Attribute, Description, Entity, Parameter, quoted};

use crate::cli::failure::Outcome;
use crate::cli::output;
use crate::cli::shared::{Subject, TextOrJson};
use crate::diagnostic::printable;

#[derive(clap::Args)]
#[command(after_help = "\
A type that ends in `?` may be null. What the model hides is left out.

Examples:
  uelc describe --model model.json --entity order
  uelc describe --model model.json --search revenue --format json")]
pub struct Arguments {
    /// Only what has one of these words in its name or its description
    #[arg(long, value_name = "WORDS")]
    search: Option<String>,
    /// How to print it
    #[arg(long, value_enum, default_value = "text")]
    format: TextOrJson,
    #[command(flatten)]
    subject: Subject,
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let whole = arguments
        .subject
        .require()?
        .describe(&arguments.subject.options())?;
    let found = whole.search(arguments.search.as_deref().unwrap_or_default());
    match arguments.format {
        TextOrJson::Json => output::print_json(&found),
        TextOrJson::Text => {
            let blocks = [heading(&found, |_| false)]
                .into_iter()
                .chain(found.entities.iter().map(entity));
            output::print(
                &blocks
                    .filter(|block| !block.is_empty())
                    .collect::<Vec<_>>()
                    .join("\n"),
            )
        }
    }
}

/// One line, and then its note on the same.
pub fn line(text: &str, note: Option<&String>) -> String {
    let note = note.map(|note| note.split_whitespace().collect::<Vec<_>>().join(" "));
    let note = note
        .filter(|note| !note.is_empty())
        .map(|note| format!("  // {note}"));
    printable(&format!("{text}{}", note.unwrap_or_default())).into_owned() + "\n"
}

/// What belongs to no entity.
pub fn heading(model: &Description, is_fixed: impl Fn(&Parameter) -> bool) -> String {
    let mut text =
        (model.description.as_ref()).map_or_else(String::new, |note| line("model", Some(note)));
    for own in &model.parameters {
        let value = match &own.default {
            _ if is_fixed(own) => ", fixed".to_owned(),
            Some(value) => format!(" = {}", serde_json::to_string(value).unwrap_or_default()),
            None => String::new(),
        };
        text += &line(
            &format!("parameter @{}: {}{value}", own.name, own.ty),
            own.description.as_ref(),
        );
    }
    for own in &model.aggregates {
        let keys = Some(own.keys.join(", ")).filter(|keys| !keys.is_empty());
        let keys = keys.map(|keys| format!("[{keys}]")).unwrap_or_default();
        text += &line(
            &format!("aggregate({}{keys}, PERIOD)", quoted(&own.name)),
            own.description.as_ref(),
        );
    }
    text
}

/// Each member's name is as an expression must write it.
pub fn entity(entity: &Entity) -> String {
    let mut title = format!("entity {}", entity.name);
    if !entity.key.is_empty() {
        let key: Vec<_> = entity.key.iter().map(|part| quoted(part)).collect();
        _ = write!(title, " (key {})", key.join(", "));
    }
    let mut text = line(&title, entity.description.as_ref());
    let typed = |kind: &str, own: &Attribute| {
        let mark = if own.nullable { "?" } else { "" };
        line(
            &format!("  {kind}{}: {}{mark}", quoted(&own.name), own.ty),
            own.description.as_ref(),
        )
    };
    text.extend(entity.attributes.iter().map(|own| typed("", own)));
    text.extend(entity.measures.iter().map(|own| typed("measure ", own)));
    for own in &entity.relationships {
        let way = format!(
            "  {} -> {} {}",
            quoted(&own.name),
            own.cardinality,
            own.entity
        );
        text += &line(&way, own.description.as_ref());
    }
    text
}
