//! The functions that the SQL for SQLite needs, for a connection of Python's sqlite3.

use std::sync::Mutex;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyString, PyTuple};
use uelc::host::{self, Argument, Cell};

use crate::database::locked;

#[pyclass(frozen, module = "uelc._native")]
pub struct SqliteFunction(Mutex<host::SqliteFunction>);

#[pymethods]
impl SqliteFunction {
    #[pyo3(signature = (*arguments))]
    fn __call__(&self, arguments: &Bound<PyTuple>) -> PyResult<Py<PyAny>> {
        let (py, all) = (arguments.py(), arguments.iter().collect::<Vec<_>>());
        let outcome = locked(&self.0).call(|place| all.get(place).map_or(Argument::Null, argument));
        match outcome.map_err(PyValueError::new_err)? {
            Cell::Int(value) => value.into_py_any(py),
            Cell::Real(value) => value.into_py_any(py),
            Cell::Text(text) => text.into_py_any(py),
            _ => Ok(py.None()),
        }
    }
}

fn argument<'a>(object: &'a Bound<PyAny>) -> Argument<'a> {
    let found = match object.cast::<PyString>() {
        _ if object.is_none() => Ok(Argument::Null),
        Ok(text) => text.to_str().map(Argument::Text),
        _ if object.is_instance_of::<PyInt>() => object.extract().map(Argument::Int),
        _ => object.extract().map(Argument::Real),
    };
    found.unwrap_or(Argument::Bytes)
}

/// Each one, after its name and its number of arguments.
#[pyfunction]
pub fn sqlite_functions() -> Vec<(&'static str, usize, SqliteFunction)> {
    let listed = |own: host::SqliteFunction| (own.name(), own.arity(), SqliteFunction(own.into()));
    host::SqliteFunction::all().map(listed).collect()
}
