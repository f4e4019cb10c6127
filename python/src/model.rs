//! A model, and what can be done with one.

use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
use uelc::{Check, Dialect, Difference, Row, Verification};

use crate::database::Source;
use crate::errors::{Outcome, diagnostics, guarded};
use crate::inputs::{Clauses, Settings};
use crate::results::{Compiled, Statement};
use crate::values::to_python;

#[pyclass(frozen, module = "uelc._native")]
pub struct Model(uelc::Model);

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python, name: &str, bytes: &[u8]) -> Outcome<Self> {
        guarded(|| Ok(Self(py.detach(|| uelc::Model::from_bytes(name, bytes))?)))
    }

    #[staticmethod]
    fn empty() -> Self {
        Self(uelc::Model::default())
    }

    #[staticmethod]
    fn from_attributes(table: &str, attributes: Vec<String>) -> Outcome<Self> {
        guarded(|| Ok(Self(uelc::Model::from_attributes(table, attributes)?)))
    }

    fn text(&self) -> &str {
        self.0.text()
    }

    fn entities(&self) -> Vec<&str> {
        self.0.entities().collect()
    }

    fn parameters(&self) -> Outcome<Vec<String>> {
        guarded(|| {
            let all = self.0.describe(&uelc::Options::new())?.parameters;
            Ok(all.into_iter().map(|own| own.name).collect())
        })
    }

    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        diagnostics(py, self.0.warnings())
    }

    // It takes microseconds, which is less than giving up the GIL can.
    fn compile(&self, expression: &str, dialect: &str, settings: Settings) -> Outcome<Compiled> {
        guarded(|| {
            let (dialect, options) = (dialect.parse()?, settings.options()?);
            Ok(Compiled(self.0.compile(expression, dialect, &options)?))
        })
    }

    fn query(&self, clauses: Clauses, dialect: &str, settings: Settings) -> Outcome<Statement> {
        guarded(|| {
            let placeholder = settings.placeholder()?;
            let own = self
                .0
                .query(&clauses.query(), dialect.parse()?, &settings.options()?)?;
            Ok(Statement { own, placeholder })
        })
    }

    fn views<'py>(
        &self,
        py: Python<'py>,
        dialect: &str,
        settings: Settings,
    ) -> Outcome<Bound<'py, PyList>> {
        guarded(|| {
            let (dialect, options) = (dialect.parse()?, settings.options()?);
            let all = PyList::empty(py);
            for view in py.detach(|| self.0.views(dialect, &options))? {
                let warnings = diagnostics(py, view.warnings())?;
                all.append((view.entity(), view.statements(), view.sql(), warnings))?;
            }
            Ok(all)
        })
    }

    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        expression: &str,
        row: Vec<(String, String)>,
        settings: Settings,
    ) -> Outcome<(Bound<'py, PyAny>, String, Bound<'py, PyTuple>)> {
        guarded(|| {
            let row =
                (row.into_iter()).fold(Row::new(), |row, (name, json)| row.set_json(name, json));
            let own = self.0.evaluate(expression, &row, &settings.options()?)?;
            let warnings = diagnostics(py, own.warnings())?;
            Ok((to_python(py, own.value())?, own.ty().to_string(), warnings))
        })
    }

    fn describe(&self, search: &str, settings: Settings) -> Outcome<String> {
        guarded(|| {
            let description = self.0.describe(&settings.options()?)?.search(search);
            Ok(serde_json::to_string(&description).unwrap_or_default())
        })
    }

    fn verify<'py>(
        &self,
        py: Python<'py>,
        source: Source<'py>,
        limit: Option<u64>,
        settings: Settings,
    ) -> Outcome<Bound<'py, PyList>> {
        let (model, options) = (self.0.clone(), settings.options()?);
        let found =
            source.lend(move |database| model.verify(database, &options, limit, |_, _, _| {}))?;
        let all = PyList::empty(py);
        for own in &found {
            all.append((
                own.entity(),
                own.rows(),
                own.skipped(),
                differences(py, own)?,
            ))?;
        }
        Ok(all)
    }
}

fn differences<'py>(
    py: Python<'py>,
    verification: &Verification,
) -> Outcome<Vec<Bound<'py, PyTuple>>> {
    let convert = |own: &Difference| {
        let key = own
            .key()
            .iter()
            .map(|(name, value)| Ok((name, to_python(py, value)?)));
        let key = key.collect::<Outcome<Vec<_>>>()?;
        let (database, evaluator) = (
            to_python(py, own.database())?,
            to_python(py, own.evaluator())?,
        );
        Ok((key, own.attribute(), database, evaluator).into_pyobject(py)?)
    };
    verification.differences().iter().map(convert).collect()
}

#[pyfunction]
pub fn check<'py>(
    py: Python<'py>,
    name: String,
    bytes: Vec<u8>,
    dialects: Vec<String>,
    source: Option<Source<'py>>,
    reads_data: bool,
    settings: Settings,
) -> Outcome<Bound<'py, PyTuple>> {
    let mut check = Check::new().options(settings.options()?);
    for dialect in dialects {
        check = check.dialect(dialect.parse()?);
    }
    if reads_data {
        check = check.reading_data();
    }
    let found = match source {
        Some(source) => source.lend(move |database| check.run_on(&name, &bytes, database))?,
        None => guarded(|| Ok(py.detach(|| check.run(&name, &bytes))?))?,
    };
    Ok(diagnostics(py, &found)?)
}

#[pyfunction]
pub fn dialects() -> Vec<&'static str> {
    Dialect::all().map(Dialect::name).collect()
}

/// An expression with its spacing made regular. Its meaning, comments and line breaks are kept.
#[pyfunction]
pub fn format_expression(expression: &str) -> Outcome<String> {
    guarded(|| Ok(uelc::format_expression(expression)?))
}
