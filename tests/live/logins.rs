//! Connection settings, tried through the command against private servers.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use tempfile::TempDir;
use uelc::Type;

use crate::harness::{Engine, Server, free_port, program, unprivileged};
use crate::shop::shop;
use crate::{Needs, Test, UELC, project_file, wait_until};

pub const TESTS: &[Test] = &[
    ("logins::agree_with_psql", Needs::Postgres, agree_with_psql),
    (
        "logins::take_what_mysql_clients_print",
        Needs::Mysql,
        take_what_mysql_clients_print,
    ),
    (
        "logins::go_through_pgbouncer",
        Needs::Postgres,
        go_through_pgbouncer,
    ),
    (
        "logins::open_a_file_in_a_read_only_folder",
        Needs::Sqlite,
        open_a_file_in_a_read_only_folder,
    ),
];

const CLIENT_FILES: &str = r#"
new() { name=$1; subject=$2; shift 2; openssl req -new -nodes -text -keyout $name.key -subj /CN=$subject "$@"; }
sign() { openssl x509 -req -in $1.csr -text -days 2 -CA $2.crt -CAkey $2.key -CAcreateserial -out $1.crt $3 $4; }
new root root -x509 -out root.crt; new other root -x509 -out other.crt
new client holder -out client.csr; sign client root
cp client.key open.key; chmod 644 open.key
printf '# note\nelsewhere:*:*:*:no\n*:*:*:secret:a\\:b@c\n' > passwords; cp passwords open; chmod 600 passwords; chmod 644 open
printf '[other]\nuser=no\n[shop]\nuser=uelc\ndbname=postgres\nsslmode=require\n' > services
mkdir -p home/.postgresql; cp other.crt home/.postgresql/root.crt
[ ! -d data ] || printf '%s\n' 'local all all trust' 'host all secret all scram-sha-256' 'hostssl all holder all cert' \
  'hostnossl all tls_only all reject' 'hostssl all plain_only all reject' 'host all all all trust' > data/pg_hba.conf
"#;

/// No certificate; the two kinds that Postgres's manual shows; and one for another name.
const CERTIFICATES: [&str; 4] = [
    "sed -i /hostssl/d data/pg_hba.conf || true",
    "new server localhost -x509 -out server.crt; cat server.crt >> root.crt",
    "new middle middle -out middle.csr; echo basicConstraints=CA:TRUE > ca; sign middle root -extfile ca
     new server localhost -out server.csr; sign server middle; cat middle.crt >> server.crt",
    "new server localhost -out server.csr; echo subjectAltName=DNS:elsewhere > names; sign server root -extfile names",
];

/// Variables and a URL. `@/` stands for the server's host and port, and `DIR` for its folder.
const LIKE_PSQL: &[&str] = &[
    "postgres://uelc@/postgres",
    "postgres://uelc@/postgres?sslmode=disable",
    "postgres://uelc@/postgres?sslmode=allow",
    "postgres://uelc@/postgres?sslmode=require",
    "postgres://uelc@/postgres?ssl=true",
    "PGSSLMODE=require postgres://uelc@/postgres",
    "PGSSLMODE=require postgres://uelc@/postgres?sslmode=disable",
    "PGREQUIRESSL=1 postgres://uelc@/postgres",
    "postgres://uelc@/postgres?sslmode=verify-ca",
    "postgres://uelc@/postgres?sslmode=verify-full",
    "postgres://uelc@/postgres?sslmode=verify-ca&sslrootcert=DIR/root.crt",
    "postgres://uelc@/postgres?sslmode=verify-full&sslrootcert=DIR/root.crt",
    "postgres://uelc@/postgres?sslmode=verify-full&sslrootcert=DIR/root.crt&host=127.0.0.1",
    "postgres://uelc@/postgres?sslmode=verify-full&sslrootcert=DIR/root.crt&host=elsewhere&hostaddr=127.0.0.1",
    "postgres://uelc@/postgres?sslmode=verify-ca&sslrootcert=DIR/other.crt",
    "postgres://uelc@/postgres?sslmode=require&sslrootcert=DIR/other.crt",
    "postgres://uelc@/postgres?sslmode=prefer&sslrootcert=DIR/other.crt",
    "PGSSLROOTCERT=DIR/root.crt PGSSLMODE=verify-full postgres://uelc@/postgres",
    "HOME=DIR/home postgres://uelc@/postgres?sslmode=require",
    "postgres://uelc@/postgres?sslmode=require&ssl_max_protocol_version=TLSv1.2",
    "postgres://uelc@/postgres?sslmode=require&ssl_min_protocol_version=TLSv1.3&sslsni=0",
    "postgres://tls_only@/postgres?sslmode=allow",
    "postgres://plain_only@/postgres",
    "postgres://plain_only@/postgres?sslmode=require",
    "postgres://holder@/postgres?sslmode=require",
    "postgres://holder@/postgres?sslmode=require&sslcert=DIR/client.crt&sslkey=DIR/client.key",
    "postgres://holder@/postgres?sslmode=require&sslcert=DIR/client.crt&sslkey=DIR/open.key",
    "postgres://secret@/postgres",
    "postgres://secret:a%3Ab%40c@/postgres",
    "postgres://secret:a%3Ab%40c@/postgres?channel_binding=require",
    "postgres://uelc@/postgres?channel_binding=require",
    "postgres://uelc@/postgres?gssencmode=require",
    "PGPASSWORD=a:b@c PGUSER=secret postgres://localhost:PORT/postgres",
    "PGPASSFILE=DIR/passwords postgres://secret@/postgres",
    "PGPASSFILE=DIR/open postgres://secret@/postgres",
    "PGHOST=localhost PGPORT=PORT PGUSER=uelc PGDATABASE=postgres postgres://",
    "PGSERVICEFILE=DIR/services PGSSLMODE=disable postgres://localhost:PORT?service=shop",
    "PGPORT=PORT postgresql:///postgres?host=DIR&user=uelc&sslmode=require",
    "postgres://uelc@127.0.0.1:CLOSED,localhost:PORT/postgres?connect_timeout=0",
    "postgres://uelc@/postgres?target_session_attrs=standby",
    "postgres://uelc@/postgres?target_session_attrs=prefer-standby&application_name=a%20b&options=-c%20work_mem%3D8MB",
    "host=localhost\tport=PORT\tuser='secret'\tpassword='a:b@c'\tdbname=postgres\tsslmode=require",
];

/// What psql 15 does not take, with the outcome on each of the four servers.
const BEYOND_PSQL: &[(&str, &str)] = &[
    (
        "SSL_CERT_FILE=DIR/root.crt postgres://uelc@/postgres?sslrootcert=system",
        "- t t -",
    ),
    (
        "SSL_CERT_FILE=DIR/root.crt postgres://uelc@/postgres?sslmode=verify-ca",
        "- t t -",
    ),
    (
        "SSL_CERT_FILE=DIR/root.crt jdbc:postgresql://localhost:PORT/postgres?user=uelc&ssl=true",
        "- t t -",
    ),
    (
        "postgres://uelc@/postgres?sslaccept=strict&sslcert=DIR/root.crt",
        "- t t -",
    ),
    ("postgres://uelc@/postgres?sslaccept=strict", "- - - -"),
    (
        "postgres://uelc@/postgres?sslrootcert=DIR/root.crt",
        "- t t t",
    ),
    (
        "postgresql+psycopg://uelc@/postgres?schema=public&pgbouncer=true&connection_limit=1",
        "f t t t",
    ),
    ("postgres://uelc@/postgres?schema=absent", "- - - -"),
];

fn command(program: &str, server: &Server, setting: &str) -> (Command, String) {
    let port = url::Url::parse(&server.url)
        .unwrap()
        .port()
        .unwrap()
        .to_string();
    let folder = server.folder().unwrap();
    let setting = (setting
        .replace("@/", "@localhost:PORT/")
        .replace(":PORT", &format!(":{port}"))
        .replace("=PORT", &format!("={port}")))
    .replace("CLOSED", &free_port().to_string())
    .replace("DIR", folder.to_str().unwrap());
    let mut words: Vec<_> = setting.split(' ').collect();
    let (url, mut command) = (words.pop().unwrap().to_owned(), Command::new(program));
    let kept = std::env::vars().filter(|(name, _)| name.ends_with("PATH"));
    command
        .env_clear()
        .envs(kept)
        .env("HOME", folder)
        .envs(words.iter().map(|word| word.split_once('=').unwrap()));
    (command, url)
}

/// `t` if it connected with TLS, `f` if without, and `-` if not at all.
pub fn outcome(output: &Output) -> char {
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        !said.contains("panicked") && !said.contains("timed out") && !said.contains("b@c"),
        "{said}"
    );
    let last = String::from_utf8_lossy(&output.stdout)
        .lines()
        .last()
        .and_then(|line| line.chars().next());
    last.filter(|_| output.status.success()).unwrap_or('-')
}

fn run_uelc(server: &Server, setting: &str) -> Output {
    let (mut uelc, url) = command(UELC, server, setting);
    let arguments = "run --entity me --attr tls:Bool --format csv --db";
    uelc.args(arguments.split(' ')).arg(url).output().unwrap()
}

fn assert_outcomes(servers: &[Server], settings: &[(&str, &str)]) {
    for (setting, expected) in settings {
        let outputs: Vec<_> = servers
            .iter()
            .map(|server| run_uelc(server, setting))
            .collect();
        let found: Vec<_> = outputs
            .iter()
            .map(|output| outcome(output).to_string())
            .collect();
        assert_eq!(found.join(" "), *expected, "{setting}\n{outputs:?}");
    }
}

fn assert_refused_by_name(server: &Server, url: &str, options: &[&str]) {
    for option in options {
        let output = run_uelc(server, &format!("{url}?{option}"));
        let (said, name) = (
            String::from_utf8_lossy(&output.stderr),
            option.split('=').next().unwrap(),
        );
        assert!(
            output.status.code() == Some(2) && said.contains(&format!("`{name}`")),
            "{said}"
        );
    }
}

fn agree_with_psql(engine: &Engine) {
    let setup = "CREATE ROLE secret LOGIN PASSWORD 'a:b@c'; CREATE ROLE holder LOGIN; CREATE ROLE tls_only LOGIN; CREATE ROLE plain_only LOGIN;
        CREATE VIEW me AS SELECT ssl AS tls FROM pg_stat_ssl WHERE pid = pg_backend_pid(); GRANT SELECT ON me TO PUBLIC";
    let servers = CERTIFICATES
        .map(|script| Server::private(engine.name, &format!("{CLIENT_FILES}{script}")).unwrap());
    let (mut wrong, mut seen) = (Vec::new(), String::new());
    for (index, server) in servers.iter().enumerate() {
        engine.write(&server.url, &[setup.into()]).unwrap();
        for setting in LIKE_PSQL {
            let (mut psql, url) = command("psql", server, setting);
            let outputs = [
                psql.args(["-XwAtc", "SELECT tls FROM me", &url])
                    .output()
                    .unwrap(),
                run_uelc(server, setting),
            ];
            seen.push(outcome(&outputs[0]));
            if outcome(&outputs[0]) != outcome(&outputs[1]) {
                wrong.push(format!("{setting}, on server {index}: {outputs:?}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(
        ['t', 'f', '-']
            .iter()
            .all(|kind| seen.matches(*kind).count() > 20),
        "{seen}"
    );
    assert_outcomes(&servers, BEYOND_PSQL);
    let refused = [
        "sslcrl=x",
        "require_auth=md5",
        "sslmode=verify",
        "sslrootcert=absent",
        "sslmode=require&sslrootcert=system",
        "colour=red",
    ];
    assert_refused_by_name(&servers[1], "postgres://uelc@/postgres", &refused);
}

fn take_what_mysql_clients_print(engine: &Engine) {
    let servers = [2, 3].map(|kind| {
        Server::private(
            engine.name,
            &format!("{CLIENT_FILES}{}", CERTIFICATES[kind]),
        )
        .unwrap()
    });
    let (status, secret) = match engine.name == "mysql" {
        true => (
            "performance_schema",
            "CREATE USER secret@localhost IDENTIFIED BY 'a:b@c'",
        ),
        false => (
            "information_schema",
            "INSTALL SONAME 'auth_ed25519'; CREATE USER secret@localhost IDENTIFIED VIA ed25519 USING PASSWORD('a:b@c')",
        ),
    };
    let setup = format!(
        "CREATE DATABASE d; {secret}; CREATE USER holder@localhost REQUIRE X509; GRANT SELECT ON d.* TO secret@localhost, holder@localhost;
         CREATE VIEW d.me AS SELECT variable_value <> '' AS tls FROM {status}.session_status WHERE variable_name = 'Ssl_cipher'"
    );
    for server in &servers {
        engine
            .write(
                &server.url,
                &setup.split(';').map(String::from).collect::<Vec<_>>(),
            )
            .unwrap();
    }
    assert_outcomes(
        &servers,
        &[
            ("mysql+pymysql://root@/d?charset=utf8mb4", "t t"),
            ("mysql://root@/d?ssl-mode=DISABLED", "f f"),
            (
                "jdbc:mysql://localhost:PORT/d?user=root&useSSL=true&serverTimezone=UTC",
                "t t",
            ),
            ("mysql://root@/d?sslaccept=strict", "- -"),
            ("mysql://root@/d?ssl={\"rejectUnauthorized\":true}", "- -"),
            ("mysql://root@/d?ssl-mode=VERIFY_CA", "- -"),
            ("mysql://root@/d?ssl-ca=DIR/root.crt", "t t"),
            (
                "SSL_CERT_FILE=DIR/root.crt mysql://root@/d?ssl-ca=DIR/other.crt",
                "- -",
            ),
            (
                "mysql://root@/d?ssl_ca=DIR/root.crt&ssl_verify_identity=true",
                "t -",
            ),
            ("mysql://secret:a%3Ab%40c@/d?ssl-ca=DIR/root.crt", "t t"),
            (
                "mysql://secret:a%3Ab%40c@/d?ssl-ca=DIR/root.crt&connect_timeout=0",
                "t t",
            ),
            ("mysql://secret:wrong@/d?ssl-ca=DIR/root.crt", "- -"),
            (
                "MYSQL_PWD=a:b@c MYSQL_HOST=localhost MYSQL_TCP_PORT=PORT mariadb:///d?user=secret",
                "t t",
            ),
            ("mysql://holder@/d?ssl-ca=DIR/root.crt", "- -"),
            (
                "mysql://holder@/d?ssl-ca=DIR/root.crt&ssl-cert=DIR/client.crt&ssl-key=DIR/client.key",
                "t t",
            ),
            ("mysql://root@localhost/d?unix_socket=DIR/socket", "f f"),
        ],
    );
    assert_refused_by_name(
        &servers[0],
        "mysql://root@/d",
        &[
            "ssl-crl=x",
            "tls-version=TLSv1.3",
            "ssl-ca=absent",
            "colour=red",
        ],
    );
    let url = format!(
        "{}/d?ssl-ca={}/root.crt",
        servers[0].url,
        servers[0].folder().unwrap().display()
    );
    let mut lengths = Vec::new();
    let long = format!(
        "SELECT CONCAT(REPEAT('x', 3000000), '{}') UNION ALL SELECT 'y'",
        "z".repeat(200_000)
    );
    let outcome = uelc::Database::open(&url)
        .unwrap()
        .select(&long, &[("", Type::STRING)], |row| {
            lengths.push(row[0].to_string().len());
            std::ops::ControlFlow::Continue(())
        });
    assert_eq!((outcome.is_ok(), lengths), (true, vec![3_200_000, 1]));
}

fn go_through_pgbouncer(engine: &Engine) {
    let ((sandbox, _), folder, port) = (shop(engine), TempDir::new().unwrap(), free_port());
    let server = url::Url::parse(&sandbox.url).unwrap();
    let password = server
        .password()
        .map_or(String::new(), |word| format!("password={word}"));
    let settings = format!(
        "[databases]\nshop = host={} port={} dbname={} user={} {password}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}
unix_socket_dir =\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 2\nserver_round_robin = 1\n",
        server.host_str().unwrap(), server.port().unwrap(), sandbox.name, server.username()
    );
    std::fs::write(folder.path().join("ini"), settings).unwrap();
    let mut pooler = unprivileged(&program("pgbouncer").unwrap(), folder.path())
        .args(["-q", "ini"])
        .spawn()
        .unwrap();
    let url = format!("postgres://any@127.0.0.1:{port}/shop?pgbouncer=true");
    wait_until("pgbouncer listens", || uelc::Database::open(&url).is_ok());
    let check = |_| {
        let arguments = [
            "check",
            "--data",
            "--model",
            &project_file("fixtures/shop/model.json"),
            "--db",
            &url,
        ];
        Command::new(UELC)
            .args(arguments)
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    };
    let outputs = [0; 6]
        .map(check)
        .map(|child| child.wait_with_output().unwrap());
    let left = Command::new("psql")
        .args([
            "-XAtc",
            "SELECT COUNT(*) FROM pg_prepared_statements",
            url.split('?').next().unwrap(),
        ])
        .output();
    pooler.kill().and(pooler.wait()).unwrap();
    assert!(
        outputs.iter().all(|output| output.status.success()),
        "{outputs:?}"
    );
    assert_eq!(left.unwrap().stdout, b"0\n");
}

fn open_a_file_in_a_read_only_folder(_: &Engine) {
    let (home, source) = (TempDir::new().unwrap(), TempDir::new().unwrap());
    let writer = rusqlite::Connection::open(source.path().join("db")).unwrap();
    writer.execute_batch("PRAGMA journal_mode = WAL; CREATE TABLE t (n INT); INSERT INTO t VALUES (1); PRAGMA wal_checkpoint; INSERT INTO t VALUES (2)").unwrap();
    let folder = home.path().join("a #1");
    std::fs::create_dir(&folder).unwrap();
    for (from, to) in [("db", "tidy"), ("db", "logged"), ("db-wal", "logged-wal")] {
        std::fs::copy(source.path().join(from), folder.join(to)).unwrap();
    }
    let set_mode =
        |mode| std::fs::set_permissions(&folder, PermissionsExt::from_mode(mode)).unwrap();
    set_mode(0o555);
    // Another user may not be able to reach the command, or its library, where they were built.
    std::fs::copy(UELC, home.path().join("uelc")).unwrap();
    if let Some(libraries) = std::env::var_os("DUCKDB_LIB_DIR") {
        _ = std::fs::copy(
            Path::new(&libraries).join("libduckdb.so"),
            home.path().join("libduckdb.so"),
        );
    }
    for (url, sum) in [
        ("a #1/tidy", "1"),
        ("a #1/logged", "3"),
        ("file:a%20%231/tidy?immutable=1&mode=rw", "1"),
        ("jdbc:sqlite:a #1/tidy", "1"),
    ] {
        let mut uelc = unprivileged(Path::new("sh"), home.path());
        uelc.env("LD_LIBRARY_PATH", ".").args([
            "-c",
            "exec ./uelc run --format csv --select 'sum(n)' --db \"$0\"",
            url,
        ]);
        let output = uelc.output().unwrap();
        assert_eq!(
            String::from_utf8_lossy(&output.stdout),
            format!("sum(n)\n{sum}\n"),
            "{output:?}"
        );
    }
    set_mode(0o755);
}
