//! Splits a server's URL as libpq does. It may name several hosts or none, which a web URL cannot.

use percent_encoding::percent_decode_str;

use crate::diagnostic::{Code, Diagnostic};

/// Named options, in the order that they are written.
pub(super) type Pairs = Vec<(String, String)>;

/// The parts of `//USER:PASSWORD@HOST:PORT,HOST:PORT/NAME?KEY=VALUE`, under libpq's names for them.
pub(super) fn split(scheme: &str, text: &str) -> Result<Pairs, Diagnostic> {
    let malformed = |cause: &str| {
        Diagnostic::new(Code::Usage, format!("the database URL is malformed: {cause}")).with_help(
            format!("write {scheme}://USER:PASSWORD@HOST:PORT/NAME, with / ? # and @ in a password as %2F %3F %23 %40"),
        )
    };
    let text = text
        .strip_prefix("//")
        .ok_or_else(|| malformed("it has no `//`"))?;
    let (account, rest) = account_and_rest(text);
    let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (hosts, database) = place.split_once('/').unwrap_or((place, ""));
    let options = query.split('&').filter(|pair| !pair.is_empty());
    let options: Vec<_> = options
        .map(|pair| pair.split_once('=').unwrap_or((pair, "")))
        .collect();
    // Part of such a password would be taken for something that errors show.
    let is_stray = |(key, value): &(&str, &str)| {
        key.contains('@')
            || (account.is_none() && value.contains('@') && !matches!(*key, "user" | "password"))
    };
    if place.contains(['@', '#']) || options.iter().any(is_stray) {
        return Err(malformed("it has a misplaced `@` or `#`"));
    }
    let (names, ports): (Vec<_>, Vec<_>) = hosts.split(',').map(host_and_port).unzip();
    if !ports
        .iter()
        .all(|port| port.is_empty() || port.parse::<u16>().is_ok())
    {
        return Err(malformed("invalid port number"));
    }
    let account = account.unwrap_or_default();
    let (user, password) = account.split_once(':').unwrap_or((account, ""));
    let (names, ports) = (names.join(","), ports.join(","));
    let named = [
        ("user", user),
        ("password", password),
        ("host", &names),
        ("port", &ports),
        ("dbname", database),
    ];
    let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let pairs = (named.into_iter().filter(|(_, value)| !value.is_empty())).chain(options);
    let pairs: Pairs = pairs
        .map(|(key, value)| (decoded(key), decoded(value)))
        .collect();
    match pairs.iter().any(|(_, value)| value.contains('\0')) {
        true => Err(malformed("it holds %00")),
        false => Ok(pairs),
    }
}

fn account_and_rest(text: &str) -> (Option<&str>, &str) {
    let before_path = text.split('/').next().unwrap_or_default();
    let before_options = match before_path.split_once('?') {
        Some((start, end))
            if end
                .split('@')
                .next()
                .is_some_and(|first| first.contains('=')) =>
        {
            start
        }
        _ => before_path,
    };
    match before_options.rfind('@') {
        Some(at) => (Some(&text[..at]), &text[at + 1..]),
        None => (None, text),
    }
}

fn host_and_port(text: &str) -> (&str, &str) {
    match text.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((address, rest)) => (address, rest.strip_prefix(':').unwrap_or(rest)),
        None => text.split_once(':').unwrap_or((text, "")),
    }
}
