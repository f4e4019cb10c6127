//! Makes a model of a database.

use rustc_hash::FxHashSet;

use super::session::Session;
use super::{Model, Options, Query};
use crate::db::{Catalog, Database, Reading};
use crate::diagnostic::{Diagnostic, Error};
use crate::model::{AttributeId, normalized};
use crate::plan::{self, Reader};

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

    /// A warning for each table, column or foreign key that is left out, for each type that was
    /// taken from the data, for each column that looks like a password or a token, and for each table
    /// that merges its rows late. Each starts with the name of its entity.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Whether some Decimal's type rests on only a sample of its rows. Another row that does not fit
    /// that type may fail the query that reads it.
    pub fn is_sampled(&self) -> bool {
        self.is_sampled
    }
}

impl Database {
    /// Describes the database as a model. With `tables`, only those whose name, or
    /// `schema.name`, matches one of these patterns, in which `*` and `?` are wildcards.
    pub fn introspect(&mut self, tables: &[&str]) -> Result<Introspection, Error> {
        let mut catalog = self.catalog(tables)?;
        let is_sampled = self.survey(&mut catalog, |_, _, _| Some(Reading::Sample));
        Ok(self.describe(&catalog, is_sampled))
    }

    /// Describes the whole database, for one query. Only the columns which that query needs have their
    /// types settled from their data: from a sample, or from `every_row`.
    pub fn introspect_for(
        &mut self,
        query: &Query,
        options: &Options,
        every_row: bool,
    ) -> Result<Introspection, Error> {
        let mut catalog = self.catalog(&[])?;
        self.survey(&mut catalog, |_, _, _| Some(Reading::Glance));
        let model = self.describe(&catalog, false).model()?;
        let schema = &model.0.schema;
        let place = |id: &AttributeId| {
            let entity = &schema.entities[id.entity()];
            let column = &schema.attribute(*id).stored()?.column;
            Some((
                entity.schema.as_deref().unwrap_or(""),
                &*entity.table,
                &**column,
            ))
        };
        // A query that needs the settled types to compile at all says nothing of what it reads.
        let written = query.written();
        let reads = Session::new(&model, options).ok().and_then(|mut session| {
            let (checked, abilities) = (session.query(&written)?, self.dialect().abilities());
            let tree = plan::query(&checked, session.scope, abilities, Reader::Caller);
            Some(tree.ok()?.reads())
        });
        let needed: Option<FxHashSet<_>> = reads.map(|ids| ids.iter().filter_map(place).collect());
        let mentions = |name: &str| {
            (written.expressions.iter())
                .any(|(_, text)| normalized(text).contains(&*normalized(name)))
        };
        let reading = if every_row {
            Reading::Everything
        } else {
            Reading::Sample
        };
        let is_sampled = self.survey(&mut catalog, |schema, table, column| {
            let is_needed = match &needed {
                Some(needed) => needed.contains(&(schema, table, column)),
                None => mentions(column),
            };
            is_needed.then_some(reading)
        });
        Ok(self.describe(&catalog, is_sampled))
    }

    fn describe(&self, catalog: &Catalog, is_sampled: bool) -> Introspection {
        let (json, warnings) = self.scaffold(catalog);
        Introspection {
            json,
            warnings,
            is_sampled,
        }
    }
}
