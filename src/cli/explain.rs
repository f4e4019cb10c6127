//! `uelc explain`.

use uelc::{Diagnostic, Dialect};

use crate::failure::Outcome;
use crate::printable::printable;
use crate::shared::{self, Subject};
use crate::{compile, input, output};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  uelc explain --attr price:Double 'number.round(price)'
  uelc explain --model model.json --entity order --dialect postgres size")]
pub struct Arguments {
    #[command(flatten)]
    expression: input::Expression,
    /// Show only this dialect [repeats]
    #[arg(long, value_parser = shared::dialect(), ignore_case = true)]
    dialect: Vec<Dialect>,
    #[command(flatten)]
    subject: Subject,
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let (model, options) = (arguments.subject.load()?, arguments.subject.options());
    let expression = arguments.expression.read()?;
    let dialects = Dialect::all()
        .filter(|dialect| arguments.dialect.is_empty() || arguments.dialect.contains(dialect));
    let outcomes: Vec<_> = dialects
        .map(|dialect| (dialect, model.compile(&expression, dialect, &options)))
        .collect();
    let compiled: Vec<_> = outcomes
        .iter()
        .filter_map(|(_, outcome)| outcome.as_ref().ok())
        .collect();
    let Some(first) = compiled.first() else {
        return outcomes
            .into_iter()
            .try_for_each(|(_, outcome)| outcome.map(drop))
            .map_err(|error| compile::blame(&expression, error));
    };
    let mut behaviours: Vec<_> = compiled
        .iter()
        .flat_map(|compiled| compiled.behaviours())
        .collect();
    behaviours.sort_unstable();
    behaviours.dedup();
    let or_none = |list: String| {
        if list.is_empty() {
            "none".to_owned()
        } else {
            list
        }
    };
    let mut lines = vec![
        format!("type:       {}", first.ty()),
        format!("nullable:   {}", first.nullable()),
        format!("columns:    {}", or_none(first.columns().join(", "))),
        format!("behaviours: {}", or_none(behaviours.join(", "))),
    ];
    let brief = |d: &Diagnostic| format!("  {}[{}]: {}", d.severity(), d.code(), d.message());
    for (dialect, outcome) in &outcomes {
        lines.extend([String::new(), format!("{dialect}:")]);
        match outcome {
            Ok(compiled) => {
                lines.push(format!("  {}", compiled.sql()));
                lines.extend(
                    compiled
                        .behaviour_notes()
                        .iter()
                        .map(|note| format!("  {note}")),
                );
                lines.extend(compiled.warnings().iter().map(brief));
            }
            Err(error) => lines.extend(error.diagnostics().iter().map(brief)),
        }
    }
    output::print(
        &lines
            .iter()
            .map(|line| printable(line) + "\n")
            .collect::<String>(),
    )
}
