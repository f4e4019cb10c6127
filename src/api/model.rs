//! Loads and checks a model.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashSet;
use serde_json::json;

use crate::check::Definitions;
use crate::diagnostic::{Code, Diagnostic, Error, Source};
use crate::model::{self, Encoding, MAX_MODEL_BYTES, Schema};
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
    overridden: OnceLock<(Definitions, Option<Error>)>,
    warnings: Vec<Diagnostic>,
}

impl Model {
    /// Loads a model from its JSON text. The error holds every fault that the model has.
    pub fn from_json(json: &str) -> Result<Self, Error> {
        Self::from_bytes("model", json.as_bytes())
    }

    /// Loads a model from the bytes of a file, in UTF-8 or UTF-16. Diagnostics call it `name`.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let (model, diagnostics) = Self::with_faults(name, bytes, false)?;
        Error::unless_clean(diagnostics).map(|_| model)
    }

    /// The parts of a model that have no fault, with the diagnostics of the whole.
    pub(super) fn with_faults(
        name: &str,
        bytes: &[u8],
        lints: bool,
    ) -> Result<(Self, Vec<Diagnostic>), Diagnostic> {
        Ok(Self::load(read_source(name, bytes)?.0, lints))
    }

    /// The same for a text that is in hand, with the lints.
    pub(super) fn load_text(source: Arc<Source>) -> (Self, Vec<Diagnostic>) {
        match size_fault(source.name(), source.text().len()) {
            Some(fault) => (Self::default(), vec![fault]),
            None => Self::load(source, true),
        }
    }

    fn load(source: Arc<Source>, lints: bool) -> (Self, Vec<Diagnostic>) {
        let (schema, mut diagnostics) = read_schema(source);
        let (definitions, faults) = Definitions::check(&schema, schema.semantics, lints);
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
        let (model, diagnostics) = Self::load(Source::new("", file.to_string()), false);
        // The JSON is not the caller's, so a place in it would not help.
        Error::unless_clean(diagnostics.into_iter().map(Diagnostic::unplaced).collect())
            .map(|_| model)
    }

    /// The JSON Schema of a model file, for completion and checking in editors.
    #[cfg(feature = "schema")]
    pub fn json_schema() -> String {
        model::json_schema()
    }

    /// The names of its entities that are not hidden, in the order of the file.
    pub fn entities(&self) -> impl Iterator<Item = &str> {
        self.0.schema.entity_names()
    }

    /// The JSON that it was loaded from.
    #[cfg(feature = "host")]
    #[doc(hidden)]
    pub fn text(&self) -> &str {
        self.0.schema.source.text()
    }

    /// The warnings that loading it gave.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    pub(super) fn definitions(&self, semantics: Semantics) -> Result<&Definitions, Error> {
        if semantics == self.0.schema.semantics {
            return Ok(&self.0.definitions);
        }
        let (definitions, fault) = self.overridden(semantics);
        fault.clone().map_or(Ok(definitions), Err)
    }

    /// The definitions under other semantics than the model's, with the errors that only those have.
    fn overridden(&self, semantics: Semantics) -> &(Definitions, Option<Error>) {
        self.0.overridden.get_or_init(|| {
            let (definitions, mut faults) = Definitions::check(&self.0.schema, semantics, false);
            let known: FxHashSet<_> = self.0.warnings.iter().map(Diagnostic::span).collect();
            faults.retain(|fault| !known.contains(&fault.span()));
            (definitions, Error::unless_clean(faults).err())
        })
    }
}

fn size_fault(name: &str, bytes: usize) -> Option<Diagnostic> {
    (bytes > MAX_MODEL_BYTES).then(|| {
        Diagnostic::new(
            Code::Limit,
            format!("`{name}` is larger than the limit of 64 MiB"),
        )
        .with_help("split it into several models")
    })
}

pub(super) fn read_source(name: &str, bytes: &[u8]) -> Result<(Arc<Source>, Encoding), Diagnostic> {
    size_fault(name, bytes.len()).map_or(Ok(()), Err)?;
    let (text, encoding) = model::decode(bytes, name)?;
    Ok((Source::new(name, text), encoding))
}

pub(super) fn read_schema(source: Arc<Source>) -> (Schema, Vec<Diagnostic>) {
    model::load(
        source,
        &Dialect::all().map(Dialect::name).collect::<Vec<_>>(),
    )
}

/// The text of UTF-8 or UTF-16 bytes, without any byte-order mark. An error calls them `name`.
pub fn decode_text(name: &str, bytes: &[u8]) -> Result<String, Error> {
    Ok(model::decode(bytes, name)?.0)
}

impl Default for Model {
    fn default() -> Self {
        Self::load(Source::new("", r#"{"entities":[]}"#), false).0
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
