//! The five tools: what each says of itself, and the arguments that it takes.

use rmcp::model::{JsonObject, Tool, ToolAnnotations};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value as Json, json};

use super::faults::Fault;

pub enum Call {
    Describe(Describe),
    Functions(Functions),
    Values(Values),
    Check(Clauses),
    Query(Clauses),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Describe {
    pub entity: Option<String>,
    pub search: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Functions {
    pub search: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Values {
    pub entity: Option<String>,
    pub attribute: String,
    #[serde(alias = "contains", alias = "text")]
    pub search: Option<String>,
    pub limit: Option<u64>,
    pub parameters: Option<JsonObject>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Clauses {
    pub entity: Option<String>,
    pub select: Option<Expressions>,
    #[serde(rename = "where")]
    pub filter: Option<String>,
    pub group_by: Option<Expressions>,
    pub having: Option<String>,
    pub qualify: Option<String>,
    pub order_by: Option<Expressions>,
    pub limit: Option<u64>,
    pub offset: Option<u64>,
    pub parameters: Option<JsonObject>,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "`select`, `group_by` and `order_by` each take an array of strings"
)]
pub enum Expressions {
    One(String),
    Many(Vec<String>),
}

impl Expressions {
    pub fn each(&self) -> &[String] {
        match self {
            Self::One(text) => std::slice::from_ref(text),
            Self::Many(texts) => texts,
        }
    }
}

impl Call {
    /// The call of a tool, if there is one of that name.
    pub fn read(tool: &str, arguments: Json) -> Option<Result<Self, Fault>> {
        Some(match tool {
            "describe" => read(arguments).map(Self::Describe),
            "functions" => read(arguments).map(Self::Functions),
            "values" => read(arguments).map(Self::Values),
            "check" => read(arguments).map(Self::Check),
            "query" => read(arguments).map(Self::Query),
            _ => return None,
        })
    }
}

fn read<T: DeserializeOwned>(arguments: Json) -> Result<T, Fault> {
    serde_json::from_value(arguments).map_err(|error| {
        let help = "follow the tool's input schema: `limit` and `offset` are whole numbers, and each expression is a string";
        Fault::usage(&format!("the arguments are not valid: {error}"), help)
    })
}

pub fn all(max_rows: usize, entities: usize) -> Vec<Tool> {
    let needed: &[&str] = if entities > 1 { &["entity"] } else { &[] };
    let text = |note: &str| json!({ "type": "string", "description": note });
    let texts =
        |note: &str| json!({ "type": "array", "items": { "type": "string" }, "description": note });
    let count = |note: &str| json!({ "type": "integer", "minimum": 0, "description": note });
    let entity = text("The entity whose rows are read, by its name in `describe`");
    let parameters = json!({
        "type": "object",
        "description": r#"Values for `@name`. The key "name:Type" declares one, as in {"who:String": "O'Neil"}"#,
    });
    let clauses = json!({
        "entity": entity,
        "select": texts("Columns, each `EXPR` or `EXPR as name`. The default is every attribute, or the keys"),
        "where": text("A condition on each row"),
        "group_by": texts("Keys: expressions, or names of columns. Select them too, to see them"),
        "having": text("A condition on each group"),
        "qualify": text("A condition on the values of windows"),
        "order_by": texts("Each `EXPR` or `EXPR desc`, or a column's name. Nulls come last"),
        "limit": count(&format!("The most rows to give. An answer is cut at {max_rows}")),
        "offset": count("Rows to skip"),
        "parameters": parameters,
    });
    vec![
        tool(
            (
                "describe",
                "Lists the entities with their attributes, measures and relationships. Start here. A large model \
             gives only its entities' names: then ask for one, or search. A type that ends in `?` may be null.",
            ),
            json!({ "entity": text("Only this entity"), "search": text("Words to find in names and descriptions") }),
            &[],
        ),
        tool(
            (
                "functions",
                "Explains the UEL language: operators, dates, aggregates, shares, comparisons with earlier periods \
             and windows. It lists every function. With `search`, it explains the functions that match, with examples.",
            ),
            json!({ "search": text("A word to find, such as `date`, `round` or `string.`") }),
            &[],
        ),
        tool(
            (
                "values",
                "Gives an attribute's commonest values, with their counts. Use it before you filter by a name or a \
             category, since `==` needs the exact spelling and letter case.",
            ),
            json!({
                "entity": entity,
                "attribute": text("An attribute of that entity, or a path such as `customer.country`"),
                "search": text("Only the values that hold this text, whatever its letter case and accents"),
                "limit": count("The most values to give. The default is 20"),
                "parameters": parameters,
            }),
            &[needed, &["attribute"]].concat(),
        ),
        tool(
            (
                "check",
                "Checks a query without running it, and gives its columns, its warnings and its SQL. It takes what `query` does.",
            ),
            clauses.clone(),
            needed,
        ),
        tool(("query", include_str!("query.txt")), clauses, needed),
    ]
}

fn tool(
    (name, description): (&'static str, &'static str),
    properties: Json,
    required: &[&str],
) -> Tool {
    let schema = [
        ("type", json!("object")),
        ("properties", properties),
        ("required", json!(required)),
        ("additionalProperties", json!(false)),
    ];
    let schema: JsonObject = schema
        .into_iter()
        .map(|(key, value)| (key.to_owned(), value))
        .collect();
    Tool::new(name, description, schema)
        .with_annotations(ToolAnnotations::new().read_only(true).open_world(false))
}
