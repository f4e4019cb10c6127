//! `uelc define`.

use std::path::PathBuf;

use uelc::editing::Definition;

use crate::cli::failure::Outcome;
use crate::cli::{errors, files, input};

#[derive(clap::Args)]
#[command(after_help = "\
A definition of that name gets the new expression, and keeps its description and its tests. Nothing
is written unless the model then passes `uelc check`, and the rest of the file stays as it is.

Examples:
  uelc define --model model.json --entity product band 'cost < 100 ? \"Low\" : \"High\"'
  uelc define --model model.json --entity order --measure revenue 'sum(total)'")]
pub struct Arguments {
    /// What expressions will call it
    name: String,
    /// Its expression; `-` reads standard input
    #[arg(value_name = "EXPR", allow_hyphen_values = true)]
    expression: String,
    /// The model file to change
    #[arg(long, value_name = "FILE")]
    model: PathBuf,
    /// The entity that it belongs to; optional if there is only one
    #[arg(long, value_name = "NAME")]
    entity: Option<String>,
    /// Define a measure, and not a derived attribute
    #[arg(long)]
    measure: bool,
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let (path, expression) = (&arguments.model, input::expression(&arguments.expression)?);
    let kind = if arguments.measure {
        Definition::measure
    } else {
        Definition::attribute
    };
    let definition = kind(arguments.entity.as_deref(), &arguments.name, &expression);
    let _turn = files::take_turn(path);
    let old = input::model_bytes(path)?;
    let defined = (definition.apply(&path.to_string_lossy(), &old))
        .map_err(|error| input::blame(&arguments.expression, error))?;
    errors::diagnostics(&defined.warnings);
    files::replace(path, Some(&old), &defined.bytes)
}
