//! Loads and checks a model.

use std::sync::{Arc, OnceLock};

use serde_json::json;

use crate::check::Definitions;
use crate::diagnostic::{Code, Diagnostic, Error, Source};
use crate::model::{self, MAX_MODEL_BYTES, Schema};
use crate::sql::Dialect;
use crate::value::Semantics;

/// An entity-relationship model that has been loaded and checked.
///
/// It is cheap to clone, and any number of threads can compile with it at once. The default has
/// no entity, so its expressions name no attribute.
#[derive(Debug, Clone)]
pub struct Model(pub(super) Arc<Loaded>);

#[derive(Debug)]
pub(super) struct Loaded {
    pub(super) schema: Schema,
    /// Under the model's own semantics.
    pub(super) definitions: Definitions,
    /// Under the other, once that is asked for.
    overridden: OnceLock<Result<Definitions, Error>>,
    warnings: Vec<Diagnostic>,
}

impl Model {
    /// Loads a model from its JSON text. The error holds every fault that the model has.
    pub fn from_json(json: &str) -> Result<Self, Error> {
        Self::from_bytes("model", json.as_bytes())
    }

    /// Loads a model from the bytes of a file, in UTF-8 or UTF-16. Diagnostics call it `name`.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let (model, diagnostics) = Self::with_faults(name, bytes)?;
        Error::unless_clean(diagnostics).map(|_| model)
    }

    /// The parts of a model that have no fault, with the diagnostics of the whole.
    pub(super) fn with_faults(
        name: &str,
        bytes: &[u8],
    ) -> Result<(Self, Vec<Diagnostic>), Diagnostic> {
        if bytes.len() > MAX_MODEL_BYTES {
            return Err(Diagnostic::new(
                Code::Limit,
                format!("`{name}` is larger than the limit of 64 MiB"),
            )
            .with_help("split it into several models"));
        }
        Ok(Self::load(Source::new(name, model::decode(bytes, name)?.0)))
    }

    fn load(source: Arc<Source>) -> (Self, Vec<Diagnostic>) {
        let dialects: Vec<&str> = Dialect::all().map(Dialect::name).collect();
        let (schema, mut diagnostics) = model::load(source, &dialects);
        let (definitions, faults) = Definitions::check(&schema, schema.semantics);
        diagnostics.extend(faults);
        let diagnostics = Diagnostic::distinct(diagnostics);
        let loaded = Loaded {
            schema,
            definitions,
            overridden: OnceLock::new(),
            warnings: diagnostics.clone(),
        };
        (Self(Arc::new(loaded)), diagnostics)
    }

    /// A model of one table, from attributes written `NAME:TYPE` or `NAME:TYPE:STORAGE`.
    pub fn from_attributes(
        table: &str,
        attributes: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self, Error> {
        let attributes = attributes.into_iter().map(|text| attribute(text.as_ref()));
        let attributes = attributes.collect::<Result<Vec<_>, _>>()?;
        let file = json!({ "entities": [{ "name": table, "attributes": attributes }] });
        let (model, diagnostics) = Self::load(Source::new("", file.to_string()));
        // The JSON is not the caller's, so a place in it would not help.
        Error::unless_clean(diagnostics.into_iter().map(Diagnostic::unplaced).collect())
            .map(|_| model)
    }

    /// The JSON Schema of a model file, for completion and checking in editors.
    #[cfg(feature = "schema")]
    pub fn json_schema() -> String {
        model::json_schema()
    }

    /// The names of its entities, in the order of the file.
    pub fn entities(&self) -> impl Iterator<Item = &str> {
        self.0.schema.entity_names()
    }

    /// The warnings that loading it gave.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    pub(super) fn definitions(&self, semantics: Semantics) -> Result<&Definitions, Error> {
        if semantics == self.0.schema.semantics {
            return Ok(&self.0.definitions);
        }
        let checked = self.0.overridden.get_or_init(|| {
            let (definitions, diagnostics) = Definitions::check(&self.0.schema, semantics);
            Error::unless_clean(diagnostics).map(|_| definitions)
        });
        checked.as_ref().map_err(Error::clone)
    }
}

/// The text of UTF-8 or UTF-16 bytes, without any byte-order mark. An error calls them `name`.
pub fn decode_text(name: &str, bytes: &[u8]) -> Result<String, Error> {
    Ok(model::decode(bytes, name)?.0)
}

impl Default for Model {
    fn default() -> Self {
        Self::load(Source::new("", r#"{"entities":[]}"#)).0
    }
}

/// The JSON for `NAME:TYPE[:STORAGE]`. A name may hold colons itself.
fn attribute(text: &str) -> Result<serde_json::Value, Diagnostic> {
    let is_type = |word: &str| crate::value::Type::parse(word).is_ok();
    let Some((before, last)) = text.rsplit_once(':') else {
        return Err(
            Diagnostic::new(Code::Usage, format!("the attribute `{text}` has no type"))
                .with_help(format!("write NAME:TYPE, such as `{text}:Double`")),
        );
    };
    Ok(match before.rsplit_once(':') {
        Some((name, ty)) if is_type(ty) || !is_type(last) => {
            json!({ "name": name, "type": ty, "storage": last })
        }
        _ => json!({ "name": before, "type": last }),
    })
}
