//! `uelc import`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use uelc::Language;

use crate::cli::failure::Outcome;
use crate::cli::shared::Subject;
use crate::cli::{input, output};

#[derive(clap::Args)]
#[command(after_help = "\
The result has the rule's value under portable semantics. Where a translation depends on the type
of a name, declare it with --attr or --model.

Examples:
  uelc import --from feel 'if age in [18..65] then \"adult\" else \"other\"'
  uelc import --from epl --attr flags:Int64 '(flags and 4) != 0'")]
pub struct Arguments {
    #[command(flatten)]
    expression: input::Expression,
    /// The language that it is written in
    #[arg(long, value_name = "LANGUAGE", value_parser = language(), ignore_case = true)]
    from: Language,
    #[command(flatten)]
    subject: Subject,
}

fn language() -> impl TypedValueParser<Value = Language> {
    PossibleValuesParser::new(Language::all().map(Language::name)).try_map(|name| name.parse())
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let (model, rule) = (arguments.subject.load()?, arguments.expression.read()?);
    let translated = model.import(&rule, arguments.from, &arguments.subject.options());
    output::print(&(translated.map_err(|error| arguments.expression.blame(error))? + "\n"))
}
