//! What a filter has worked out for each segment, so that a list of ids, say, is looked up once.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, RwLock, Weak};

use super::{FilterStats, Matches};
use crate::format::{IndexFile, Segment};
use crate::os::memory;

/// All memos of a process together take at most this part of the default memory budget.
const BUDGET_DIVISOR: u64 = 8;
/// A filter that has served this many searches is taken to serve many more.
const FEWEST_USES: u64 = 2;

static KEPT_BYTES: AtomicU64 = AtomicU64::new(0);

/// It belongs to one predicate. It saves time, and changes no answer.
///
/// No lock in it is ever waited for, so a thread that held one when the process forked cannot block the child.
#[derive(Default)]
pub(crate) struct Memo(RwLock<Vec<Arc<Notes>>>);

/// The part of a memo that is about one segment.
pub(crate) struct Notes {
    /// Neither changes while it is shared, and a weak pointer keeps its address from being used again.
    file: Weak<IndexFile>,
    deleted: Weak<[u64]>,
    uses: AtomicU64,
    bytes: AtomicU64,
    /// There was no room for something. Working that out in full for each search would be slower than a new filter is.
    is_full: AtomicBool,
    pub(super) stats: OnceLock<FilterStats>,
    pub(super) matches: OnceLock<Matches>,
    /// A bit for each row that matches.
    pub(super) bitmap: OnceLock<Vec<u64>>,
}

impl Memo {
    /// The notes on a segment, for one more search. Those of files that have been closed are dropped.
    pub fn notes(&self, segment: &Segment) -> Arc<Notes> {
        let is_current = |notes: &&Arc<Notes>| {
            notes.is_of(segment) && std::ptr::addr_eq(notes.deleted.as_ptr(), Arc::as_ptr(&segment.deleted))
        };
        if let Some(notes) = self.0.try_read().ok().and_then(|all| all.iter().find(is_current).cloned()) {
            if !notes.is_reused() {
                notes.uses.fetch_add(1, Relaxed);
            }
            return notes;
        }
        let notes = Arc::new(Notes {
            file: Arc::downgrade(&segment.file),
            deleted: Arc::downgrade(&segment.deleted),
            uses: 1.into(),
            bytes: 0.into(),
            is_full: false.into(),
            stats: OnceLock::new(),
            matches: OnceLock::new(),
            bitmap: OnceLock::new(),
        });
        if let Ok(mut all) = self.0.try_write() {
            all.retain(|other| other.file.strong_count() > 0 && !other.is_of(segment));
            all.push(Arc::clone(&notes));
        }
        notes
    }
}

impl Notes {
    fn is_of(&self, segment: &Segment) -> bool {
        std::ptr::eq(self.file.as_ptr(), Arc::as_ptr(&segment.file))
    }

    pub(super) fn is_reused(&self) -> bool {
        self.uses.load(Relaxed) >= FEWEST_USES && !self.is_full.load(Relaxed)
    }

    /// Whether there is room for so many more bytes. If so, they count until these notes are dropped.
    pub(super) fn reserve(&self, bytes: usize) -> bool {
        let (bytes, most) = (bytes as u64, memory::spare_bytes() / BUDGET_DIVISOR);
        let has_room = KEPT_BYTES
            .fetch_update(Relaxed, Relaxed, |kept| Some(kept + bytes).filter(|&all| all <= most))
            .is_ok();
        self.bytes.fetch_add(if has_room { bytes } else { 0 }, Relaxed);
        self.is_full.fetch_or(!has_room, Relaxed);
        has_room
    }
}

impl Drop for Notes {
    fn drop(&mut self) {
        if let bytes @ 1.. = *self.bytes.get_mut() {
            KEPT_BYTES.fetch_sub(bytes, Relaxed);
        }
    }
}

impl fmt::Debug for Memo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Memo").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_filter_that_found_no_room_is_treated_as_a_new_one() {
        let index = crate::Index::open(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden/v1/int-ids.khi"));
        let (index, memo) = (index.expect("a golden file"), Memo::default());
        let notes = || memo.notes(&index.segments()[0]);
        assert!(!notes().is_reused() && notes().is_reused());
        assert!(!notes().reserve(usize::MAX / 2) && !notes().is_reused());
    }
}
