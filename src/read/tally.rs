//! Counting the bytes of a file that a search reads, for the benchmark.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ops::Range;

const LINE_BYTES: u64 = 64;

thread_local!(static LINES: RefCell<Option<BTreeSet<u64>>> = const { RefCell::new(None) });

/// The bytes of the cache lines that `work` reads of one file, which nothing else may have searched.
///
/// Meanwhile no block is remembered as verified. So every read takes the slow path, and the fast one needs no counter.
#[cfg(feature = "internals")]
pub fn count_bytes<T>(work: impl FnOnce() -> T) -> (T, usize) {
    LINES.set(Some(BTreeSet::new()));
    let outcome = work();
    (outcome, LINES.take().map_or(0, |lines| lines.len() * LINE_BYTES as usize))
}

pub(super) fn is_counting() -> bool {
    cfg!(feature = "internals") && LINES.with_borrow(Option::is_some)
}

pub(super) fn note(range: &Range<u64>) {
    if is_counting() {
        let own = range.start / LINE_BYTES..range.end.div_ceil(LINE_BYTES);
        LINES.with_borrow_mut(|lines| lines.iter_mut().for_each(|lines| lines.extend(own.clone())));
    }
}
