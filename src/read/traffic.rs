//! Waiting for several fetches at once, and counting what a thread has fetched.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

/// The most jobs that wait at once. A round of a search seldom has more.
pub(crate) const MOST_AT_ONCE: usize = 128;

/// What has gone over a network.
#[derive(Clone, Copy, Default)]
pub(crate) struct Traffic {
    pub requests: u64,
    pub bytes: u64,
}

thread_local!(static TOTAL: Cell<Traffic> = const { Cell::new(Traffic { requests: 0, bytes: 0 }) });

impl Traffic {
    /// What `work` fetches.
    #[inline]
    pub fn of<T>(work: impl FnOnce() -> T) -> (T, Self) {
        let (before, outcome, after) = (TOTAL.get(), work(), TOTAL.get());
        (outcome, Self { requests: after.requests - before.requests, bytes: after.bytes - before.bytes })
    }

    /// Counts it for this thread.
    pub fn record(self) {
        let Self { requests, bytes } = TOTAL.get();
        TOTAL.set(Self { requests: requests + self.requests, bytes: bytes + self.bytes });
    }
}

/// Runs jobs that mostly wait, each on a thread, and returns their outcomes in order. Their traffic counts for the
/// caller. Where there are no threads they run in turn, and all of them even if one fails.
pub(crate) fn together<T: Sync, R: Send>(jobs: &[T], run: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let work = || {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        numbers.map_while(|number| Some((number, run(jobs.get(number)?)))).collect::<Vec<_>>()
    };
    let mut outcomes = thread::scope(|scope| {
        let start = |_| thread::Builder::new().spawn_scoped(scope, || Traffic::of(work)).ok();
        let others: Vec<_> = (1..jobs.len().min(MOST_AT_ONCE)).map_while(start).collect();
        let mut outcomes = work();
        for other in others {
            let (theirs, traffic) = other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            outcomes.extend(theirs);
            traffic.record();
        }
        outcomes
    });
    outcomes.sort_by_key(|&(number, _)| number);
    outcomes.into_iter().map(|(_, outcome)| outcome).collect()
}
