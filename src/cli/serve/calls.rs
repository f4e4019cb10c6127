//! The calls that the page makes. `web/src/api.ts` has their answers' types.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value as Json, json};
use tokio::sync::oneshot;
use tokio::task::spawn_blocking;
use uelc::Database;

use super::assist::{self, Place};
use super::rows::{self, Question};
use super::workspace::{Workspace, Written};
use super::{distribution, problems};
use crate::cli::failure::{Failure, Outcome};

#[derive(Deserialize)]
#[serde(tag = "call", rename_all = "camelCase")]
pub enum Call {
    Model,
    Complete(Place),
    Signature(Place),
    Hover(Place),
    /// The problems of a query's filter.
    Filter(Place),
    Check(Written),
    Values(Written),
    Distribution(Written),
    Save {
        version: String,
        #[serde(flatten)]
        written: Written,
    },
    Query(Question),
}

/// A call that fails has only `failed`, with its problems.
pub async fn answer(workspace: Arc<Workspace>, call: Call) -> Json {
    let outcome = match call {
        Call::Model => apart(workspace, Workspace::describe).await,
        Call::Complete(place) => apart(workspace, move |own| assist::complete(own, &place)).await,
        Call::Signature(place) => apart(workspace, move |own| assist::signature(own, &place)).await,
        Call::Hover(place) => apart(workspace, move |own| assist::hover(own, &place)).await,
        Call::Filter(place) => apart(workspace, move |own| assist::filter(own, &place)).await,
        Call::Check(written) => apart(workspace, move |own| assist::check(own, &written)).await,
        Call::Save { version, written } => {
            apart(workspace, move |own| own.save(&written, &version)).await
        }
        Call::Values(written) => {
            on_database(workspace, move |own, database| {
                rows::sample(own, &written, database)
            })
            .await
        }
        Call::Distribution(written) => {
            on_database(workspace, move |own, database| {
                distribution::of(own, &written, database)
            })
            .await
        }
        Call::Query(question) => {
            on_database(workspace, move |own, database| {
                rows::answer(own, &question, database)
            })
            .await
        }
    };
    outcome.unwrap_or_else(|failure| json!({ "failed": problems::of_failure(&failure) }))
}

async fn apart(
    workspace: Arc<Workspace>,
    work: impl FnOnce(&Workspace) -> Outcome<Json> + Send + 'static,
) -> Outcome<Json> {
    spawn_blocking(move || work(&workspace)).await?
}

/// The page closes the connection of a call that is outdated. That drops this future, which cancels the query.
async fn on_database(
    workspace: Arc<Workspace>,
    work: impl FnOnce(&Workspace, &mut Database) -> Outcome<Json> + Send + 'static,
) -> Outcome<Json> {
    let (_waiting, abandoned) = oneshot::channel::<()>();
    let task = async move {
        let lacking = || Failure::usage("there is no database", "start `uelc serve` with `--db`");
        let (worker, own) = (
            workspace.worker.as_ref().ok_or_else(lacking)?,
            Arc::clone(&workspace),
        );
        worker
            .run(async { _ = abandoned.await }, move |database| {
                work(&own, database)
            })
            .await
    };
    tokio::spawn(task).await?
}
