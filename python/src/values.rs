//! uelc's values as Python's own, and a driver's as cells.

use jiff::SignedDuration;
use jiff::civil::DateTime as Civil;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyBytes, PyFloat, PyInt, PyList, PyString, PyType};
use pyo3::{IntoPyObjectExt, intern};
use uelc::host::{self, Cell};
use uelc::{DateTime, Decimal, Value};

use crate::errors::Outcome;

const EPOCH: Civil = Civil::constant(1970, 1, 1, 0, 0, 0, 0);
/// What DuckDB's driver gives for an infinity.
const LAST_MICROSECOND: Civil = Civil::constant(9999, 12, 31, 23, 59, 59, 999_999_000);

pub fn decimal_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    CLASS.import(py, "decimal", "Decimal")
}

pub fn datetime_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    CLASS.import(py, "datetime", "datetime")
}

pub fn to_python<'py>(py: Python<'py>, value: &Value) -> Outcome<Bound<'py, PyAny>> {
    Ok(match value {
        Value::Null => py.None().into_bound(py),
        Value::Bool(value) => value.into_bound_py_any(py)?,
        Value::Int(value) => value.into_bound_py_any(py)?,
        Value::Double(value) => value.into_bound_py_any(py)?,
        Value::String(value) => value.into_bound_py_any(py)?,
        Value::Decimal(value) => decimal_class(py)?.call1((value.to_string(),))?,
        Value::DateTime(moment) => datetime(py, *moment)?,
        Value::List(items) => list(py, items)?.into_any(),
        other => other.to_string().into_bound_py_any(py)?,
    })
}

pub fn list<'py>(py: Python<'py>, values: &[Value]) -> Outcome<Bound<'py, PyList>> {
    let items = values.iter().map(|item| to_python(py, item));
    Ok(PyList::new(py, items.collect::<Outcome<Vec<_>>>()?)?)
}

/// An infinity becomes the first or the last moment that Python has.
fn datetime(py: Python<'_>, moment: DateTime) -> Outcome<Bound<'_, PyAny>> {
    let (class, millis) = (datetime_class(py)?, moment.epoch_millis());
    if DateTime::from_epoch_millis(millis).is_none() {
        return Ok(class.getattr(if millis > 0 { "max" } else { "min" })?);
    }
    let own = EPOCH.saturating_add(SignedDuration::from_millis(millis));
    if own.year() < 1 {
        let message = format!("Python has no datetime for {moment}");
        let help = "select it as a String, or filter out the dates before the year 1";
        return Err(host::diagnostic("E0603", &message, Some(help)).into());
    }
    let (date, time) = (own.date(), own.time());
    let micros = time.subsec_nanosecond() / 1000;
    let (hour, minute, second) = (time.hour(), time.minute(), time.second());
    Ok(class.call1((
        date.year(),
        date.month(),
        date.day(),
        hour,
        minute,
        second,
        micros,
    ))?)
}

/// The cell for what a driver has read. Some drivers give text as bytes.
pub fn cell(object: &Bound<PyAny>, bytes_are_text: bool) -> PyResult<Cell> {
    let Ok(items) = object.cast::<PyList>() else {
        return scalar(object, bytes_are_text);
    };
    let items = items.iter().map(|item| scalar(&item, bytes_are_text));
    items.collect::<PyResult<_>>().map(Cell::List)
}

fn scalar(object: &Bound<PyAny>, bytes_are_text: bool) -> PyResult<Cell> {
    let (py, other) = (object.py(), |what: &str| Cell::Other(what.to_owned()));
    let text = |text: Option<&str>| {
        text.map_or_else(
            || other("bytes that are not UTF-8"),
            |text| Cell::Text(text.to_owned()),
        )
    };
    Ok(if object.is_none() {
        Cell::Null
    } else if let Ok(own) = object.cast::<PyString>() {
        text(own.to_str().ok())
    } else if let Ok(own) = object.cast::<PyBool>() {
        Cell::Bool(own.is_true())
    } else if object.is_instance_of::<PyInt>() {
        (object.extract().map(Cell::Int)).or_else(|_| exact(object))?
    } else if let Ok(own) = object.cast::<PyFloat>() {
        Cell::Real(own.value())
    } else if object.is_instance(decimal_class(py)?)? {
        exact(object)?
    } else if object.is_instance(datetime_class(py)?)? {
        moment(object)?
    } else if let Ok(own) = object.cast::<PyBytes>() {
        match bytes_are_text {
            true => text(str::from_utf8(own.as_bytes()).ok()),
            false => other("a blob"),
        }
    } else {
        Cell::Other(format!("a value of type {}", object.get_type().name()?))
    })
}

fn exact(number: &Bound<PyAny>) -> PyResult<Cell> {
    let own = decimal_class(number.py())?.call1((number,))?;
    let text: String = own.call_method1("__format__", ("f",))?.extract()?;
    // The zeros that end a fraction may be more than a Decimal holds.
    let digits = match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.'),
        false => &text,
    };
    Ok(match digits.parse::<Decimal>() {
        Ok(value) => Cell::Decimal(value),
        Err(_) if text.ends_with(|c: char| c.is_ascii_digit()) => {
            Cell::Other("a number of more than 38 digits".to_owned())
        }
        Err(_) => Cell::Other(text),
    })
}

fn moment(object: &Bound<PyAny>) -> PyResult<Cell> {
    if !object.getattr(intern!(object.py(), "tzinfo"))?.is_none() {
        return Ok(Cell::Other("a timestamp with a zone".to_owned()));
    }
    let text: String = object
        .call_method0(intern!(object.py(), "isoformat"))?
        .extract()?;
    Ok(match text.parse::<Civil>() {
        Ok(LAST_MICROSECOND) => Cell::Moment(i64::MAX),
        Ok(own) => Cell::Moment(own.duration_since(EPOCH).as_micros() as i64),
        Err(_) => Cell::Text(text),
    })
}
