//! `uelc compile`.

use std::mem::ManuallyDrop;

use serde::Serialize;
use uelc::{Dialect, Model, Options, Value};

use crate::cli::failure::Outcome;
use crate::cli::findings::{Finding, findings};
use crate::cli::parameters::Spelling;
use crate::cli::shared::{self, Subject, TextOrJson};
use crate::cli::{errors, input, output};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  uelc --dialect mysql --attr seconds:Int32 'seconds / 60'
  uelc --dialect postgres --model model.json --entity order --alias o 'sum(lines.total)'
  uelc --dialect postgres --model model.json > views.sql")]
pub struct Arguments {
    /// The expression, or `-` for standard input. Without one, a model's views are printed
    #[arg(value_name = "EXPR", allow_hyphen_values = true)]
    expression: Option<String>,
    /// The SQL to write
    #[arg(long, value_parser = shared::dialect(), ignore_case = true)]
    dialect: Dialect,
    #[command(flatten)]
    spelling: Spelling,
    /// `json` adds the type, the columns read, the behaviours and the warnings
    #[arg(long, value_enum, default_value = "text")]
    format: TextOrJson,
    #[command(flatten)]
    subject: Subject,
}

#[derive(Serialize)]
struct ExpressionReport<'a> {
    sql: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    parameters: Option<&'a [Value]>,
    #[serde(rename = "type")]
    ty: String,
    nullable: bool,
    columns: Vec<String>,
    behaviours: Vec<&'a str>,
    warnings: Vec<Finding>,
}

#[derive(Serialize)]
struct ViewReport<'a> {
    entity: &'a str,
    sql: String,
    warnings: Vec<Finding>,
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let model = arguments.subject.load()?;
    let options = arguments.spelling.add_to(arguments.subject.options());
    if arguments.expression.is_none() && arguments.subject.model.is_some() {
        // Freeing a large model is slow, and the process is about to end.
        return views(&ManuallyDrop::new(model), &options, arguments);
    }
    let given = arguments.expression.as_deref().unwrap_or("-");
    let expression = input::expression(given)?;
    let compiled = model
        .compile(&expression, arguments.dialect, &options)
        .map_err(|error| input::blame(given, error))?;
    errors::diagnostics(compiled.warnings());
    match arguments.format {
        TextOrJson::Text => arguments
            .spelling
            .print(compiled.sql(), compiled.parameters()),
        TextOrJson::Json => output::print_json(&ExpressionReport {
            sql: compiled.sql(),
            parameters: arguments.spelling.bind.map(|_| compiled.parameters()),
            ty: compiled.ty().to_string(),
            nullable: compiled.nullable(),
            columns: compiled.columns(),
            behaviours: compiled.behaviours(),
            warnings: findings(compiled.warnings()),
        }),
    }
}

fn views(model: &Model, options: &Options, arguments: &Arguments) -> Outcome {
    let views = model.views(arguments.dialect, options)?;
    for view in &views {
        errors::diagnostics(view.warnings());
    }
    match arguments.format {
        TextOrJson::Text => views.iter().enumerate().try_for_each(|(index, view)| {
            output::print(
                &(if index == 0 {
                    view.sql()
                } else {
                    format!("\n{}", view.sql())
                }),
            )
        }),
        TextOrJson::Json => {
            let reports = views.iter().map(|view| ViewReport {
                entity: view.entity(),
                sql: view.sql(),
                warnings: findings(view.warnings()),
            });
            output::print_json(&reports.collect::<Vec<_>>())
        }
    }
}
