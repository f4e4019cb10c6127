//! The `uelc` command: arguments, files and rendering, on top of the library.

mod arguments;
mod compile;
mod eval;
mod failure;
mod init;
mod input;
mod output;
#[path = "../diagnostic/printable.rs"]
mod printable;
mod query;
mod rows;
mod run;
mod shared;

use std::process::ExitCode;

use arguments::Command;
use failure::Outcome;

fn main() -> ExitCode {
    arguments::parse()
        .and_then(execute)
        .map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}

fn execute(command: Command) -> Outcome {
    match command {
        Command::Compile(arguments) => compile::execute(&arguments),
        Command::Query(arguments) => query::execute(&arguments),
        Command::Run(arguments) => run::execute(&arguments),
        Command::Eval(arguments) => eval::execute(&arguments),
        Command::Init(arguments) => init::execute(&arguments),
        Command::Schema => output::print(&format!("{}\n", uelc::Model::json_schema())),
    }
}
