//! `uelc explain`.

use uelc::{Diagnostic, Dialect, Error, Model, Options, Query, Type};

use crate::cli::failure::Outcome;
use crate::cli::shared::{self, Subject};
use crate::cli::{input, output};
use crate::diagnostic::printable;

const TRUNCATION: &str = "note:       dividing integers truncates; to keep the fraction, write `100.0 * a / b` or `Double(a) / b`";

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

/// What there is to show in one dialect.
pub struct Explained {
    pub sql: String,
    pub ty: Type,
    pub nullable: bool,
    /// A query does not tell them.
    pub columns: Option<Vec<String>>,
    pub behaviours: Vec<&'static str>,
    pub truncates: bool,
    pub notes: Vec<String>,
}

pub fn brief(diagnostic: &Diagnostic) -> String {
    let (severity, code) = (diagnostic.severity(), diagnostic.code());
    format!("{severity}[{code}]: {}", diagnostic.message())
}

/// An expression by itself, or as the one column of a query if it needs a query's rows.
pub fn explain(
    model: &Model,
    expression: &str,
    dialect: Dialect,
    options: &Options,
) -> Result<Explained, Error> {
    let notes = |own: Vec<String>, warnings: &[Diagnostic]| {
        own.into_iter().chain(warnings.iter().map(brief)).collect()
    };
    let needs_rows = |found: &Diagnostic| matches!(found.code(), "E0209" | "E0211");
    match model.compile(expression, dialect, options) {
        Ok(lone) => Ok(Explained {
            sql: lone.sql().to_owned(),
            ty: lone.ty(),
            nullable: lone.nullable(),
            columns: Some(lone.columns()),
            behaviours: lone.behaviours(),
            truncates: lone.truncates(),
            notes: notes(lone.behaviour_notes(), lone.warnings()),
        }),
        Err(error) if error.diagnostics().iter().any(needs_rows) => {
            let query = Query::new().select(format!("{expression}\nas value"));
            let is_own = |own: &Error| own.diagnostics().iter().all(|found| !needs_rows(found));
            let whole = (model.query(&query, dialect, options))
                .map_err(|own| if is_own(&own) { own } else { error })?;
            Ok(Explained {
                sql: whole.sql().to_owned(),
                ty: whole.columns()[0].ty(),
                nullable: whole.columns()[0].nullable(),
                columns: None,
                behaviours: whole.behaviours(),
                truncates: whole.truncates(),
                notes: notes(whole.behaviour_notes(), whole.warnings()),
            })
        }
        Err(error) => Err(error),
    }
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let (model, options) = (arguments.subject.load()?, arguments.subject.options());
    let expression = arguments.expression.read()?;
    let dialects = Dialect::all()
        .filter(|dialect| arguments.dialect.is_empty() || arguments.dialect.contains(dialect));
    let outcomes: Vec<_> = dialects
        .map(|dialect| (dialect, explain(&model, &expression, dialect, &options)))
        .collect();
    let compiled: Vec<_> = outcomes
        .iter()
        .filter_map(|(_, outcome)| outcome.as_ref().ok())
        .collect();
    let Some(first) = compiled.first() else {
        return outcomes
            .into_iter()
            .try_for_each(|(_, outcome)| outcome.map(drop))
            .map_err(|error| arguments.expression.blame(error));
    };
    let mut behaviours: Vec<_> = compiled
        .iter()
        .flat_map(|compiled| compiled.behaviours.clone())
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
        format!("type:       {}", first.ty),
        format!("nullable:   {}", first.nullable),
    ];
    lines.extend(
        (first.columns.iter())
            .map(|columns| format!("columns:    {}", or_none(columns.join(", ")))),
    );
    lines.push(format!("behaviours: {}", or_none(behaviours.join(", "))));
    if first.truncates {
        lines.push(TRUNCATION.to_owned());
    }
    for (dialect, outcome) in &outcomes {
        lines.extend([String::new(), format!("{dialect}:")]);
        let own: Vec<String> = match outcome {
            Ok(own) if own.columns.is_some() && !own.sql.starts_with("(WITH") => [own.sql.clone()]
                .into_iter()
                .chain(own.notes.clone())
                .collect(),
            Ok(own) => (own.sql.lines().map(str::to_owned).chain(own.notes.clone())).collect(),
            Err(error) => error.diagnostics().iter().map(brief).collect(),
        };
        lines.extend(own.iter().map(|line| format!("  {line}")));
    }
    output::print(
        &lines
            .iter()
            .map(|line| printable(line) + "\n")
            .collect::<String>(),
    )
}
