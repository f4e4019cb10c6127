//! Help with the text in an editor. None of it needs the database.

use serde::Deserialize;
use serde_json::{Value as Json, json};
use uelc::editing::{Completion, Draft};
use uelc::{Diagnostic, Dialect, Query, description};

use super::problems::{self, units};
use super::workspace::{Workspace, Written};
use crate::cli::explain::{brief, explain};
use crate::cli::failure::Outcome;

/// Trying a fix loads the model again.
const MOST_FIXED: usize = 3;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Place {
    entity: String,
    text: String,
    offset: usize,
    is_definition: bool,
}

fn at(
    workspace: &Workspace,
    place: &Place,
    ask: impl FnOnce(&Draft, usize) -> Json,
) -> Outcome<Json> {
    let (snapshot, options) = (workspace.snapshot(), workspace.options(&place.entity));
    let draft = match place.is_definition {
        true => Draft::of_definition(&snapshot.model, &options, &place.text)?,
        false => Draft::of_query(&snapshot.model, &options, &place.text)?,
    };
    Ok(ask(&draft, problems::bytes(&place.text, place.offset)))
}

pub fn complete(workspace: &Workspace, place: &Place) -> Outcome<Json> {
    let item = |own: &Completion| {
        let kind = format!("{:?}", own.kind).to_lowercase();
        json!({ "label": own.label, "text": own.text, "kind": kind, "detail": own.detail, "description": own.description })
    };
    at(workspace, place, |draft, offset| {
        let found = draft.complete(offset);
        let range = [found.range.start, found.range.end].map(|own| units(&place.text, own));
        json!({ "range": range, "items": found.items.iter().map(item).collect::<Json>() })
    })
}

pub fn signature(workspace: &Workspace, place: &Place) -> Outcome<Json> {
    at(workspace, place, |draft, offset| {
        let found = draft.signature(offset);
        found.map(|own| json!({ "name": own.name, "parameters": own.parameters, "active": own.active, "description": own.description })).into()
    })
}

pub fn hover(workspace: &Workspace, place: &Place) -> Outcome<Json> {
    at(workspace, place, |draft, offset| {
        let Some(own) = draft.hover(offset, workspace.dialect) else {
            return Json::Null;
        };
        let range = [own.range.start, own.range.end].map(|own| units(&place.text, own));
        json!({ "range": range, "title": own.title, "description": own.description, "expression": own.expression })
    })
}

/// The problems of a text. `check` gives any text's, and calls its own `name`.
fn problems(
    draft: &Draft,
    (name, text): (&str, &str),
    found: &[Diagnostic],
    check: impl Fn(&str) -> Vec<Diagnostic>,
) -> Json {
    let is_own = |own: &Diagnostic| own.file() == Some(name);
    let check = |text: &str| check(text).into_iter().filter(is_own).collect();
    let problem = |(place, own): (usize, &Diagnostic)| match is_own(own) {
        true if place >= MOST_FIXED => problems::placed(own, text, Vec::new()),
        true => problems::placed(
            own,
            text,
            draft
                .fixes(own, check)
                .into_iter()
                .map(|edit| edit.text)
                .collect(),
        ),
        false => problems::unplaced(own),
    };
    found.iter().enumerate().map(problem).collect()
}

pub fn filter(workspace: &Workspace, place: &Place) -> Outcome<Json> {
    let (snapshot, options) = (workspace.snapshot(), workspace.options(&place.entity));
    let check = |text: &str| match snapshot.model.query(
        &Query::new().select("count()").filter(text),
        workspace.dialect,
        &options,
    ) {
        Ok(statement) => statement.warnings().to_vec(),
        Err(error) => error.diagnostics().to_vec(),
    };
    at(workspace, place, |draft, _| {
        problems(draft, ("filter", &place.text), &check(&place.text), check)
    })
}

/// A definition's problems, and if it has no error, its type and its SQL in each dialect.
pub fn check(workspace: &Workspace, written: &Written) -> Outcome<Json> {
    let (snapshot, options, text) = (
        workspace.snapshot(),
        workspace.options(&written.entity),
        &*written.expression,
    );
    let found = |outcome: &Result<uelc::editing::Defined, uelc::Error>| match outcome {
        Ok(defined) => defined.warnings.clone(),
        Err(error) => error.diagnostics().to_vec(),
    };
    let (draft, outcome) = (
        Draft::of_definition(&snapshot.model, &options, text)?,
        workspace.preview(written, text),
    );
    let problems = problems(&draft, ("expression", text), &found(&outcome), |text| {
        found(&workspace.preview(written, text))
    });
    let Ok(defined) = outcome else {
        return Ok(json!({ "problems": problems, "dialects": [] }));
    };
    let dialect = |dialect: Dialect| match explain(
        &defined.model,
        &description::quoted(written.name()),
        dialect,
        &options,
    ) {
        Ok(own) => {
            json!({ "name": dialect.name(), "sql": own.sql, "type": own.ty.to_string(), "nullable": own.nullable, "notes": own.notes, "truncates": own.truncates })
        }
        Err(error) => {
            json!({ "name": dialect.name(), "notes": error.diagnostics().iter().map(brief).collect::<Json>() })
        }
    };
    Ok(json!({ "problems": problems, "dialects": Dialect::all().map(dialect).collect::<Json>() }))
}
