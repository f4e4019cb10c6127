//! `uelc serve`: the page of `web/`, and the calls that it makes.

#[cfg(feature = "web")]
mod assist;
#[cfg(feature = "web")]
mod calls;
#[cfg(feature = "web")]
mod distribution;
#[cfg(feature = "web")]
mod http;
#[cfg(feature = "web")]
mod problems;
#[cfg(feature = "web")]
mod rows;
#[cfg(feature = "web")]
mod workspace;

use std::path::PathBuf;
use std::time::Duration;

use clap::value_parser;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::shared::{self, Connection, Meaning};

#[derive(clap::Args)]
#[command(after_help = "\
It prints an address to open. Only this machine can reach it, and only with the token in it.

If the model's file does not exist, it starts from the database's own tables, and Save writes it.

Examples:
  uelc serve --model model.json --db postgres://me@localhost/shop
  uelc serve --db shop.sqlite")]
pub struct Arguments {
    /// The model file [default: a new model.json]
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// The port to listen on [default: any that is free]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// The most rows that a query shows
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = value_parser!(u32).range(1..))]
    max_rows: u32,
    /// Stop a query on the server after this long
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = shared::seconds)]
    timeout: Duration,
    #[command(flatten)]
    meaning: Meaning,
    #[command(flatten)]
    connection: Connection,
}

pub fn execute(arguments: Arguments) -> Outcome {
    #[cfg(feature = "web")]
    if http::has_page() {
        let port = arguments.port.unwrap_or(0);
        return http::serve(workspace::Workspace::open(arguments)?, port);
    }
    drop(arguments);
    Err(Failure::usage(
        "this build has no page for the browser",
        "install Node.js 20, and then uelc again: with pip, or with `cargo install --features web`. A built wheel needs no Node.js",
    ))
}
