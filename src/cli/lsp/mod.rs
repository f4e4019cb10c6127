//! `uelc lsp`: the library's editing API, as the Language Server Protocol words it.

mod answers;
mod file;
mod server;

use std::path::Path;

use lsp_server::Connection;
use uelc::Dialect;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::shared;

#[derive(clap::Args)]
#[command(after_help = "\
An editor starts it. docs/editing.md has the set-up for Neovim, Helix and VS Code.

Example:
  uelc lsp --dialect duckdb")]
pub struct Arguments {
    /// The SQL that a hover shows
    #[arg(long, value_parser = shared::dialect(), ignore_case = true, default_value = "postgres")]
    dialect: Dialect,
    /// Some editors always give this
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let (connection, threads) = Connection::stdio();
    let was_shut_down = server::serve(&connection, arguments.dialect);
    // The writer ends once nothing can send to it.
    drop(connection);
    (threads.join()).map_err(|error| Failure::file("read", Path::new("standard input"), &error))?;
    was_shut_down.then_some(()).ok_or(Failure::Reported)
}
