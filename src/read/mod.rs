//! The read layer, through which every stored byte is reached.
//!
//! All reading happens inside [`Bytes::read`], and goes through an [`Array`]. An array hands out a range only after
//! its blocks have been fetched and have matched their checksums. If they do not, the operation goes on with whatever
//! is there, which the code above survives as it does any forged file, and `read` returns the failure in place of the
//! outcome. So the hot loops carry no errors, and no caller can forget one.

mod array;
mod batch;
mod block_table;
mod cache;
mod checksums;
mod fetcher;
mod host;
mod operation;
#[cfg(any(feature = "remote", feature = "internals"))]
mod requests;
mod source;
mod tally;
mod traffic;

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

pub(crate) use array::Array;
pub(crate) use batch::in_step;
pub(crate) use block_table::{BlockTable, block_checksum, block_checksum_bytes};
use cache::Cache;
pub(crate) use cache::Hold;
pub(crate) use checksums::Checksums;
pub use host::is_url;
pub(crate) use host::{Files, require_local};
pub(crate) use operation::{Failure, has_failed};
pub(crate) use source::Source;
#[cfg(feature = "internals")]
pub use tally::count_bytes;
pub(crate) use traffic::Traffic;
#[cfg(feature = "remote")]
pub(crate) use traffic::{MOST_AT_ONCE, together};
#[cfg(any(feature = "remote", feature = "internals"))]
pub use {
    fetcher::{Fetcher, HostedFile, Piece},
    host::Host,
    requests::plan_requests,
};

use crate::util::AtomicBits;

/// The unit of checking and of fetching. It is a page, so that checking reads nothing more from the disk.
pub(crate) const BLOCK_BYTES: u64 = 4 << 10;

/// A long range is fetched in batches of this size, since a batch is in memory twice for a moment.
const BATCH_BYTES: u64 = 32 << 20;

thread_local!(static IS_COPYING: Cell<bool> = const { Cell::new(false) });

/// The bytes of one file, and what is known about them.
pub(crate) struct Bytes {
    source: Source,
    checksums: Checksums,
    /// A bit for each block that is present and has matched its checksum. A cache that drops blocks clears them now
    /// and then, to learn which are in use.
    verified: AtomicBits,
    /// Once this is 0, arrays skip the bitmap.
    unverified_blocks: AtomicUsize,
    drops_blocks: bool,
    has_ever_failed: AtomicBool,
}

impl Bytes {
    pub fn new(source: Source, checksums: Checksums) -> Self {
        let blocks = checksums.end().min(source.len()).div_ceil(BLOCK_BYTES) as usize;
        let (verified, has_ever_failed) = (AtomicBits::new(blocks), AtomicBool::new(false));
        if let (Some(cache), Checksums::OfBlocks(table)) = (source.as_cache(), &checksums) {
            cache.set_table(*table);
        }
        let drops_blocks = source.as_cache().is_some_and(|cache| cache.drops_blocks());
        Self { source, checksums, verified, unverified_blocks: blocks.into(), drops_blocks, has_ever_failed }
    }

    pub fn source(&self) -> &Source {
        &self.source
    }

    /// Runs an operation that reads these bytes. It fails if any of them were damaged, missing or changing.
    #[inline]
    pub fn read<T>(&self, work: impl FnOnce() -> T) -> Result<T, Failure> {
        let hold = self.hold();
        let outcome = self.source.while_unchanged(|| operation::run(self.address(), work));
        if let Some(cache) = self.source.as_cache() {
            drop(hold);
            self.tidy_up(cache);
        }
        outcome.unwrap_or(Err(Failure::Changed)).inspect_err(|failure| {
            self.has_ever_failed.fetch_or(!matches!(failure, Failure::Postponed), Ordering::Relaxed);
        })
    }

    /// Keeps bytes that an operation has read, and is about to return, in memory for as long as the file is open.
    #[inline]
    pub fn lend(&self, bytes: &[u8]) {
        if let Some(cache) = self.source.as_cache().filter(|_| self.drops_blocks && !IS_COPYING.get()) {
            let start = bytes.as_ptr().addr().wrapping_sub(cache.memory().addr().get()) as u64;
            cache.lend(&(start..start.saturating_add(bytes.len() as u64)));
        }
    }

    /// While the result lives, no block that is read is dropped.
    #[inline]
    pub fn hold(&self) -> Option<Hold> {
        self.source.as_cache().filter(|_| self.drops_blocks).map(|cache| cache.hold())
    }

    fn tidy_up(&self, cache: &Cache) {
        batch::end_operation();
        // A task that runs again must find what it has read so far.
        if self.drops_blocks && !batch::is_in_step() {
            cache.make_room(|| self.verified.clear());
        }
    }

    /// False if opening the file again might give better bytes.
    pub fn is_sound(&self) -> bool {
        self.read(|| ()).is_ok() && !self.has_ever_failed.load(Ordering::Relaxed)
    }

    /// Runs a search, and learns from it whether the file is in memory. If it is not but would fit, a piece of it is
    /// loaded afterwards.
    #[inline]
    pub fn watch<T>(&self, search: impl FnOnce() -> T) -> T {
        let Some(map) = self.source.as_map() else { return search() };
        let (outcome, piece) = map.watch(search);
        piece.into_iter().for_each(|piece| self.load(piece.start as u64..piece.end as u64));
        outcome
    }

    /// Brings a range into memory and verifies it. Damage is left for whoever reads it.
    pub fn load(&self, range: Range<u64>) {
        let _ = self.read(|| {
            self.source.load(range.clone());
            self.require_slowly(range.start..range.end.min(self.checksums.end()));
        });
    }

    /// Gives back the fetched blocks if they take more than this many bytes.
    pub fn shrink_to(&mut self, bytes: usize) -> crate::Result<()> {
        if self.source.shrink_to(bytes)? {
            self.verified.clear();
            *self.unverified_blocks.get_mut() = self.checksums.end().div_ceil(BLOCK_BYTES) as usize;
        }
        Ok(())
    }

    #[inline]
    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    #[inline]
    fn is_all_verified(&self) -> bool {
        self.unverified_blocks.load(Ordering::Acquire) == 0
    }

    /// Makes a range present and verified, or fails the operation.
    #[inline(always)]
    fn require(&self, range: Range<u64>) {
        debug_assert!(operation::is_running(), "stored bytes are read outside of `Bytes::read`");
        let (first, last) = (range.start / BLOCK_BYTES, range.end.wrapping_sub(1) / BLOCK_BYTES);
        if !(last.wrapping_sub(first) <= 1 && self.is_verified(first) && self.is_verified(last)) {
            self.require_slowly(range);
        }
    }

    #[inline(always)]
    fn is_verified(&self, block: u64) -> bool {
        self.verified.get(block as usize)
    }

    fn are_verified(&self, range: &Range<u64>) -> bool {
        blocks_of(range).all(|block| self.is_verified(block))
    }

    #[cold]
    fn require_slowly(&self, range: Range<u64>) {
        tally::note(&range);
        if self.are_verified(&range) || has_failed() {
            return;
        }
        if let Err(failure) = self.verify(range) {
            operation::fail(self.address(), failure);
        }
    }

    fn verify(&self, range: Range<u64>) -> Result<(), Failure> {
        match (self.source.as_cache(), &self.checksums) {
            (Some(cache), Checksums::OfBlocks(_)) => {
                return fetcher::parts(range, BATCH_BYTES).try_for_each(|part| self.fetch(cache, part));
            }
            (Some(_), _) => _ = self.source.unverified(range.clone())?,
            (None, _) if blocks_of(&range).count() > 2 && self.source.is_slow() => {
                self.announce_ranges(&mut std::iter::once(range.clone()));
            }
            (None, _) => {}
        }
        for block in blocks_of(&range).filter(|&block| !self.is_verified(block)) {
            if self.checksums.check(&self.source, block, &range)? {
                self.note_verified(block);
            }
        }
        Ok(())
    }

    fn fetch(&self, cache: &Arc<Cache>, range: Range<u64>) -> Result<(), Failure> {
        if !cache.has(&range) {
            batch::fetch(cache, range.clone())?;
        }
        let first_damaged = || cache.verify(&range, |block| self.note_verified(block));
        // The damage may have come about on the way, to the block or to its checksum.
        let Some(block) = first_damaged() else { return Ok(()) };
        cache.fetch_unverified(&(block * BLOCK_BYTES..range.end))?;
        first_damaged().map_or(Ok(()), |block| Err(Failure::Damaged(range.start.max(block * BLOCK_BYTES))))
    }

    fn note_verified(&self, block: u64) {
        if !tally::is_counting() && self.verified.set(block as usize) && !self.drops_blocks {
            self.unverified_blocks.fetch_sub(1, Ordering::Release);
        }
    }

    /// Has a range of a remote file fetched together with the next one that this thread misses.
    fn want(&self, range: Range<u64>) {
        if let Some(cache) = self.source.as_cache().filter(|_| !self.are_verified(&range)) {
            batch::announce(cache, range);
        }
    }

    /// Tells a map that these ranges, and the checksums of those that need them, will be read soon.
    fn announce_ranges(&self, ranges: &mut dyn Iterator<Item = Range<u64>>) {
        let mut checksums = Vec::new();
        self.source.announce(&mut ranges.inspect(|range| {
            if !self.are_verified(range) {
                checksums.push(self.checksums.of(range));
            }
        }));
        self.source.announce(&mut checksums.into_iter());
    }
}

/// Runs `work`, in which nothing is [lent](Bytes::lend) for good. It must keep no reference into a file, and may use one
/// only under a [hold](Bytes::hold).
pub(crate) fn copying<T>(work: impl FnOnce() -> T) -> T {
    let (outer, outcome) = (IS_COPYING.replace(true), work());
    IS_COPYING.set(outer);
    outcome
}

pub(crate) fn blocks_of(range: &Range<u64>) -> Range<u64> {
    if range.is_empty() { 0..0 } else { range.start / BLOCK_BYTES..range.end.div_ceil(BLOCK_BYTES) }
}
