//! The rows of a statement that one of uelc's own drivers runs, on another thread.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver};

use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
use uelc::{Canceller, Value};

use crate::database::{Database, locked, receive};
use crate::errors::{Outcome, guarded};
use crate::values::to_python;

const BATCH_ROWS: usize = 1000;
/// How far the driver may read ahead.
const WAITING_BATCHES: usize = 4;

enum Message {
    /// The values of some rows, one row after another.
    Batch(Vec<Value>),
    End(Outcome<()>, uelc::Database),
}

#[pyclass(frozen, module = "uelc._native")]
pub struct Rows {
    owner: Py<Database>,
    width: usize,
    /// `None` once the statement has ended.
    running: Mutex<Option<(Receiver<Message>, Canceller)>>,
}

impl Rows {
    pub fn start(
        owner: Py<Database>,
        mut database: uelc::Database,
        statement: uelc::Statement,
    ) -> Self {
        let (sender, receiver) = mpsc::sync_channel(WAITING_BATCHES);
        let (width, canceller) = (statement.columns().len().max(1), database.canceller());
        std::thread::spawn(move || {
            let mut batch = Vec::new();
            let each = |row: &[Value]| {
                batch.extend_from_slice(row);
                let is_full = batch.len() >= BATCH_ROWS * width;
                match is_full
                    && sender
                        .send(Message::Batch(std::mem::take(&mut batch)))
                        .is_err()
                {
                    true => ControlFlow::Break(()),
                    false => ControlFlow::Continue(()),
                }
            };
            let outcome = guarded(|| Ok(database.run(&statement, each)?));
            _ = sender.send(Message::Batch(batch));
            _ = sender.send(Message::End(outcome, database));
        });
        let running = Mutex::new(Some((receiver, canceller)));
        Self {
            owner,
            width,
            running,
        }
    }
}

#[pymethods]
impl Rows {
    /// The next rows, or `None` at the end.
    fn batch<'py>(&self, py: Python<'py>) -> Outcome<Option<Bound<'py, PyList>>> {
        let Some(mut running) = locked(&self.running).take() else {
            return Ok(None);
        };
        let message = receive(py, &mut running.0);
        if let Ok(Message::End(outcome, database)) = message {
            self.owner.get().take_back(database);
            return outcome.map(|()| None);
        }
        *locked(&self.running) = Some(running);
        let (rows, mut cells) = (PyList::empty(py), Vec::new());
        if let Message::Batch(values) = message? {
            for row in values.chunks(self.width) {
                for value in row {
                    cells.push(to_python(py, value)?);
                }
                rows.append(PyTuple::new(py, cells.drain(..))?)?;
            }
        }
        Ok(Some(rows))
    }

    /// Stops the statement, unless it has ended.
    fn close(&self, py: Python) {
        let running = locked(&self.running).take();
        if let Some((receiver, canceller)) = running {
            drop(receiver);
            py.detach(|| canceller.cancel());
        }
    }
}
