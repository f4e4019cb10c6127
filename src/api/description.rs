//! What a model offers to a query, and the functions of the language.

use serde::{Serialize, Serializer};

use crate::builtins;
use crate::value::{Type, Value};

/// All of a model that is not hidden. [`Model::describe`](crate::Model::describe) makes one, and
/// `Serialize` gives its JSON form.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// The model's own note.
    pub description: Option<String>,
    /// In the order of the file, or after a search the best match first.
    pub entities: Vec<Entity>,
    /// What `aggregate(...)` can name.
    pub aggregates: Vec<Aggregate>,
    /// What `@name` can name.
    pub parameters: Vec<Parameter>,
}

/// A table that a query can read.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Entity {
    /// Its name.
    pub name: String,
    /// Its note.
    pub description: Option<String>,
    /// The attributes that identify a row. It is empty if there are none, or one is hidden.
    pub key: Vec<String>,
    /// The values of each row.
    pub attributes: Vec<Attribute>,
    /// The aggregates of its rows.
    pub measures: Vec<Attribute>,
    /// The ways to other rows.
    pub relationships: Vec<Relationship>,
}

/// An attribute or a measure.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Attribute {
    /// Its name.
    pub name: String,
    /// Its type.
    #[serde(rename = "type", serialize_with = "as_text")]
    pub ty: Type,
    /// Whether it may be null.
    pub nullable: bool,
    /// Its note.
    pub description: Option<String>,
}

/// A way from a row to one other, or to many.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Relationship {
    /// Its name.
    pub name: String,
    /// The entity that it reaches.
    pub entity: String,
    /// `one` or `many`.
    pub cardinality: &'static str,
    /// Its note.
    pub description: Option<String>,
}

/// An aggregate over windows of time.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Aggregate {
    /// Its name.
    pub name: String,
    /// The names of the keys that it takes, with `...` for a hidden one.
    pub keys: Vec<String>,
    /// Its note.
    pub description: Option<String>,
}

/// A value that the caller gives.
#[derive(Debug, Clone, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// Its type.
    #[serde(rename = "type", serialize_with = "as_text")]
    pub ty: Type,
    /// Its value where none is given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub default: Option<Value>,
    /// Whether an entity's `where` uses it, so that only the host should set it.
    pub restricts_rows: bool,
    /// Its note.
    pub description: Option<String>,
}

/// A function of one row's values.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Function {
    /// Its name and its parameters, with their types.
    pub signature: String,
    /// What it gives.
    pub description: &'static str,
    /// A call, and its value as JSON.
    pub example: (&'static str, &'static str),
}

/// Every function but the aggregates and the windows.
pub fn functions() -> impl Iterator<Item = Function> {
    builtins::functions().map(|function| Function {
        signature: function.signature(),
        description: function.doc,
        example: function.examples[0],
    })
}

/// A name as an expression must write it.
pub fn quoted(name: &str) -> String {
    crate::syntax::print_name(name).into_owned()
}

fn as_text<S: Serializer>(ty: &Type, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(ty)
}
