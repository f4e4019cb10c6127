//! Database URLs. Nothing here shows one that may hold a password.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use crate::diagnostic::{Code, Diagnostic};

const FORMS: &str = "write postgres://USER@HOST/NAME, mysql://..., mariadb://..., sqlite:PATH, duckdb:PATH or spark:";
/// What one of libpq's `KEY=VALUE` strings may start with.
const KEYWORDS: [&str; 8] = [
    "host", "hostaddr", "port", "dbname", "user", "password", "service", "sslmode",
];

/// How the name of a table's file ends. A workbook is among them, to be told that it is none.
const EXTENSIONS: [&str; 11] = [
    "csv", "tsv", "tab", "psv", "txt", "gz", "parquet", "pq", "xlsx", "xls", "ods",
];

#[allow(dead_code, reason = "each is read only by its own driver")]
pub(super) enum Address<'a> {
    /// A file, and the parameters of a `file:` URI.
    Sqlite(PathBuf, &'a str),
    Duckdb(PathBuf),
    /// A file or folder of CSV or Parquet, and the options for reading it.
    Files(PathBuf, &'a str),
    Spark(&'a str),
    Postgres(Written<'a>),
    Mysql(Written<'a>),
}

/// How a server's address is written, with the text after any scheme.
#[derive(Clone, Copy)]
pub(super) enum Written<'a> {
    Url(&'a str),
    Jdbc(&'a str),
    Keywords(&'a str),
}

impl<'a> Address<'a> {
    pub(super) fn parse(text: &'a str) -> Result<Self, Diagnostic> {
        let after_jdbc = text.strip_prefix("jdbc:");
        let (scheme, rest) = after_jdbc
            .unwrap_or(text)
            .split_once(':')
            .unwrap_or(("", text));
        let written = after_jdbc.map_or(Written::Url(rest), |_| Written::Jdbc(rest));
        let file = || existing(rest.strip_prefix("//").unwrap_or(rest));
        let is_file = || Path::new(text).is_file();
        let first_key = text.split_once('=').map_or("", |(key, _)| key.trim());
        // An ORM may name its own driver after a `+`.
        let engine = scheme.split('+').next().unwrap_or_default();
        match engine.to_ascii_lowercase().as_str() {
            "postgres" | "postgresql" => Ok(Self::Postgres(written)),
            "mysql" | "mysql2" | "mariadb" => Ok(Self::Mysql(written)),
            "sqlite" | "sqlite3" => match rest.trim_start_matches('/').strip_prefix("file:") {
                Some(uri) => Self::file_uri(uri),
                None => file().map(|path| Self::Sqlite(path, "")),
            },
            "duckdb" => file().map(Self::Duckdb),
            "spark" if !is_file() && !rest.starts_with("//") => Ok(Self::Spark(rest)),
            "file" if !is_file() => Self::file_uri(rest),
            _ if KEYWORDS.contains(&first_key) && !is_file() => {
                Ok(Self::Postgres(Written::Keywords(text)))
            }
            _ if text.contains("://") => {
                Err(Diagnostic::new(Code::Usage, "unknown kind of database URL").with_help(FORMS))
            }
            _ => Self::path(text),
        }
    }

    fn path(text: &'a str) -> Result<Self, Diagnostic> {
        let (path, options) = match text.rsplit_once('?') {
            Some((path, options)) if !Path::new(text).exists() => (Path::new(path), options),
            _ => (Path::new(text), ""),
        };
        let extension = path.extension().unwrap_or_default();
        let is_table = EXTENSIONS
            .iter()
            .any(|known| extension.eq_ignore_ascii_case(known));
        match &header(path) {
            [.., b'D', b'U', b'C', b'K'] => existing(text).map(Self::Duckdb),
            b"SQLite forma" => existing(text).map(|path| Self::Sqlite(path, "")),
            start
                if start.starts_with(b"PAR1") || path.is_dir() || (is_table && path.is_file()) =>
            {
                Ok(Self::Files(path.into(), options))
            }
            _ => existing(text).map(|path| Self::Sqlite(path, "")),
        }
    }

    fn file_uri(rest: &'a str) -> Result<Self, Diagnostic> {
        let (path, parameters) = rest.split_once('?').unwrap_or((rest, ""));
        let path = (path.strip_prefix("//localhost").or(path.strip_prefix("//"))).unwrap_or(path);
        let path = existing(&percent_decode_str(path).decode_utf8_lossy())?;
        Ok(Self::Sqlite(path, parameters))
    }

    pub(super) fn missing_driver(&self) -> Diagnostic {
        let (driver, extra, feature) = match self {
            Self::Sqlite(..) => ("SQLite driver", None, Some("sqlite")),
            Self::Duckdb(_) => ("DuckDB driver", Some("duckdb"), Some("duckdb-bundled")),
            Self::Files(..) => ("reader of CSV, Parquet or folders", Some("duckdb"), None),
            Self::Spark(_) => ("Spark driver", Some("spark"), None),
            Self::Postgres(_) => ("Postgres driver", None, Some("postgres")),
            Self::Mysql(_) => ("MySQL driver", None, Some("mysql")),
        };
        let remedies = [
            extra.map(|extra| format!("install uelc's Python package with its extra `{extra}`")),
            feature.map(|feature| format!("build uelc with its Cargo feature `{feature}`")),
        ];
        let remedies: Vec<_> = remedies.into_iter().flatten().collect();
        Diagnostic::new(Code::Connection, format!("this build has no {driver}"))
            .with_help(remedies.join(", or "))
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

/// A file's first bytes. A pipe is not opened, since that would wait for its writer.
fn header(path: &Path) -> [u8; 12] {
    let mut header = [0; 12];
    if path.is_file() {
        _ = File::open(path).and_then(|mut file| file.read_exact(&mut header));
    }
    header
}

pub(super) fn unopened(path: &Path, cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(
        Code::Connection,
        format!("cannot open `{}`: {cause}", path.display()),
    )
    .with_help("check that it is a database that you may read, and that no writer has locked it")
}
