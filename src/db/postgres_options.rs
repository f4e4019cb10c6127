//! What a URL and the environment ask of a connection to Postgres, by libpq's rules.
//! docs/connections.md lists the same options.

use std::path::{Path, PathBuf};
use std::time::Duration;

use postgres::Config;
use postgres::config::{ChannelBinding, SslNegotiation};
use rustls::ClientConfig;
use rustls::version::{TLS12, TLS13};

use super::address::Written;
use super::postgres_files::{self as files, in_home};
use super::server::{Settings, is_true, refusal, unknown};
use super::tls::{Mode, Policy, Roots};
use super::url::{self, Pairs};
use crate::diagnostic::Diagnostic;

/// Each option, the variable that gives its default, and the names that other clients have for it.
const OPTIONS: &[(&str, &str, &[&str])] = &[
    ("host", "PGHOST", &[]),
    ("hostaddr", "PGHOSTADDR", &[]),
    ("port", "PGPORT", &[]),
    ("dbname", "PGDATABASE", &["database"]),
    ("user", "PGUSER", &[]),
    ("password", "PGPASSWORD", &[]),
    ("passfile", "PGPASSFILE", &[]),
    ("service", "", &[]),
    ("options", "PGOPTIONS", &[]),
    ("application_name", "PGAPPNAME", &["ApplicationName"]),
    (
        "connect_timeout",
        "PGCONNECT_TIMEOUT",
        &["connectTimeout", "loginTimeout"],
    ),
    (
        "target_session_attrs",
        "PGTARGETSESSIONATTRS",
        &["targetServerType"],
    ),
    ("schema", "", &["currentSchema", "search_path"]),
    ("keepalives", "", &[]),
    ("keepalives_idle", "", &[]),
    ("keepalives_interval", "", &[]),
    ("keepalives_count", "", &["keepalives_retries"]),
    ("tcp_user_timeout", "", &[]),
    ("sslmode", "PGSSLMODE", &["ssl-mode"]),
    ("sslrootcert", "PGSSLROOTCERT", &["ssl-ca"]),
    ("sslcert", "PGSSLCERT", &[]),
    ("sslkey", "PGSSLKEY", &[]),
    ("sslcertmode", "PGSSLCERTMODE", &[]),
    ("sslsni", "PGSSLSNI", &[]),
    ("sslnegotiation", "PGSSLNEGOTIATION", &[]),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION", &[]),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION", &[]),
    ("sslaccept", "", &[]),
    ("channel_binding", "PGCHANNELBINDING", &["channelBinding"]),
    ("gssencmode", "PGGSSENCMODE", &["gssEncMode"]),
    ("require_auth", "PGREQUIREAUTH", &[]),
    ("requirepeer", "PGREQUIREPEER", &[]),
    ("sslcrl", "PGSSLCRL", &[]),
    ("sslcrldir", "PGSSLCRLDIR", &[]),
    ("sslpassword", "", &[]),
    ("sslidentity", "", &[]),
];

/// These change how a connection is protected, in ways that the driver lacks.
const UNSUPPORTED: [&str; 6] = [
    "require_auth",
    "requirepeer",
    "sslcrl",
    "sslcrldir",
    "sslpassword",
    "sslidentity",
];

/// These are for pools and other drivers, and change neither the protection nor a value.
const IGNORED: &[&str] = &[
    "client_encoding",
    "fallback_application_name",
    "load_balance_hosts",
    "sslcompression",
    "krbsrvname",
    "gsslib",
    "gssdelegation",
    "max_protocol_version",
    "pgbouncer",
    "connection_limit",
    "pool_timeout",
    "socket_timeout",
    "statement_cache_size",
    "prepared_statement_cache_size",
    "pool_mode",
    "supa",
    "uselibpqcompat",
    "timezone",
    "prepareThreshold",
    "socketTimeout",
    "tcpKeepAlive",
    "reWriteBatchedInserts",
    "stringtype",
    "charset",
    "encoding",
];

/// Where builds of libpq look for a socket, when no host is named.
const SOCKET_FOLDERS: [&str; 2] = ["/var/run/postgresql", "/tmp"];

/// The kind of server that will do, among several.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    Any,
    Writable(bool),
    Standby(bool),
    StandbyIfAny,
}

#[derive(Clone)]
pub(super) struct Host {
    /// How errors name it.
    pub(super) place: String,
    pub(super) config: Config,
    pub(super) is_socket: bool,
}

#[derive(Clone)]
pub(super) struct Options {
    pub(super) hosts: Vec<Host>,
    pub(super) wanted: Wanted,
    pub(super) mode: Mode,
    pub(super) tls: ClientConfig,
    pub(super) timeout: Option<Duration>,
    /// What each transaction starts with, since a pooler keeps no setting between them.
    pub(super) setup: Option<String>,
}

impl Options {
    pub(super) fn read(written: Written) -> Result<Self, Diagnostic> {
        let mut settings = Settings::default();
        let pairs = match written {
            Written::Url(text) | Written::Jdbc(text) => url::split("postgres", text)?,
            Written::Keywords(text) => files::keywords(text)?,
        };
        add(&mut settings, pairs, written, Settings::set)?;
        if settings.get("sslaccept").is_some() && settings.get("sslkey").is_none() {
            // To Prisma, this names the authority.
            let authority = settings.get("sslcert").unwrap_or_default().to_owned();
            settings.set("sslcert", "", "sslcert");
            if !authority.is_empty() {
                settings.set("sslrootcert", &authority, "sslcert");
            }
        }
        let names_authority = settings.get("sslrootcert").is_some();
        settings.default_from_variable("service", "PGSERVICE");
        if let Some(pairs) = settings.get("service").map(files::service).transpose()? {
            add(&mut settings, pairs, written, Settings::set_default)?;
        }
        for (key, variable, _) in OPTIONS
            .iter()
            .filter(|(_, variable, _)| !variable.is_empty())
        {
            settings.default_from_variable(key, variable);
        }
        if std::env::var("PGREQUIRESSL").is_ok_and(|value| value.starts_with('1')) {
            settings.set_default("sslmode", "require", "PGREQUIRESSL");
        }
        if let Some(key) = UNSUPPORTED.iter().find(|key| settings.get(key).is_some()) {
            return Err(settings.refuse(
                key,
                "is not supported",
                "remove it only if you can do without what it protects",
            ));
        }
        settings.choice(
            "gssencmode",
            &[("disable", ()), ("allow", ()), ("prefer", ())],
        )?;
        let mode = mode(&settings, names_authority)?;
        Ok(Self {
            hosts: hosts(&settings, &common_config(&settings, mode)?)?,
            wanted: wanted(&settings)?,
            mode,
            tls: tls(&settings, mode)?,
            timeout: settings.timeout()?,
            setup: settings.get("schema").map(search_path),
        })
    }
}

fn add(
    settings: &mut Settings,
    pairs: Pairs,
    written: Written,
    set: fn(&mut Settings, &'static str, &str, &str),
) -> Result<(), Diagnostic> {
    let mut shorthand = None;
    for (name, value) in &pairs {
        let known = OPTIONS
            .iter()
            .find(|(key, _, others)| key == name || others.contains(&name.as_str()));
        match (known, name.as_str()) {
            (Some((key, ..)), _) => set(settings, key, value, name),
            (_, "ssl" | "requiressl") => {
                let mode = match value.as_str() {
                    "false" | "0" => continue,
                    word if !is_true(word) => word,
                    _ if matches!(written, Written::Jdbc(_)) => "verify-full",
                    _ => "require",
                };
                shorthand.get_or_insert((mode, name));
            }
            (_, "sslfactory") if value == "org.postgresql.ssl.NonValidatingFactory" => {
                shorthand = Some(("require", name));
            }
            _ if IGNORED.iter().any(|known| known.eq_ignore_ascii_case(name)) => {}
            (_, "sslfactory" | "sslhostnameverifier" | "replication" | "min_protocol_version") => {
                return Err(refusal(
                    name,
                    "is not supported",
                    "remove it, and say what you need with `sslmode`",
                ));
            }
            _ => return Err(unknown(name)),
        }
    }
    if let Some((mode, name)) = shorthand {
        let is_weaker = Mode::of(settings, "sslmode")?.is_none_or(|given| given < Mode::Require);
        if is_weaker {
            set(settings, "sslmode", mode, name);
        }
    }
    Ok(())
}

/// An authority that the URL itself names is insisted on, unless a mode says otherwise.
fn mode(settings: &Settings, names_authority: bool) -> Result<Mode, Diagnostic> {
    let is_system = settings.get("sslrootcert") == Some("system");
    let is_strict = settings.choice(
        "sslaccept",
        &[("strict", true), ("accept_invalid_certs", false)],
    )?;
    Ok(match Mode::of(settings, "sslmode")? {
        Some(Mode::Disable) if !is_system => Mode::Disable,
        _ if is_strict == Some(true) => Mode::VerifyFull,
        Some(Mode::VerifyFull) | None if is_system => Mode::VerifyFull,
        Some(_) if is_system => {
            let help =
                "write verify-full, since anyone can get a certificate from a public authority";
            return Err(settings.refuse("sslmode", "is too weak for `sslrootcert=system`", help));
        }
        Some(mode) => mode,
        None if names_authority => Mode::VerifyCa,
        None => Mode::Prefer,
    })
}

fn tls(settings: &Settings, mode: Mode) -> Result<ClientConfig, Diagnostic> {
    let file = |key: &str, default: &str| match settings.get(key) {
        _ if mode == Mode::Disable => None,
        Some(path) => Some(PathBuf::from(path)),
        None => in_home(default).filter(|path| path.exists()),
    };
    let roots = match file("sslrootcert", ".postgresql/root.crt") {
        Some(path) if path != Path::new("system") => Roots::File(path),
        _ if mode >= Mode::VerifyCa => Roots::System,
        _ => Roots::Anyone,
    };
    if matches!(roots, Roots::File(_)) && file("sslcrl", ".postgresql/root.crl").is_some() {
        return Err(refusal(
            "sslcrl",
            "is not supported",
            "~/.postgresql/root.crl stands for it",
        ));
    }
    let sends_identity = settings.choice("sslcertmode", &[("allow", true), ("disable", false)])?;
    let chain = file("sslcert", ".postgresql/postgresql.crt")
        .filter(|path| path.exists() && sends_identity != Some(false));
    let key = file("sslkey", ".postgresql/postgresql.key").unwrap_or_default();
    if chain.is_some() && files::is_exposed(&key, true) {
        return Err(settings.refuse(
            "sslkey",
            "names a file that others may read",
            "run `chmod 600` on it",
        ));
    }
    let version = |key| {
        settings.choice(
            key,
            &[("TLSv1", 0), ("TLSv1.1", 1), ("TLSv1.2", 2), ("TLSv1.3", 3)],
        )
    };
    let allowed = version("ssl_min_protocol_version")?.unwrap_or(0)
        ..=version("ssl_max_protocol_version")?.unwrap_or(3);
    let versions = [(3, &TLS13), (2, &TLS12)]
        .into_iter()
        .filter(|(minor, _)| allowed.contains(minor));
    let policy = Policy {
        // Anyone can get a certificate from a public authority, for some name.
        checks_name: mode == Mode::VerifyFull || matches!(roots, Roots::System),
        roots,
        identity: chain.map(|chain| (chain, key)),
        versions: versions.map(|(_, version)| version).collect(),
    };
    let mut config = policy.config(settings)?;
    config.enable_sni = settings.get("sslsni") != Some("0");
    config.alpn_protocols = vec![b"postgresql".to_vec()];
    Ok(config)
}

fn common_config(settings: &Settings, mode: Mode) -> Result<Config, Diagnostic> {
    let (mut config, user) = (Config::new(), settings.user()?);
    let seconds = |key, default| {
        Ok::<_, Diagnostic>(Duration::from_secs(
            settings.number(key)?.filter(|n| *n > 0).unwrap_or(default),
        ))
    };
    let bindings = [
        ("prefer", ChannelBinding::Prefer),
        ("require", ChannelBinding::Require),
        ("disable", ChannelBinding::Disable),
    ];
    config
        .user(&user)
        .dbname(settings.get("dbname").unwrap_or(&user))
        .application_name(settings.get("application_name").unwrap_or("uelc"))
        .channel_binding(
            settings
                .choice("channel_binding", &bindings)?
                .unwrap_or(ChannelBinding::Prefer),
        )
        .keepalives(settings.get("keepalives") != Some("0"))
        .keepalives_idle(seconds("keepalives_idle", 30)?)
        .keepalives_interval(seconds("keepalives_interval", 10)?);
    if let Some(count) = settings
        .number("keepalives_count")?
        .filter(|count| *count > 0)
    {
        config.keepalives_retries(count);
    }
    if let Some(millis) = settings
        .number("tcp_user_timeout")?
        .filter(|millis| *millis > 0)
    {
        config.tcp_user_timeout(Duration::from_millis(millis));
    }
    if let Some(options) = settings.get("options") {
        config.options(options);
    }
    if settings.choice("sslnegotiation", &[("postgres", false), ("direct", true)])? == Some(true) {
        if mode < Mode::Require {
            return Err(settings.refuse(
                "sslnegotiation",
                "is direct, which needs TLS",
                "add `sslmode=require`",
            ));
        }
        config.ssl_negotiation(SslNegotiation::Direct);
    }
    Ok(config)
}

fn hosts(settings: &Settings, common: &Config) -> Result<Vec<Host>, Diagnostic> {
    let list = |key| -> Vec<&str> {
        settings
            .get(key)
            .map_or(Vec::new(), |all| all.split(',').collect())
    };
    let (names, addresses, ports) = (list("host"), list("hostaddr"), list("port"));
    let count = names.len().max(addresses.len()).max(1);
    for (key, given, least) in [
        ("host", &names, 0),
        ("hostaddr", &addresses, 0),
        ("port", &ports, 1),
    ] {
        if given.len() > least && given.len() != count {
            return Err(settings.refuse(
                key,
                "does not match the number of hosts",
                "give one for each host",
            ));
        }
    }
    let host = |index: usize| {
        let at = |all: &[&'_ str]| {
            all.get(index)
                .filter(|text| !text.is_empty())
                .map(|text| text.to_string())
        };
        let port = ports
            .get(index)
            .or(ports.first())
            .filter(|text| !text.is_empty());
        let port = port.map_or(Ok(5432), |port| port.trim().parse());
        let port = port
            .map_err(|_| settings.refuse("port", "is not a port", "write a number up to 65535"))?;
        let (mut config, address) = (common.clone(), at(&addresses));
        if let Some(address) = &address {
            let parsed = address.parse().map_err(|_| {
                settings.refuse("hostaddr", "is not an IP address", "write a name as `host`")
            });
            config.hostaddr(parsed?);
        }
        let name = at(&names)
            .or(address.clone())
            .unwrap_or_else(|| default_host(port));
        let (user, database) = (
            common.get_user().unwrap_or_default(),
            common.get_dbname().unwrap_or_default(),
        );
        let listed = if SOCKET_FOLDERS.contains(&name.as_str()) {
            "localhost"
        } else {
            &name
        };
        let from_file = || {
            let path = settings
                .get("passfile")
                .map(PathBuf::from)
                .or_else(|| in_home(".pgpass"))?;
            files::password(&path, [listed, &port.to_string(), database, user])
        };
        if let Some(password) = settings
            .get("password")
            .map(str::to_owned)
            .or_else(from_file)
        {
            config.password(password);
        }
        config.host(&name).port(port);
        Ok(Host {
            place: format!("{name}:{port}/{database}"),
            config,
            is_socket: name.starts_with('/') && address.is_none(),
        })
    };
    (0..count).map(host).collect()
}

fn default_host(port: u16) -> String {
    let has_socket = |folder: &&str| Path::new(folder).join(format!(".s.PGSQL.{port}")).exists();
    let unlisted = if cfg!(unix) {
        SOCKET_FOLDERS[0]
    } else {
        "localhost"
    };
    SOCKET_FOLDERS
        .into_iter()
        .find(has_socket)
        .unwrap_or(unlisted)
        .to_owned()
}

fn wanted(settings: &Settings) -> Result<Wanted, Diagnostic> {
    let choices = [
        ("any", Wanted::Any),
        ("read-write", Wanted::Writable(true)),
        ("read-only", Wanted::Writable(false)),
        ("primary", Wanted::Standby(false)),
        ("standby", Wanted::Standby(true)),
        ("secondary", Wanted::Standby(true)),
        ("prefer-standby", Wanted::StandbyIfAny),
        ("preferSecondary", Wanted::StandbyIfAny),
    ];
    Ok(settings
        .choice("target_session_attrs", &choices)?
        .unwrap_or(Wanted::Any))
}

fn search_path(schemas: &str) -> String {
    let quoted = |name: &str| format!("\"{}\"", name.trim().trim_matches('"').replace('"', "\"\""));
    let names: Vec<_> = schemas.split(',').map(quoted).collect();
    format!("SET LOCAL search_path = {}", names.join(", "))
}
