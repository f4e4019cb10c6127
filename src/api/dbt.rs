//! Compiles the views as files for a dbt project.

use super::{Model, Options};
use crate::diagnostic::{Code, Diagnostic, Error};
use crate::sql::{Dbt, Dialect};

const SCHEMA_FILE: &str = "uelc_schema.yml";

/// The files for one folder of a dbt project's models.
#[derive(Debug, Clone)]
pub struct DbtFiles {
    files: Vec<(String, String)>,
    warnings: Vec<Diagnostic>,
}

impl DbtFiles {
    /// The name and the text of each: a model for each view, and then their schema file.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        self.files.iter().map(|(name, text)| (&**name, &**text))
    }

    /// The warnings about them.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl Model {
    /// Compiles the views as dbt models over `source()`. Each holds the SQL of every one of the
    /// dialects, and takes that of dbt's target.
    pub fn dbt(&self, dialects: &[Dialect], options: &Options) -> Result<DbtFiles, Error> {
        let is_first = |(place, own): &(usize, &Dialect)| !dialects[..*place].contains(own);
        let dialects: Vec<_> = dialects
            .iter()
            .enumerate()
            .filter(is_first)
            .map(|(_, own)| *own)
            .collect();
        let options = Options {
            marks_tables: true,
            ..options.clone()
        };
        let views = dialects
            .iter()
            .map(|dialect| self.views(*dialect, &options));
        let views = views.collect::<Result<Vec<_>, _>>()?;
        let Some(first) = views.first() else {
            let error = Diagnostic::new(Code::Usage, "dbt's models need a dialect");
            return Err(error.with_help("give that of each of dbt's targets").into());
        };
        let schema = &self.0.schema;
        let (mut dbt, mut files) = (Dbt::new(schema, &dialects), Vec::new());
        for (place, view) in first.iter().enumerate() {
            let queries: Vec<_> = views.iter().map(|own| own[place].install.query()).collect();
            let (name, text) = dbt.model(&schema.entities[view.index], &queries);
            files.push((name + ".sql", text));
        }
        files.push((SCHEMA_FILE.to_owned(), dbt.properties()));
        let warnings = views
            .iter()
            .flatten()
            .flat_map(|view| view.warnings())
            .cloned();
        let warnings = Error::unless_clean(Diagnostic::distinct(
            warnings.chain(dbt.findings()).collect(),
        ))?;
        Ok(DbtFiles { files, warnings })
    }
}
