//! A caller's connection, behind one of the adapters in `uelc._drivers`, as a database of the library.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use uelc::host::{self, Cell, Use};
use uelc::{Diagnostic, Value};

use crate::database::locked;
use crate::errors::{self, Fault, Outcome};
use crate::values;

/// An exception that is not the database's, such as `KeyboardInterrupt`. It ends all further work.
pub type Raised = Arc<Mutex<Option<PyErr>>>;
type Sink<'a> = &'a mut dyn FnMut(&mut Vec<Cell>) -> ControlFlow<()>;

pub struct Adapter {
    object: Arc<Py<PyAny>>,
    raised: Raised,
}

impl Adapter {
    pub fn database(object: &Bound<PyAny>) -> Outcome<(uelc::Database, Raised)> {
        let dialect = object.getattr("dialect")?.extract::<String>()?.parse()?;
        let (object, raised) = (Arc::new(object.clone().unbind()), Raised::default());
        let adapter = Self {
            object,
            raised: Arc::clone(&raised),
        };
        Ok((host::database(adapter, dialect), raised))
    }

    fn run(
        &self,
        py: Python,
        (sql, bound): (&str, &[Value]),
        purpose: Use,
        sink: Sink,
    ) -> Outcome<()> {
        let object = self.object.bind(py);
        if purpose == Use::Prepare {
            return Ok(object.call_method1("prepare", (sql,)).map(drop)?);
        }
        let method = if purpose == Use::Look {
            "look"
        } else {
            "batches"
        };
        let batches = object.call_method1(method, (sql, values::list(py, bound)?))?;
        let outcome = hand_on(&batches, object.getattr("bytes_are_text")?.extract()?, sink);
        Ok(outcome.and(batches.call_method0("close").map(drop))?)
    }
}

fn hand_on(batches: &Bound<PyAny>, bytes_are_text: bool, sink: Sink) -> PyResult<()> {
    let mut cells = Vec::new();
    for batch in batches.try_iter()? {
        for row in batch?.try_iter()? {
            cells.clear();
            for object in row?.cast_into::<PyTuple>()? {
                cells.push(values::cell(&object, bytes_are_text)?);
            }
            if sink(&mut cells).is_break() {
                return Ok(());
            }
        }
    }
    Ok(())
}

impl host::Connection for Adapter {
    fn execute(
        &mut self,
        sql: &str,
        values: &[Value],
        purpose: Use,
        sink: Sink,
    ) -> Result<(), Diagnostic> {
        if locked(&self.raised).is_some() {
            return Err(host::diagnostic("E0601", "the connection has failed", None));
        }
        Python::attach(|py| {
            self.run(py, (sql, values), purpose, sink)
                .map_err(|fault| match fault {
                    Fault::Library(error) => error.diagnostics()[0].clone(),
                    Fault::Python(error) => errors::first_of(py, &error).unwrap_or_else(|| {
                        let diagnostic = unexpected(&error);
                        *locked(&self.raised) = Some(error);
                        diagnostic
                    }),
                })
        })
    }

    fn interrupter(&self) -> Arc<dyn Fn() + Send + Sync> {
        let object = Arc::clone(&self.object);
        Arc::new(move || Python::attach(|py| _ = object.call_method0(py, "cancel")))
    }
}

pub fn unexpected(error: &PyErr) -> Diagnostic {
    let message = format!("Python's driver failed: {error}");
    host::diagnostic(
        "E0601",
        &message,
        Some("check that its package is installed whole"),
    )
}

/// The diagnostics of a statement that the engine refused with these words.
#[pyfunction]
pub fn rejected<'py>(py: Python<'py>, cause: &str) -> PyResult<Bound<'py, PyTuple>> {
    errors::diagnostics(py, &[host::rejected(cause)])
}
