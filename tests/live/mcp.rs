//! `uelc mcp`, driven by the protocol's own Python client.

use std::process::Command;

use serde_json::json;

use crate::harness::{Engine, python};
use crate::row_filters::tenants;
use crate::stopping::{create_slow_view, running};
use crate::{Needs, Test, UELC, project_file};

pub const TESTS: &[Test] = &[(
    "mcp::serves_its_own_client",
    Needs::Driver,
    serves_its_own_client,
)];

fn serves_its_own_client(engine: &Engine) {
    let (mut sandbox, mut model) = tenants(engine);
    create_slow_view(&mut sandbox);
    let slow = json!({ "name": "slow", "attributes": [{ "name": "n", "type": "Int64" }] });
    model["entities"].as_array_mut().unwrap().push(slow);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, model.to_string()).unwrap();
    let output = Command::new(python())
        .args([
            "-B",
            &project_file("tests/live/harness/mcp_client.py"),
            UELC,
        ])
        .arg(file.path())
        .args([&sandbox.url, running(engine).unwrap_or_default()])
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}
