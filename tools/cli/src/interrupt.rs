//! Turns Ctrl-C and SIGTERM into a request to stop, so that a command can remove its scratch files.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{io, process, thread};

use signal_hook::consts::{SIGINT, SIGTERM};

use crate::exit::{Failure, Outcome, tell};

/// Work checks for a stop many times a second, so a command that takes this long is stuck in a read or
/// a sync. A second signal is no sign of that: `timeout` and many launchers deliver each one twice.
const PATIENCE: Duration = Duration::from_secs(5);
/// Short against [`PATIENCE`].
const WATCH_INTERVAL: Duration = Duration::from_millis(200);

/// The number of the signal that asked to stop, or 0.
#[derive(Clone, Default)]
pub struct Interrupt(Arc<AtomicUsize>);

impl Interrupt {
    pub fn requested(&self) -> bool {
        self.signal() != 0
    }

    /// The answer to a progress callback.
    pub fn flow(&self) -> ControlFlow<()> {
        if self.requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    pub fn check(&self) -> Outcome {
        if self.requested() { Err(Failure::Interrupted(self.signal())) } else { Ok(()) }
    }

    fn signal(&self) -> u8 {
        self.0.load(Ordering::Relaxed) as u8
    }

    fn listen(&self) -> io::Result<()> {
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register_usize(signal, Arc::clone(&self.0), signal as usize)?;
        }
        // With any handler, a write past `ulimit -f` fails like one to a full disk instead of killing us.
        #[cfg(unix)]
        signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
        Ok(())
    }

    /// Ends the process if it is asked to stop and `finished` stays open for too long.
    fn watch(&self, finished: &Receiver<()>) {
        let still_running = |time| finished.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
        while still_running(WATCH_INTERVAL) {
            if self.requested() && still_running(PATIENCE) {
                tell("error: interrupted while waiting for a read or a write");
                process::exit(128 + i32::from(self.signal()));
            }
        }
    }
}

/// Runs `work`, which has to poll the [`Interrupt`]. The handlers stay for the rest of the process.
pub fn catching<T>(work: impl FnOnce(&Interrupt) -> Outcome<T>) -> Outcome<T> {
    let refused = |error| Failure::Input(format!("cannot listen for Ctrl-C: {error}"));
    let interrupt = Interrupt::default();
    interrupt.listen().map_err(refused)?;
    let (_running, finished) = mpsc::channel();
    let watcher = interrupt.clone();
    thread::Builder::new().spawn(move || watcher.watch(&finished)).map_err(refused)?;
    // Ctrl-C also ends the writer of a piped input, and the error that follows is not the cause.
    work(&interrupt).or_else(|failure| interrupt.check().and(Err(failure)))
}
