//! Tests that need no database server.

mod analysis;
mod boundary;
mod command;
mod decimals;
mod dialect_files;
mod editing;
mod errors;
mod gate;
mod imports;
mod invariants;
mod layers;
mod limits;
mod looks;
mod manual;
#[cfg(feature = "mcp")]
mod mcp;
mod models;
mod parameters;
mod properties;
mod released;
mod transcript;
mod zones;

use serde_json::{Value as Json, json};
use uelc::{Compiled, Error, Model, Options};

fn project_file(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

fn shop_json() -> String {
    std::fs::read_to_string(project_file("fixtures/shop/model.json")).unwrap()
}

fn tenants() -> Json {
    let text = std::fs::read_to_string(project_file("fixtures/tenants/model.json"));
    serde_json::from_str(&text.unwrap()).unwrap()
}

/// The codes of an error.
fn codes<T: std::fmt::Debug>(outcome: Result<T, Error>) -> Vec<&'static str> {
    (outcome
        .unwrap_err()
        .diagnostics()
        .iter()
        .map(|own| own.code()))
    .collect()
}

/// The text of a model whose one entity, `t`, has these attributes.
fn model_of(attributes: Json) -> String {
    serde_json::to_string_pretty(
        &json!({ "version": 1, "entities": [{ "name": "t", "attributes": attributes }] }),
    )
    .unwrap()
}

fn compile(model: &Model, expression: &str, dialect: &str) -> Result<Compiled, Error> {
    model.compile(expression, dialect.parse().unwrap(), &Options::new())
}
