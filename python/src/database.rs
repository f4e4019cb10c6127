//! A database that uelc's own drivers open, and work that may be done on that or on a caller's.

use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use uelc::Dialect;
use uelc::host::{self, Target};

use crate::adapter::Adapter;
use crate::errors::{Outcome, diagnostics, guarded};
use crate::results::Statement;
use crate::rows::Rows;

/// How long a wait goes on before Python may handle a signal.
const PATIENCE: Duration = Duration::from_millis(50);

/// Each piece of work has a connection to itself, so threads and streams do not wait for each other.
#[pyclass(frozen, module = "uelc._native")]
pub struct Database {
    address: String,
    dialect: Dialect,
    /// `None` once it has been closed.
    idle: Mutex<Option<Vec<uelc::Database>>>,
}

#[pymethods]
impl Database {
    #[new]
    fn new(py: Python, address: String) -> Outcome<Self> {
        let first = open(py, address.clone())?;
        let (dialect, idle) = (first.dialect(), Mutex::new(Some(vec![first])));
        Ok(Self {
            address,
            dialect,
            idle,
        })
    }

    #[getter]
    fn dialect(&self) -> &'static str {
        self.dialect.name()
    }

    fn rows(this: Bound<Self>, statement: &Statement, timeout: Option<Duration>) -> Outcome<Rows> {
        let mut database = this.get().take(this.py())?;
        database.set_timeout(timeout);
        Ok(Rows::start(this.unbind(), database, statement.own.clone()))
    }

    fn close(&self, py: Python) {
        let all = locked(&self.idle).take();
        py.detach(|| drop(all));
    }
}

impl Database {
    fn take(&self, py: Python) -> Outcome<uelc::Database> {
        let kept = locked(&self.idle).as_mut().and_then(Vec::pop);
        kept.map_or_else(|| open(py, self.address.clone()), Ok)
    }

    pub fn take_back(&self, mut database: uelc::Database) {
        database.set_timeout(None);
        if let Some(idle) = &mut *locked(&self.idle) {
            idle.push(database);
        }
    }
}

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn open(py: Python, address: String) -> Outcome<uelc::Database> {
    apart(py, move || Ok(uelc::Database::open(&address)?))
}

/// Does some work on another thread. If a signal ends the wait, that thread goes on by itself.
fn apart<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> Outcome<T> + Send + 'static,
) -> Outcome<T> {
    let (sender, mut receiver) = mpsc::channel();
    std::thread::spawn(move || _ = sender.send(guarded(work)));
    receive(py, &mut receiver)?
}

/// Waits without the GIL, until a message comes or a signal's handler raises.
pub fn receive<T: Send>(py: Python, receiver: &mut Receiver<T>) -> Outcome<T> {
    loop {
        py.check_signals()?;
        let own = &mut *receiver;
        match py.detach(move || own.recv_timeout(PATIENCE)) {
            Ok(message) => return Ok(message),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(host::diagnostic("E0605", "the query has ended", None).into());
            }
        }
    }
}

#[derive(FromPyObject)]
pub enum Source<'py> {
    Own(Bound<'py, Database>),
    Adapter(Bound<'py, PyAny>),
}

impl Source<'_> {
    /// Does some work on the database, without the GIL.
    pub fn lend<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut uelc::Database) -> Result<T, uelc::Error> + Send + 'static,
    ) -> Outcome<T> {
        match self {
            Self::Own(own) => {
                let mut database = own.get().take(own.py())?;
                let canceller = database.canceller();
                let (outcome, database) =
                    apart(own.py(), move || Ok((work(&mut database), database)))
                        .inspect_err(|_| own.py().detach(|| canceller.cancel()))?;
                own.get().take_back(database);
                Ok(outcome?)
            }
            // A connection of sqlite3 works only on the thread that made it.
            Self::Adapter(adapter) => {
                let (mut database, raised) = Adapter::database(adapter)?;
                let outcome = guarded(|| Ok(adapter.py().detach(|| work(&mut database))?));
                let raised = locked(&raised).take();
                raised.map_or(outcome, |error| Err(error.into()))
            }
        }
    }
}

/// The text of a model of the database, and its warnings.
#[pyfunction]
pub fn introspect<'py>(
    py: Python<'py>,
    source: Source<'py>,
    tables: Vec<String>,
) -> Outcome<(String, Bound<'py, PyTuple>)> {
    let found = source.lend(move |database| {
        database.introspect(&tables.iter().map(String::as_str).collect::<Vec<_>>())
    })?;
    Ok((found.json().to_owned(), diagnostics(py, found.warnings())?))
}

/// The kind, the path and the options of what Python must open for an address, if anything.
#[pyfunction]
pub fn target(address: &str) -> Outcome<Option<(&'static str, PathBuf, String)>> {
    Ok(host::target(address)?.map(|target| match target {
        Target::Duckdb(path) => ("duckdb", path, String::new()),
        Target::Files(path, options) => ("files", path, options),
        Target::Spark(rest) => ("spark", PathBuf::new(), rest),
    }))
}
