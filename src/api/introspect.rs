//! Makes a model of a database.

use rustc_hash::FxHashSet;

use super::{Model, Options, Query};
use crate::db::{Database, Reading};
use crate::diagnostic::{Diagnostic, Error};

/// A model of a database, under its tables' and columns' own names.
#[derive(Debug, Clone)]
pub struct Introspection {
    json: String,
    warnings: Vec<Diagnostic>,
    is_sampled: bool,
}

impl Introspection {
    /// The text of the model file.
    pub fn json(&self) -> &str {
        &self.json
    }

    /// The model, loaded.
    pub fn model(&self) -> Result<Model, Error> {
        Model::from_bytes("introspected model", self.json.as_bytes())
    }

    /// A warning for each table, column or foreign key that is left out, and for each type that was
    /// taken from the data. Each starts with the name of its entity.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Whether some Decimal's type rests on only the first rows of its table. A later row that does
    /// not fit that type fails the query that reads it.
    pub fn is_sampled(&self) -> bool {
        self.is_sampled
    }
}

impl Database {
    /// Describes the database as a model. With `tables`, only those whose name, or
    /// `schema.name`, matches one of these patterns, in which `*` and `?` are wildcards.
    pub fn introspect(&mut self, tables: &[&str]) -> Result<Introspection, Error> {
        let catalog = self.catalog(tables)?;
        Ok(self.describe(catalog, |_, _, _| Reading::Sample))
    }

    /// Describes the whole database, for one query. Only the DECIMAL columns which that query needs
    /// have their data read: their first rows where the declaration will not do, or `every_row`.
    pub fn introspect_for(
        &mut self,
        query: &Query,
        options: &Options,
        every_row: bool,
    ) -> Result<Introspection, Error> {
        let catalog = self.catalog(&[])?;
        let model = self
            .describe(catalog.clone(), |_, _, _| Reading::Nothing)
            .model()?;
        let schema = &model.0.schema;
        let place = |id: &crate::model::AttributeId| {
            let entity = &schema.entities[id.entity()];
            let column = &schema.attribute(*id).stored()?.column;
            Some((
                entity.schema.as_deref().unwrap_or(""),
                &*entity.table,
                &**column,
            ))
        };
        // A query that needs a Decimal to compile at all says nothing of what it reads.
        let needed: Option<FxHashSet<_>> = (model.query(query, self.dialect(), options).ok())
            .map(|statement| statement.reads.iter().filter_map(place).collect());
        Ok(
            self.describe(catalog, |schema, table, column| match &needed {
                Some(needed) if !needed.contains(&(schema, table, column)) => Reading::Nothing,
                Some(_) if every_row => Reading::Everything,
                _ => Reading::Sample,
            }),
        )
    }

    fn describe(
        &mut self,
        catalog: crate::db::Catalog,
        reading: impl Fn(&str, &str, &str) -> Reading,
    ) -> Introspection {
        let (json, warnings, is_sampled) = self.scaffold(catalog, reading);
        Introspection {
            json,
            warnings,
            is_sampled,
        }
    }
}
