//! The tools that take a query: `check`, `query` and `values`.

use std::ops::ControlFlow;

use rmcp::model::JsonObject;
use serde_json::{Value as Json, json};
use uelc::description::quoted;
use uelc::{Database, Diagnostic, Options, Query, Statement};

use super::faults::{Fault, told};
use super::tools::{Clauses, Expressions, Values};
use super::{Host, search};
use crate::cli::parameters::Parameter;

const USUAL_VALUES: u64 = 20;
const LONGEST_SEARCH: usize = 100;
const MOST_WARNINGS: usize = 5;
/// What is kept free for the note on a cut.
const NOTE_ROOM: usize = 200;

/// The options of a call, which may set only the parameters that are not fixed.
fn options(
    host: &Host,
    entity: Option<&String>,
    given: Option<&JsonObject>,
) -> Result<Options, Fault> {
    let mut options = entity
        .into_iter()
        .fold(host.options.clone(), Options::entity);
    for (label, value) in given.into_iter().flatten() {
        let parameter = Parameter::new(label, &value.to_string())?;
        if (host.description.parameters.iter())
            .any(|own| own.name == parameter.name && host.fixes(own))
        {
            let message = format!(
                "the parameter `{}` is fixed, and no call can set it",
                parameter.name
            );
            return Err(Fault::usage(&message, "leave it out of `parameters`"));
        }
        options = parameter.add_to(options);
    }
    Ok(options)
}

fn compile(host: &Host, asked: &Clauses, limit: Option<u64>) -> Result<Statement, Fault> {
    fn each(texts: &Option<Expressions>) -> impl Iterator<Item = &String> {
        texts.iter().flat_map(Expressions::each)
    }
    // Some callers fill every argument.
    let given = |text: &Option<String>| {
        text.clone()
            .filter(|text| !text.trim().is_empty())
            .into_iter()
    };
    let query = each(&asked.select).fold(Query::new(), Query::select);
    let query = given(&asked.filter).fold(query, Query::filter);
    let query = each(&asked.group_by).fold(query, Query::group_by);
    let query = given(&asked.having).fold(query, Query::having);
    let query = given(&asked.qualify).fold(query, Query::qualify);
    let query = each(&asked.order_by).fold(query, Query::order_by);
    let query = limit
        .into_iter()
        .fold(query.offset(asked.offset.unwrap_or(0)), Query::limit);
    let options = options(host, asked.entity.as_ref(), asked.parameters.as_ref())?;
    Ok(host.model.query(&query, host.dialect, &options)?)
}

/// The start of an answer: a statement's columns and what is to be said of it.
fn heading(statement: &Statement, warns: bool) -> String {
    let columns = statement.columns().iter();
    let columns: Json = columns
        .map(|own| json!({ "name": own.name(), "type": own.ty().to_string() }))
        .collect();
    // The rows keep their columns' full names, whatever the SQL calls them.
    let is_relevant = |warning: &&Diagnostic| warning.code() != "W0303";
    let warnings = statement
        .warnings()
        .iter()
        .filter(is_relevant)
        .take(MOST_WARNINGS);
    let mut warnings: Vec<_> = warnings.map(told).collect();
    if statement.truncates() {
        warnings.push(
            "a division of integers drops its fraction; to keep that, write `1.0 * a / b`"
                .to_owned(),
        );
    }
    match warns && !warnings.is_empty() {
        true => format!(
            "{{\"columns\":{columns},\n\"warnings\":{},\n",
            json!(warnings)
        ),
        false => format!("{{\"columns\":{columns},\n"),
    }
}

pub fn check(host: &Host, asked: &Clauses) -> Result<String, Fault> {
    let statement = compile(host, asked, asked.limit)?;
    Ok(format!(
        "{}\"sql\":{}}}",
        heading(&statement, true),
        json!(statement.sql())
    ))
}

pub fn query(host: &Host, asked: &Clauses, database: &mut Database) -> Result<String, Fault> {
    // One more row tells whether there are more.
    let limit = asked
        .limit
        .unwrap_or(u64::MAX)
        .min(host.max_rows as u64 + 1);
    let statement = compile(host, asked, Some(limit))?;
    let remedy = "filter, group, select fewer columns, or go on with `order_by` and `offset`";
    rows(
        host,
        (&statement, heading(&statement, true)),
        (host.max_rows, remedy),
        database,
    )
}

pub fn values(host: &Host, asked: &Values, database: &mut Database) -> Result<String, Fault> {
    let options = options(host, asked.entity.as_ref(), asked.parameters.as_ref())?;
    let entities = host.model.describe(&options)?.entities;
    let is_name =
        (entities.iter().flat_map(|own| &own.attributes)).any(|own| own.name == asked.attribute);
    let key = if is_name {
        quoted(&asked.attribute)
    } else {
        asked.attribute.clone()
    };
    // A fault is shown in the caller's own text.
    host.model
        .query(&Query::new().group_by(&key), host.dialect, &options)?;

    let most = asked
        .limit
        .unwrap_or(USUAL_VALUES)
        .min(host.max_rows as u64);
    let mut query = (Query::new()
        .select(format!("{key}\nas value"))
        .select("count() as rows"))
    .group_by(&key)
    .order_by("2 desc")
    .order_by("1")
    .limit(most + 1);
    if let Some(text) = asked.search.as_ref().filter(|text| !text.is_empty()) {
        if text.chars().nth(LONGEST_SEARCH).is_some() || text.contains(char::is_control) {
            let message = format!("a search takes one line of at most {LONGEST_SEARCH} characters");
            return Err(Fault::usage(&message, "search for a word or two"));
        }
        let pattern = search::pattern(text);
        query = query.having(format!("string.matches(String({key}\n), {pattern})"));
    }
    let statement = host.model.query(&query, host.dialect, &options)?;
    let remedy = "give a `search`, or a higher `limit`";
    rows(
        host,
        (&statement, heading(&statement, false)),
        (most as usize, remedy),
        database,
    )
}

/// Ends an answer with a statement's rows: at most so many, and as many as have room.
fn rows(
    host: &Host,
    (statement, mut text): (&Statement, String),
    (most, remedy): (usize, &str),
    database: &mut Database,
) -> Result<String, Fault> {
    text += "\"rows\":[";
    let (mut size, mut count, mut cut) = (text.chars().count() + NOTE_ROOM, 0, None);
    let too_wide = |what: &str| {
        let message = format!(
            "{what} longer than the limit of {} characters",
            host.max_chars
        );
        Fault::new(
            "E0001",
            &message,
            "select fewer columns, or shorten a text with `string.substring`",
        )
    };
    if size > host.max_chars {
        return Err(too_wide("the list of columns is"));
    }
    database.run(statement, |row| {
        let line = serde_json::to_string(row).unwrap_or_default();
        size += line.chars().count() + 2;
        if count == most || size > host.max_chars {
            cut = Some(if count == most { "rows" } else { "characters" });
            // After the last row that was asked for, the query is over, and needs no cancel.
            return if count == most {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            };
        }
        text.extend([if count == 0 { "\n" } else { ",\n" }, &line]);
        count += 1;
        ControlFlow::Continue(())
    })?;
    match cut {
        Some("characters") if count == 0 => Err(too_wide("the first row is")),
        Some(limit) => {
            let note = format!(
                "cut after {count} rows by the limit of {limit}, and there are more: {remedy}"
            );
            Ok(format!("{text}],\n\"cut\":{}}}", json!(note)))
        }
        None => Ok(text + "]}"),
    }
}
