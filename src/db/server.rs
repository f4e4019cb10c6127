//! What the drivers of servers share: options by name, a limit on connecting, and a driver's panic.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::{Sink, lost};
use crate::diagnostic::{Code, Diagnostic};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

/// The options of a connection, each under its usual name.
#[derive(Default)]
pub(super) struct Settings(FxHashMap<&'static str, Setting>);

struct Setting {
    value: String,
    /// The option or the variable that gave it.
    origin: String,
}

impl Settings {
    pub(super) fn set(&mut self, key: &'static str, value: &str, origin: &str) {
        let (value, origin) = (value.to_owned(), origin.to_owned());
        self.0.insert(key, Setting { value, origin });
    }

    pub(super) fn set_default(&mut self, key: &'static str, value: &str, origin: &str) {
        if !self.0.contains_key(key) {
            self.set(key, value, origin);
        }
    }

    pub(super) fn default_from_variable(&mut self, key: &'static str, variable: &str) {
        if let Ok(value) = std::env::var(variable) {
            self.set_default(key, &value, variable);
        }
    }

    /// An empty value is none.
    pub(super) fn get(&self, key: &str) -> Option<&str> {
        let value = self.0.get(key).map(|setting| setting.value.as_str());
        value.filter(|value| !value.is_empty())
    }

    pub(super) fn refuse(&self, key: &str, cause: &str, help: &str) -> Diagnostic {
        refusal(
            self.0.get(key).map_or(key, |setting| &setting.origin),
            cause,
            help,
        )
    }

    /// The choice that an option's word names.
    pub(super) fn choice<T: Copy>(
        &self,
        key: &str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>, Diagnostic> {
        let find = |word: &str| {
            let found = choices
                .iter()
                .find(|(known, _)| known.eq_ignore_ascii_case(word));
            found.map(|(_, choice)| *choice).ok_or_else(|| {
                let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
                let help = format!("write one of {}", words.join(", "));
                self.refuse(key, "has a value that uelc cannot obey", &help)
            })
        };
        self.get(key).map(find).transpose()
    }

    pub(super) fn number<T: std::str::FromStr>(&self, key: &str) -> Result<Option<T>, Diagnostic> {
        let fault = |_| {
            self.refuse(
                key,
                "is not a whole number in range",
                "correct it, or leave it out",
            )
        };
        self.get(key)
            .map(|text| text.trim().parse().map_err(fault))
            .transpose()
    }

    /// How long connecting may take. `None` is without limit.
    pub(super) fn timeout(&self) -> Result<Option<Duration>, Diagnostic> {
        Ok(match self.number::<i32>("connect_timeout")? {
            None => Some(DEFAULT_TIMEOUT),
            Some(seconds) => {
                (seconds > 0).then(|| Duration::from_secs(seconds.unsigned_abs().into()))
            }
        })
    }

    pub(super) fn user(&self) -> Result<String, Diagnostic> {
        let own = self
            .get("user")
            .map(str::to_owned)
            .or_else(|| whoami::username().ok());
        own.ok_or_else(|| self.refuse("user", "is missing", "write USER@ before the host"))
    }
}

/// The error for an option. It does not show the value, which may be secret.
pub(super) fn refusal(option: &str, cause: &str, help: &str) -> Diagnostic {
    Diagnostic::new(
        Code::Usage,
        format!("the connection option `{option}` {cause}"),
    )
    .with_help(help)
}

pub(super) fn unknown(option: &str) -> Diagnostic {
    refusal(
        option,
        "is unknown",
        "remove it; docs/connections.md lists those that uelc takes",
    )
}

pub(super) fn is_true(word: &str) -> bool {
    ["", "1", "true", "on", "yes"]
        .iter()
        .any(|known| known.eq_ignore_ascii_case(word))
}

/// Connects within the timeout, even if the server accepts and then says nothing.
pub(super) fn within<T: Send + 'static>(
    timeout: Option<Duration>,
    connect: impl FnOnce() -> Result<T, String> + Send + 'static,
) -> Result<T, String> {
    let (sender, receiver) = mpsc::channel();
    let thread = std::thread::Builder::new().spawn(move || _ = sender.send(connect()));
    let (thread, timeout) = (
        thread.map_err(|error| error.to_string())?,
        timeout.unwrap_or(Duration::MAX),
    );
    match receiver.recv_timeout(timeout) {
        Ok(outcome) => outcome,
        Err(RecvTimeoutError::Timeout) => {
            Err(format!("timed out after {} seconds", timeout.as_secs()))
        }
        Err(RecvTimeoutError::Disconnected) => Err(thread
            .join()
            .err()
            .map_or_else(String::new, |panic| crash(&*panic))),
    }
}

pub(super) fn unreachable_server(place: &str, cause: &str) -> Diagnostic {
    let has = |words: &[&str]| words.iter().any(|word| cause.contains(word));
    let help = if has(&["certificate", "TLS", "SSL"]) {
        "check `sslmode`, the file of trusted authorities, and the names in the server's certificate"
    } else if has(&["timed out", "os error", "lookup"]) {
        "check that the server runs there, and that this machine can reach it"
    } else {
        "check the user, password and database in the URL"
    };
    Diagnostic::new(
        Code::Connection,
        format!("cannot connect to {place}: {cause}"),
    )
    .with_help(help)
}

/// Runs a query. A driver that panics on what a server sends loses its connection, and no more.
pub(super) fn guarded(
    sink: Sink,
    query: impl FnOnce(Sink) -> Result<(), Diagnostic>,
) -> Result<(), Diagnostic> {
    let mut is_in_sink = false;
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
        query(&mut |cells| {
            is_in_sink = true;
            let flow = sink(cells);
            is_in_sink = false;
            flow
        })
    }));
    outcome.unwrap_or_else(|panic| match is_in_sink {
        true => panic::resume_unwind(panic),
        false => Err(lost(crash(&*panic))),
    })
}

fn crash(panic: &(dyn Any + Send)) -> String {
    let message = (panic.downcast_ref::<String>().map(String::as_str))
        .or(panic.downcast_ref::<&str>().copied());
    format!(
        "the driver could not follow the server: {}",
        message.unwrap_or("no cause is known")
    )
}

/// An error with its causes, which drivers keep apart.
pub(super) fn with_causes(error: &dyn std::error::Error) -> String {
    let causes = std::iter::successors(Some(error), |error| error.source());
    causes
        .map(ToString::to_string)
        .collect::<Vec<_>>()
        .join(": ")
}
