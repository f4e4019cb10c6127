//! Takes the client's messages in turn.

use std::collections::{BTreeMap, BTreeSet};

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self, Notification as _};
use lsp_types::request::{self, Request as _};
use lsp_types::{PublishDiagnosticsParams, TextDocumentIdentifier, Uri};
use serde_json::{Value as Json, json};
use uelc::Dialect;

use super::answers::{self, Refusal};
use super::file::File;

type Answer = Result<Json, (ErrorCode, String)>;

struct Server<'a> {
    connection: &'a Connection,
    dialect: Dialect,
    files: BTreeMap<String, File>,
    /// The files whose diagnostics the client does not have yet.
    stale: BTreeSet<String>,
    is_shut_down: bool,
}

/// Answers until the client goes, and says whether it shut the server down first.
pub fn serve(connection: &Connection, dialect: Dialect) -> bool {
    let Ok((id, _)) = connection.initialize_start() else {
        return false;
    };
    let info = json!({ "name": "uelc", "version": env!("CARGO_PKG_VERSION") });
    let mut server = Server {
        connection,
        dialect,
        files: BTreeMap::new(),
        stale: BTreeSet::new(),
        is_shut_down: false,
    };
    server.send(Response::new_ok(
        id,
        json!({ "capabilities": answers::capabilities(), "serverInfo": info }),
    ));
    while let Some(message) = server.next() {
        match message {
            Message::Request(request) => server.answer(request),
            Message::Notification(own) if own.method == notification::Exit::METHOD => break,
            Message::Notification(own) => _ = server.note(own),
            Message::Response(_) => {}
        }
    }
    server.is_shut_down
}

impl Server<'_> {
    fn send(&self, message: impl Into<Message>) {
        _ = self.connection.sender.send(message.into());
    }

    /// Diagnostics wait for a short pause, so that the completion which follows a key comes first.
    fn next(&mut self) -> Option<Message> {
        let pause = std::time::Duration::from_millis(5);
        while !self.stale.is_empty() {
            if let Ok(message) = self.connection.receiver.recv_timeout(pause) {
                return Some(message);
            }
            if let Some(file) = self
                .stale
                .pop_first()
                .and_then(|name| self.files.get(&name))
            {
                self.publish(
                    file.uri.clone(),
                    answers::diagnostics(file),
                    Some(file.version),
                );
            }
        }
        self.connection.receiver.recv().ok()
    }

    fn publish(&self, uri: Uri, all: Vec<lsp_types::Diagnostic>, version: Option<i32>) {
        let method = notification::PublishDiagnostics::METHOD.to_owned();
        self.send(Notification::new(
            method,
            PublishDiagnosticsParams::new(uri, all, version),
        ));
    }

    fn note(&mut self, own: Notification) -> Option<()> {
        fn read<N: notification::Notification>(own: Notification) -> Option<N::Params> {
            serde_json::from_value(own.params).ok()
        }
        match &*own.method {
            notification::DidOpenTextDocument::METHOD => {
                let opened = read::<notification::DidOpenTextDocument>(own)?.text_document;
                self.stale.insert(opened.uri.to_string());
                self.files.insert(
                    opened.uri.to_string(),
                    File::open(opened.uri, opened.version, opened.text),
                );
            }
            notification::DidChangeTextDocument::METHOD => {
                let changed = read::<notification::DidChangeTextDocument>(own)?;
                let file = self.files.get_mut(changed.text_document.uri.as_str())?;
                changed
                    .content_changes
                    .into_iter()
                    .for_each(|change| file.change(change));
                file.version = changed.text_document.version;
                self.stale.insert(file.uri.to_string());
            }
            notification::DidCloseTextDocument::METHOD => {
                let uri = read::<notification::DidCloseTextDocument>(own)?
                    .text_document
                    .uri;
                self.files.remove(uri.as_str());
                self.publish(uri, Vec::new(), None);
            }
            _ => {}
        }
        Some(())
    }

    fn answer(&mut self, request: Request) {
        let Request { id, method, params } = request;
        let dialect = self.dialect;
        let answer = match &*method {
            _ if self.is_shut_down => Err((
                ErrorCode::InvalidRequest,
                "the server has been shut down".to_owned(),
            )),
            request::Shutdown::METHOD => {
                self.is_shut_down = true;
                Ok(Json::Null)
            }
            request::Completion::METHOD => {
                self.ask::<request::Completion>(params, answers::completion)
            }
            request::SignatureHelpRequest::METHOD => {
                self.ask::<request::SignatureHelpRequest>(params, answers::signature)
            }
            request::HoverRequest::METHOD => self
                .ask::<request::HoverRequest>(params, |file, asked| {
                    answers::hover(file, asked, dialect)
                }),
            request::GotoDefinition::METHOD => {
                self.ask::<request::GotoDefinition>(params, answers::definition)
            }
            request::References::METHOD => {
                self.ask::<request::References>(params, answers::references)
            }
            request::PrepareRenameRequest::METHOD => {
                self.ask::<request::PrepareRenameRequest>(params, answers::prepare_rename)
            }
            request::Rename::METHOD => self.ask::<request::Rename>(params, answers::rename),
            request::CodeActionRequest::METHOD => {
                self.ask::<request::CodeActionRequest>(params, answers::quick_fixes)
            }
            request::Formatting::METHOD => {
                self.ask::<request::Formatting>(params, answers::formatting)
            }
            _ => Err((
                ErrorCode::MethodNotFound,
                format!("uelc does not answer {method}"),
            )),
        };
        self.send(match answer {
            Ok(result) => Response::new_ok(id, result),
            Err((code, message)) => Response::new_err(id, code as i32, message),
        });
    }

    /// About a file that is not an open model, there is nothing to say.
    fn ask<R: request::Request>(
        &self,
        params: Json,
        answer: impl FnOnce(&File, R::Params) -> Result<R::Result, Refusal>,
    ) -> Answer {
        let invalid = |error: serde_json::Error| (ErrorCode::InvalidParams, error.to_string());
        let named: TextDocumentIdentifier =
            serde_json::from_value(params["textDocument"].clone()).map_err(invalid)?;
        let Some(file) = self
            .files
            .get(named.uri.as_str())
            .filter(|file| file.is_model())
        else {
            return Ok(Json::Null);
        };
        let result = answer(file, serde_json::from_value(params).map_err(invalid)?);
        serde_json::to_value(result.map_err(|refusal| (ErrorCode::RequestFailed, refusal.0))?)
            .map_err(invalid)
    }
}
