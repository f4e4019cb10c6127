//! `uelc mcp`: a server of the Model Context Protocol.

mod catalog;
mod faults;
mod queries;
mod search;
mod server;
mod tools;
mod transport;

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::value_parser;
use rmcp::ServiceExt;
use uelc::description::{Description, Parameter};
use uelc::{Dialect, Model, Options, Placeholder};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::shared::{self, Connection, Meaning};
use crate::cli::worker::{STACK_BYTES, Worker};
use crate::cli::{errors, interrupt};

#[derive(clap::Args)]
#[command(after_help = "\
A --param is fixed: no call can change it. Each that an entity's `where` uses needs a value or a default.

Example:
  UELC_DB=postgres://bot@localhost/shop uelc mcp --model model.json --param tenant=7")]
pub struct Arguments {
    /// The model file
    #[arg(long, value_name = "FILE")]
    model: PathBuf,
    /// The most rows in one answer
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = value_parser!(u32).range(1..))]
    max_rows: u32,
    /// The most characters in one answer
    #[arg(long, value_name = "N", default_value_t = 50_000, value_parser = value_parser!(u32).range(500..))]
    max_chars: u32,
    /// Stop a query on the server after this long
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = shared::seconds)]
    timeout: Duration,
    #[command(flatten)]
    meaning: Meaning,
    #[command(flatten)]
    connection: Connection,
}

/// What every call works with.
struct Host {
    model: Model,
    description: Description,
    dialect: Dialect,
    options: Options,
    /// The parameters that were given at the start.
    given: Vec<String>,
    max_rows: usize,
    max_chars: usize,
}

impl Host {
    /// Whether no call may set it.
    fn fixes(&self, parameter: &Parameter) -> bool {
        parameter.restricts_rows || self.given.contains(&parameter.name)
    }
}

pub fn execute(arguments: Arguments) -> Outcome {
    let model = shared::load_model(&arguments.model)?;
    let options = arguments.meaning.options(None).bind(Placeholder::Numeric);
    let description = model.describe(&options)?;
    let given: Vec<_> = (arguments.meaning.param.iter())
        .map(|own| own.name.clone())
        .collect();
    let lacks_value = |own: &&Parameter| {
        own.restricts_rows && own.default.is_none() && !given.contains(&own.name)
    };
    if let Some(Parameter { name, .. }) = description.parameters.iter().find(lacks_value) {
        return Err(Failure::Own {
            code: "E0502",
            message: format!(
                "the parameter `{name}` decides which rows may be seen, and has no value"
            ),
            help: format!("give `--param {name}=JSON`"),
        });
    }
    let database = arguments.connection.require()?;
    let host = Host {
        model,
        description,
        dialect: database.dialect(),
        options,
        given,
        max_rows: arguments.max_rows as usize,
        max_chars: arguments.max_chars as usize,
    };
    errors::release();
    serve(server::Server::new(
        host,
        Worker::new(database, arguments.connection, arguments.timeout),
    ))
}

/// Answers until the client closes standard input.
fn serve(server: server::Server) -> Outcome {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .thread_stack_size(STACK_BYTES)
        .build()
        .map_err(|error| Failure::file("serve", Path::new("standard input"), &error))?;
    runtime.block_on(async {
        // It fails only if the client goes before it has asked anything.
        if let Ok(running) = server.serve(transport::Lines::new()).await {
            _ = running.waiting().await;
        }
    });
    interrupt::cancel_query();
    runtime.shutdown_background();
    Ok(())
}
