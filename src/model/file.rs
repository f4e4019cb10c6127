//! The keys of a model file. The doc comments become the descriptions in its JSON Schema.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer};

use super::json::Json;

/// A key that may be absent. Where the format requires it, the loader reports that.
type Key<'a, T> = Option<Json<'a, T>>;

/// An entity-relationship model for uelc.
#[derive(Deserialize)]
#[cfg_attr(
    feature = "schema",
    derive(schemars::JsonSchema),
    schemars(rename = "Model")
)]
#[serde(
    deny_unknown_fields,
    rename_all = "camelCase",
    bound(deserialize = "'de: 'a")
)]
pub(super) struct ModelFile<'a> {
    /// Where an editor finds this schema.
    #[serde(rename = "$schema")]
    pub(super) json_schema: Key<'a, String>,
    /// The version of the model format.
    #[cfg_attr(feature = "schema", schemars(extend("const" = 1)))]
    pub(super) version: Key<'a, u64>,
    /// A note for readers.
    pub(super) description: Key<'a, String>,
    /// `portable` gives one value on every engine. `native`, the default, keeps each engine's modulo, concatenation with null, rounding and overflow.
    #[cfg_attr(feature = "schema", schemars(extend("enum" = ["native", "portable"])))]
    pub(super) semantics: Key<'a, String>,
    /// Whose rights the views read their tables with. The default is `owner`. `reader` keeps row-level security in force, and needs Postgres 15.
    #[cfg_attr(feature = "schema", schemars(extend("enum" = ["owner", "reader"])))]
    pub(super) view_rights: Key<'a, String>,
    /// The values that a caller gives, and that expressions read as `@name`.
    pub(super) parameters: Key<'a, Vec<Json<'a, ParameterFile<'a>>>>,
    /// The tables, with their attributes and relationships.
    #[cfg_attr(feature = "schema", schemars(required))]
    pub(super) entities: Key<'a, Vec<Json<'a, EntityFile<'a>>>>,
    /// The time-window aggregates that `aggregate(...)` can name.
    pub(super) aggregates: Key<'a, Vec<Json<'a, AggregateFile<'a>>>>,
}

/// A value that the caller gives to a whole query.
#[derive(Deserialize)]
#[cfg_attr(
    feature = "schema",
    derive(schemars::JsonSchema),
    schemars(rename = "Parameter")
)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub(super) struct ParameterFile<'a> {
    /// What expressions call it, after `@`.
    #[cfg_attr(feature = "schema", schemars(required, extend("pattern" = "^[A-Za-z0-9_]+$")))]
    pub(super) name: Key<'a, String>,
    /// A note for readers.
    pub(super) description: Key<'a, String>,
    /// Its type.
    #[serde(rename = "type")]
    #[cfg_attr(feature = "schema", schemars(required, extend("anyOf" = schema::types())))]
    pub(super) ty: Key<'a, String>,
    /// Its value where the caller gives none. It may be null.
    #[serde(default, deserialize_with = "even_null")]
    pub(super) default: Key<'a, serde_json::Value>,
}

fn even_null<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
    from: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(from).map(Some)
}

/// A table or view of the database.
#[derive(Deserialize)]
#[cfg_attr(
    feature = "schema",
    derive(schemars::JsonSchema),
    schemars(rename = "Entity")
)]
#[serde(
    deny_unknown_fields,
    rename_all = "camelCase",
    bound(deserialize = "'de: 'a")
)]
pub(super) struct EntityFile<'a> {
    /// What queries and relationships call it.
    #[cfg_attr(feature = "schema", schemars(required))]
    pub(super) name: Key<'a, String>,
    /// A note for readers.
    pub(super) description: Key<'a, String>,
    /// Whether only the model's own definitions can reach it. It then has no view.
    pub(super) hidden: Key<'a, bool>,
    /// The table's schema.
    pub(super) schema: Key<'a, String>,
    /// The table. The default is the entity's name.
    pub(super) table: Key<'a, String>,
    /// Whether to leave out the rows of the tables that inherit from this one, on Postgres.
    pub(super) only: Key<'a, bool>,
    /// A condition. The rows that fail it do not exist for any query or view.
    #[serde(rename = "where")]
    pub(super) filter: Key<'a, Lines>,
    /// The generated view. The default is the entity's name and `_view`.
    pub(super) view: Key<'a, String>,
    /// The generated view's schema.
    pub(super) view_schema: Key<'a, String>,
    /// The stored attributes that identify a row.
    pub(super) key: Key<'a, Names<'a>>,
    /// Further keys.
    pub(super) unique: Key<'a, Vec<Json<'a, Names<'a>>>>,
    /// Its stored and derived attributes.
    #[cfg_attr(feature = "schema", schemars(required))]
    pub(super) attributes: Key<'a, Vec<Json<'a, AttributeFile<'a>>>>,
    /// Named aggregates of its rows, which regroup with each query. Each has an `expression`.
    pub(super) measures: Key<'a, Vec<Json<'a, AttributeFile<'a>>>>,
    /// The ways from its rows to other rows.
    pub(super) relationships: Key<'a, Vec<Json<'a, RelationshipFile<'a>>>>,
}

pub(super) type Names<'a> = Vec<Json<'a, String>>;

/// A stored attribute, which has a `type`, or a derived one, which has an `expression`.
#[derive(Deserialize)]
#[cfg_attr(
    feature = "schema",
    derive(schemars::JsonSchema),
    schemars(rename = "Attribute")
)]
#[serde(
    deny_unknown_fields,
    rename_all = "camelCase",
    bound(deserialize = "'de: 'a")
)]
pub(super) struct AttributeFile<'a> {
    /// What expressions call it.
    #[cfg_attr(feature = "schema", schemars(required))]
    pub(super) name: Key<'a, String>,
    /// A note for readers.
    pub(super) description: Key<'a, String>,
    /// Whether only the model's own definitions can name it.
    pub(super) hidden: Key<'a, bool>,
    /// The column. The default is the attribute's name.
    pub(super) column: Key<'a, String>,
    /// Its type. On a derived attribute it is optional, and checked.
    #[serde(rename = "type")]
    #[cfg_attr(feature = "schema", schemars(extend("anyOf" = schema::types())))]
    pub(super) ty: Key<'a, String>,
    /// Whether it may be null. The default is true.
    pub(super) nullable: Key<'a, bool>,
    /// How the column holds the value: one word, or an object of them by dialect.
    #[cfg_attr(feature = "schema", schemars(with = "Option<schema::StorageWords>"))]
    pub(super) storage: Key<'a, String>,
    /// Whether a blank text on SQLite, or a zero date there or on MySQL, stands for null.
    pub(super) blank_is_null: Key<'a, bool>,
    /// A UEL expression, as a string or an array of lines.
    pub(super) expression: Key<'a, Lines>,
    /// Warning codes to silence.
    pub(super) allow: Key<'a, Names<'a>>,
    /// Examples that `uelc check` runs.
    pub(super) tests: Key<'a, Vec<Json<'a, TestFile<'a>>>>,
}

/// One string, or an array of lines.
#[derive(Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(untagged)]
pub(super) enum Lines {
    One(String),
    Many(Vec<String>),
}

/// An example of a derived attribute or a measure.
#[derive(Deserialize)]
#[cfg_attr(
    feature = "schema",
    derive(schemars::JsonSchema),
    schemars(rename = "Test")
)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub(super) struct TestFile<'a> {
    /// A note for readers.
    pub(super) description: Key<'a, String>,
    /// The values of attributes, and objects or arrays of them for relationships. A measure takes an array of such rows.
    #[cfg_attr(feature = "schema", schemars(with = "Option<schema::Given>"))]
    pub(super) given: Key<'a, Vec<Json<'a, ()>>>,
    /// The value that the attribute must then have.
    pub(super) expect: Json<'a, serde_json::Value>,
}

/// A way from a row to one other row, or to many.
#[derive(Deserialize)]
#[cfg_attr(
    feature = "schema",
    derive(schemars::JsonSchema),
    schemars(rename = "Relationship")
)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub(super) struct RelationshipFile<'a> {
    /// What paths call it.
    #[cfg_attr(feature = "schema", schemars(required))]
    pub(super) name: Key<'a, String>,
    /// A note for readers.
    pub(super) description: Key<'a, String>,
    /// Whether only the model's own definitions can name it.
    pub(super) hidden: Key<'a, bool>,
    /// The entity that it reaches.
    #[cfg_attr(feature = "schema", schemars(required))]
    pub(super) entity: Key<'a, String>,
    /// Whether it reaches at most one row, or any number.
    #[cfg_attr(feature = "schema", schemars(required, extend("enum" = ["one", "many"])))]
    pub(super) cardinality: Key<'a, String>,
    /// This entity's stored attributes, each mapped to the other's that it must equal.
    #[cfg_attr(feature = "schema", schemars(required))]
    pub(super) on: Key<'a, BTreeMap<String, String>>,
    /// Whether every row has a related row, as under an enforced foreign key. Queries then use an inner join.
    pub(super) required: Key<'a, bool>,
}

/// A statistic over an entity's rows, by key and time window.
#[derive(Deserialize)]
#[cfg_attr(
    feature = "schema",
    derive(schemars::JsonSchema),
    schemars(rename = "Aggregate")
)]
#[serde(
    deny_unknown_fields,
    rename_all = "camelCase",
    bound(deserialize = "'de: 'a")
)]
pub(super) struct AggregateFile<'a> {
    /// What `aggregate(...)` calls it.
    #[cfg_attr(feature = "schema", schemars(required))]
    pub(super) name: Key<'a, String>,
    /// A note for readers.
    pub(super) description: Key<'a, String>,
    /// Whether only the model's own definitions can name it.
    pub(super) hidden: Key<'a, bool>,
    /// The entity whose rows it ranges over.
    #[cfg_attr(feature = "schema", schemars(required))]
    pub(super) entity: Key<'a, String>,
    /// What it computes.
    #[cfg_attr(
        feature = "schema",
        schemars(required, extend("enum" = ["count", "sum", "avg", "min", "max"]))
    )]
    pub(super) function: Key<'a, String>,
    /// A numeric attribute or expression. `count` takes none.
    pub(super) value: Key<'a, Lines>,
    /// An expression that picks the rows.
    #[serde(rename = "where")]
    pub(super) filter: Key<'a, Lines>,
    /// The DateTime attribute that windows apply to. Without it, only `AllTime` can be asked.
    pub(super) time: Key<'a, String>,
    /// The attributes that the keys in `name[...]` are matched with.
    pub(super) group_by: Key<'a, Names<'a>>,
}

#[cfg(feature = "schema")]
pub(crate) use schema::json_schema;

#[cfg(feature = "schema")]
mod schema {
    use std::borrow::Cow;

    use schemars::generate::SchemaSettings;
    use schemars::{JsonSchema, Schema, SchemaGenerator};

    use super::{Json, ModelFile};
    use crate::model::Storage;
    use crate::value::Type;

    pub(crate) fn json_schema() -> String {
        let schema = SchemaSettings::draft07()
            .into_generator()
            .into_root_schema_for::<ModelFile>();
        serde_json::to_string_pretty(&schema).unwrap_or_default()
    }

    pub(super) fn types() -> serde_json::Value {
        let lists = Type::SCALARS
            .into_iter()
            .filter(|ty| *ty != Type::DATETIME)
            .map(Type::list);
        let names = Type::SCALARS
            .into_iter()
            .chain(lists)
            .map(|ty| ty.to_string());
        let decimal = r"Decimal\( *([1-9]|[12][0-9]|3[0-8]) *(, *([12]?[0-9]|3[0-8]) *)?\)";
        serde_json::json!([
            { "enum": names.collect::<Vec<_>>() },
            { "pattern": format!(r"^({decimal}|List\({decimal}\))$"), "examples": ["Decimal(10, 2)"] },
        ])
    }

    pub(super) struct Given;

    impl JsonSchema for Given {
        fn schema_name() -> Cow<'static, str> {
            "Given".into()
        }

        fn json_schema(_: &mut SchemaGenerator) -> Schema {
            schemars::json_schema!({ "type": ["object", "array"], "items": { "type": "object" } })
        }
    }

    pub(super) struct StorageWords;

    impl JsonSchema for StorageWords {
        fn schema_name() -> Cow<'static, str> {
            "Storage".into()
        }

        fn json_schema(_: &mut SchemaGenerator) -> Schema {
            let word = schemars::json_schema!({ "enum": Storage::words().collect::<Vec<_>>() });
            schemars::json_schema!({
                "anyOf": [word, { "type": "object", "additionalProperties": word }]
            })
        }
    }

    impl<T: JsonSchema> JsonSchema for Json<'_, T> {
        fn inline_schema() -> bool {
            true
        }

        fn schema_name() -> Cow<'static, str> {
            T::schema_name()
        }

        fn json_schema(generator: &mut SchemaGenerator) -> Schema {
            generator.subschema_for::<T>()
        }
    }
}
