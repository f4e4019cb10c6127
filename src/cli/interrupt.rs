//! What happens when the command is interrupted, or a driver panics.

use std::sync::atomic::{AtomicBool, Ordering};

use uelc::Canceller;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// A server would go on with its query after the command has gone.
#[cfg(unix)]
pub fn cancel_on_signal(canceller: Canceller) {
    use signal_hook::consts::{SIGINT, SIGTERM};
    use std::{sync::mpsc, thread, time::Duration};

    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) else {
        return;
    };
    thread::spawn(move || {
        let signal = signals.forever().next()?;
        IS_INTERRUPTED.store(true, Ordering::SeqCst);
        let (done, waiting) = mpsc::channel::<()>();
        thread::spawn(move || (canceller.cancel(), drop(done)));
        _ = waiting.recv_timeout(Duration::from_secs(3));
        signal_hook::low_level::emulate_default_handler(signal).ok()
    });
}

#[cfg(not(unix))]
pub fn cancel_on_signal(_: Canceller) {}

/// The query's failure is not worth reporting, and the signal is about to end the command.
pub fn wait_if_interrupted() {
    while IS_INTERRUPTED.load(Ordering::SeqCst) {
        std::thread::park();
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
