//! Waiting for another writer to finish.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use crate::os::Maker;
use crate::{Error, ErrorKind, Result};

/// Between two tries for a lock. It is short, to catch the gap between two commits of a busy writer.
const PAUSE: Duration = Duration::from_millis(4);

type Turns = Mutex<Vec<Weak<Turn>>>;

thread_local! {
    static TURNS: Arc<Turns> = Arc::default();
}

/// How a writer waits. It belongs to the thread that made it, whichever thread does the work.
pub struct Wait<'a> {
    limit: Option<Duration>,
    is_cancelled: Box<dyn Fn() -> bool + Send + Sync + 'a>,
    /// Those that its thread has had.
    turns: Arc<Turns>,
}

/// Lives as long as a thread's change to a folder is under way.
pub(crate) struct Turn {
    folder: PathBuf,
    maker: Maker,
}

impl<'a> Wait<'a> {
    /// Without a limit it waits as long as it takes, unless the writer in the way is its own thread's.
    pub fn new(limit: Option<Duration>, is_cancelled: impl Fn() -> bool + Send + Sync + 'a) -> Self {
        Self { limit, is_cancelled: Box::new(is_cancelled), turns: TURNS.with(Arc::clone) }
    }

    /// Repeats an attempt to lock `folder` while it fails with [`ErrorKind::Locked`].
    pub(crate) fn for_turn<T>(
        &self,
        folder: &Path,
        mut attempt: impl FnMut() -> Result<T>,
    ) -> Result<(T, Arc<Turn>)> {
        let (start, real) = (Instant::now(), || folder.canonicalize().unwrap_or_else(|_| folder.into()));
        let taken = loop {
            match attempt() {
                Err(error) if error.kind() != ErrorKind::Locked => return Err(error),
                Err(error) if self.limit.is_some_and(|limit| start.elapsed() >= limit) => return Err(error),
                Err(_) if self.limit.is_none() && self.has_turn(&real()) => {
                    let message =
                        "another writer is at work on it, which this thread started and has to finish first";
                    return Err(Error::new(ErrorKind::Locked, message).in_file(folder));
                }
                Err(_) if (self.is_cancelled)() => {
                    return Err(Error::new(ErrorKind::Cancelled, "the wait was cancelled"));
                }
                Err(_) => std::thread::sleep(PAUSE),
                Ok(taken) => break taken,
            }
        };
        let turn = Arc::new(Turn { folder: real(), maker: Maker::this_process() });
        self.open_turns().push(Arc::downgrade(&turn));
        Ok((taken, turn))
    }

    fn has_turn(&self, folder: &Path) -> bool {
        self.open_turns()
            .iter()
            .filter_map(Weak::upgrade)
            .any(|turn| turn.folder == folder && turn.maker.is_this_process())
    }

    fn open_turns(&self) -> MutexGuard<'_, Vec<Weak<Turn>>> {
        let mut turns = self.turns.lock().unwrap_or_else(PoisonError::into_inner);
        turns.retain(|turn| turn.strong_count() > 0);
        turns
    }
}
