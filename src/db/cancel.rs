//! Stops a query from another thread.

use std::sync::{Arc, Mutex, PoisonError};

type Request = Arc<dyn Fn() + Send + Sync>;

/// Stops the query that a [`Database`](super::Database) is running on a server, from any thread.
#[derive(Clone, Default)]
pub struct Canceller(Arc<Mutex<Option<Request>>>);

impl Canceller {
    /// Asks the server to stop, after which the query fails. With SQLite and DuckDB it does nothing.
    pub fn cancel(&self) {
        let request = self
            .0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        request.inspect(|request| request());
    }

    /// Each new connection has a request of its own.
    pub(super) fn aim(&self, request: impl Fn() + Send + Sync + 'static) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(Arc::new(request));
    }
}

impl std::fmt::Debug for Canceller {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Canceller")
    }
}
