//! Listens on loopback, and lets in only the page that it has handed out.

use std::convert::Infallible;
use std::net::Ipv4Addr;
use std::sync::Arc;

use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::{self, HeaderName, HeaderValue};
use hyper::server::conn::http1;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use subtle::ConstantTimeEq;
use tokio::net::TcpListener;

use super::calls;
use super::workspace::Workspace;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::worker::STACK_BYTES;
use crate::cli::{errors, output};

const PAGE: &str = include_str!(concat!(env!("OUT_DIR"), "/index.html"));
const SCRIPT: &str = include_str!(concat!(env!("OUT_DIR"), "/app.js"));
const STYLE: &str = include_str!(concat!(env!("OUT_DIR"), "/app.css"));
/// Room for the longest expression, however JSON escapes it.
const MOST_BODY_BYTES: usize = 8 << 20;
/// CodeMirror writes its own styles into the page.
const HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "no-referrer"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

type Reply = Response<Full<Bytes>>;

struct Site {
    workspace: Arc<Workspace>,
    token: String,
    /// Another site's name may be made to lead here, so only these are answered.
    hosts: [String; 2],
}

pub fn has_page() -> bool {
    !PAGE.is_empty()
}

/// Answers until the command is interrupted.
pub fn serve(workspace: Workspace, port: u16) -> Outcome {
    let unusable = |cause: &dyn std::fmt::Display| Failure::Own {
        code: "E0604",
        message: format!("cannot listen on port {port}: {cause}"),
        help: "give another `--port`, or leave it out".to_owned(),
    };
    let mut secret = [0; 16];
    getrandom::fill(&mut secret).map_err(|error| unusable(&error))?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .thread_stack_size(STACK_BYTES)
        .build();
    runtime.map_err(|error| unusable(&error))?.block_on(async {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
            .await
            .map_err(|error| unusable(&error))?;
        let port = listener
            .local_addr()
            .map_err(|error| unusable(&error))?
            .port();
        // A browser leaves out the usual port.
        let suffix = if port == 80 {
            String::new()
        } else {
            format!(":{port}")
        };
        let site = Arc::new(Site {
            workspace: Arc::new(workspace),
            token: format!("{:032x}", u128::from_le_bytes(secret)),
            hosts: ["127.0.0.1", "localhost"].map(|name| format!("{name}{suffix}")),
        });
        errors::release();
        output::print(&format!("http://{}/?token={}\n", site.hosts[0], site.token))?;
        loop {
            let Ok((stream, _)) = listener.accept().await else {
                tokio::time::sleep(std::time::Duration::from_millis(100)).await;
                continue;
            };
            let site = Arc::clone(&site);
            let service = hyper::service::service_fn(move |request| {
                let site = Arc::clone(&site);
                async move { Ok::<_, Infallible>(site.answer(request).await) }
            });
            tokio::spawn(
                http1::Builder::new()
                    .timer(TokioTimer::new())
                    .serve_connection(TokioIo::new(stream), service),
            );
        }
    })
}

fn reply(status: StatusCode, kind: &'static str, body: impl Into<Bytes>) -> Reply {
    let mut reply = Response::new(Full::new(body.into()));
    *reply.status_mut() = status;
    for (name, value) in HEADERS.into_iter().chain([("content-type", kind)]) {
        (reply.headers_mut()).insert(
            HeaderName::from_static(name),
            HeaderValue::from_static(value),
        );
    }
    reply
}

fn refusal(status: StatusCode, reason: &'static str) -> Reply {
    reply(status, "text/plain; charset=utf-8", reason)
}

impl Site {
    fn is_admitted(&self, request: &Request<Incoming>) -> bool {
        let text = |name| {
            request
                .headers()
                .get(name)
                .map(|own| own.to_str().unwrap_or_default())
        };
        let Some(host) = text(header::HOST).filter(|host| self.hosts.iter().any(|own| own == host))
        else {
            return false;
        };
        let is_own_page =
            text(header::ORIGIN).is_none_or(|origin| origin.strip_prefix("http://") == Some(host));
        let mut parameters = request.uri().query().unwrap_or_default().split('&');
        let token = parameters
            .find_map(|own| own.strip_prefix("token="))
            .unwrap_or_default();
        is_own_page && token.as_bytes().ct_eq(self.token.as_bytes()).into()
    }

    async fn answer(&self, request: Request<Incoming>) -> Reply {
        if !self.is_admitted(&request) {
            return refusal(
                StatusCode::FORBIDDEN,
                "Open the whole address that `uelc serve` printed.\n",
            );
        }
        let (head, body) = request.into_parts();
        let call = match (&head.method, head.uri.path()) {
            (&Method::GET, "/") => {
                return reply(
                    StatusCode::OK,
                    "text/html; charset=utf-8",
                    PAGE.replace("TOKEN", &self.token),
                );
            }
            (&Method::GET, "/app.js") => {
                return reply(StatusCode::OK, "text/javascript; charset=utf-8", SCRIPT);
            }
            (&Method::GET, "/app.css") => {
                return reply(StatusCode::OK, "text/css; charset=utf-8", STYLE);
            }
            (&Method::POST, "/call") => Limited::new(body, MOST_BODY_BYTES).collect().await,
            _ => return refusal(StatusCode::NOT_FOUND, "There is no such page.\n"),
        };
        let Ok(call) = call else {
            return refusal(StatusCode::PAYLOAD_TOO_LARGE, "The request is too long.\n");
        };
        let Ok(call) = serde_json::from_slice(&call.to_bytes()) else {
            return refusal(StatusCode::BAD_REQUEST, "The page makes no such call.\n");
        };
        reply(
            StatusCode::OK,
            "application/json",
            calls::answer(Arc::clone(&self.workspace), call)
                .await
                .to_string(),
        )
    }
}
