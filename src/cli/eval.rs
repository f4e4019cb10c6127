//! `uelc eval`.

use serde_json::Value as Json;
use uelc::Row;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::shared::{Subject, TextOrJson};
use crate::cli::{errors, input, output};

#[derive(clap::Args)]
#[command(after_help = "\
Without a model or --attr, an attribute's type follows from its value.

Examples:
  uelc eval --set cost=99.5 'cost < 100 ? \"Low\" : \"High\"'
  uelc eval --model model.json --entity order --set 'lines=[{\"price\": 2.5}]' 'sum(lines.price)'")]
pub struct Arguments {
    #[command(flatten)]
    expression: input::Expression,
    /// Give an attribute its value, or a relationship its rows [repeats]
    #[arg(long, value_name = "NAME=JSON")]
    set: Vec<String>,
    /// How to print the value
    #[arg(long, value_enum, default_value = "text")]
    format: TextOrJson,
    #[command(flatten)]
    subject: Subject,
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let given = arguments
        .set
        .iter()
        .map(|text| assignment(text))
        .collect::<Outcome<Vec<_>>>()?;
    let subject = &arguments.subject;
    let model = if subject.is_declared() {
        subject.load()?
    } else {
        subject.declare(
            &given
                .iter()
                .map(|(name, json)| format!("{name}:{}", type_of(json)))
                .collect::<Vec<_>>(),
        )?
    };
    let row = given
        .into_iter()
        .fold(Row::new(), |row, (name, json)| row.set_json(name, json));
    let expression = arguments.expression.read()?;
    let evaluated = model
        .evaluate(&expression, &row, &subject.options())
        .map_err(|error| arguments.expression.blame(error))?;
    errors::diagnostics(evaluated.warnings());
    match arguments.format {
        TextOrJson::Text => output::print(&output::printable_lines(&format!(
            "{}\n",
            evaluated.value()
        ))),
        TextOrJson::Json => {
            let json = serde_json::to_string(evaluated.value()).map_err(std::io::Error::from)?;
            output::print(&(json + "\n"))
        }
    }
}

/// Splits `NAME=JSON` at the first `=` that valid JSON follows, since a name may hold one too.
fn assignment(text: &str) -> Outcome<(&str, &str)> {
    let mut splits = text
        .match_indices('=')
        .map(|(at, _)| (&text[..at], &text[at + 1..]));
    let first = splits.clone().next();
    let valid = splits.find(|(_, json)| serde_json::from_str::<Json>(json).is_ok());
    valid.or(first).ok_or_else(|| {
        Failure::usage(
            format!("`--set {text}` has no value"),
            format!("write `--set {text}=JSON`"),
        )
    })
}

/// The type that a literal with this value would have.
fn type_of(json: &str) -> String {
    fn scalar<'a>(values: impl Iterator<Item = &'a Json> + Clone) -> &'static str {
        let all =
            |test: fn(&Json) -> bool| values.clone().all(|value| value.is_null() || test(value));
        type Test = fn(&Json) -> bool;
        let tests: [(_, Test); 4] = [
            ("Int32", |value| {
                value
                    .as_i64()
                    .is_some_and(|value| i32::try_from(value).is_ok())
            }),
            ("Int64", Json::is_i64),
            ("Double", Json::is_number),
            ("Bool", Json::is_boolean),
        ];
        tests
            .into_iter()
            .find(|(_, test)| all(*test))
            .map_or("String", |(name, _)| name)
    }
    match serde_json::from_str(json) {
        Ok(Json::Array(items)) => format!("List({})", scalar(items.iter())),
        Ok(value) => scalar(std::iter::once(&value)).to_owned(),
        Err(_) => "String".to_owned(),
    }
}
