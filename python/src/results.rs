//! Compiled SQL, and the rows that a caller's driver has read for it.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyString, PyTuple};
use uelc::{Placeholder, Type, host};

use crate::errors::{Outcome, diagnostics, guarded};
use crate::values;

/// One SQL expression, which can stand in any clause and beside any operator.
#[pyclass(frozen, module = "uelc")]
pub struct Compiled(pub uelc::Compiled);

#[pymethods]
impl Compiled {
    /// The SQL. It needs only the entity's table in scope, under its name or the alias.
    #[getter]
    fn sql(&self) -> &str {
        self.0.sql()
    }

    /// The values to bind, if `bind` asked for placeholders.
    #[getter]
    fn parameters<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyList>> {
        values::list(py, self.0.parameters())
    }

    /// The type of its value, such as `Decimal(10, 2)`.
    #[getter(r#type)]
    fn ty(&self) -> String {
        self.0.ty().to_string()
    }

    /// Whether it may be null.
    #[getter]
    fn nullable(&self) -> bool {
        self.0.nullable()
    }

    /// The columns that it reads: the entity's own by name, and any other as `table.column`.
    #[getter]
    fn columns(&self) -> Vec<String> {
        self.0.columns()
    }

    /// The behaviours of the engine that its value depends on, such as `rounding`.
    #[getter]
    fn behaviours(&self) -> Vec<&'static str> {
        self.0.behaviours()
    }

    /// The warnings about it.
    #[getter]
    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        diagnostics(py, self.0.warnings())
    }

    fn __str__(&self) -> &str {
        self.0.sql()
    }

    fn __repr__(&self) -> String {
        format!("<uelc.Compiled {}: {:?}>", self.0.ty(), self.0.sql())
    }
}

/// One SELECT.
#[pyclass(frozen, module = "uelc")]
pub struct Statement {
    pub own: uelc::Statement,
    pub placeholder: Option<Placeholder>,
}

#[pymethods]
impl Statement {
    /// The SQL, without a semicolon.
    #[getter]
    fn sql(&self) -> &str {
        self.own.sql()
    }

    /// The values to bind, if `bind` asked for placeholders.
    #[getter]
    fn parameters<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyList>> {
        values::list(py, self.own.parameters())
    }

    /// The dialect that it is written in.
    #[getter]
    fn dialect(&self) -> &'static str {
        self.own.dialect().name()
    }

    /// The names of its result columns.
    #[getter]
    fn columns(&self) -> Vec<&str> {
        self.own.columns().iter().map(uelc::Column::name).collect()
    }

    /// Their types.
    #[getter]
    fn types(&self) -> Vec<String> {
        self.own
            .columns()
            .iter()
            .map(|column| column.ty().to_string())
            .collect()
    }

    /// The behaviours of the engine that its rows depend on, such as `rounding`.
    #[getter]
    fn behaviours(&self) -> Vec<&'static str> {
        self.own.behaviours()
    }

    /// The warnings about it.
    #[getter]
    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        diagnostics(py, self.own.warnings())
    }

    fn __str__(&self) -> &str {
        self.own.sql()
    }

    fn __repr__(&self) -> String {
        format!(
            "<uelc.Statement for {}: {:?}>",
            self.own.dialect(),
            self.own.sql()
        )
    }

    /// What a driver is to run. With no values, it takes the SQL as it stands.
    fn _for_driver<'py>(&self, py: Python<'py>) -> Outcome<(String, Bound<'py, PyList>)> {
        let (sql, bound) = self
            .own
            .for_host(self.placeholder.unwrap_or(Placeholder::Numeric));
        let sql = match self.placeholder {
            Some(Placeholder::Format) if bound.is_empty() => sql.replace("%%", "%"),
            _ => sql.to_owned(),
        };
        Ok((sql, values::list(py, bound)?))
    }

    /// Makes each of a driver's rows a tuple of values of the columns' types. `before` counts the rows
    /// that came earlier.
    fn _convert(&self, rows: &Bound<PyList>, before: u64, bytes_are_text: bool) -> Outcome<()> {
        guarded(|| {
            let (py, mut cells) = (rows.py(), Vec::new());
            let columns = self.own.columns();
            let forms = columns.iter().map(|column| Form::of(py, column.ty()));
            let forms = forms.collect::<Outcome<Vec<_>>>()?;
            for (index, row) in rows.iter().enumerate() {
                let row = row.cast_into::<PyTuple>().map_err(PyErr::from)?;
                let mut is_kept = row.is_exact_instance_of::<PyTuple>();
                for ((object, form), column) in row.iter().zip(&forms).zip(columns) {
                    if object.is_none() || form.fits(&object)? {
                        cells.push(object);
                        continue;
                    }
                    is_kept = false;
                    if let Some(moment) = form.parsed(&object) {
                        cells.push(moment);
                        continue;
                    }
                    let (cell, number) = (values::cell(&object, bytes_are_text)?, index as u64 + 1);
                    let value = host::value(cell, (column.name(), column.ty()), before + number)?;
                    cells.push(values::to_python(py, &value)?);
                }
                match is_kept {
                    true => cells.clear(),
                    false => rows.set_item(index, PyTuple::new(py, cells.drain(..))?)?,
                }
            }
            Ok(())
        })
    }
}

/// How a column's values look when a driver has already given what uelc would make of them.
enum Form<'py> {
    Bool,
    Int,
    Double,
    String,
    /// With one of the right scale.
    Decimal(Bound<'py, PyAny>),
    /// With `datetime.fromisoformat`.
    DateTime(Bound<'py, PyAny>),
    List,
}

impl<'py> Form<'py> {
    fn of(py: Python<'py>, ty: Type) -> Outcome<Self> {
        Ok(match (ty, ty.decimal_digits()) {
            _ if ty.item().is_some() => Self::List,
            (_, Some((_, scale))) => {
                Self::Decimal(values::decimal_class(py)?.call1((format!("1e-{scale}"),))?)
            }
            (Type::BOOL, _) => Self::Bool,
            (Type::DOUBLE, _) => Self::Double,
            (Type::STRING, _) => Self::String,
            (Type::DATETIME, _) => {
                Self::DateTime(values::datetime_class(py)?.getattr("fromisoformat")?)
            }
            _ => Self::Int,
        })
    }

    /// The moment in text of the usual shape, which Python reads faster than it builds one.
    fn parsed(&self, object: &Bound<'py, PyAny>) -> Option<Bound<'py, PyAny>> {
        const SHAPE: &[u8] = b"9999-19-39 29:59:59.999";
        let Self::DateTime(parse) = self else {
            return None;
        };
        let text = object
            .cast_exact::<PyString>()
            .ok()?
            .to_str()
            .ok()?
            .as_bytes();
        let fits = |(own, most): (&u8, &u8)| {
            own == most || (own.is_ascii_digit() && own < most && most.is_ascii_digit())
        };
        // Python 3.14 takes the hour 24.
        let is_usual = matches!(text.len(), 19 | 23)
            && text.iter().zip(SHAPE).all(fits)
            && text[11..13] < b"24"[..];
        is_usual.then(|| parse.call1((object,)).ok())?
    }

    fn fits(&self, object: &Bound<'py, PyAny>) -> PyResult<bool> {
        let py = object.py();
        Ok(match self {
            Self::Bool => object.is_exact_instance_of::<PyBool>(),
            Self::Int => object.is_exact_instance_of::<PyInt>() && object.extract::<i64>().is_ok(),
            Self::Double => (object.cast_exact::<PyFloat>())
                .is_ok_and(|own| own.value().to_bits() != (-0.0_f64).to_bits()),
            Self::String => object.is_exact_instance_of::<PyString>(),
            Self::Decimal(model) => {
                object.is_exact_instance(&model.get_type())
                    && object
                        .call_method1(intern!(py, "same_quantum"), (model,))?
                        .is_truthy()?
            }
            Self::DateTime(_) => {
                object.is_exact_instance(values::datetime_class(py)?)
                    && object.getattr(intern!(py, "tzinfo"))?.is_none()
                    && object
                        .getattr(intern!(py, "microsecond"))?
                        .extract::<u32>()?
                        % 1000
                        == 0
            }
            Self::List => false,
        })
    }
}
