//! Diagnostics to and from Python, and the guard that turns a panic into an error.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use uelc::{Diagnostic, host};

const MODULE: &str = "uelc._errors";

/// Why a call has no result.
pub enum Fault {
    Library(uelc::Error),
    Python(PyErr),
}

pub type Outcome<T> = Result<T, Fault>;

impl From<uelc::Error> for Fault {
    fn from(error: uelc::Error) -> Self {
        Self::Library(error)
    }
}

impl From<Diagnostic> for Fault {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Library(diagnostic.into())
    }
}

impl From<PyErr> for Fault {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<Fault> for PyErr {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Python(error) => error,
            Fault::Library(error) => Python::attach(|py| {
                let own = || {
                    let all = diagnostics(py, error.diagnostics())?;
                    py.import(MODULE)?.getattr("Error")?.call1((all,))
                };
                own().map_or_else(|other| other, PyErr::from_value)
            }),
        }
    }
}

/// How the package takes an input of the library, where that needs saying.
fn keyword(input: &str) -> Option<&str> {
    Some(match input {
        "filter" => "where",
        "entity" => "entity=",
        "alias" => "alias=",
        "bind" => "bind=",
        "attribute" => "Model.from_attributes",
        "value" => "row={NAME: VALUE}",
        "parameter" => "parameters={NAME: VALUE}",
        "declaration" => r#"parameters={"NAME:TYPE": VALUE}"#,
        _ => return None,
    })
}

/// A tuple of `uelc.Diagnostic`.
pub fn diagnostics<'py>(py: Python<'py>, all: &[Diagnostic]) -> PyResult<Bound<'py, PyTuple>> {
    if all.is_empty() {
        return Ok(PyTuple::empty(py));
    }
    let class = py.import(MODULE)?.getattr("Diagnostic")?;
    let convert = |own: &Diagnostic| {
        let own = own.renamed(keyword);
        let (line, column) = own.position().unzip();
        let text = own.to_string();
        class.call1((
            own.code(),
            own.message(),
            own.help(),
            own.file(),
            line,
            column,
            text,
        ))
    };
    PyTuple::new(py, all.iter().map(convert).collect::<PyResult<Vec<_>>>()?)
}

/// A `uelc.Diagnostic` that Python code has made.
pub fn from_python(own: &Bound<PyAny>) -> PyResult<Diagnostic> {
    let text = |name| own.getattr(name)?.extract::<String>();
    let help: Option<String> = own.getattr("help")?.extract()?;
    Ok(host::diagnostic(
        &text("code")?,
        &text("message")?,
        help.as_deref(),
    ))
}

/// The first diagnostic of a `uelc.Error`; `None` for any other exception.
pub fn first_of(py: Python, error: &PyErr) -> Option<Diagnostic> {
    let class = py.import(MODULE).ok()?.getattr("Error").ok()?;
    let all = (error.is_instance(py, &class)).then(|| error.value(py).getattr("diagnostics"))?;
    from_python(&all.ok()?.get_item(0).ok()?).ok()
}

/// Does some work of the library's. A panic would otherwise pass by every `except Exception`.
pub fn guarded<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(own_fault(&*panic).into()))
}

fn own_fault(panic: &(dyn Any + Send)) -> Diagnostic {
    let cause = (panic.downcast_ref::<String>().map(String::as_str))
        .or_else(|| panic.downcast_ref::<&str>().copied());
    let message = format!("uelc failed: {}", cause.unwrap_or("it gave no cause"));
    host::diagnostic(
        "E0901",
        &message,
        Some("this is a fault of uelc: please report it"),
    )
}

/// A diagnostic of the Python code's own, rendered as the library's are.
#[pyfunction]
pub fn diagnostic<'py>(
    py: Python<'py>,
    code: &str,
    message: &str,
    help: &str,
) -> PyResult<Bound<'py, PyAny>> {
    diagnostics(py, &[host::diagnostic(code, message, Some(help))])?.get_item(0)
}
