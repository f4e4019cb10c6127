//! Types into a model of 10,000 attributes, through `uelc lsp`, and times the answers.

use std::io::BufReader;
use std::process::{ChildStdin, ChildStdout, Command, Stdio};
use std::time::Instant;

use lsp_server::{Message, Notification, Request};
use serde_json::{Value as Json, json};

const URI: &str = "file:///model.json";
const ATTRIBUTES: usize = 10_000;
const KEYS: usize = 40;

struct Client(ChildStdin, BufReader<ChildStdout>);

impl Client {
    fn notify(&mut self, method: &str, params: Json) {
        Message::from(Notification::new(method.to_owned(), params))
            .write(&mut self.0)
            .unwrap();
    }

    fn ask(&mut self, method: &str, params: Json) -> Json {
        Message::from(Request::new(1.into(), method.to_owned(), params))
            .write(&mut self.0)
            .unwrap();
        self.wait("result")
    }

    /// This field of the next message that has it.
    fn wait(&mut self, field: &str) -> Json {
        let messages =
            std::iter::repeat_with(|| json!(Message::read(&mut self.1).unwrap().unwrap()));
        messages
            .into_iter()
            .find_map(|own| own.get(field).cloned())
            .unwrap()
    }
}

/// The first line ends in an expression's first quote. All but nine attributes of an entity are derived.
fn model(entities: usize) -> String {
    let cases: Json = serde_json::from_str(include_str!("peers/expressions.json")).unwrap();
    let stored = cases["attributes"].as_array().unwrap().iter().map(|own| {
        let (name, ty) = own.as_str().unwrap().split_once(':').unwrap();
        json!({ "name": name, "type": ty })
    });
    let derived = (0..).map(
        |n| json!({ "name": format!("d{n}"), "expression": cases["expressions"][n % 5]["uel"] }),
    );
    let attributes: Vec<_> = stored
        .chain(derived)
        .take(ATTRIBUTES / entities)
        .map(|own| own.to_string())
        .collect();
    let attributes = attributes.join(",\n");
    let others =
        (1..entities).map(|n| format!(r#",{{"name": "e{n}", "attributes": [{attributes}]}}"#));
    let first = r#"{"entities": [{"name": "e", "attributes": [{"name": "new", "expression":"#;
    format!(
        "{first}\n\"\"}},\n{attributes}]}}{}]}}",
        others.collect::<String>()
    )
}

fn main() {
    for entities in [1, 100] {
        let mut server = Command::new(env!("CARGO_BIN_EXE_uelc"))
            .arg("lsp")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut client = Client(
            server.stdin.take().unwrap(),
            BufReader::new(server.stdout.take().unwrap()),
        );
        client.ask("initialize", json!({ "capabilities": {} }));
        let opened =
            json!({ "uri": URI, "languageId": "json", "version": 0, "text": model(entities) });
        client.notify("textDocument/didOpen", json!({ "textDocument": opened }));
        client.wait("params");

        let mut times = [Vec::new(), Vec::new()];
        for (place, key) in "d1+".chars().cycle().take(KEYS).enumerate() {
            let at = |character| json!({ "line": 1, "character": character });
            let change =
                json!({ "range": { "start": at(place + 1), "end": at(place + 1) }, "text": key });
            let started = Instant::now();
            client.notify("textDocument/didChange", json!({ "textDocument": { "uri": URI, "version": place + 1 }, "contentChanges": [change] }));
            let found = client.ask(
                "textDocument/completion",
                json!({ "textDocument": { "uri": URI }, "position": at(place + 2) }),
            );
            times[0].push(started.elapsed());
            client.wait("params");
            times[1].push(started.elapsed());
            assert_ne!(found["items"], json!([]));
        }
        for (what, mut times) in ["completion", "diagnostics"].into_iter().zip(times) {
            times.sort();
            println!(
                "{entities:3} entities, {what:11} after a key: median {:.1?}, worst {:.1?}",
                times[KEYS / 2],
                times[KEYS - 1]
            );
        }
        drop(client);
        server.wait().unwrap();
    }
}
