//! Messages on standard input and output, one to a line. The SDK's own transport would leave a
//! malformed one unanswered.

use std::io::{self, BufRead, Read, Write};

use rmcp::model::{
    ClientJsonRpcMessage, ErrorData, JsonRpcMessage, RequestId, ServerJsonRpcMessage,
};
use rmcp::service::RoleServer;
use rmcp::transport::Transport;
use serde_json::Value as Json;
use tokio::sync::mpsc;

/// Room for a few expressions of the greatest length.
const LONGEST_MESSAGE: usize = 4 << 20;

pub struct Lines(mpsc::Receiver<ClientJsonRpcMessage>);

impl Lines {
    pub fn new() -> Self {
        let (sender, receiver) = mpsc::channel(1);
        std::thread::spawn(move || read_all(&sender));
        Self(receiver)
    }
}

fn read_all(sender: &mpsc::Sender<ClientJsonRpcMessage>) -> io::Result<()> {
    let mut input = io::stdin().lock();
    loop {
        let mut line = Vec::new();
        if (input.by_ref().take(LONGEST_MESSAGE as u64)).read_until(b'\n', &mut line)? == 0 {
            return Ok(());
        }
        let message = match line.len() == LONGEST_MESSAGE && !line.ends_with(b"\n") {
            true => {
                input.skip_until(b'\n')?;
                let error = ErrorData::invalid_request("the message is longer than 4 MiB", None);
                Err((error, leading_id(&line)))
            }
            false => parse(line.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&line)),
        };
        match message {
            Ok(None) => {}
            Ok(Some(message)) => sender.blocking_send(message).map_err(io::Error::other)?,
            Err((error, id)) => write(&JsonRpcMessage::error(error, id))?,
        }
    }
}

/// The message of a line, unless it needs no answer. This server asks nothing, so no reply does.
fn parse(line: &[u8]) -> Result<Option<ClientJsonRpcMessage>, (ErrorData, Option<RequestId>)> {
    if line.trim_ascii().is_empty() {
        return Ok(None);
    }
    let json: Json = serde_json::from_slice(line).map_err(|error| {
        (
            ErrorData::parse_error(format!("the message is not JSON: {error}"), None),
            leading_id(line),
        )
    })?;
    let has = |key: &str| json.get(key).is_some();
    if !has("method") && (has("result") || has("error")) {
        return Ok(None);
    }
    let (id, is_request) = (serde_json::from_value(json["id"].clone()).ok(), has("id"));
    match serde_json::from_value(json) {
        Ok(message @ JsonRpcMessage::Request(_)) => Ok(Some(message)),
        Ok(message @ JsonRpcMessage::Notification(_)) if !is_request => Ok(Some(message)),
        _ => {
            let cause = "a request is one object with \"jsonrpc\": \"2.0\", an \"id\", a \"method\" and its \"params\"";
            Err((ErrorData::invalid_request(cause, None), id))
        }
    }
}

/// The `id` of a message that cannot be read whole, if that comes before anything nested.
fn leading_id(line: &[u8]) -> Option<RequestId> {
    let start = line.trim_ascii_start().strip_prefix(b"{")?;
    let flat = start.split(|byte| matches!(byte, b'{' | b'[')).next()?;
    let (_, rest) = std::str::from_utf8(flat).ok()?.split_once("\"id\"")?;
    let value = rest.trim_start().strip_prefix(':')?;
    serde_json::Deserializer::from_str(value)
        .into_iter()
        .next()?
        .ok()
}

fn write(message: &ServerJsonRpcMessage) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    let mut output = io::stdout().lock();
    output.write_all(&line).and_then(|()| output.flush())
}

impl Transport<RoleServer> for Lines {
    type Error = io::Error;

    fn send(
        &mut self,
        message: ServerJsonRpcMessage,
    ) -> impl Future<Output = io::Result<()>> + Send + 'static {
        std::future::ready(write(&message))
    }

    async fn receive(&mut self) -> Option<ClientJsonRpcMessage> {
        self.0.recv().await
    }

    async fn close(&mut self) -> io::Result<()> {
        Ok(())
    }
}
