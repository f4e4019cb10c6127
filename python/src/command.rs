//! The `uelc` command, which reaches DuckDB, files and Spark through their Python packages.

use std::ffi::OsString;

use pyo3::prelude::*;
use uelc::{Database, Diagnostic, Error, host};

use crate::adapter::{Adapter, unexpected};
use crate::errors::{self, Fault, Outcome, guarded};

/// Runs the command, once in a process, and gives its exit code.
#[pyfunction]
pub fn main(py: Python, words: Vec<OsString>) -> Outcome<u8> {
    uelc::cli::open_with(open);
    guarded(|| Ok(py.detach(|| uelc::cli::main(words))))
}

fn open(address: &str) -> Result<Option<(Database, Vec<Diagnostic>)>, Error> {
    if host::target(address)?.is_none() {
        return Ok(None);
    }
    Python::attach(|py| {
        through_python(py, address)
            .map(Some)
            .map_err(|fault| match fault {
                Fault::Library(error) => error,
                Fault::Python(error) => {
                    (errors::first_of(py, &error).unwrap_or_else(|| unexpected(&error))).into()
                }
            })
    })
}

fn through_python(py: Python, address: &str) -> Outcome<(Database, Vec<Diagnostic>)> {
    let adapter = py
        .import("uelc._connection")?
        .call_method1("open_address", (address,))?;
    let warnings = adapter.getattr("warnings")?.try_iter()?;
    let warnings = warnings
        .map(|own| errors::from_python(&own?))
        .collect::<PyResult<_>>()?;
    Ok((Adapter::database(&adapter)?.0, warnings))
}
