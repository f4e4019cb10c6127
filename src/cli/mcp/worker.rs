//! The one connection, which the calls take in turn.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::task::spawn_blocking;
use tokio::time::{sleep, timeout};
use uelc::Database;

use super::faults::Fault;
use crate::cli::failure::Failure;
use crate::cli::shared::Connection;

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
    pub async fn run<T: Send + 'static>(
        &self,
        cancelled: impl Future<Output = ()>,
        work: impl FnOnce(&mut Database) -> Result<T, Fault> + Send + 'static,
    ) -> Result<T, Fault> {
        tokio::pin!(cancelled);
        let mut slot = tokio::select! {
            slot = self.database.lock() => slot,
            () = &mut cancelled => return Err(unanswered()),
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
        let (outcome, database) = done.map_err(|_| unanswered())??;
        *slot = Some(database);
        outcome
    }

    async fn open(&self) -> Result<Database, Fault> {
        let connection = Arc::clone(&self.connection);
        spawn_blocking(move || connection.require())
            .await?
            .map_err(|failure| match failure {
                Failure::Library(error) => error.into(),
                _ => unanswered(),
            })
    }
}

fn unanswered() -> Fault {
    Fault::new(
        "E0605",
        "the database did not answer in time",
        "try again, or ask for less",
    )
}
