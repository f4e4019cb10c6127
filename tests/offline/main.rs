//! Tests that need no database server.

mod analysis;
mod command;
mod decimals;
mod dialect_files;
mod errors;
mod gate;
mod imports;
mod invariants;
mod layers;
mod limits;
mod looks;
mod manual;
mod models;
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
