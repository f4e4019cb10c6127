//! What a URL and the environment ask of a connection to MySQL or MariaDB. docs/connections.md lists
//! the same options.

use std::path::PathBuf;
use std::time::Duration;

use mysql::{ClientIdentity, OptsBuilder, SslOpts};
use rustls::ClientConfig;

use super::address::Written;
use super::server::{Settings, is_true, refusal, unknown};
use super::tls::{Mode, Policy, Roots};
use super::url;
use crate::diagnostic::Diagnostic;

/// Each option, the variable that gives its default, and its names, in lower case and without `-` or `_`.
const OPTIONS: &[(&str, &str, &[&str])] = &[
    ("host", "MYSQL_HOST", &["host"]),
    ("port", "MYSQL_TCP_PORT", &["port"]),
    ("socket", "", &["socket", "unixsocket", "socketpath"]),
    ("dbname", "", &["dbname", "database"]),
    ("user", "", &["user"]),
    ("password", "MYSQL_PWD", &["password"]),
    ("connect_timeout", "", &["connecttimeout"]),
    ("sslmode", "", &["sslmode"]),
    (
        "sslrootcert",
        "",
        &["sslca", "sslrootcert", "serversslcert", "rootcertpath"],
    ),
    ("sslcert", "", &["sslcert", "certchainpath"]),
    ("sslkey", "", &["sslkey", "privkeypath"]),
    (
        "cleartext",
        "LIBMYSQL_ENABLE_CLEARTEXT_PLUGIN",
        &["enablecleartextplugin", "allowcleartextpasswords"],
    ),
    (
        "server_key",
        "",
        &[
            "serverpublickeypath",
            "serverkeypath",
            "serverrsapublickeyfile",
        ],
    ),
    ("secure_auth", "", &["secureauth"]),
];

/// These are for pools and other drivers, and change neither the protection nor a value.
const IGNORED: &[&str] = &[
    "charset",
    "collation",
    "characterencoding",
    "defaultcharacterset",
    "encoding",
    "useunicode",
    "timezone",
    "servertimezone",
    "connectiontimezone",
    "loc",
    "parsetime",
    "zerodatetimebehavior",
    "allowpublickeyretrieval",
    "getserverpublickey",
    "autoreconnect",
    "reconnect",
    "compress",
    "connectionlimit",
    "pool",
    "poolmin",
    "poolmax",
    "pooltimeout",
    "sockettimeout",
    "readtimeout",
    "writetimeout",
    "prefersocket",
    "stmtcachesize",
    "statementcachesize",
    "resetconnection",
    "checkhealth",
    "maxallowedpacket",
    "tcpkeepalivetimems",
    "tcpkeepaliveprobeintervalsecs",
    "tcpkeepaliveprobecount",
    "tcpusertimeoutms",
    "tcpconnecttimeoutms",
    "rewritebatchedstatements",
    "dangerskipdomainvalidation",
    "dangeracceptinvalidcerts",
];

#[derive(Clone)]
pub(super) struct Options {
    /// How errors name the server.
    pub(super) place: String,
    pub(super) host: String,
    pub(super) port: u16,
    pub(super) plain: OptsBuilder,
    pub(super) mode: Mode,
    pub(super) tls: Tls,
    pub(super) timeout: Option<Duration>,
}

/// Who speaks TLS.
#[derive(Clone)]
pub(super) enum Tls {
    None,
    Driver(SslOpts),
    /// The driver would trust the public authorities beside the one that is named.
    Relay(Box<ClientConfig>),
}

impl Options {
    pub(super) fn read(written: Written) -> Result<Self, Diagnostic> {
        let (mut settings, least) = settings(written)?;
        for (key, variable, _) in OPTIONS
            .iter()
            .filter(|(_, variable, _)| !variable.is_empty())
        {
            settings.default_from_variable(key, variable);
        }
        let host = settings.get("host").unwrap_or("localhost").to_owned();
        if host.contains(',') {
            return Err(settings.refuse("host", "names several servers", "name one"));
        } else if host.starts_with('/') {
            settings.set_default("socket", &host, "host");
        } else if host == "localhost" && settings.get("port").is_none() {
            settings.default_from_variable("socket", "MYSQL_UNIX_PORT");
        }
        let (port, socket) = (
            settings.number("port")?.unwrap_or(3306),
            settings.get("socket"),
        );
        let mode = match (
            Mode::of(&settings, "sslmode")?.max(least),
            settings.get("sslrootcert"),
        ) {
            (None | Some(Mode::Require), Some(_)) => Mode::VerifyCa,
            (mode, _) => mode.unwrap_or(Mode::Prefer),
        };
        let plain = OptsBuilder::new()
            .ip_or_hostname(Some(host.as_str()).filter(|_| socket.is_none()))
            .tcp_port(port)
            .socket(socket)
            .user(Some(settings.user()?))
            .pass(settings.get("password"))
            .db_name(settings.get("dbname"))
            .enable_cleartext_plugin(settings.get("cleartext").is_some_and(is_true))
            .secure_auth(settings.get("secure_auth").is_none_or(is_true))
            .server_key_path(settings.get("server_key").map(PathBuf::from))
            .prefer_socket(false)
            .tcp_keepalive_time_ms(Some(30_000))
            // Saves a query, and lets a row be as long as the server does.
            .max_allowed_packet(Some(1 << 30))
            .init(vec![
                "SET SESSION TRANSACTION READ ONLY",
                // MariaDB cuts a computed list at this length.
                "SET SESSION group_concat_max_len = 1073741824",
            ]);
        let server = socket.map_or_else(|| format!("{host}:{port}"), str::to_owned);
        Ok(Self {
            place: format!("{server}/{}", settings.get("dbname").unwrap_or_default()),
            tls: match mode == Mode::Disable || socket.is_some() {
                true => Tls::None,
                false => tls(&settings, mode)?,
            },
            timeout: settings.timeout()?,
            host,
            port,
            plain,
            mode,
        })
    }
}

/// A URL's options, and the strictest mode that those other than `sslmode` ask for.
fn settings(written: Written) -> Result<(Settings, Option<Mode>), Diagnostic> {
    let (Written::Url(text) | Written::Jdbc(text) | Written::Keywords(text)) = written;
    let (mut settings, mut least) = (Settings::default(), None);
    let pairs = url::split("mysql", text)?;
    for (name, value) in &pairs {
        let plain = name.to_ascii_lowercase().replace(['-', '_'], "");
        let known = OPTIONS
            .iter()
            .find(|(.., names)| names.contains(&plain.as_str()));
        match known {
            Some(_) if name == "connectTimeout" => {
                let millis = value
                    .parse::<u32>()
                    .map(|millis| millis.div_ceil(1000).to_string());
                settings.set("connect_timeout", millis.as_ref().unwrap_or(value), name);
            }
            Some((key, ..)) => settings.set(key, value, name),
            None if IGNORED.contains(&plain.as_str()) => {}
            None => least = least.max(asked_mode(&plain, name, value)?),
        }
    }
    if let (Some(authority), None) = (
        settings.get("sslcert").map(str::to_owned),
        settings.get("sslkey"),
    ) {
        // To Prisma, this names the authority. A client's own certificate would have a key.
        settings.set_default("sslrootcert", &authority, "sslcert");
    }
    Ok((settings, least))
}

/// The mode that another client's option stands for.
fn asked_mode(plain: &str, name: &str, value: &str) -> Result<Option<Mode>, Diagnostic> {
    let value = value.to_ascii_lowercase().replace(' ', "");
    let is_off = ["0", "false", "off", "no"].contains(&value.as_str());
    let when_on = |mode: Mode| Ok((!is_off).then_some(mode));
    match (plain, value.as_str()) {
        ("ssl" | "usessl" | "tls", _) if is_off => Ok(Some(Mode::Disable)),
        ("ssl" | "usessl", word) if is_true(word) => Ok(Some(Mode::Require)),
        ("ssl", r#"{"rejectunauthorized":false}"#) | ("tls", "skip-verify") => {
            Ok(Some(Mode::Require))
        }
        ("ssl", r#"{"rejectunauthorized":true}"#) | ("tls", "true") | ("sslaccept", "strict") => {
            Ok(Some(Mode::VerifyFull))
        }
        ("tls", "preferred") => Ok(Some(Mode::Prefer)),
        ("sslaccept", "accept_invalid_certs") | ("requiressl", _) => when_on(Mode::Require),
        ("sslverifycert" | "verifyservercertificate", _) => when_on(Mode::VerifyCa),
        ("sslverifyidentity" | "sslverifyservercert" | "sslcheckhostname", _) => {
            when_on(Mode::VerifyFull)
        }
        ("ssldisabled" | "skipssl", _) => when_on(Mode::Disable),
        _ if plain.contains("ssl") || plain.contains("tls") => Err(refusal(
            name,
            "is not supported as it stands",
            "say what you need with `ssl-mode` and `ssl-ca`",
        )),
        _ => Err(unknown(name)),
    }
}

fn tls(settings: &Settings, mode: Mode) -> Result<Tls, Diagnostic> {
    let path = |key| {
        settings
            .get(key)
            .filter(|path| *path != "system")
            .map(PathBuf::from)
    };
    let (authority, identity) = (
        path("sslrootcert").filter(|_| mode >= Mode::VerifyCa),
        path("sslcert").zip(path("sslkey")),
    );
    let policy = Policy {
        roots: authority.clone().map_or(Roots::Anyone, Roots::File),
        checks_name: mode == Mode::VerifyFull,
        identity: identity.clone(),
        versions: rustls::ALL_VERSIONS.to_vec(),
    };
    let config = policy.config(settings)?;
    match authority {
        Some(_) if cfg!(unix) => Ok(Tls::Relay(Box::new(config))),
        Some(_) => Err(settings.refuse(
            "sslrootcert",
            "is not supported on this system",
            "use a public authority",
        )),
        // Anyone can get a certificate from a public authority, for some name. So the name counts.
        None => Ok(Tls::Driver(
            SslOpts::default()
                .with_danger_accept_invalid_certs(mode < Mode::VerifyCa)
                .with_client_identity(identity.map(|(chain, key)| ClientIdentity::new(chain, key))),
        )),
    }
}
