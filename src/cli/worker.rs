//! The one connection, which the calls take in turn.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::task::{JoinError, spawn_blocking};
use tokio::time::{sleep, timeout};
use uelc::Database;

use crate::cli::failure::Failure;
use crate::cli::shared::Connection;

/// That of a main thread, which the deepest expression needs.
pub const STACK_BYTES: usize = 8 << 20;
/// How long a server is given to stop a query, before its connection is given up.
const GRACE: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_millis(50);

pub struct Worker {
    database: Mutex<Option<Database>>,
    connection: Arc<Connection>,
    limit: Duration,
}

impl Worker {
    pub fn new(database: Database, connection: Connection, limit: Duration) -> Self {
        Self {
            database: Mutex::new(Some(database)),
            connection: Arc::new(connection),
            limit,
        }
    }

    /// Does some work on the database, and stops it once the time is up or the call is `cancelled`.
    pub async fn run<T: Send + 'static, E: From<Failure> + Send + 'static>(
        &self,
        cancelled: impl Future<Output = ()>,
        work: impl FnOnce(&mut Database) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E> {
        tokio::pin!(cancelled);
        let mut slot = tokio::select! {
            slot = self.database.lock() => slot,
            () = &mut cancelled => return Err(unanswered().into()),
        };
        let mut database = match slot.take() {
            Some(database) => database,
            None => self.open().await?,
        };
        database.set_timeout(Some(self.limit));
        let canceller = database.canceller();
        let mut task = spawn_blocking(move || (work(&mut database), database));
        let done = tokio::select! {
            done = timeout(self.limit + GRACE, &mut task) => done,
            () = cancelled => {
                // The query may not have been sent yet.
                let insist = async {
                    loop {
                        let canceller = canceller.clone();
                        _ = spawn_blocking(move || canceller.cancel()).await;
                        sleep(PAUSE).await;
                    }
                };
                tokio::select! { done = timeout(GRACE, &mut task) => done, never = insist => never }
            }
        };
        let (outcome, database) = done.map_err(|_| unanswered())?.map_err(Failure::from)?;
        *slot = Some(database);
        outcome
    }

    async fn open(&self) -> Result<Database, Failure> {
        let connection = Arc::clone(&self.connection);
        spawn_blocking(move || connection.require()).await?
    }
}

impl From<JoinError> for Failure {
    fn from(_: JoinError) -> Self {
        Self::Own {
            code: "E0901",
            message: "uelc failed on this call, by a fault of its own".to_owned(),
            help: "ask in another way".to_owned(),
        }
    }
}

fn unanswered() -> Failure {
    Failure::Own {
        code: "E0605",
        message: "the database did not answer in time".to_owned(),
        help: "try again, or ask for less".to_owned(),
    }
}
