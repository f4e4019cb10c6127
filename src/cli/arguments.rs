//! The subcommands, and how the command line is read.

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use clap_complete::Shell;
use clap_mangen::Man;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::shared::TextOrJson;
use crate::cli::{
    build, check, compile, define, describe, errors, eval, explain, fmt, import, init, query, run,
    serve, verify,
};

const EXAMPLES: &str = "\
Without a subcommand, `compile` is meant.

Examples:
  uelc --dialect postgres --attr cost:Double 'cost < 100 ? \"Low\" : \"High\"'
  uelc --dialect postgres --model model.json
  uelc run --db shop.sqlite --entity orders --select 'total * 1.2 as gross'

Exit codes: 0 fine; 1 a fault in the expression or model, or a failed check; 2 wrong usage;
3 a database or file that cannot be used, or a query that was stopped.";

/// Compiles UEL expressions to SQL that gives the right value on each engine.
#[derive(Parser)]
#[command(name = "uelc", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// `json` writes the diagnostics to standard error as one array
    #[arg(
        long,
        global = true,
        value_enum,
        default_value = "text",
        value_name = "FORMAT"
    )]
    error_format: TextOrJson,
}

// Describing every subcommand to clap would take longer than compiling an expression.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Print one SQL expression, or the views of a model
    Compile(compile::Arguments),
    /// Print one SELECT
    Query(query::Arguments),
    /// Run a query on a database, and print its rows
    Run(run::Arguments),
    /// Print the portable value of an expression, with no database
    Eval(eval::Arguments),
    /// List the entities, attributes, measures, relationships and parameters of a model
    Describe(describe::Arguments),
    /// Print a model of a database, or update one
    Init(init::Arguments),
    /// Add a derived attribute or a measure to a model, or replace one
    Define(define::Arguments),
    /// Report every fault of a model, and run its tests
    Check(check::Arguments),
    /// Write the views, a file for each dialect and entity
    Build(build::Arguments),
    /// Compare a database's values with the evaluator's, on real rows
    Verify(verify::Arguments),
    /// Show an expression's type, columns, behaviours and SQL in each dialect
    Explain(explain::Arguments),
    /// Format an expression, or a model's expressions in place
    Fmt(fmt::Arguments),
    /// Translate a rule of Drive UEL, FEEL, AggreGate or Apama EPL into UEL
    Import(import::Arguments),
    /// Serve a model to a query bot, by the Model Context Protocol on standard input and output
    #[cfg(feature = "mcp")]
    Mcp(crate::cli::mcp::Arguments),
    /// Be a language server for model files, on standard input and output
    #[cfg(feature = "lsp")]
    Lsp(crate::cli::lsp::Arguments),
    /// Edit and explore a model in the browser
    Serve(serve::Arguments),
    /// Print the JSON Schema of model files, for editors
    #[command(after_help = "Example:\n  uelc schema > model.schema.json")]
    Schema,
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(uelc completions bash)")]
    Completions {
        /// The shell
        shell: Shell,
    },
    /// Print the manual page
    #[command(after_help = "Example:\n  uelc man | man -l -")]
    Man,
}

pub fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "uelc", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

/// One page, with a section for each subcommand.
pub fn manual() -> Outcome<String> {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    let (mut page, whole) = (Vec::new(), Man::new(command.clone()));
    let sections = [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_description_section,
    ];
    sections
        .iter()
        .try_for_each(|render| render(&whole, &mut page))?;
    let mut text = String::from_utf8_lossy(&page).into_owned();
    for command in std::iter::once(command.clone()).chain(command.get_subcommands().cloned()) {
        text += &format!(
            ".SH \"{}\"\n.nf\n",
            command.get_bin_name().unwrap_or("uelc").to_uppercase()
        );
        for line in command.clone().render_help().to_string().lines() {
            text += &format!(
                "\\&{}\n",
                line.replace('\\', "\\e")
                    .replace('-', "\\-")
                    .replace('\'', "\\(aq")
            );
        }
        text += ".fi\n";
    }
    Ok(text)
}

pub fn parse(mut words: Vec<OsString>) -> Outcome<Command> {
    let is_own = |word: &str| {
        Command::has_subcommand(word) || ["help", "-h", "--help", "-V", "--version"].contains(&word)
    };
    // A plain word is more likely a misspelt subcommand than an expression that lacks its dialect.
    let lacks_dialect = !words
        .iter()
        .any(|word| word.to_string_lossy().starts_with("--dialect"));
    let is_plain =
        |word: &str| word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_lowercase());
    let is_subcommand = |word: &str| is_own(word) || (lacks_dialect && is_plain(word));
    let first = match words.get(1).and_then(|word| word.to_str()) {
        Some("--error-format") => 3,
        Some(word) if word.starts_with("--error-format=") => 2,
        _ => 1,
    };
    if (words.get(first)).is_some_and(|word| !word.to_str().is_some_and(is_subcommand)) {
        words.insert(first, "compile".into());
    }
    let read = |command: clap::Command| {
        Cli::from_arg_matches_mut(&mut command.try_get_matches_from(&words)?)
    };
    read(Cli::command())
        .map(|cli| {
            if cli.error_format == TextOrJson::Json {
                errors::hold_as_json();
            }
            cli.command
        })
        .map_err(|error| {
            let asks = |pair: &[OsString]| {
                pair[1] == "--error-format=json" || pair == ["--error-format", "json"]
            };
            if words.windows(2).any(asks) {
                errors::hold_as_json();
            }
            // An expression may start with `-`, so a misspelt flag passes for one, and the error is
            // about what follows. Read without that rule, the error is about the flag.
            let mut whole = Cli::command();
            whole.build();
            let strict = whole.mut_subcommands(|command| {
                command.mut_args(|argument| match argument.is_positional() {
                    true => argument.allow_hyphen_values(false),
                    false => argument,
                })
            });
            let has_long_flag =
                |error: &clap::Error| error.to_string().contains("unexpected argument '--");
            Failure::Arguments(read(strict).err().filter(has_long_flag).unwrap_or(error))
        })
}
