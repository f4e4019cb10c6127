//! Reads files and standard input.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::cli::failure::{Failure, Outcome};

/// A little past the library's limits, so that it is the library that names them. An expression
/// may take twice its size as UTF-16.
const MOST_MODEL_BYTES: u64 = (64 << 20) + 1;
const MOST_EXPRESSION_BYTES: u64 = 4 << 20;
const MOST_SCRIPT_BYTES: u64 = 1 << 30;

fn read(path: &Path, most: u64) -> Outcome<Vec<u8>> {
    let read = || {
        let file = File::open(path)?;
        let mut bytes = Vec::with_capacity(file.metadata()?.len().min(most) as usize + 1);
        file.take(most).read_to_end(&mut bytes).map(|_| bytes)
    };
    read().map_err(|error| Failure::file("read", path, &error))
}

pub fn model_bytes(path: &Path) -> Outcome<Vec<u8>> {
    read(path, MOST_MODEL_BYTES)
}

pub fn script(path: &Path) -> Outcome<String> {
    let bytes = read(path, MOST_SCRIPT_BYTES)?;
    if bytes.len() as u64 == MOST_SCRIPT_BYTES {
        return Err(Failure::usage(
            "a script for --load must be under 1 GiB",
            "load it into a file, and use --db",
        ));
    }
    Ok(uelc::decode_text(&path.to_string_lossy(), &bytes)?)
}

/// An expression as it was given, or standard input for `-`.
pub fn expression(given: &str) -> Outcome<String> {
    static IS_READ: AtomicBool = AtomicBool::new(false);
    if given != "-" {
        return Ok(given.to_owned());
    }
    if IS_READ.swap(true, Ordering::Relaxed) {
        return Err(Failure::usage(
            "standard input can be read only once",
            "write `-` for one expression only",
        ));
    }
    let mut bytes = Vec::new();
    let outcome = io::stdin()
        .take(MOST_EXPRESSION_BYTES)
        .read_to_end(&mut bytes);
    outcome.map_err(|error| Failure::file("read", Path::new("standard input"), &error))?;
    if bytes.len() as u64 == MOST_EXPRESSION_BYTES {
        // It may be cut in mid-character, and is past the limit whatever its encoding.
        return Ok(String::from_utf8_lossy(&bytes).into_owned());
    }
    Ok(uelc::decode_text("standard input", &bytes)?)
}

// The one expression that a subcommand takes.
#[derive(clap::Args)]
pub struct Expression {
    /// The expression; the default, and `-`, is standard input
    #[arg(
        value_name = "EXPR",
        allow_hyphen_values = true,
        default_value = "-",
        hide_default_value = true
    )]
    expression: String,
}

impl Expression {
    pub fn read(&self) -> Outcome<String> {
        expression(&self.expression)
    }

    pub fn blame(&self, error: uelc::Error) -> Failure {
        blame(&self.expression, error)
    }
}

/// `--x` is a valid expression, but an argument like it that does not compile was more likely meant
/// as a flag.
pub fn blame(given: &str, error: uelc::Error) -> Failure {
    let is_word = |name: &&str| {
        name.starts_with(|c: char| c.is_ascii_lowercase())
            && name.chars().all(|c| c.is_ascii_lowercase() || c == '-')
    };
    let flag = given.split('=').next().unwrap_or_default();
    match flag.strip_prefix("--").filter(is_word) {
        Some(name) => Failure::usage(
            format!("unknown option `--{name}`"),
            "`uelc --help` lists the options",
        ),
        None => error.into(),
    }
}
