//! The ranges that this thread is about to read, of any files. Its next miss fetches them all in one round.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::sync::Arc;

use super::cache::Cache;
use super::traffic::together;
use super::{Failure, blocks_of, has_failed, operation};
use crate::Result;

/// A task that has still not ended after so many rounds fetches for itself, rather than start again and again.
const MOST_ROUNDS: usize = 16;

type Wanted = (Arc<Cache>, Vec<Range<u64>>);

thread_local! {
    static WANTED: RefCell<Vec<Wanted>> = const { RefCell::new(Vec::new()) };
    /// Within [`in_step`]: whether the running task has missed.
    static HAS_MISSED: Cell<Option<bool>> = const { Cell::new(None) };
}

/// Runs tasks that read remote files, so that they share their rounds. A task ends at its first miss; what all have
/// missed is fetched together, and they run again. So running one twice must do no harm.
pub(crate) fn in_step<T, R>(tasks: &[T], mut run: impl FnMut(&T) -> Result<R>) -> Result<Vec<R>> {
    if is_in_step() {
        // All of them run, so that the round of the task around them serves each.
        let outcomes: Vec<_> = tasks.iter().map(run).collect();
        return outcomes.into_iter().collect();
    }
    let mut done: Vec<Option<R>> = tasks.iter().map(|_| None).collect();
    for _ in 0..MOST_ROUNDS {
        let mut waiting = tasks.iter().zip(&mut done).filter(|(_, done)| done.is_none());
        let ran: Result<()> = waiting.try_for_each(|(task, done)| {
            HAS_MISSED.set(Some(false));
            let outcome = run(task);
            *done = (HAS_MISSED.take() == Some(false)).then_some(outcome).transpose()?;
            Ok(())
        });
        let wanted = take();
        ran?;
        if done.iter().all(Option::is_some) {
            break;
        }
        fetch_all(&wanted)?;
    }
    tasks.iter().zip(done).map(|(task, done)| done.map_or_else(|| run(task), Ok)).collect()
}

pub(super) fn is_in_step() -> bool {
    HAS_MISSED.get().is_some()
}

pub(super) fn announce(cache: &Arc<Cache>, range: Range<u64>) {
    // What a failed operation goes on to ask for is garbage.
    if has_failed() {
        return;
    }
    let _ = WANTED.try_with(|wanted| {
        let mut wanted = wanted.borrow_mut();
        match wanted.iter_mut().find(|(known, _)| Arc::ptr_eq(known, cache)) {
            // The rows of a pass come in order, and many share a block.
            Some((_, earlier)) if earlier.last().is_some_and(|last| blocks_of(last) == blocks_of(&range)) => {
            }
            Some((_, earlier)) => earlier.push(range),
            None => wanted.push((Arc::clone(cache), vec![range])),
        }
    });
}

/// Fetches a range that is missing, with all that has been announced.
pub(super) fn fetch(cache: &Arc<Cache>, range: Range<u64>) -> Result<(), Failure> {
    announce(cache, range);
    if is_in_step() {
        HAS_MISSED.set(Some(true));
        return Err(Failure::Postponed);
    }
    Ok(fetch_all(&take())?)
}

/// Drops what an operation has announced and then not missed.
pub(super) fn end_operation() {
    if !operation::is_running() && !is_in_step() {
        take();
    }
}

fn take() -> Vec<Wanted> {
    WANTED.try_with(RefCell::take).unwrap_or_default()
}

fn fetch_all(wanted: &[Wanted]) -> Result<()> {
    together(wanted, |(cache, ranges)| cache.fetch(ranges)).into_iter().collect()
}
