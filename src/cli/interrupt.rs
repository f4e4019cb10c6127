//! What happens when the command is interrupted or out of time, or a driver panics.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

use uelc::Canceller;

use crate::cli::errors;
use crate::cli::failure::Failure;

/// How long a server is given to stop its query.
const LONGEST_WAIT: Duration = Duration::from_secs(4);

static IS_ENDING: AtomicBool = AtomicBool::new(false);
static CANCELLER: Mutex<Option<Canceller>> = Mutex::new(None);

/// A server would go on with its query after the command has gone.
pub fn cancel_on_exit(canceller: Canceller) {
    let earlier = (CANCELLER.lock().unwrap_or_else(PoisonError::into_inner)).replace(canceller);
    #[cfg(unix)]
    if earlier.is_none() {
        use signal_hook::consts::{SIGINT, SIGTERM};
        if let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) {
            thread::spawn(move || {
                signals.forever().next();
                stop(
                    "the command was interrupted".to_owned(),
                    "any output so far is incomplete",
                );
            });
        }
    }
}

/// Ends the command after this long, whatever it is waiting for.
pub fn stop_after(limit: Duration) {
    thread::spawn(move || {
        thread::sleep(limit);
        let message = format!("the query was stopped after {} s", limit.as_secs_f64());
        stop(
            message,
            "any rows so far are incomplete; filter it to fewer, or raise `--timeout`",
        );
    });
}

/// Stops the query that is running, if any is.
pub fn cancel_query() {
    let canceller = CANCELLER
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .clone();
    let (done, waiting) = mpsc::channel::<()>();
    thread::spawn(move || (canceller.inspect(Canceller::cancel), drop(done)));
    _ = waiting.recv_timeout(LONGEST_WAIT);
}

fn stop(message: String, help: &str) {
    if !IS_ENDING.swap(true, Ordering::SeqCst) {
        cancel_query();
        let (code, help) = ("E0605", help.to_owned());
        let status = Failure::Own {
            code,
            message,
            help,
        }
        .report();
        errors::release();
        std::process::exit(status.into());
    }
}

/// Lets this thread end the command. If another is doing so already, it waits for that.
pub fn claim_exit() {
    while IS_ENDING.swap(true, Ordering::SeqCst) {
        thread::park();
    }
}

/// The library turns a driver's panic into an error, which says all that there is to say.
pub fn silence_drivers() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let file = panic.location().map_or("", |location| location.file());
        if !["mysql-", "mysql_common-", "postgres-"]
            .iter()
            .any(|name| file.contains(name))
        {
            usual(panic);
        }
    }));
}
