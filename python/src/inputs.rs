//! The options and the clauses of a call, as `_inputs.py` packs them.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use uelc::{Options, Placeholder, Query, host};

use crate::errors::Outcome;

type Text = Option<PyBackedStr>;

/// The entity, the semantics, the alias, the clock, the parameters and the kind of placeholder. A
/// parameter has its name, any type to declare, and its value as JSON.
#[derive(FromPyObject)]
pub struct Settings(
    Text,
    Text,
    Text,
    Text,
    Option<Vec<(String, Text, String)>>,
    Text,
);

impl Settings {
    pub fn placeholder(&self) -> Outcome<Option<Placeholder>> {
        Ok(match self.5.as_deref() {
            None => None,
            Some("qmark") => Some(Placeholder::Qmark),
            Some("numeric") => Some(Placeholder::Numeric),
            Some("format") => Some(Placeholder::Format),
            Some(other) => {
                let message = format!("unknown kind of placeholder `{other}`");
                let help = r#"write "qmark" for ?, "numeric" for $1, or "format" for %s"#;
                return Err(host::diagnostic("E0501", &message, Some(help)).into());
            }
        })
    }

    pub fn options(self) -> Outcome<Options> {
        let mut options = self
            .placeholder()?
            .into_iter()
            .fold(Options::new(), Options::bind);
        let Self(entity, semantics, alias, now, parameters, _) = self;
        options = entity.as_deref().into_iter().fold(options, Options::entity);
        options = alias.as_deref().into_iter().fold(options, Options::alias);
        if let Some(semantics) = semantics {
            options = options.semantics(semantics.parse()?);
        }
        if let Some(now) = now {
            options = options.now(now.parse()?);
        }
        for (name, ty, json) in parameters.into_iter().flatten() {
            if let Some(ty) = ty {
                options = options.declare(&name, ty.parse()?);
            }
            options = options.parameter_json(name, json);
        }
        Ok(options)
    }
}

#[derive(FromPyObject)]
pub struct Clauses {
    select: Vec<String>,
    filter: Option<String>,
    group_by: Vec<String>,
    having: Option<String>,
    qualify: Option<String>,
    order_by: Vec<String>,
    offset: u64,
    limit: Option<u64>,
}

impl Clauses {
    pub fn query(self) -> Query {
        let mut query = self.select.into_iter().fold(Query::new(), Query::select);
        query = self.filter.into_iter().fold(query, Query::filter);
        query = self.group_by.into_iter().fold(query, Query::group_by);
        query = self.having.into_iter().fold(query, Query::having);
        query = self.qualify.into_iter().fold(query, Query::qualify);
        query = self.order_by.into_iter().fold(query, Query::order_by);
        self.limit
            .into_iter()
            .fold(query.offset(self.offset), Query::limit)
    }
}
