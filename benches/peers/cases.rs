//! The expressions that every compiler is timed on.

use serde::Deserialize;

#[derive(Deserialize)]
pub struct Cases {
    pub attributes: Vec<String>,
    pub expressions: Vec<Case>,
}

#[derive(Deserialize)]
pub struct Case {
    pub name: String,
    pub uel: String,
    /// The same in DuckDB's SQL, which the peers translate to Postgres's.
    pub sql: String,
}

pub fn load() -> Cases {
    serde_json::from_str(include_str!("expressions.json")).expect("the file is part of the benchmark")
}
