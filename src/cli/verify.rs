//! `uelc verify`.

use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Map, Value as Json, json};
use uelc::{Difference, Verification};

use crate::cli::failure::{Outcome, verdict};
use crate::cli::output::{self, counted};
use crate::cli::shared::{self, Connection, Meaning, TextOrJson};
use crate::diagnostic::printable;

/// The text format shows this many differences of an entity. The JSON format shows all.
const MOST_SHOWN: usize = 100;

#[derive(clap::Args)]
#[command(after_help = "\
The tables that relationships reach are read whole, into memory, whatever the limit.

Example:
  uelc verify --model model.json --db postgres://me@localhost/shop --limit 10000")]
pub struct Arguments {
    /// The model file
    #[arg(long, value_name = "FILE")]
    model: PathBuf,
    /// Only this entity
    #[arg(long, value_name = "NAME")]
    entity: Option<String>,
    /// Only each entity's first rows, by key
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// How to print what differs
    #[arg(long, value_enum, default_value = "text")]
    format: TextOrJson,
    #[command(flatten)]
    meaning: Meaning,
    #[command(flatten)]
    connection: Connection,
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let model = shared::load_model(&arguments.model)?;
    let mut database = arguments.connection.require()?;
    let options = arguments.meaning.options(arguments.entity.as_deref());
    // It draws nothing unless standard error is a terminal.
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} rows")
        .unwrap_or(ProgressStyle::default_bar());
    let bar = ProgressBar::new(0).with_style(style);
    let verifications = model.verify(
        &mut database,
        &options,
        arguments.limit,
        |entity, done, all| {
            if done <= 1 {
                bar.set_message(printable(entity).into_owned());
                bar.set_length(all);
            }
            bar.set_position(done);
        },
    );
    bar.finish_and_clear();
    let verifications = verifications?;
    let printed = match arguments.format {
        TextOrJson::Text if verifications.is_empty() => {
            output::print("there is no derived attribute to compare\n")
        }
        TextOrJson::Text => output::print(&verifications.iter().map(text).collect::<String>()),
        TextOrJson::Json => {
            output::print_json(&verifications.iter().map(report).collect::<Vec<_>>())
        }
    };
    verdict(
        printed,
        verifications
            .iter()
            .all(|verification| verification.differences().is_empty()),
    )
}

fn text(verification: &Verification) -> String {
    let (entity, differences) = (verification.entity(), verification.differences());
    let line = |difference: &Difference| {
        let key: Vec<_> = difference
            .key()
            .iter()
            .map(|(name, value)| format!("{name}={}", json!(value)))
            .collect();
        let (attribute, database, evaluator) = (
            difference.attribute(),
            json!(difference.database()),
            json!(difference.evaluator()),
        );
        format!(
            "{}: `{attribute}` is {database} in the database, and {evaluator} in the evaluator",
            format!("{entity} {}", key.join(", ")).trim_end()
        )
    };
    let mut summary = format!(
        "{entity}: {}, {}",
        counted(verification.rows() as usize, "row"),
        counted(differences.len(), "difference")
    );
    if differences.len() > MOST_SHOWN {
        summary += " (--format json lists them all)";
    }
    if verification.skipped() > 0 {
        summary += &format!(
            ", {} out of range and not compared",
            counted(verification.skipped() as usize, "value")
        );
    }
    let lines = differences
        .iter()
        .take(MOST_SHOWN)
        .map(line)
        .chain([summary]);
    lines
        .map(|line| printable(&line).into_owned() + "\n")
        .collect()
}

fn report(verification: &Verification) -> Json {
    let difference = |difference: &Difference| {
        let key: Map<String, Json> = difference
            .key()
            .iter()
            .map(|(name, value)| (name.clone(), json!(value)))
            .collect();
        json!({ "key": key, "attribute": difference.attribute(), "database": difference.database(), "evaluator": difference.evaluator() })
    };
    json!({
        "entity": verification.entity(),
        "rows": verification.rows(),
        "skipped": verification.skipped(),
        "differences": verification.differences().iter().map(difference).collect::<Vec<_>>(),
    })
}
