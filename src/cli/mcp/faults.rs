//! What a call is told of an error or a warning.

use uelc::{Diagnostic, Error, Severity};

use crate::cli::errors::without_passwords;
use crate::cli::failure::Failure;

/// A call is told of only its first faults.
const MOST_FAULTS: usize = 8;
/// The library's remedy may be a definition in the model, which no call can make.
const AGGREGATE_TIP: &str = "tip: to aggregate an aggregate, group and use a window, as in `avg(sum(x)) over ()` with limit 1";

/// The text of a tool's error.
pub struct Fault(pub String);

impl Fault {
    pub fn new(code: &str, message: &str, help: &str) -> Self {
        Self(format!("error[{code}]: {message}\nhelp: {help}"))
    }

    pub fn usage(message: &str, help: &str) -> Self {
        Self::new("E0501", message, help)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        let errors = (error.diagnostics().iter()).filter(|own| own.severity() == Severity::Error);
        Self(
            errors
                .take(MOST_FAULTS)
                .map(told)
                .collect::<Vec<_>>()
                .join("\n\n"),
        )
    }
}

impl From<Failure> for Fault {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Library(error) => error.into(),
            // Another's message might name the host's files.
            Failure::Own {
                code: code @ ("E0605" | "E0901"),
                message,
                help,
            } => Self::new(code, &message, &help),
            _ => Self::new(
                "E0601",
                "the database cannot be reached",
                "try again shortly",
            ),
        }
    }
}

impl From<tokio::task::JoinError> for Fault {
    fn from(error: tokio::task::JoinError) -> Self {
        Failure::from(error).into()
    }
}

/// How a tool takes an input of the library.
fn argument(input: &str) -> Option<&str> {
    Some(match input {
        "select" | "group_by" | "having" | "qualify" | "order_by" | "entity" => input,
        "filter" => "where",
        "parameter" => r#""parameters": {"NAME": VALUE}"#,
        "declaration" => r#""parameters": {"NAME:TYPE": VALUE}"#,
        _ => return None,
    })
}

/// A diagnostic shows the text that it points into only if that is the call's own. The model's may
/// hold what is hidden.
pub fn told(diagnostic: &Diagnostic) -> String {
    let own = diagnostic.renamed(argument);
    let (severity, code, message) = (own.severity(), own.code(), own.message());
    // Only the text of a call's argument has been renamed.
    let is_given = diagnostic.renamed(|_| Some("")).file() != diagnostic.file();
    let text = match (is_given, code, own.help()) {
        (true, ..) => own.to_string(),
        (_, "E0601", _) => {
            format!("{severity}[{code}]: the database cannot be reached\nhelp: try again shortly")
        }
        (_, "E0602", _) => format!(
            "{severity}[{code}]: {message}\nhelp: if some value causes it, filter out those rows, or compute it in another way. If a table or a column is missing, only the host can mend that"
        ),
        (.., Some(help)) => format!("{severity}[{code}]: {message}\nhelp: {help}"),
        (.., None) => format!("{severity}[{code}]: {message}"),
    };
    let text = match code {
        "E0209" => format!("{}\n{AGGREGATE_TIP}", text.trim_end()),
        _ => text,
    };
    without_passwords(&text).replace("docs/functions.md lists", "the tool `functions` lists")
}
