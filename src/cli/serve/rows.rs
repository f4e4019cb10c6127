//! Tables for the page: a definition's values on some rows, and the answer to a query.

use std::ops::ControlFlow;

use serde::Deserialize;
use serde_json::{Value as Json, json};
use uelc::description::quoted;
use uelc::editing::Draft;
use uelc::{Column, Database, Model, Options, Placeholder, Query, Statement, Value};

use super::problems;
use super::workspace::{Workspace, Written};
use crate::cli::failure::Outcome;
use crate::cli::rows::{Format, RowWriter};

const SAMPLE_ROWS: usize = 50;
/// How many of the attributes that a definition reads stand beside its value.
const MOST_INPUTS: usize = 5;
/// The page is shown no more of a text. CSV has all of it.
const SHOWN_CHARACTERS: usize = 500;

#[derive(Deserialize)]
pub struct Question {
    entity: String,
    keys: Vec<String>,
    columns: Vec<String>,
    filter: String,
    order: Vec<String>,
}

pub struct Rows {
    statement: Statement,
    pub all: Vec<Vec<Value>>,
    is_cut: bool,
}

pub fn fetch(
    database: &mut Database,
    (model, options): (&Model, &Options),
    query: Query,
    most: usize,
) -> Outcome<Rows> {
    let options = options.clone().bind(Placeholder::Numeric);
    let (statement, mut all) = (
        model.query(&query.limit(most as u64 + 1), database.dialect(), &options)?,
        Vec::new(),
    );
    database.run(&statement, |row| {
        all.push(row.to_vec());
        ControlFlow::Continue(())
    })?;
    let is_cut = all.len() > most;
    all.truncate(most);
    Ok(Rows {
        statement,
        all,
        is_cut,
    })
}

/// Each value is text, which keeps every digit.
pub fn cell(value: &Value) -> Json {
    let text = value.to_string();
    match text.char_indices().nth(SHOWN_CHARACTERS) {
        _ if value.is_null() => Json::Null,
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

impl Rows {
    fn table(&self) -> Json {
        let column = |own: &Column| json!({ "name": own.name(), "type": own.ty().to_string() });
        // The rows keep their columns' full names, whatever the SQL calls them.
        let warnings = self
            .statement
            .warnings()
            .iter()
            .filter(|own| own.code() != "W0303");
        json!({
            "columns": self.statement.columns().iter().map(column).collect::<Json>(),
            "rows": self.all.iter().map(|row| row.iter().map(cell).collect::<Json>()).collect::<Json>(),
            "isCut": self.is_cut,
            "warnings": warnings.map(problems::unplaced).collect::<Json>(),
        })
    }
}

/// A definition's value on the first rows, after their key and what it reads. A measure has one row.
pub fn sample(workspace: &Workspace, written: &Written, database: &mut Database) -> Outcome<Json> {
    let (model, options) = (
        workspace.preview(written, &written.expression)?.model,
        workspace.options(&written.entity),
    );
    let (mut columns, mut query) = (Vec::new(), Query::new());
    if !written.measure {
        let keys = model
            .describe(&options)?
            .entities
            .into_iter()
            .flat_map(|own| own.key);
        columns.extend(keys.map(|name| quoted(&name)));
        // So the same rows stay in sight while the expression changes.
        query = columns.iter().fold(query, Query::order_by);
        let mut inputs = Draft::of_query(&model, &options, &written.expression)?.inputs();
        inputs.retain(|own| !columns.contains(own));
        columns.extend(inputs.into_iter().take(MOST_INPUTS));
    }
    let query = columns
        .into_iter()
        .fold(query, Query::select)
        .select(quoted(written.name()));
    Ok(fetch(
        database,
        (&model, &options),
        query,
        SAMPLE_ROWS.min(workspace.max_rows),
    )?
    .table())
}

pub fn answer(
    workspace: &Workspace,
    question: &Question,
    database: &mut Database,
) -> Outcome<Json> {
    let (snapshot, options) = (workspace.snapshot(), workspace.options(&question.entity));
    let mut query = question.columns.iter().fold(Query::new(), Query::select);
    query = question.keys.iter().fold(query, Query::group_by);
    query = question.order.iter().fold(query, Query::order_by);
    if !question.filter.trim().is_empty() {
        query = query.filter(&question.filter);
    }
    let sql = snapshot.model.query(&query, database.dialect(), &options)?;
    let rows = fetch(
        database,
        (&snapshot.model, &options),
        query,
        workspace.max_rows,
    )?;
    let mut csv = Vec::new();
    let mut writer = RowWriter::to(&mut csv, rows.statement.columns(), Format::Csv, false);
    rows.all.iter().try_for_each(|row| writer.write(row))?;
    writer.finish()?;
    let mut table = rows.table();
    table["sql"] = sql.sql().into();
    table["csv"] = String::from_utf8_lossy(&csv).into();
    Ok(table)
}
