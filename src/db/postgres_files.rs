//! What libpq reads besides a URL: `KEY=VALUE` strings, service files and the password file.

use std::path::{Path, PathBuf};

use super::server::refusal;
use super::url::Pairs;
use crate::diagnostic::{Code, Diagnostic};

/// `host=db user='my name'`.
pub(super) fn keywords(text: &str) -> Result<Pairs, Diagnostic> {
    let malformed = || {
        Diagnostic::new(Code::Usage, "the connection string is malformed")
            .with_help("write KEY=VALUE pairs, with a value that holds a space in single quotes")
    };
    let (mut pairs, mut rest) = (Pairs::new(), text.trim());
    while !rest.is_empty() {
        let (key, after) = rest.split_once('=').ok_or_else(malformed)?;
        let (key, after) = (key.trim(), after.trim_start());
        let value;
        (value, rest) = match after.strip_prefix('\'') {
            Some(quoted) => until(quoted, |c| c == '\'').ok_or_else(malformed)?,
            None => until(after, char::is_whitespace).unwrap_or_else(|| (unescaped(after), "")),
        };
        // It may be the end of a password, which no error must show.
        if key.contains(char::is_whitespace) {
            return Err(malformed());
        }
        pairs.push((key.to_owned(), value));
        rest = rest.trim_start();
    }
    Ok(pairs)
}

/// The text before the first character that ends it and has no backslash, and the text after that.
fn until(text: &str, ends: fn(char) -> bool) -> Option<(String, &str)> {
    let mut is_escaped = false;
    let (at, end) = text.char_indices().find(|(_, c)| {
        let found = !is_escaped && ends(*c);
        is_escaped = !is_escaped && *c == '\\';
        found
    })?;
    Some((unescaped(&text[..at]), &text[at + end.len_utf8()..]))
}

fn unescaped(text: &str) -> String {
    let mut chars = text.chars();
    let next = || {
        chars.next().map(|c| {
            if c == '\\' {
                chars.next().unwrap_or(c)
            } else {
                c
            }
        })
    };
    std::iter::from_fn(next).collect()
}

pub(super) fn in_home(path: &str) -> Option<PathBuf> {
    Some(std::env::home_dir()?.join(path))
}

fn read(path: &Path) -> Option<String> {
    Some(String::from_utf8_lossy(&std::fs::read(path).ok()?).into_owned())
}

/// The options of a service, from the user's file or else the system's.
pub(super) fn service(name: &str) -> Result<Pairs, Diagnostic> {
    let own = std::env::var_os("PGSERVICEFILE")
        .map(PathBuf::from)
        .or_else(|| in_home(".pg_service.conf"));
    let folder =
        std::env::var_os("PGSYSCONFDIR").map_or("/etc/postgresql-common".into(), PathBuf::from);
    let section = |text: String| {
        let mut lines = text
            .lines()
            .map(str::trim)
            .filter(|line| !line.starts_with('#'));
        lines.find(|line| *line == format!("[{name}]"))?;
        let pairs = lines
            .take_while(|line| !line.starts_with('['))
            .filter_map(|line| line.split_once('='));
        Some(
            pairs
                .map(|(key, value)| (key.to_owned(), value.to_owned()))
                .collect(),
        )
    };
    let mut files = own.into_iter().chain([folder.join("pg_service.conf")]);
    files.find_map(|path| section(read(&path)?)).ok_or_else(|| {
        refusal(
            "service",
            "names no known service",
            "define it in ~/.pg_service.conf, or in the file that PGSERVICEFILE names",
        )
    })
}

/// Whether others may use a file that holds a secret. With `for_root`, root's group may read its own.
pub(super) fn is_exposed(path: &Path, for_root: bool) -> bool {
    #[cfg(unix)]
    if let Ok(file) = path.metadata() {
        use std::os::unix::fs::MetadataExt;
        return file.mode()
            & if for_root && file.uid() == 0 {
                0o037
            } else {
                0o077
            }
            != 0;
    }
    false
}

/// The password of the first line that matches a host, a port, a database and a user.
pub(super) fn password(path: &Path, wanted: [&str; 4]) -> Option<String> {
    if !path.is_file() || is_exposed(path, false) {
        return None;
    }
    read(path)?
        .lines()
        .filter(|line| !line.starts_with('#'))
        .find_map(|mut line| {
            for wanted in wanted {
                let (field, rest) = until(line, |c| c == ':')?;
                if !line.starts_with("*:") && field != wanted {
                    return None;
                }
                line = rest;
            }
            Some(
                until(line, |c| c == ':').map_or_else(|| unescaped(line), |(password, _)| password),
            )
        })
}
