//! Finds a database server: at a URL in the environment, else from local binaries, else in Docker.

use std::fs::File;
use std::net::TcpListener;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;
use testcontainers::core::IntoContainerPort;
use testcontainers::runners::SyncRunner;
use testcontainers::{Container, GenericImage, ImageExt};

/// Postgres refuses to run as root.
const NOBODY: u32 = 65534;
/// Not UTC, and not a whole hour from it, so that any reliance on the connection's zone shows.
pub const ZONE: &str = "+05:45";

/// Runs a server until its own standard input closes, which happens however the tests end.
const SUPERVISOR: &str = r#"signal=$1 folder=$2; shift 2
"$@" & server=$!
read -r _; kill -s "$signal" "$server"; wait "$server"; rm -rf "$folder""#;

/// Makes an authority, and a certificate that it has signed for the server.
const CERTIFICATES: &str = "
request='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'
$request -subj /CN=authority -keyout root.key -out root.crt
$request -subj /CN=server -keyout server.key -out server.crt -CA root.crt -CAkey root.key \\
  -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";

pub struct Server {
    pub url: String,
    supervisor: Option<(Child, TempDir)>,
    _container: Option<Container<GenericImage>>,
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((supervisor, _)) = &mut self.supervisor {
            _ = supervisor.wait();
        }
    }
}

impl Server {
    fn at(url: String) -> Self {
        Self {
            url,
            supervisor: None,
            _container: None,
        }
    }

    /// The folder of a private server, with its socket and any `root.crt`.
    pub fn folder(&self) -> Option<&Path> {
        self.supervisor.as_ref().map(|(_, folder)| folder.path())
    }

    /// `engine` is `postgres`, `mysql` or `mariadb`, with the version of any but the system's own.
    pub fn find(engine: &str) -> Result<Self, String> {
        let variable = variable(engine);
        if let Ok(url) = std::env::var(&variable) {
            return Ok(Self::at(url));
        }
        Self::private(engine, CERTIFICATES).or_else(|local| {
            (start_container(engine).and_then(Self::once_started))
                .map_err(|docker| format!("{variable} is not set; {local}; {docker}"))
        })
    }

    /// Starts a server from local binaries, after a shell script has run in its folder. If that leaves
    /// a `server.crt`, the server offers TLS.
    pub fn private(engine: &str, script: &str) -> Result<Self, String> {
        let home = std::env::var_os(format!("{}_HOME", variable(engine))).map(PathBuf::from);
        match home {
            None if engine.contains('-') => Err(format!("{}_HOME is not set", variable(engine))),
            _ if engine.starts_with("postgres") => start_postgres(home, script),
            _ => start_mysql(engine, home, script),
        }
        .and_then(Self::once_started)
    }

    fn once_started(server: Self) -> Result<Self, String> {
        let deadline = Instant::now() + Duration::from_secs(120);
        while let Err(error) = uelc::Database::open(&format!("{}?sslmode=allow", server.url)) {
            if Instant::now() > deadline {
                return Err(format!(
                    "it did not start: {}",
                    error.diagnostics()[0].message()
                ));
            }
            std::thread::sleep(Duration::from_millis(100));
        }
        Ok(server)
    }
}

fn variable(engine: &str) -> String {
    format!("UELC_TEST_{}", engine.to_uppercase().replace('-', "_"))
}

/// A command that runs in a folder, as the user that it is given to. That is not root.
pub fn unprivileged(program: &Path, folder: &Path) -> Command {
    let mut command = Command::new(program);
    command.current_dir(folder);
    if folder.metadata().unwrap().uid() == 0 {
        std::os::unix::fs::chown(folder, Some(NOBODY), Some(NOBODY)).unwrap();
    }
    if folder.metadata().unwrap().uid() == NOBODY {
        command.uid(NOBODY).gid(NOBODY);
    }
    command
}

pub fn program(name: &str) -> Result<PathBuf, String> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let versions = std::fs::read_dir("/usr/lib/postgresql")
        .into_iter()
        .flatten()
        .flatten();
    let folders = std::env::split_paths(&path)
        .chain(["/usr/sbin".into()])
        .chain(versions.map(|v| v.path().join("bin")));
    let found = folders
        .map(|folder| folder.join(name))
        .find(|path| path.is_file());
    found
        .and_then(|path| path.canonicalize().ok())
        .ok_or(format!("{name} is not installed"))
}

fn succeed(command: &mut Command) -> Result<String, String> {
    let output = command
        .output()
        .map_err(|error| format!("{:?}: {error}", command.get_program()))?;
    if !output.status.success() {
        return Err(format!(
            "{:?} failed: {}",
            command.get_program(),
            String::from_utf8_lossy(&output.stderr)
        ));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}

fn supervise(
    mut shell: Command,
    signal: &str,
    folder: TempDir,
    server: &[String],
    url: String,
) -> Result<Server, String> {
    let log = File::create(folder.path().join("log")).unwrap();
    shell
        .args(["-c", SUPERVISOR, "sh", signal])
        .arg(folder.path())
        .args(server);
    // In a group of its own, it outlives a Ctrl-C for long enough to clean up.
    shell
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(log)
        .process_group(0);
    let mut server = Server::at(url);
    server.supervisor = Some((shell.spawn().map_err(|error| error.to_string())?, folder));
    Ok(server)
}

fn start_postgres(home: Option<PathBuf>, script: &str) -> Result<Server, String> {
    let initdb = home.map_or_else(|| program("initdb"), |home| Ok(home.join("bin/initdb")))?;
    let folder = tempfile::Builder::new()
        .prefix("uelc-postgres-")
        .tempdir()
        .unwrap();
    let (path, port) = (folder.path().to_owned(), free_port());
    let shell = || unprivileged(Path::new("sh"), &path);
    succeed(
        unprivileged(&initdb, &path)
            .args("-D data -U uelc -A trust -E UTF8 --locale=C.UTF-8 --no-sync".split(' ')),
    )?;
    succeed(shell().args(["-ec", script]))?;
    let mut options = format!(
        "-D data -h 127.0.0.1 -p {port} -k {} -c fsync=off",
        path.display()
    );
    if path.join("server.crt").exists() {
        options += " -c ssl=on -c ssl_cert_file=../server.crt -c ssl_key_file=../server.key -c ssl_ca_file=../root.crt";
    }
    let mut server = vec![initdb.with_file_name("postgres").display().to_string()];
    server.extend(options.split(' ').map(String::from));
    let url = format!("postgres://uelc@127.0.0.1:{port}/postgres");
    supervise(shell(), "QUIT", folder, &server, url)
}

fn start_mysql(engine: &str, home: Option<PathBuf>, script: &str) -> Result<Server, String> {
    let is_mariadb = engine.starts_with("mariadb");
    let own = |folder: &str, name: &str| {
        home.as_ref()
            .map_or_else(|| program(name), |home| Ok(home.join(folder).join(name)))
    };
    let binary = match std::env::var_os("UELC_TEST_MYSQLD") {
        _ if is_mariadb => own("sbin", "mariadbd")?,
        Some(path) => path.into(),
        None => program("mysqld")?,
    };
    if succeed(Command::new(&binary).arg("--version"))?.contains("MariaDB") != is_mariadb {
        return Err("the mysqld that is installed is MariaDB".to_owned());
    }
    let folder = tempfile::Builder::new()
        .prefix("uelc-mysql-")
        .tempdir()
        .unwrap();
    let (path, port) = (folder.path().display(), free_port());
    let mut common = vec![
        "--no-defaults".to_owned(),
        format!("--datadir={path}/data"),
        format!("--tmpdir={path}"),
    ];
    common.extend((folder.path().metadata().unwrap().uid() == 0).then(|| "--user=root".to_owned()));
    succeed(
        Command::new("sh")
            .args(["-ec", script])
            .current_dir(folder.path()),
    )?;
    let own = if is_mariadb {
        succeed(
            Command::new(own("bin", "mariadb-install-db")?)
                .args(&common)
                .args(
                    home.iter()
                        .map(|home| format!("--basedir={}", home.display())),
                )
                .args(["--auth-root-authentication-method=normal", "--skip-test-db"]),
        )?;
        "--character-set-server=utf8mb4"
    } else {
        succeed(
            Command::new(&binary)
                .args(&common)
                .arg("--initialize-insecure"),
        )?;
        "--mysqlx=OFF --secure-file-priv=NULL --skip-log-bin"
    };
    let mut options = format!(
        "{own} --bind-address=127.0.0.1 --port={port} --default-time-zone={ZONE} --innodb-flush-log-at-trx-commit=0"
    );
    if folder.path().join("server.crt").exists() {
        options += &format!(
            " --ssl-cert={path}/server.crt --ssl-key={path}/server.key --ssl-ca={path}/root.crt"
        );
    }
    let mut server = vec![binary.display().to_string()];
    server.extend(
        common
            .into_iter()
            .chain([format!("--socket={path}/socket")])
            .chain(options.split(' ').map(String::from)),
    );
    supervise(
        Command::new("sh"),
        "KILL",
        folder,
        &server,
        format!("mysql://root@127.0.0.1:{port}"),
    )
}

fn start_container(engine: &str) -> Result<Server, String> {
    succeed(Command::new("docker").arg("info")).map_err(|_| "Docker does not answer".to_owned())?;
    let (tag, port, variable, account) = match engine {
        "postgres-18" => ("18", 5432, "POSTGRES_PASSWORD", "postgres://postgres"),
        "mariadb-11" => ("11.8", 3306, "MARIADB_ROOT_PASSWORD", "mysql://root"),
        "postgres" => ("17", 5432, "POSTGRES_PASSWORD", "postgres://postgres"),
        "mysql" => ("8.4", 3306, "MYSQL_ROOT_PASSWORD", "mysql://root"),
        _ => ("10.11", 3306, "MARIADB_ROOT_PASSWORD", "mysql://root"),
    };
    let start = || {
        let container = GenericImage::new(engine.split('-').next().unwrap(), tag)
            .with_exposed_port(port.tcp())
            .with_env_var(variable, "uelc")
            .start()?;
        let url = format!(
            "{account}:uelc@{}:{}",
            container.get_host()?,
            container.get_host_port_ipv4(port)?
        );
        let mut server = Server::at(url);
        server._container = Some(container);
        Ok(server)
    };
    start().map_err(|error: testcontainers::TestcontainersError| error.to_string())
}
