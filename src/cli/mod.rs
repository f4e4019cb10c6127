//! The `uelc` command: arguments, files and rendering, on top of the library.

mod arguments;
mod build;
mod check;
mod compile;
mod define;
mod describe;
mod errors;
mod eval;
mod explain;
mod failure;
mod files;
mod findings;
mod fmt;
mod import;
mod init;
mod input;
mod interrupt;
#[cfg(feature = "lsp")]
mod lsp;
#[cfg(feature = "mcp")]
mod mcp;
mod output;
mod parameters;
mod query;
mod rows;
mod run;
mod serve;
mod shared;
mod verify;
#[cfg(any(feature = "mcp", feature = "web"))]
mod worker;

use std::ffi::OsString;
use std::sync::OnceLock;

use arguments::Command;
use failure::Outcome;

/// Opens what uelc has no driver for, with its warnings. It gives `None` for any other address.
pub type Opener = fn(&str) -> Result<Option<(uelc::Database, Vec<uelc::Diagnostic>)>, uelc::Error>;

static OPENER: OnceLock<Opener> = OnceLock::new();

/// Has the command ask `opener` first about each database's address.
pub fn open_with(opener: Opener) {
    OPENER.get_or_init(|| opener);
}

/// Runs the command, once in a process, and gives its exit code. The first word is its own name.
pub fn main(words: Vec<OsString>) -> u8 {
    let outcome = arguments::parse(words).and_then(execute);
    interrupt::claim_exit();
    let status = outcome.map_or_else(failure::Failure::report, |()| 0);
    errors::release();
    status
}

fn execute(command: Command) -> Outcome {
    match command {
        Command::Compile(arguments) => compile::execute(&arguments),
        Command::Query(arguments) => query::execute(&arguments),
        Command::Run(arguments) => run::execute(&arguments),
        Command::Eval(arguments) => eval::execute(&arguments),
        Command::Describe(arguments) => describe::execute(&arguments),
        Command::Init(arguments) => init::execute(&arguments),
        Command::Define(arguments) => define::execute(&arguments),
        Command::Check(arguments) => check::execute(&arguments),
        Command::Build(arguments) => build::execute(&arguments),
        Command::Verify(arguments) => verify::execute(&arguments),
        Command::Explain(arguments) => explain::execute(&arguments),
        Command::Fmt(arguments) => fmt::execute(&arguments),
        Command::Import(arguments) => import::execute(&arguments),
        #[cfg(feature = "mcp")]
        Command::Mcp(arguments) => mcp::execute(arguments),
        #[cfg(feature = "lsp")]
        Command::Lsp(arguments) => lsp::execute(&arguments),
        Command::Serve(arguments) => serve::execute(arguments),
        Command::Completions { shell } => output::print(&arguments::completions(shell)),
        Command::Man => output::print(&arguments::manual()?),
        Command::Schema => output::print(&format!("{}\n", uelc::Model::json_schema())),
    }
}
