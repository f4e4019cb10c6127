//! Talks to `bridge.py`.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value as Json, json};

pub struct Bridge {
    child: Child,
    answers: BufReader<ChildStdout>,
    pub version: String,
}

pub fn python() -> String {
    std::env::var("UELC_TEST_PYTHON").unwrap_or("python3".into())
}

impl Bridge {
    pub fn start(engine: &str) -> Result<Self, String> {
        let python = python();
        let mut child = Command::new(&python)
            .args([&crate::project_file("tests/live/harness/bridge.py"), engine])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .map_err(|error| format!("{python}: {error}"))?;
        let answers = BufReader::new(child.stdout.take().unwrap());
        let mut bridge = Self {
            child,
            answers,
            version: String::new(),
        };
        let version = bridge
            .answer()
            .map_err(|_| format!("{python} cannot load {engine}"))?;
        bridge.version = version.as_str().unwrap().to_owned();
        Ok(bridge)
    }

    fn answer(&mut self) -> Result<Json, String> {
        let mut line = String::new();
        self.answers.read_line(&mut line).unwrap();
        serde_json::from_str(&line).map_err(|_| "the bridge has stopped".to_owned())
    }

    pub fn run(
        &mut self,
        database: &str,
        sql: &str,
        values: Option<&[uelc::Value]>,
    ) -> Result<Vec<Vec<Json>>, String> {
        let request = format!("{}\n", json!([database, sql, values]));
        self.child
            .stdin
            .as_ref()
            .unwrap()
            .write_all(request.as_bytes())
            .map_err(|error| error.to_string())?;
        let mut answer = self.answer()?;
        match answer["error"].as_str() {
            Some(error) => Err(error.to_owned()),
            None => Ok(serde_json::from_value(answer["rows"].take()).unwrap()),
        }
    }
}

impl Drop for Bridge {
    fn drop(&mut self) {
        // Waiting closes its standard input, which ends it.
        _ = self.child.wait();
    }
}
