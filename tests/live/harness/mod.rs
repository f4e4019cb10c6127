//! The engines that the tests run on, and a scratch database on any of them.

mod bridge;
pub mod cookbook;
mod filling;
mod grammar;
mod profile;
mod servers;
pub mod tables;

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};

use mysql::prelude::Queryable;
use serde_json::{Value as Json, json};
use tempfile::TempDir;
use uelc::{Database, Dialect, Model, Options, Query, Statement, Type, Value};

pub use bridge::{Bridge, python};
use profile::Profile;
pub use profile::{Driver, Trait};
pub use servers::{Server, free_port, program, unprivileged};

pub type Rows = Vec<Vec<Value>>;

/// Each engine's name, its dialect, and for one that Python reaches, how its version must start.
pub const ENGINES: &[(&str, &str, Option<&str>)] = &[
    ("sqlite", "sqlite", None),
    ("sqlite-3.40", "sqlite", Some("3.40.")),
    ("duckdb", "duckdb", None),
    ("duckdb-2", "duckdb", Some("2.")),
    ("postgres", "postgres", None),
    ("postgres-18", "postgres", None),
    ("mysql", "mysql", None),
    ("mariadb", "mariadb", None),
    ("mariadb-11", "mariadb", None),
    ("spark", "spark", Some("4.")),
    ("clickhouse", "clickhouse", Some("26.")),
    ("zetasql", "bigquery", Some("1.13.")),
];

pub struct Engine {
    pub name: &'static str,
    pub dialect: Dialect,
    pub profile: Profile,
    bridged_version: Option<&'static str>,
    backend: OnceLock<Result<Backend, String>>,
}

enum Backend {
    File,
    Server(Box<Server>),
    Bridge(Mutex<Bridge>),
}

impl Engine {
    pub fn new(
        (name, dialect, bridged_version): (&'static str, &str, Option<&'static str>),
    ) -> Self {
        Self {
            name,
            dialect: dialect.parse().unwrap(),
            profile: Profile::of(dialect.parse().unwrap()),
            bridged_version,
            backend: OnceLock::new(),
        }
    }

    /// Whether uelc's own drivers reach it.
    pub fn has_driver(&self) -> bool {
        self.bridged_version.is_none()
    }

    pub fn has(&self, wanted: Trait) -> bool {
        self.profile.has.contains(&wanted)
    }

    /// Whether this driver reaches engines of its dialect.
    pub fn speaks(&self, driver: Driver) -> bool {
        self.profile.driver == Some(driver)
    }

    /// `usual`, or `few` if each statement takes long.
    pub fn sample<T>(&self, usual: T, few: T) -> T {
        if self.has(Trait::Slow) { few } else { usual }
    }

    /// The most that its Decimals hold.
    pub fn decimal_digits(&self) -> u8 {
        if self.has(Trait::ScaledDecimals) {
            18
        } else {
            38
        }
    }

    /// Starts it on first use.
    pub fn start(&self) -> Result<(), String> {
        let start = || match (self.bridged_version, self.name) {
            (Some(wanted), _) => match Bridge::start(self.dialect.name())? {
                bridge if bridge.version.starts_with(wanted) => {
                    Ok(Backend::Bridge(Mutex::new(bridge)))
                }
                bridge => Err(format!("Python has version {}", bridge.version)),
            },
            (_, "duckdb") if cfg!(not(feature = "duckdb")) => {
                Err("built without `--features duckdb`".to_owned())
            }
            (_, "sqlite" | "duckdb") => Ok(Backend::File),
            _ => Server::find(self.name).map(|server| Backend::Server(Box::new(server))),
        };
        self.backend
            .get_or_init(start)
            .as_ref()
            .map(drop)
            .map_err(String::clone)
    }

    /// Why it could not be started, if that was tried.
    pub fn failure(&self) -> Option<&String> {
        self.backend.get()?.as_ref().err()
    }

    fn backend(&self) -> &Backend {
        self.backend.get().unwrap().as_ref().unwrap()
    }

    pub fn server(&self) -> Option<&Server> {
        match self.backend() {
            Backend::Server(server) => Some(server),
            _ => None,
        }
    }

    /// An empty database, which is removed when the sandbox is dropped.
    pub fn sandbox(&self) -> Sandbox<'_> {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name = format!(
            "uelc_test_{}_{}",
            std::process::id(),
            COUNT.fetch_add(1, Ordering::Relaxed)
        );
        let folder = TempDir::new().unwrap();
        let url = match self.server() {
            None => format!("{}:{}/{name}.db", self.dialect, folder.path().display()),
            Some(server) => {
                let setup = self.profile.create_database.iter();
                let setup: Vec<_> = setup.map(|sql| sql.replace("{}", &name)).collect();
                self.write(&server.url, &setup).unwrap();
                let mut url = url::Url::parse(&server.url).unwrap();
                url.set_path(&name);
                url.into()
            }
        };
        let mut sandbox = Sandbox {
            engine: self,
            name,
            url,
            _folder: folder,
            reader: None,
            python: None,
        };
        sandbox.execute(&[]);
        sandbox
    }

    /// Runs statements on a connection that may write.
    pub fn write(
        &self,
        url: &str,
        statements: &[String],
    ) -> Result<(), Box<dyn std::error::Error>> {
        let path = url.split_once(':').unwrap().1;
        match self.profile.driver {
            Some(Driver::Sqlite) => {
                rusqlite::Connection::open(path)?.execute_batch(&statements.join(";\n"))?
            }
            #[cfg(feature = "duckdb")]
            Some(Driver::Duckdb) => {
                let connection = duckdb::Connection::open(path)?;
                statements
                    .iter()
                    .try_for_each(|sql| connection.execute_batch(sql))?;
            }
            Some(Driver::Postgres) => {
                let mut client = postgres::Client::connect(url, postgres::NoTls)?;
                statements
                    .iter()
                    .try_for_each(|sql| client.batch_execute(sql))
                    .map_err(|error| format!("{error:?}"))?;
            }
            _ => {
                let mut connection =
                    mysql::Conn::new(mysql::Opts::from_url(&format!("mysql:{path}"))?)?;
                statements
                    .iter()
                    .try_for_each(|sql| connection.query_drop(sql))?;
            }
        }
        Ok(())
    }
}

pub struct Sandbox<'e> {
    pub engine: &'e Engine,
    pub name: String,
    pub url: String,
    _folder: TempDir,
    reader: Option<Database>,
    python: Option<Bridge>,
}

impl Sandbox<'_> {
    /// Runs statements that set the database up.
    pub fn execute(&mut self, statements: &[String]) {
        let outcome = self.attempt(statements);
        outcome.unwrap_or_else(|error| panic!("{error}\n{:.3000}", statements.join(";\n")));
    }

    /// The same, up to the first that fails.
    pub fn attempt(&mut self, statements: &[String]) -> Result<(), String> {
        self.close();
        match self.engine.backend() {
            Backend::Bridge(bridge) => statements
                .iter()
                .try_for_each(|sql| bridge.lock().unwrap().run(&self.name, sql, None).map(drop)),
            _ => self
                .engine
                .write(&self.url, statements)
                .map_err(|error| error.to_string()),
        }
    }

    /// Runs a script whose statements end with a semicolon and a line feed.
    pub fn script(&mut self, script: &str) {
        let statements = script.split(";\n").filter(|sql| !sql.trim().is_empty());
        self.execute(&statements.map(String::from).collect::<Vec<_>>());
    }

    pub fn close(&mut self) {
        (self.reader, self.python) = (None, None);
    }

    pub fn database(&mut self) -> &mut Database {
        self.reader
            .get_or_insert_with(|| Database::open(&self.url).unwrap())
    }

    /// Runs generated SQL, which sqlparser must also parse.
    pub fn select(&mut self, sql: &str, types: &[Type]) -> Result<Rows, String> {
        let rows = self.select_unparsed(sql, types)?;
        grammar::parse(sql, self.engine.dialect).map(|()| rows)
    }

    /// Runs SQL that uelc did not write.
    pub fn select_unparsed(&mut self, sql: &str, types: &[Type]) -> Result<Rows, String> {
        if !self.engine.has_driver() {
            return typed(&self.through_python(sql, None)?, types);
        }
        let scale = |ty: &Type| match ty.decimal_digits() {
            Some((_, scale @ 1..)) if self.engine.has(Trait::ScaledDecimals) => Some(scale),
            _ => None,
        };
        let scales: Vec<_> = types.iter().map(scale).collect();
        let read =
            |(ty, scale): (&Type, &Option<u8>)| ("column", scale.map_or(*ty, |_| Type::DOUBLE));
        let columns: Vec<_> = types.iter().zip(&scales).map(read).collect();
        let mut rows = collect(|each| self.database().select(sql, &columns, each))?;
        for (value, scale) in rows.iter_mut().flat_map(|row| row.iter_mut().zip(&scales)) {
            if let (Value::Double(near), Some(scale)) = (&*value, scale) {
                *value = tables::from_nearest(*near, *scale);
            }
        }
        Ok(rows)
    }

    /// Runs a statement as `uelc run` does, where uelc has a driver.
    pub fn run(&mut self, statement: &Statement) -> Result<Rows, String> {
        if self.engine.has_driver() {
            let rows = collect(|each| self.database().run(statement, each))?;
            return grammar::parse(statement.sql(), self.engine.dialect).map(|()| rows);
        }
        let rows = self.run_in_python(statement)?;
        grammar::parse(statement.sql(), self.engine.dialect).map(|()| rows)
    }

    pub fn run_in_python(&mut self, statement: &Statement) -> Result<Rows, String> {
        let types: Vec<_> = statement.columns().iter().map(|own| own.ty()).collect();
        typed(
            &self.through_python(statement.sql(), Some(statement.parameters()))?,
            &types,
        )
    }

    /// Runs SQL through the engine's Python driver, which binds any values.
    pub fn through_python(
        &mut self,
        sql: &str,
        values: Option<&[Value]>,
    ) -> Result<Vec<Vec<Json>>, String> {
        match self.engine.backend() {
            Backend::Bridge(bridge) => bridge.lock().unwrap().run(&self.name, sql, values),
            _ => (self
                .python
                .get_or_insert_with(|| Bridge::start(self.engine.dialect.name()).unwrap()))
            .run(&self.url, sql, values),
        }
    }

    /// Whether a statement is longer than the engine reads. It must then have said so, and fail.
    pub fn refuses_for_length(&mut self, statement: &Statement) -> bool {
        let is_too_long = statement.sql().len() > self.engine.profile.longest_statement;
        let is_flagged = statement.warnings().iter().any(|own| own.code() == "W0302");
        assert!(!is_too_long || (is_flagged && self.run(statement).is_err()));
        is_too_long
    }

    /// The rows of a query that must compile and run.
    pub fn query(&mut self, model: &Model, query: &Query, options: &Options) -> Rows {
        let statement = model
            .query(query, self.engine.dialect, options)
            .unwrap_or_else(|error| panic!("{error}"));
        self.run(&statement)
            .unwrap_or_else(|error| panic!("{error}\n{:.5000}", statement.sql()))
    }

    pub fn install_views(&mut self, model: &Model) {
        let views = model
            .views(self.engine.dialect, &Options::new())
            .unwrap_or_else(|error| panic!("{error}"));
        let statements: Vec<String> = views
            .iter()
            .flat_map(|view| view.statements().to_vec())
            .collect();
        // A check has sqlparser parse the query of a view that Postgres installs within a block.
        (statements
            .iter()
            .filter(|sql| sql.starts_with("CREATE") && sql.contains(" VIEW ")))
        .for_each(|sql| grammar::parse(sql, self.engine.dialect).unwrap());
        self.execute(&statements);
    }

    /// Fills the table `t`, and gives its model, which has these derived attributes too.
    pub fn modelled(
        &mut self,
        columns: &[tables::Column],
        rows: &[Vec<Json>],
        derived: &[(&str, &str)],
    ) -> Model {
        self.table("t", columns, rows);
        let stored = columns.iter().copied().map(tables::attribute);
        let derived =
            (derived.iter()).map(|(name, text)| json!({ "name": name, "expression": text }));
        let attributes: Vec<Json> = stored.chain(derived).collect();
        let model = json!({ "entities": [{ "name": "t", "attributes": attributes }] });
        Model::from_json(&model.to_string()).unwrap_or_else(|error| panic!("{error}"))
    }

    /// Changes the settings of the connection that queries run on.
    pub fn set(&mut self, statements: &[String]) {
        for sql in statements {
            self.select_unparsed(sql, &[]).unwrap();
        }
    }

    pub fn quote(&self, name: &str) -> String {
        self.engine.profile.name(name)
    }
}

fn typed(rows: &[Vec<Json>], types: &[Type]) -> Result<Rows, String> {
    let cell = |(json, ty): (&Json, &Type)| tables::value(json, *ty);
    (rows
        .iter()
        .map(|row| row.iter().zip(types).map(cell).collect()))
    .collect()
}

fn collect(
    run: impl FnOnce(&mut dyn FnMut(&[Value]) -> ControlFlow<()>) -> Result<(), uelc::Error>,
) -> Result<Rows, String> {
    let mut rows = Rows::new();
    let outcome = run(&mut |row| {
        rows.push(row.to_vec());
        ControlFlow::Continue(())
    });
    outcome
        .map(|()| rows)
        .map_err(|error| error.diagnostics()[0].message().to_owned())
}

impl Drop for Sandbox<'_> {
    fn drop(&mut self) {
        self.close();
        if let Some(server) = self.engine.server() {
            let sql = self.engine.profile.drop_database.replace("{}", &self.name);
            _ = self.engine.write(&server.url, &[sql]);
        }
    }
}
