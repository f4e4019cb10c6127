//! The model that is being edited, its file and its database.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use serde::Deserialize;
use serde_json::{Value as Json, json};
use uelc::editing::{Defined, Definition, Draft};
use uelc::{Dialect, Model, Options, description};

use super::Arguments;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::worker::Worker;
use crate::cli::{errors, files, input};

const USUAL_FILE: &str = "model.json";

pub struct Workspace {
    path: PathBuf,
    options: Options,
    pub worker: Option<Worker>,
    pub dialect: Dialect,
    pub max_rows: usize,
    snapshot: Mutex<Arc<Snapshot>>,
}

/// The model as the page was last told of it.
pub struct Snapshot {
    bytes: Vec<u8>,
    pub model: Model,
    /// Until it is, it is the database's own tables.
    is_saved: bool,
}

/// A definition as it stands in the page.
#[derive(Deserialize)]
pub struct Written {
    pub entity: String,
    pub name: String,
    pub expression: String,
    pub measure: bool,
}

impl Snapshot {
    fn new(name: &str, bytes: Vec<u8>, is_saved: bool) -> Outcome<Arc<Self>> {
        let model = Model::from_bytes(name, &bytes)?;
        Ok(Arc::new(Self {
            bytes,
            model,
            is_saved,
        }))
    }

    fn version(&self) -> String {
        let mut hasher = DefaultHasher::new();
        (&self.bytes, self.is_saved).hash(&mut hasher);
        hasher.finish().to_string()
    }
}

impl Written {
    fn definition<'a>(&'a self, name: &'a str, expression: &'a str) -> Definition<'a> {
        let kind = if self.measure {
            Definition::measure
        } else {
            Definition::attribute
        };
        kind(Some(&self.entity), name, expression)
    }

    /// It is tried before it has a name.
    pub fn name(&self) -> &str {
        Some(self.name.trim())
            .filter(|name| !name.is_empty())
            .unwrap_or("new value")
    }
}

impl Workspace {
    pub fn open(arguments: Arguments) -> Outcome<Self> {
        let is_saved = arguments.model.as_ref().is_some_and(|path| path.exists());
        let path = arguments.model.unwrap_or_else(|| USUAL_FILE.into());
        if !is_saved && path.exists() {
            let help = format!(
                "to edit it, give `--model {USUAL_FILE}`; to start another, give `--model` a new name"
            );
            return Err(Failure::usage(
                format!("`{USUAL_FILE}` exists already"),
                help,
            ));
        }
        let mut database = arguments.connection.open()?;
        let bytes = match &mut database {
            _ if is_saved => input::model_bytes(&path)?,
            Some(database) => {
                let found = database.introspect(&[])?;
                errors::diagnostics(found.warnings());
                found.json().into()
            }
            None => {
                return Err(Failure::usage(
                    "there is no model, and no database",
                    "give `--model` a file that exists, or `--db`",
                ));
            }
        };
        let snapshot = Snapshot::new(&path.to_string_lossy(), bytes, is_saved)?;
        let options = arguments.meaning.options(None);
        snapshot.model.describe(&options)?;
        Ok(Self {
            path,
            options,
            dialect: database
                .as_ref()
                .map_or_else(|| "postgres".parse(), |own| Ok(own.dialect()))?,
            worker: database.map(|own| Worker::new(own, arguments.connection, arguments.timeout)),
            max_rows: arguments.max_rows as usize,
            snapshot: Mutex::new(snapshot),
        })
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        Arc::clone(&self.snapshot.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn keep(&self, bytes: Vec<u8>) -> Outcome {
        let snapshot = Snapshot::new(&self.path.to_string_lossy(), bytes, true)?;
        *self.snapshot.lock().unwrap_or_else(PoisonError::into_inner) = snapshot;
        Ok(())
    }

    pub fn options(&self, entity: &str) -> Options {
        self.options.clone().entity(entity)
    }

    /// Reads the file again, and gives what the page lists.
    pub fn describe(&self) -> Outcome<Json> {
        if self.path.exists() {
            self.keep(input::model_bytes(&self.path)?)?;
        }
        let snapshot = self.snapshot();
        let all = snapshot.model.describe(&self.options)?;
        let entity = |entity: &description::Entity| {
            let options = self.options(&entity.name);
            let draft = Draft::of_definition(&snapshot.model, &options, "").ok();
            let member = |own: &description::Attribute| {
                let expression = draft
                    .as_ref()
                    .and_then(|draft| draft.definition_of(&own.name));
                json!({ "name": own.name, "text": description::quoted(&own.name), "type": own.ty.to_string(), "description": own.description, "expression": expression })
            };
            let relationship = |own: &description::Relationship| json!({ "name": own.name, "text": description::quoted(&own.name), "entity": own.entity, "many": own.cardinality == "many" });
            json!({
                "name": entity.name,
                "description": entity.description,
                "key": entity.key,
                "attributes": entity.attributes.iter().map(member).collect::<Json>(),
                "measures": entity.measures.iter().map(member).collect::<Json>(),
                "relationships": entity.relationships.iter().map(relationship).collect::<Json>(),
            })
        };
        Ok(json!({
            "file": self.path.to_string_lossy(),
            "version": snapshot.version(),
            "isSaved": snapshot.is_saved,
            "dialect": self.dialect.name(),
            "hasDatabase": self.worker.is_some(),
            "entities": all.entities.iter().map(entity).collect::<Json>(),
        }))
    }

    /// The model as it would be with a definition that has this expression.
    pub fn preview(&self, written: &Written, expression: &str) -> Result<Defined, uelc::Error> {
        let definition = written.definition(written.name(), expression).quickly();
        definition.apply(&self.path.to_string_lossy(), &self.snapshot().bytes)
    }

    /// `version` is that of the model which the page shows.
    pub fn save(&self, written: &Written, version: &str) -> Outcome<Json> {
        let _turn = files::take_turn(&self.path);
        let old = self.snapshot();
        if old.version() != version {
            return Err(files::changed(&self.path));
        }
        let definition = written.definition(written.name.trim(), &written.expression);
        let defined = definition.apply(&self.path.to_string_lossy(), &old.bytes)?;
        files::replace(
            &self.path,
            old.is_saved.then_some(&old.bytes),
            &defined.bytes,
        )?;
        self.describe()
    }
}
