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

pub struct Server {
    pub url: String,
    /// The authority of a private Postgres's certificate.
    pub root_certificate: Option<PathBuf>,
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
            root_certificate: None,
            supervisor: None,
            _container: None,
        }
    }

    /// `engine` is `postgres`, `mysql` or `mariadb`.
    pub fn find(engine: &str) -> Result<Self, String> {
        let variable = format!("UELC_TEST_{}", engine.to_uppercase());
        if let Ok(url) = std::env::var(&variable) {
            return Ok(Self::at(url));
        }
        let local = if engine == "postgres" {
            start_postgres()
        } else {
            start_mysql(engine)
        };
        let server = local.or_else(|local| {
            start_container(engine)
                .map_err(|docker| format!("{variable} is not set; {local}; {docker}"))
        })?;
        let deadline = Instant::now() + Duration::from_secs(120);
        while let Err(error) = uelc::Database::open(&server.url) {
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

fn program(name: &str) -> Result<PathBuf, String> {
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

fn free_port() -> u16 {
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

fn start_postgres() -> Result<Server, String> {
    let initdb = program("initdb")?;
    let folder = tempfile::Builder::new()
        .prefix("uelc-postgres-")
        .tempdir()
        .unwrap();
    let path = folder.path().to_owned();
    let is_root = path.metadata().unwrap().uid() == 0;
    if is_root {
        std::os::unix::fs::chown(&path, Some(NOBODY), Some(NOBODY)).unwrap();
    }
    let unprivileged = |program: &Path| {
        let mut command = Command::new(program);
        command.current_dir(&path);
        if is_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    };
    succeed(
        unprivileged(&initdb)
            .args("-D data -U uelc -A trust -E UTF8 --locale=C.UTF-8 --no-sync".split(' ')),
    )?;
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    let certificates = [
        "-subj /CN=authority -keyout root.key -out root.crt",
        "-subj /CN=server -keyout data/server.key -out data/server.crt -CA root.crt -CAkey root.key \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    ];
    let make = |options: &&str| {
        succeed(
            unprivileged(Path::new("openssl"))
                .args(request.split(' '))
                .args(options.split(' ')),
        )
        .is_ok()
    };
    let has_tls = certificates.iter().all(make);

    let port = free_port();
    let options = format!(
        "-D data -h 127.0.0.1 -p {port} -c unix_socket_directories= -c fsync=off -c ssl={has_tls}"
    );
    let mut server = vec![initdb.with_file_name("postgres").display().to_string()];
    server.extend(options.split(' ').map(String::from));
    let url = format!("postgres://uelc@127.0.0.1:{port}/postgres");
    let mut server = supervise(unprivileged(Path::new("sh")), "QUIT", folder, &server, url)?;
    server.root_certificate = has_tls.then(|| path.join("root.crt"));
    Ok(server)
}

fn start_mysql(engine: &str) -> Result<Server, String> {
    let is_mariadb = engine == "mariadb";
    let binary = match std::env::var_os("UELC_TEST_MYSQLD") {
        _ if is_mariadb => program("mariadbd")?,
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
    let own = if is_mariadb {
        succeed(
            Command::new(program("mariadb-install-db")?)
                .args(&common)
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
    let options = format!(
        "{own} --bind-address=127.0.0.1 --port={port} --default-time-zone={ZONE} --innodb-flush-log-at-trx-commit=0"
    );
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
        "postgres" => ("17", 5432, "POSTGRES_PASSWORD", "postgres://postgres"),
        "mysql" => ("8.4", 3306, "MYSQL_ROOT_PASSWORD", "mysql://root"),
        _ => ("10.11", 3306, "MARIADB_ROOT_PASSWORD", "mysql://root"),
    };
    let start = || {
        let container = GenericImage::new(engine, tag)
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
