//! What one search learns about its filter in one segment: no more than it asks for, and from the memo where that knows.

use std::cell::{Cell, OnceCell};
use std::sync::{Arc, OnceLock};

use super::memo::Notes;
use super::{FilterStats, Matches, Memo, Zones};
use crate::filter::Predicate;
use crate::format::{Segment, ZONE_ROWS};
use crate::read;

/// With no more zones than this to test, counting the matches takes about as long as estimating them.
const COUNTED_ZONES: usize = 128;

/// The memory that one search leaves to the next.
#[derive(Default)]
pub(crate) struct FilterBuffers {
    matches: Cell<Matches>,
    bitmap: Cell<Vec<u64>>,
}

pub(crate) struct SegmentFilter<'a> {
    pub segment: &'a Segment,
    predicate: &'a Predicate,
    notes: Option<Arc<Notes>>,
    buffers: &'a FilterBuffers,
    zones: OnceCell<Zones<'a>>,
    matches: OnceCell<Matches>,
    bitmap: OnceCell<Vec<u64>>,
}

impl<'a> SegmentFilter<'a> {
    pub fn new(
        segment: &'a Segment,
        predicate: &'a Predicate,
        memo: Option<&Memo>,
        buffers: &'a FilterBuffers,
    ) -> Self {
        let notes = memo.filter(|_| !predicate.passes_every_row()).map(|memo| memo.notes(segment));
        let (zones, matches, bitmap) = Default::default();
        Self { segment, predicate, notes, buffers, zones, matches, bitmap }
    }

    pub fn passes_every_row(&self) -> bool {
        self.predicate.passes_every_row()
    }

    /// If so, whatever is worked out is kept, and so worth working out in full.
    pub fn is_reused(&self) -> bool {
        self.notes.as_ref().is_some_and(|notes| notes.is_reused())
    }

    pub fn zones(&self) -> &Zones<'a> {
        self.zones.get_or_init(|| Zones::new(&self.segment.file, self.predicate, &self.segment.deleted))
    }

    /// Under a broad filter, testing every row could take longer than the search, so those are estimated.
    pub fn stats(&self) -> FilterStats {
        let rows = self.segment.file.rows();
        if self.passes_every_row() {
            let matches = self.segment.live_rows as u64;
            return FilterStats { matches, zones: rows.div_ceil(ZONE_ROWS), is_estimate: false };
        }
        if let Some(&stats) = self.notes.as_ref().and_then(|notes| notes.stats.get()) {
            return stats;
        }
        let most = self.zones().stats_at_most();
        let sampled = (most.zones > COUNTED_ZONES && most.fills(rows)).then(|| self.zones().sampled_stats());
        let stats = sampled.filter(|stats| stats.fills(rows)).unwrap_or_else(|| self.matches().stats());
        if let Some(notes) = self.notes.as_ref().filter(|_| !read::has_failed()) {
            _ = notes.stats.set(stats);
        }
        stats
    }

    pub fn matches(&self) -> &Matches {
        let find = || {
            let mut matches = self.buffers.matches.take();
            matches.fill(self.zones());
            matches
        };
        self.kept_or(|notes| &notes.matches, &self.matches, find, Matches::most_bytes, Matches::copy_to_keep)
    }

    /// A bit for each row.
    pub fn bitmap(&self) -> &[u64] {
        let find = || {
            let mut bitmap = self.buffers.bitmap.take();
            bitmap.clear();
            bitmap.resize(self.segment.file.rows().div_ceil(ZONE_ROWS), 0);
            self.matches().write_bitmap(&mut bitmap);
            bitmap
        };
        self.kept_or::<Vec<u64>>(
            |notes| &notes.bitmap,
            &self.bitmap,
            find,
            |bitmap| size_of_val(&bitmap[..]),
            Vec::clone,
        )
    }

    /// What the memo has kept; or else this search's `own`, of which the memo gets a copy if it is of use there.
    ///
    /// Not `OnceLock::get_or_init`: a process that forks in the middle of that would leave its child waiting for good.
    fn kept_or<'s, T>(
        &'s self,
        note: fn(&Notes) -> &OnceLock<T>,
        own: &'s OnceCell<T>,
        find: impl FnOnce() -> T,
        bytes: fn(&T) -> usize,
        copy: fn(&T) -> T,
    ) -> &'s T {
        let notes = self.notes.as_deref();
        notes.and_then(|notes| note(notes).get()).or(own.get()).unwrap_or_else(|| {
            let found = own.get_or_init(find);
            let is_kept =
                |notes: &&Notes| notes.is_reused() && !read::has_failed() && notes.reserve(bytes(found));
            notes.filter(is_kept).into_iter().for_each(|notes| _ = note(notes).set(copy(found)));
            found
        })
    }
}

impl Drop for SegmentFilter<'_> {
    fn drop(&mut self) {
        self.matches.take().into_iter().for_each(|matches| self.buffers.matches.set(matches));
        self.bitmap.take().into_iter().for_each(|bitmap| self.buffers.bitmap.set(bitmap));
    }
}
