//! `uelc fmt`.

use std::path::{Path, PathBuf};

use crate::cli::failure::{Outcome, verdict};
use crate::cli::{files, input, output};

#[derive(clap::Args)]
#[command(after_help = "\
Only the spaces between tokens change. Comments and line breaks stay, and so does every other byte
of a model file.

Examples:
  uelc fmt 'cost<100?\"Low\":\"High\"'
  uelc fmt --model model.json --check")]
pub struct Arguments {
    /// The expression to print formatted; the default, and `-`, is standard input
    #[arg(
        value_name = "EXPR",
        allow_hyphen_values = true,
        conflicts_with = "model"
    )]
    expression: Option<String>,
    /// The model file to format in place
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Change nothing; print a diff and fail if anything would change
    #[arg(long)]
    check: bool,
}

pub fn execute(arguments: &Arguments) -> Outcome {
    if let Some(path) = &arguments.model {
        return format_model(path, arguments.check);
    }
    let given = arguments.expression.as_deref().unwrap_or("-");
    let expression = input::expression(given)?;
    let formatted =
        uelc::format_expression(&expression).map_err(|error| input::blame(given, error))? + "\n";
    match arguments.check {
        true => compare(
            "expression",
            &(expression
                .replace("\r\n", "\n")
                .trim_end_matches('\n')
                .to_owned()
                + "\n"),
            &formatted,
        ),
        false => output::print(&formatted),
    }
}

fn format_model(path: &Path, only_check: bool) -> Outcome {
    let (name, old) = (path.to_string_lossy(), input::model_bytes(path)?);
    let new = uelc::format_model(&name, &old)?;
    if new == old {
        Ok(())
    } else if only_check {
        compare(
            &name,
            &uelc::decode_text(&name, &old)?,
            &uelc::decode_text(&name, &new)?,
        )
    } else {
        files::write_atomically(path, &new)
    }
}

fn compare(name: &str, old: &str, new: &str) -> Outcome {
    verdict(
        output::print(&files::diff(name, Some(old), Some(new))),
        old == new,
    )
}
