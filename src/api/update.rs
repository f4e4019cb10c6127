//! Updates a model's file from its database.

use super::model::{read_schema, read_source};
use super::{Check, Model};
use crate::db::{Database, Reading, Update};
use crate::diagnostic::{Code, Diagnostic, Error, Severity, Source};
use crate::model::Schema;

/// A model's file, brought up to date with a database.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Updated {
    /// The file, in the encoding that it had.
    pub bytes: Vec<u8>,
    /// A sentence for each change.
    pub changes: Vec<String>,
    /// What the database no longer has, and what else is left to decide.
    pub warnings: Vec<Diagnostic>,
}

impl Database {
    /// Adds its new tables, columns and keys to a model's file, and this engine's `storage` beside the
    /// others'. Every definition, name and description stays. Diagnostics call the file `name`, and
    /// `tables` are patterns, as for `introspect`.
    pub fn update(&mut self, name: &str, bytes: &[u8], tables: &[&str]) -> Result<Updated, Error> {
        let (old, encoding) = (Model::from_bytes(name, bytes)?, read_source(name, bytes)?.1);
        let mut catalog = self.catalog(tables)?;
        self.survey(&mut catalog, |_, _, _| Some(Reading::Sample));
        let (json, left_out) = self.scaffold(&catalog);
        let fresh = Model::from_bytes("introspected model", json.as_bytes())?;
        let schema_of = |text: String| {
            let (schema, faults) = read_schema(Source::new(name, text));
            Error::unless_clean(faults).map(|_| schema)
        };
        let errors = |text: &str| {
            let found = Check::new().without_sql(Model::load_text(Source::new(name, text)));
            found
                .iter()
                .filter(|own| own.severity() == Severity::Error)
                .count()
        };
        let attempt = |may_loosen| -> Result<(Schema, Update), Error> {
            let mut update = Update::new(&fresh.0.schema, &catalog, self.dialect());
            let schema = schema_of(update.columns(&old.0.schema, may_loosen))?;
            let schema = schema_of(update.keys(&schema))?;
            Ok((schema_of(update.relationships(&schema))?, update))
        };
        // A definition may depend on a type, or on there being no nulls. That is then reported instead.
        let known = errors(old.0.schema.source.text());
        let loose = attempt(true)
            .ok()
            .filter(|(schema, _)| errors(schema.source.text()) <= known);
        let (schema, mut update) = loose.map_or_else(|| attempt(false), Ok)?;
        Model::from_bytes(name, schema.source.text().as_bytes())?;
        update.promises(&schema);

        let is_covered = |index: &usize| {
            let own = &schema.entities[*index];
            Database::covers(
                tables,
                own.schema.as_deref().unwrap_or_default(),
                &own.table,
            )
        };
        let entities: Vec<_> = (0..schema.entities.len()).filter(is_covered).collect();
        let (changes, mut warnings) = (
            std::mem::take(&mut update.changes),
            std::mem::take(&mut update.warnings),
        );
        warnings.extend(
            left_out
                .into_iter()
                .filter(|own| own.kind() == Code::LeftOut),
        );
        let drift = self.drift(&schema, &entities, false)?.into_iter();
        warnings.extend(drift.map(|own| {
            if own.severity() == Severity::Error {
                own.with_code(Code::Unmatched)
            } else {
                own
            }
        }));
        Ok(Updated {
            bytes: encoding.encode(schema.source.text()),
            changes,
            warnings,
        })
    }
}
