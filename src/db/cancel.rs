//! Stops a query from another thread, or once it has taken too long.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;

use crate::diagnostic::{Code, Diagnostic};

/// A request that reaches an engine before its query does is lost, so it is repeated.
const PAUSE: Duration = Duration::from_millis(200);
const MOST_REQUESTS: usize = 15;

/// Asks an engine to stop the query of one connection.
pub(super) type Request = Arc<dyn Fn() + Send + Sync>;

/// Stops the query that a [`Database`](super::Database) is running, from any thread.
#[derive(Clone, Default)]
pub struct Canceller(Arc<(Mutex<State>, Condvar)>);

#[derive(Default)]
struct State {
    /// For the query in hand, and the thread that waits for it.
    request: Option<(Request, ThreadId)>,
    /// How many queries have been started.
    queries: u64,
    /// Whether a request has been sent for one since the driver last asked.
    was_used: bool,
    /// While a caller's statement runs, whether it has been cancelled.
    is_cancelled: Option<bool>,
}

/// The query in hand. It can be cancelled until this is dropped.
pub(super) struct Aim(Canceller);

impl Canceller {
    /// Stops the query, which then fails with E0605. It returns once that has happened, or after some
    /// seconds if the server does not obey. If no query is running, it does nothing.
    pub fn cancel(&self) {
        let mut state = self.state();
        state.is_cancelled = state.is_cancelled.map(|_| true);
        let query = state.queries;
        for _ in 0..MOST_REQUESTS {
            let Some((request, waiter)) = state.request.clone().filter(|_| state.queries == query)
            else {
                return;
            };
            state.was_used = true;
            drop(state);
            request();
            if waiter == thread::current().id() {
                return;
            }
            let is_running = |state: &mut State| state.request.is_some() && state.queries == query;
            let waited = self.0.1.wait_timeout_while(self.state(), PAUSE, is_running);
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes note of a query that is about to be sent, unless it has been cancelled already.
    pub(super) fn aim(&self, request: Request) -> Result<Aim, Diagnostic> {
        let mut state = self.state();
        if state.is_cancelled == Some(true) {
            return Err(cancelled());
        }
        state.request = Some((request, thread::current().id()));
        state.queries += 1;
        Ok(Aim(self.clone()))
    }

    /// Whether a request has been sent since this was last asked. It may yet arrive, and would stop
    /// the next query of that connection.
    pub(super) fn was_used(&self) -> bool {
        std::mem::take(&mut self.state().was_used)
    }

    /// Runs a caller's statement. If it is cancelled, or outlasts the limit, that is its error.
    pub(super) fn watch(
        &self,
        limit: Option<Duration>,
        run: impl FnOnce() -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        self.state().is_cancelled = Some(false);
        let (outcome, is_late) = match limit {
            Some(limit) => within(limit, || self.cancel(), run),
            None => (run(), false),
        };
        match (self.state().is_cancelled.take(), limit) {
            (Some(true), Some(limit)) if is_late => Err(too_slow(limit)),
            (Some(true), _) => Err(cancelled()),
            _ => outcome,
        }
    }
}

impl Drop for Aim {
    fn drop(&mut self) {
        self.0.state().request = None;
        self.0.0.1.notify_all();
    }
}

impl std::fmt::Debug for Canceller {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Canceller")
    }
}

/// Does some work, and says whether it took longer than a limit. From then on, `stop` is called again
/// and again.
pub(super) fn within<T>(
    limit: Duration,
    stop: impl Fn() + Send,
    work: impl FnOnce() -> T,
) -> (T, bool) {
    let (done, waiting) = mpsc::channel::<()>();
    thread::scope(|scope| {
        let watch = scope.spawn(move || {
            let mut stops = 0;
            while waiting.recv_timeout(if stops == 0 { limit } else { PAUSE })
                == Err(RecvTimeoutError::Timeout)
            {
                stop();
                stops += 1;
            }
            stops > 0
        });
        let outcome = {
            let _done = done;
            work()
        };
        (outcome, watch.join().unwrap_or(true))
    })
}

fn cancelled() -> Diagnostic {
    Diagnostic::new(Code::Stopped, "the query was cancelled")
        .with_help("any rows so far are incomplete")
}

fn too_slow(limit: Duration) -> Diagnostic {
    let message = format!("the query was stopped after {} s", limit.as_secs_f64());
    Diagnostic::new(Code::Stopped, message)
        .with_help("filter it to fewer rows, follow fewer relationships, or allow it more time")
}
