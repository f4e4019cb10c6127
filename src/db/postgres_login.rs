//! Connects to the first of the hosts that will do, with or without TLS as `sslmode` says.

use std::error::Error as _;

use postgres::config::{SslMode, SslNegotiation};
use postgres::error::SqlState;
use postgres::{Client, Error, SimpleQueryMessage};
use rustls::{AlertDescription, CertificateError};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::postgres_options::{Host, Options, Wanted};
use super::server::{unreachable_server, with_causes, within};
use super::tls::Mode;
use crate::diagnostic::Diagnostic;

pub(super) fn connect(options: &Options) -> Result<Client, Diagnostic> {
    let rounds: &[Wanted] = match &options.wanted {
        Wanted::StandbyIfAny => &[Wanted::Standby(true), Wanted::Any],
        wanted => std::slice::from_ref(wanted),
    };
    let mut failures = Vec::new();
    for &wanted in rounds {
        failures.clear();
        for host in &options.hosts {
            let (own, mode, tls) = (host.clone(), options.mode, connector(options));
            let attempt =
                move || Ok(log_in(&own, mode, &tls).and_then(|client| suited(client, wanted)));
            match within(options.timeout, attempt)
                .unwrap_or_else(|cause| Err(Failure::Absent(cause)))
            {
                Ok(client) => return Ok(client),
                Err(Failure::Absent(cause)) => failures.push((&host.place, cause)),
                Err(Failure::Refused(cause)) => {
                    return Err(unreachable_server(&host.place, &cause));
                }
            }
        }
    }
    let (places, mut causes): (Vec<_>, Vec<_>) = failures
        .into_iter()
        .map(|(place, cause)| (place.as_str(), cause))
        .unzip();
    causes.dedup();
    Err(unreachable_server(&places.join(" or "), &causes.join("; ")))
}

pub(super) fn connector(options: &Options) -> MakeRustlsConnect {
    MakeRustlsConnect::new(options.tls.clone())
}

pub(super) fn cause(error: &Error) -> String {
    (error.as_db_error()).map_or_else(|| with_causes(error), |error| error.message().to_owned())
}

enum Failure {
    /// The next host may do.
    Absent(String),
    /// As in libpq, no other host is tried once one has turned the client down.
    Refused(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let is_absent = error.code() == Some(&SqlState::CANNOT_CONNECT_NOW)
            || error.to_string().contains("error connecting");
        match is_absent {
            true => Self::Absent(cause(&error)),
            false => Self::Refused(cause(&error)),
        }
    }
}

fn log_in(host: &Host, mode: Mode, tls: &MakeRustlsConnect) -> Result<Client, Failure> {
    let mut config = host.config.clone();
    if host.is_socket {
        config.ssl_negotiation(SslNegotiation::Postgres);
    }
    let mut attempt = |mode: SslMode| config.ssl_mode(mode).connect(tls.clone());
    let (first, second) = match mode {
        _ if host.is_socket => (SslMode::Disable, None),
        Mode::Disable => (SslMode::Disable, None),
        Mode::Allow => (SslMode::Disable, Some(SslMode::Prefer)),
        Mode::Prefer => (SslMode::Prefer, Some(SslMode::Disable)),
        _ => (SslMode::Require, None),
    };
    match (attempt(first), second) {
        (Err(error), Some(second)) if is_worth_another_way(&error) => {
            attempt(second).map_err(|later| {
                let mut causes = vec![cause(&error), cause(&later)];
                causes.dedup();
                Failure::Refused(causes.join("; then "))
            })
        }
        (outcome, _) => Ok(outcome?),
    }
}

/// Whether libpq would fail this way too, and try the other. Where only this driver's TLS falls short,
/// going on without it would protect less than psql does.
fn is_worth_another_way(error: &Error) -> bool {
    use rustls::Error::{AlertReceived, General, InvalidCertificate, PeerIncompatible};
    let tls = (error
        .source()
        .and_then(|cause| cause.downcast_ref::<std::io::Error>()))
    .and_then(|cause| cause.get_ref()?.downcast_ref::<rustls::Error>());
    match tls {
        Some(
            PeerIncompatible(_)
            | AlertReceived(
                AlertDescription::HandshakeFailure | AlertDescription::InsufficientSecurity,
            )
            | InvalidCertificate(CertificateError::BadEncoding)
            | General(_),
        ) => false,
        Some(_) => true,
        None => {
            error
                .code()
                .is_some_and(|code| code.code().starts_with("28"))
                || error.to_string().contains("TLS")
        }
    }
}

fn suited(mut client: Client, wanted: Wanted) -> Result<Client, Failure> {
    let (sql, truth) = match wanted {
        Wanted::Writable(truth) => (
            "SELECT current_setting('transaction_read_only') = 'off'",
            truth,
        ),
        Wanted::Standby(truth) => ("SELECT pg_is_in_recovery()", truth),
        _ => return Ok(client),
    };
    let is_true = |message: &SimpleQueryMessage| matches!(message, SimpleQueryMessage::Row(row) if row.get(0) == Some("t"));
    match client.simple_query(sql)?.iter().any(is_true) == truth {
        true => Ok(client),
        false => Err(Failure::Absent(
            "it is not what `target_session_attrs` asks for".to_owned(),
        )),
    }
}
