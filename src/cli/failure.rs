//! Why the command stops, and the exit code for each cause.

use std::io;
use std::path::Path;

use crate::cli::errors;
use crate::diagnostic::printable;

const FAULT: u8 = 1;
const USAGE: u8 = 2;
const UNUSABLE: u8 = 3;

pub type Outcome<T = ()> = Result<T, Failure>;

pub enum Failure {
    Library(uelc::Error),
    /// The library refused something that an option gave it.
    Option(uelc::Error),
    Arguments(clap::Error),
    Own {
        code: &'static str,
        message: String,
        help: String,
    },
    /// A check has failed, and has said why.
    Reported,
    /// Whoever read the output has stopped, as `head` does. Nothing is wrong.
    ClosedPipe,
}

impl From<uelc::Error> for Failure {
    fn from(error: uelc::Error) -> Self {
        Self::Library(error)
    }
}

impl From<io::Error> for Failure {
    /// An error of standard output.
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::file("write", Path::new("standard output"), &error),
        }
    }
}

impl Failure {
    pub fn usage(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self::Own {
            code: "E0501",
            message: message.into(),
            help: help.into(),
        }
    }

    pub fn file(action: &str, path: &Path, error: &io::Error) -> Self {
        Self::Own {
            code: "E0604",
            message: format!("cannot {action} `{}`: {error}", path.display()),
            help: "check the path, its permissions and the free space".to_owned(),
        }
    }

    /// Says why, and gives the exit code.
    pub fn report(self) -> u8 {
        match self {
            Self::Library(error) => {
                errors::diagnostics(error.diagnostics());
                error
                    .diagnostics()
                    .iter()
                    .map(|diagnostic| status(diagnostic.code()))
                    .max()
                    .unwrap_or(FAULT)
            }
            Self::Option(error) => {
                errors::diagnostics(error.diagnostics());
                USAGE
            }
            Self::Arguments(error) if error.use_stderr() => {
                let text = error.render().to_string();
                let (message, help) = text.split_once("\n\n").unwrap_or((&text, ""));
                if !errors::hold("E0501", message.trim_start_matches("error: "), help.trim()) {
                    errors::tell(&text.lines().map(printable).collect::<Vec<_>>().join("\n"));
                }
                USAGE
            }
            // Help and the version.
            Self::Arguments(error) => error.print().map_or(0, |()| 0),
            Self::Own {
                code,
                message,
                help,
            } => {
                errors::own(code, &message, &help);
                status(code)
            }
            Self::Reported => FAULT,
            Self::ClosedPipe => 0,
        }
    }
}

/// The outcome of a check that has printed its findings. A closed pipe does not make it pass.
pub fn verdict(printed: Outcome, passed: bool) -> Outcome {
    match printed {
        Ok(()) | Err(Failure::ClosedPipe) if !passed => Err(Failure::Reported),
        other => other,
    }
}

fn status(code: &str) -> u8 {
    match code {
        "E0501" => USAGE,
        "E0601" | "E0602" | "E0603" | "E0604" | "E0605" => UNUSABLE,
        _ => FAULT,
    }
}
