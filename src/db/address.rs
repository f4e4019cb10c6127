//! Database URLs. Nothing here shows one that may hold a password.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use url::Url;

use crate::diagnostic::{Code, Diagnostic};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const FORMS: &str =
    "write postgres://USER@HOST/NAME, mysql://..., mariadb://..., sqlite:PATH or duckdb:PATH";

pub(super) enum Address {
    Sqlite(#[cfg_attr(not(feature = "sqlite"), expect(dead_code))] PathBuf),
    Duckdb(#[cfg_attr(not(feature = "duckdb"), expect(dead_code))] PathBuf),
    Postgres(Server),
    Mysql(Server),
}

/// How far a connection insists on TLS.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tls {
    Disable,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

#[derive(Clone)]
pub(super) struct Server {
    /// The URL, without the parameters that the fields below hold.
    pub(super) url: Url,
    pub(super) tls: Tls,
    pub(super) root_certificate: Option<PathBuf>,
    pub(super) timeout: Duration,
}

impl Address {
    pub(super) fn parse(text: &str) -> Result<Self, Diagnostic> {
        let (scheme, rest) = text.split_once(':').unwrap_or(("", text));
        let file = || existing(rest.strip_prefix("//").unwrap_or(rest));
        match scheme.to_ascii_lowercase().as_str() {
            "postgres" | "postgresql" => Server::parse("postgres", rest).map(Self::Postgres),
            "mysql" | "mariadb" => Server::parse("mysql", rest).map(Self::Mysql),
            "sqlite" => file().map(Self::Sqlite),
            "duckdb" => file().map(Self::Duckdb),
            _ if text.contains("://") => {
                Err(Diagnostic::new(Code::Usage, "unknown kind of database URL").with_help(FORMS))
            }
            _ => existing(text).map(|path| {
                if is_duckdb(&path) {
                    Self::Duckdb(path)
                } else {
                    Self::Sqlite(path)
                }
            }),
        }
    }

    pub(super) fn missing_driver(&self) -> Diagnostic {
        let (engine, feature) = match self {
            Self::Sqlite(_) => ("SQLite", "sqlite"),
            Self::Duckdb(_) => ("DuckDB", "duckdb-bundled"),
            Self::Postgres(_) => ("Postgres", "postgres"),
            Self::Mysql(_) => ("MySQL", "mysql"),
        };
        Diagnostic::new(
            Code::Connection,
            format!("this build has no {engine} driver"),
        )
        .with_help(format!("install uelc with `--features {feature}`"))
    }
}

fn existing(path: &str) -> Result<PathBuf, Diagnostic> {
    if path == ":memory:" || Path::new(path).is_file() {
        return Ok(path.into());
    }
    let may_hold_password = path.contains(['@', '=']);
    let shown = if may_hold_password {
        "at that path".to_owned()
    } else {
        format!("`{path}`")
    };
    Err(Diagnostic::new(
        Code::Connection,
        format!("there is no database file {shown}"),
    )
    .with_help(format!("check the path, or {FORMS}")))
}

fn is_duckdb(path: &Path) -> bool {
    let mut header = [0; 12];
    File::open(path)
        .and_then(|mut file| file.read_exact(&mut header))
        .is_ok()
        && header.ends_with(b"DUCK")
}

pub(super) fn unopened(path: &Path, cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(
        Code::Connection,
        format!("cannot open `{}`: {cause}", path.display()),
    )
    .with_help("check that it is a database that you may read, and that no writer has locked it")
}

impl Server {
    fn parse(scheme: &str, rest: &str) -> Result<Self, Diagnostic> {
        let malformed = |cause: &str| {
            Diagnostic::new(Code::Usage, format!("the database URL is malformed: {cause}"))
                .with_help(format!("write {scheme}://USER:PASSWORD@HOST:PORT/NAME, with / ? # and @ in a password as %2F %3F %23 %40"))
        };
        let mut url = Url::parse(&format!("{scheme}:{rest}"))
            .map_err(|error| malformed(&error.to_string()))?;
        let pairs: Vec<(String, String)> = url.query_pairs().into_owned().collect();
        // Such a URL parses, but with part of its password taken for something that errors show.
        let has_stray_password =
            url.path().contains('@') || pairs.iter().any(|(key, _)| key.contains('@'));
        if url.cannot_be_a_base() || url.fragment().is_some() || has_stray_password {
            return Err(malformed("it has a misplaced `@` or `#`, or no `//`"));
        }
        let (mut tls, mut root_certificate, mut timeout) = (None, None, DEFAULT_TIMEOUT);
        let mut kept = Vec::new();
        for (written, (key, value)) in url
            .query()
            .unwrap_or_default()
            .split('&')
            .filter(|pair| !pair.is_empty())
            .zip(pairs)
        {
            match key.as_str() {
                "sslmode" | "ssl-mode" => {
                    tls = Some(Tls::named(&value).ok_or_else(|| malformed(TLS_MODES))?)
                }
                "sslrootcert" | "ssl-ca" => root_certificate = Some(PathBuf::from(value)),
                "connect_timeout" => {
                    let seconds = value.parse::<u16>().ok().filter(|seconds| *seconds > 0);
                    timeout = Duration::from_secs(
                        seconds
                            .ok_or_else(|| malformed("connect_timeout is a number of seconds"))?
                            .into(),
                    );
                }
                _ => kept.push(written.to_owned()),
            }
        }
        url.set_query(
            Some(kept.join("&"))
                .filter(|query| !query.is_empty())
                .as_deref(),
        );
        let tls = match (tls, &root_certificate) {
            (None | Some(Tls::Require), Some(_)) => Tls::VerifyCa,
            (tls, _) => tls.unwrap_or(Tls::Prefer),
        };
        Ok(Self {
            url,
            tls,
            root_certificate,
            timeout,
        })
    }

    /// Connects within the timeout, even if the server accepts and then says nothing.
    pub(super) fn connect<D: Send + 'static>(
        self,
        connect: fn(&Self) -> Result<D, String>,
    ) -> Result<D, Diagnostic> {
        let (sender, receiver) = mpsc::channel();
        let server = self.clone();
        let spawned =
            std::thread::Builder::new().spawn(move || sender.send(connect(&server)).is_ok());
        let outcome = spawned.map_err(|error| error.to_string()).and_then(|_| {
            let timed_out = |_| format!("timed out after {} seconds", self.timeout.as_secs());
            receiver.recv_timeout(self.timeout).map_err(timed_out)?
        });
        outcome.map_err(|cause| {
            let port = self
                .url
                .port()
                .map(|port| format!(":{port}"))
                .unwrap_or_default();
            let place = format!(
                "{}{port}{}",
                self.url.host_str().unwrap_or("the server"),
                self.url.path()
            );
            Diagnostic::new(
                Code::Connection,
                format!("cannot connect to {place}: {cause}"),
            )
            .with_help(
                "check that the server runs there, and the user, password and database in the URL",
            )
        })
    }

    /// The URL's password, or else that in an environment variable.
    pub(super) fn password(&self, variable: &str) -> Option<String> {
        let in_query = || {
            self.url
                .query_pairs()
                .find(|(key, _)| key == "password")
                .map(|(_, value)| value.into_owned())
        };
        let in_url = self.url.password().map(|password| {
            percent_decode_str(password)
                .decode_utf8_lossy()
                .into_owned()
        });
        in_url
            .or_else(in_query)
            .or_else(|| std::env::var(variable).ok())
    }
}

const TLS_MODES: &str = "sslmode is disable, prefer, require, verify-ca or verify-full";

impl Tls {
    /// Takes the words of both Postgres's and MySQL's clients.
    fn named(word: &str) -> Option<Self> {
        Some(match word.to_ascii_lowercase().replace('_', "-").as_str() {
            "disable" | "disabled" => Self::Disable,
            "allow" | "prefer" | "preferred" => Self::Prefer,
            "require" | "required" => Self::Require,
            "verify-ca" => Self::VerifyCa,
            "verify-full" | "verify-identity" => Self::VerifyFull,
            _ => return None,
        })
    }
}

/// An error with its causes, which drivers keep apart.
pub(super) fn with_causes(error: &dyn std::error::Error) -> String {
    let causes = std::iter::successors(Some(error), |error| error.source());
    causes
        .map(ToString::to_string)
        .collect::<Vec<_>>()
        .join(": ")
}
