//! Hands each call to its tool.

use std::sync::Arc;

use rmcp::model::{
    CallToolRequestParams, CallToolResponse, CallToolResult, ContentBlock, ErrorData,
    Implementation, ListToolsResult, PaginatedRequestParams, ServerCapabilities, ServerConfig,
};
use rmcp::service::{RequestContext, RoleServer};
use serde_json::Value as Json;
use tokio::task::spawn_blocking;

use super::catalog::{self, within};
use super::faults::Fault;
use super::tools::{self, Call};
use super::{Host, queries};
use crate::cli::worker::Worker;

const INSTRUCTIONS: &str = "Answers questions about a database, read-only. Call `describe` to see the entities, \
    `values` to see how a name or a category is spelt in the data, and then `query`. Queries are written in UEL, \
    not SQL: the description of `query` teaches the basics, and `functions` has the rest.";

pub struct Server {
    host: Arc<Host>,
    worker: Worker,
}

impl Server {
    pub fn new(host: Host, worker: Worker) -> Self {
        Self {
            host: Arc::new(host),
            worker,
        }
    }

    async fn answer(
        &self,
        call: Call,
        context: RequestContext<RoleServer>,
    ) -> Result<String, Fault> {
        let host = Arc::clone(&self.host);
        let cancelled = context.ct.cancelled();
        match call {
            Call::Describe(asked) => {
                spawn_blocking(move || catalog::describe(&host, &asked)).await?
            }
            Call::Functions(asked) => Ok(catalog::functions(&asked)),
            Call::Check(asked) => spawn_blocking(move || queries::check(&host, &asked)).await?,
            Call::Query(asked) => {
                self.worker
                    .run(cancelled, move |database| {
                        queries::query(&host, &asked, database)
                    })
                    .await
            }
            Call::Values(asked) => {
                self.worker
                    .run(cancelled, move |database| {
                        queries::values(&host, &asked, database)
                    })
                    .await
            }
        }
    }
}

impl rmcp::ServerHandler for Server {
    fn get_info(&self) -> ServerConfig {
        ServerConfig::new(ServerCapabilities::builder().enable_tools().build())
            .with_server_info(Implementation::new("uelc", env!("CARGO_PKG_VERSION")))
            .with_instructions(INSTRUCTIONS)
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        Ok(ListToolsResult::with_all_items(tools::all(
            self.host.max_rows,
            self.host.description.entities.len(),
        )))
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        let arguments = Json::Object(request.arguments.unwrap_or_default());
        let Some(call) = Call::read(&request.name, arguments) else {
            let message =
                "there is no such tool; the tools are describe, functions, values, check and query";
            return Err(ErrorData::invalid_params(message, None));
        };
        let answer = match call {
            Ok(call) => self.answer(call, context).await,
            Err(fault) => Err(fault),
        };
        let content = |text| vec![ContentBlock::text(within(self.host.max_chars, text))];
        Ok(match answer {
            Ok(text) => CallToolResult::success(content(text)),
            Err(Fault(text)) => CallToolResult::error(content(text)),
        }
        .into())
    }
}
