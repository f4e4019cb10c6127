//! `uelc query`.

use uelc::{Dialect, Query};

use crate::cli::failure::Outcome;
use crate::cli::parameters::Spelling;
use crate::cli::shared::{self, Subject};
use crate::cli::{errors, input};

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  uelc query --dialect postgres --model model.json --entity order \\
    --select size --select 'count() as orders' --group-by size --order-by 'orders desc'")]
pub struct Arguments {
    /// The SQL to write
    #[arg(long, value_parser = shared::dialect(), ignore_case = true)]
    dialect: Dialect,
    #[command(flatten)]
    spelling: Spelling,
    #[command(flatten)]
    clauses: Clauses,
    #[command(flatten)]
    subject: Subject,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Query")]
pub struct Clauses {
    /// A column; the default is every attribute [repeats]
    #[arg(long, value_name = "EXPR [as NAME]", allow_hyphen_values = true)]
    pub select: Vec<String>,
    /// Keep only the rows on which this is true
    #[arg(long = "where", value_name = "EXPR", allow_hyphen_values = true)]
    filter: Option<String>,
    /// Give a row for each value of this [repeats]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    group_by: Vec<String>,
    /// Keep only the groups on which this is true
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    having: Option<String>,
    /// Keep only the rows on which this is true, after the windows are computed
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    qualify: Option<String>,
    /// Sort by this, or by the column at this position, with nulls last [repeats]
    #[arg(long, value_name = "EXPR [desc]", allow_hyphen_values = true)]
    order_by: Vec<String>,
    /// Skip this many rows
    #[arg(long, value_name = "N")]
    offset: Option<u64>,
    /// Give at most this many rows
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

impl Clauses {
    pub fn query(&self) -> Outcome<Query> {
        let add = |query: Query, texts: &[String], clause: fn(Query, String) -> Query| {
            texts.iter().try_fold(query, |query, text| {
                input::expression(text).map(|text| clause(query, text))
            })
        };
        let query = add(Query::new(), &self.select, Query::select)?;
        let query = add(query, self.filter.as_slice(), Query::filter)?;
        let query = add(query, &self.group_by, Query::group_by)?;
        let query = add(query, self.having.as_slice(), Query::having)?;
        let query = add(query, self.qualify.as_slice(), Query::qualify)?;
        let query = add(query, &self.order_by, Query::order_by)?;
        let query = self.offset.into_iter().fold(query, Query::offset);
        Ok(self.limit.into_iter().fold(query, Query::limit))
    }
}

pub fn execute(arguments: &Arguments) -> Outcome {
    let options = arguments.spelling.add_to(arguments.subject.options());
    let statement = arguments.subject.load()?.query(
        &arguments.clauses.query()?,
        arguments.dialect,
        &options,
    )?;
    errors::diagnostics(statement.warnings());
    arguments
        .spelling
        .print(statement.sql(), statement.parameters())
}
