//! What the searches of one file have had to read from the disk, and what follows from that for the next ones.
//!
//! It decides on I/O alone, so a race between threads costs at most a little time.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

/// Announcing a search's pages takes about as long as reading this many of them one by one.
const MANY_PAGES: u64 = 4;
/// While a file is in memory, one search in this many counts its misses. That takes two calls to the system.
const COUNTED_EVERY: u32 = 32;
/// A file is loaded once so many searches have read it from the disk. A program that only asks a few never pays.
const FIRST_PATIENCE: u64 = 16;
/// A file that has been loaded and is on the disk again is being pushed out, so it waits this many times as long.
const PATIENCE_GROWTH: u64 = 64;
/// Each search loads this much of it, so that none stalls for long.
const PIECE_BYTES: usize = 16 << 20;

pub(super) struct Misses {
    /// The pages that recent searches read: those of the last, or half of this figure before it.
    recent: AtomicU64,
    /// The searches that found the file on the disk, since it was last loaded.
    slow_searches: AtomicU64,
    patience: AtomicU64,
    /// How far the file has been loaded; 0 unless that is under way.
    loaded: AtomicUsize,
}

impl Misses {
    /// Until a search has shown otherwise, the file is taken to be on the disk.
    pub fn new() -> Self {
        let (recent, patience) = (MANY_PAGES.into(), FIRST_PATIENCE.into());
        Self { recent, slow_searches: 0.into(), patience, loaded: 0.into() }
    }

    #[inline]
    pub fn are_many(&self) -> bool {
        self.recent.load(Relaxed) >= MANY_PAGES
    }

    #[inline]
    pub fn should_count(&self) -> bool {
        // Steps of the golden ratio fall in with no order in which files take turns.
        thread_local!(static TURN: Cell<u32> = const { Cell::new(0) });
        TURN.set(TURN.get().wrapping_add(0x9e37_79b9));
        self.are_many() || self.loaded.load(Relaxed) > 0 || TURN.get() < u32::MAX / COUNTED_EVERY
    }

    /// Takes in the pages that one search read.
    pub fn note(&self, pages: u64) {
        let before = self.recent.load(Relaxed);
        // Without a write, all cores keep their copy of these figures.
        if pages > 0 || before > 0 {
            self.recent.store(pages.max(before / 2), Relaxed);
            self.slow_searches.fetch_add((pages >= MANY_PAGES).into(), Relaxed);
        }
    }

    /// The piece that the caller should load now, of a file of this `size`. `fits` says whether memory has room for so
    /// many more bytes.
    pub fn next_to_load(&self, size: usize, fits: impl Fn(usize) -> bool) -> Option<Range<usize>> {
        let (loaded, patience) = (self.loaded.load(Relaxed), self.patience.load(Relaxed));
        if loaded == 0 && self.slow_searches.load(Relaxed) < patience {
            return None;
        }
        self.slow_searches.store(0, Relaxed);
        let end = fits(size - loaded).then(|| size.min(loaded + PIECE_BYTES));
        self.loaded
            .compare_exchange(loaded, end.filter(|&end| end < size).unwrap_or(0), Relaxed, Relaxed)
            .ok()?;
        if loaded == 0 && end.is_some() {
            self.patience.store(patience.saturating_mul(PATIENCE_GROWTH), Relaxed);
        }
        Some(loaded..end?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: usize = 2 * PIECE_BYTES + 1;

    /// What so many searches load, each of which reads `pages`.
    fn loaded_by(misses: &Misses, searches: u64, pages: u64, fits: bool) -> Vec<Range<usize>> {
        let search = |_| {
            misses.note(pages);
            misses.next_to_load(SIZE, |_| fits)
        };
        (0..searches).filter_map(search).collect()
    }

    #[test]
    fn announcing_follows_the_misses_both_ways() {
        let misses = Misses::new();
        for (searches, pages, are_many) in
            [(0, 0, true), (1, 0, false), (1, 200, true), (3, 0, true), (3, 0, false)]
        {
            loaded_by(&misses, searches, pages, false);
            assert_eq!(misses.are_many(), are_many, "after {searches} searches of {pages} pages");
        }
    }

    #[test]
    fn a_file_is_loaded_only_if_it_is_missed_and_fits_and_then_not_soon_again() {
        let misses = Misses::new();
        assert_eq!(loaded_by(&misses, 100, 0, true), []);
        assert_eq!(loaded_by(&misses, 10 * FIRST_PATIENCE, 100, false), []);
        assert_eq!(loaded_by(&misses, FIRST_PATIENCE - 1, 100, true), []);
        let pieces = [0..PIECE_BYTES, PIECE_BYTES..SIZE - 1, SIZE - 1..SIZE];
        assert_eq!(loaded_by(&misses, 10 * FIRST_PATIENCE, 100, true), pieces);
        assert_eq!(loaded_by(&misses, PATIENCE_GROWTH * FIRST_PATIENCE, 100, true), pieces);
    }
}
