//! The options that several subcommands share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use uelc::{Database, DateTime, Dialect, Model, Options, Semantics};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::parameters::Parameter;
use crate::cli::{OPENER, errors, input, interrupt};

/// The table of attributes that are declared without a model, unless `--entity` names another.
const DEFAULT_TABLE: &str = "t";

// A doc comment on a group of options would replace the summary of each subcommand that has it.
#[derive(Args)]
#[command(next_help_heading = "Model")]
pub struct Subject {
    /// The model file
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
    /// The entity whose attributes expressions name; optional if there is only one
    #[arg(long, value_name = "NAME")]
    pub entity: Option<String>,
    /// Declare an attribute without a model, in a table called `t` or --entity [repeats]
    #[arg(long, value_name = "NAME:TYPE[:STORAGE]", conflicts_with = "model")]
    pub attr: Vec<String>,
    #[command(flatten)]
    pub meaning: Meaning,
}

#[derive(Args)]
#[command(next_help_heading = "Model")]
pub struct Meaning {
    /// Override the model's semantics
    #[arg(long, value_parser = semantics(), ignore_case = true)]
    semantics: Option<Semantics>,
    /// Fix the value of datetime.now(), in UTC
    #[arg(long, value_name = "DATETIME", value_parser = moment)]
    now: Option<DateTime>,
    /// Give a parameter its value; with a type, declare it too [repeats]
    #[arg(long, value_name = "NAME[:TYPE]=JSON", value_parser = Parameter::parse)]
    pub param: Vec<Parameter>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum TextOrJson {
    Text,
    Json,
}

pub fn dialect() -> impl TypedValueParser<Value = Dialect> {
    PossibleValuesParser::new(Dialect::all().map(Dialect::name)).try_map(|name| name.parse())
}

fn semantics() -> impl TypedValueParser<Value = Semantics> {
    PossibleValuesParser::new(["native", "portable"]).try_map(|name| name.parse())
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text
        .parse()
        .ok()
        .filter(|seconds| (1e-3..=1e9).contains(seconds));
    (seconds.map(Duration::from_secs_f64))
        .ok_or("write a number of seconds above zero, such as 30 or 0.5")
}

fn moment(text: &str) -> Result<DateTime, &'static str> {
    let utc = text.strip_suffix('Z').unwrap_or(text);
    utc.parse()
        .map_err(|_| "write a real date and time, such as '2010-03-01 14:30:00'")
}

impl Meaning {
    pub fn options(&self, entity: Option<&str>) -> Options {
        let options = Options::new();
        let options = entity.into_iter().fold(options, Options::entity);
        let options = self.semantics.into_iter().fold(options, Options::semantics);
        let options = (self.param.iter()).fold(options, |options, own| own.add_to(options));
        self.now.into_iter().fold(options, Options::now)
    }
}

impl Subject {
    pub fn options(&self) -> Options {
        self.meaning.options(self.entity.as_deref())
    }

    pub fn is_declared(&self) -> bool {
        self.model.is_some() || !self.attr.is_empty()
    }

    pub fn load(&self) -> Outcome<Model> {
        self.model
            .as_deref()
            .map_or_else(|| self.declare(&self.attr), load_model)
    }

    pub fn require(&self) -> Outcome<Model> {
        match self.is_declared() {
            true => self.load(),
            false => Err(Failure::usage(
                "no model is given",
                "give `--model FILE`; `uelc init` writes one",
            )),
        }
    }

    pub fn declare(&self, attributes: &[String]) -> Outcome<Model> {
        if attributes.is_empty() && self.entity.is_none() {
            return Ok(Model::default());
        }
        Model::from_attributes(self.entity.as_deref().unwrap_or(DEFAULT_TABLE), attributes)
            .map_err(Failure::Option)
    }
}

pub fn load_model(path: &Path) -> Outcome<Model> {
    let model = Model::from_bytes(&path.to_string_lossy(), &input::model_bytes(path)?)?;
    errors::diagnostics(model.warnings());
    Ok(model)
}

#[derive(Args)]
#[command(next_help_heading = "Database")]
pub struct Connection {
    /// postgres://..., mysql://..., mariadb://..., spark:, or the path of SQLite, DuckDB, CSV or Parquet [env: UELC_DB]
    #[arg(long, value_name = "URL")]
    db: Option<String>,
    /// Use an SQLite database in memory instead, filled by this script [repeats]
    #[arg(long, value_name = "FILE.sql", conflicts_with = "db")]
    load: Vec<PathBuf>,
}

impl Connection {
    /// Whether an option names a database, and not just the environment.
    pub fn is_given(&self) -> bool {
        self.db.is_some() || !self.load.is_empty()
    }

    /// The database that the options or the environment name, if any.
    pub fn open(&self) -> Outcome<Option<Database>> {
        if !self.load.is_empty() {
            let scripts = self
                .load
                .iter()
                .map(|path| input::script(path))
                .collect::<Outcome<Vec<_>>>()?;
            let names: Vec<_> = self
                .load
                .iter()
                .map(|path| path.to_string_lossy())
                .collect();
            return Ok(Some(Database::in_memory(
                &names.join(" + "),
                &scripts.join("\n;"),
            )?));
        }
        let url = self
            .db
            .clone()
            .or_else(|| std::env::var("UELC_DB").ok().filter(|url| !url.is_empty()));
        interrupt::silence_drivers();
        let database = url.as_deref().map(open).transpose()?;
        Ok(database.inspect(|database| interrupt::cancel_on_exit(database.canceller())))
    }

    pub fn require(&self) -> Outcome<Database> {
        self.open()?.ok_or_else(|| {
            Failure::usage("no database is given", "give `--db URL`, or set UELC_DB")
        })
    }
}

fn open(address: &str) -> Result<Database, uelc::Error> {
    let Some((database, warnings)) = OPENER.get().map_or(Ok(None), |opener| opener(address))?
    else {
        return Database::open(address);
    };
    errors::diagnostics(&warnings);
    Ok(database)
}
