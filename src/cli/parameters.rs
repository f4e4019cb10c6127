//! The options that give parameters their values, and that say how the SQL writes those.

use clap::{Args, ValueEnum};
use serde::Serialize;
use uelc::{Options, Placeholder, Type, Value};

use crate::cli::failure::Outcome;
use crate::cli::output;

/// A parameter as the command is given it.
#[derive(Clone)]
pub struct Parameter {
    pub name: String,
    ty: Option<Type>,
    json: String,
}

impl Parameter {
    pub fn parse(text: &str) -> Result<Self, String> {
        let (name, json) = (text.split_once('=')).ok_or("write NAME=JSON, such as `tenant=7`")?;
        Self::new(name, json).map_err(|error| {
            let fault = &error.diagnostics()[0];
            [Some(fault.message()), fault.help()]
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
                .join("; ")
        })
    }

    /// `label` is `NAME` or `NAME:TYPE`.
    pub fn new(label: &str, json: &str) -> Result<Self, uelc::Error> {
        let (name, ty) = label
            .split_once(':')
            .map_or((label, None), |(name, ty)| (name, Some(ty)));
        Ok(Self {
            name: name.trim().trim_start_matches('@').to_owned(),
            ty: ty.map(str::parse).transpose()?,
            json: json.to_owned(),
        })
    }

    pub fn add_to(&self, options: Options) -> Options {
        let options =
            (self.ty.iter()).fold(options, |options, ty| options.declare(&self.name, *ty));
        options.parameter_json(&self.name, &self.json)
    }
}

#[derive(Args)]
pub struct Spelling {
    /// What the SQL calls the entity's table
    #[arg(long, value_name = "NAME")]
    alias: Option<String>,
    /// Print JSON with the SQL and the values to bind, for placeholders written ?, $1 or %s
    #[arg(long, value_enum, value_name = "STYLE")]
    pub bind: Option<Bind>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Bind {
    Qmark,
    Numeric,
    Format,
}

impl Spelling {
    pub fn add_to(&self, options: Options) -> Options {
        let options = self.alias.iter().fold(options, Options::alias);
        match self.bind {
            None => options,
            Some(Bind::Qmark) => options.bind(Placeholder::Qmark),
            Some(Bind::Numeric) => options.bind(Placeholder::Numeric),
            Some(Bind::Format) => options.bind(Placeholder::Format),
        }
    }

    /// Prints some SQL, with its values if it binds them.
    pub fn print(&self, sql: &str, parameters: &[Value]) -> Outcome {
        #[derive(Serialize)]
        struct Bound<'a> {
            sql: &'a str,
            parameters: &'a [Value],
        }
        match self.bind {
            Some(_) => output::print_json(&Bound { sql, parameters }),
            None => output::print(&format!("{sql}\n")),
        }
    }
}
