//! Long work without the GIL, while the calling thread shows its progress and listens for Ctrl-C.
//!
//! Python handles signals only on its main thread, and a build reports from any of its own. So the work
//! moves to a thread, and the caller stays free to watch it.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use khi::Progress;
use khi::internals::Wait;
use khi::internals::collection::Lease;
use khi_input::wait_duration;
use pyo3::prelude::*;

use crate::error::Result;

/// Short enough that Ctrl-C feels instant.
const TICK: Duration = Duration::from_millis(50);

/// For work that is mostly too quick to be worth a thread. It runs on the caller's, without the GIL, and has to ask often
/// whether Ctrl-C has come.
pub fn polling<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&mut dyn FnMut() -> bool) -> khi::Result<T> + Send,
) -> Result<T> {
    let (mut asked, mut signals) = (Instant::now(), Ok(()));
    let outcome = py.detach(|| {
        work(&mut || {
            if asked.elapsed() > TICK {
                (signals, asked) = (Python::attach(|py| py.check_signals()), Instant::now());
            }
            signals.is_err()
        })
    });
    signals?;
    Ok(outcome?)
}

/// Clones watch the same work.
#[derive(Clone, Default)]
pub struct Watch {
    /// Takes the fields of a `khi.Progress`.
    report: Option<Arc<Py<PyAny>>>,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    unreported: Option<Progress>,
    /// Why the work is to stop.
    exception: Option<PyErr>,
}

impl Watch {
    pub fn new(report: Option<Py<PyAny>>) -> Self {
        Self { report: report.map(Arc::new), state: Arc::default() }
    }

    /// Asks the work to stop. [`run`](Self::run) then raises `exception`, whatever the work returns.
    pub fn stop(&self, exception: PyErr) {
        self.state().exception.get_or_insert(exception);
    }

    pub fn is_stopped(&self) -> bool {
        self.state().exception.is_some()
    }

    /// The progress callback of a build.
    pub fn callback(&self) -> impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static {
        let watch = self.clone();
        move |progress| {
            watch.state().unreported = Some(progress.clone());
            if watch.is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        }
    }

    pub fn run<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let outcome = py.detach(|| {
            thread::scope(|scope| {
                let (running, finished) = mpsc::channel::<()>();
                let worker = thread::Builder::new().spawn_scoped(scope, move || {
                    let _running = running;
                    work()
                });
                while finished.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    if !self.is_stopped() {
                        Python::attach(|py| self.tick(py).unwrap_or_else(|exception| self.stop(exception)));
                    }
                }
                worker.map_err(PyErr::from)?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        });
        let exception = self.state().exception.take();
        let outcome = exception.map_or(outcome, |exception| Err(exception.into()))?;
        self.tick(py)?;
        Ok(outcome)
    }

    /// Takes a lease with `take`, after waiting for up to `seconds` for another writer.
    pub fn lease(
        &self,
        py: Python<'_>,
        take: fn(&Path, &Wait) -> khi::Result<Lease>,
        path: &Path,
        seconds: Option<f64>,
    ) -> Result<Lease> {
        let wait = Wait::new(seconds.map(wait_duration).transpose()?, || self.is_stopped());
        self.run(py, || Ok(take(path, &wait)?))
    }

    fn tick(&self, py: Python<'_>) -> PyResult<()> {
        py.check_signals()?;
        let progress = self.state().unreported.take();
        if let Some((report, progress)) = self.report.as_ref().zip(progress) {
            report
                .call1(py, (progress.phase.to_string(), progress.level, progress.rows, progress.fraction))?;
        }
        Ok(())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
