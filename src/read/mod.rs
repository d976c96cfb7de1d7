//! The read layer, through which every stored byte is reached.
//!
//! All reading happens inside [`Bytes::read`], and goes through an [`Array`]. An array hands out a range only after
//! its blocks have been fetched and have matched their checksums. If they do not, the operation goes on with whatever
//! is there, which the code above survives as it does any forged file, and `read` returns the failure in place of the
//! outcome. So the hot loops carry no errors, and no caller can forget one.

mod array;
mod cache;
mod checksums;
mod operation;
mod source;

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

pub(crate) use array::Array;
pub(crate) use checksums::{Checksums, block_checksum, block_checksum_bytes};
pub(crate) use operation::{Failure, has_failed};
pub(crate) use source::Source;

use crate::util::AtomicBits;

/// The unit of checking and of fetching. It is a page, so that checking reads nothing more from the disk.
pub(crate) const BLOCK_BYTES: u64 = 4 << 10;

/// The bytes of one file, and what is known about them.
pub(crate) struct Bytes {
    source: Source,
    checksums: Checksums,
    /// A bit for each block that is present and has matched its checksum.
    verified: AtomicBits,
    /// Once this is 0, arrays skip the bitmap.
    unverified_blocks: AtomicUsize,
    has_ever_failed: AtomicBool,
}

impl Bytes {
    pub fn new(source: Source, checksums: Checksums) -> Self {
        let blocks = checksums.end().min(source.len()).div_ceil(BLOCK_BYTES) as usize;
        let (verified, has_ever_failed) = (AtomicBits::new(blocks), AtomicBool::new(false));
        Self { source, checksums, verified, unverified_blocks: blocks.into(), has_ever_failed }
    }

    pub fn source(&self) -> &Source {
        &self.source
    }

    /// Runs an operation that reads these bytes. It fails if any of them were damaged, missing or changing.
    #[inline]
    pub fn read<T>(&self, work: impl FnOnce() -> T) -> Result<T, Failure> {
        let outcome = self.source.while_unchanged(|| operation::run(self.address(), work));
        outcome.unwrap_or(Err(Failure::Changed)).inspect_err(|_| {
            self.has_ever_failed.store(true, Ordering::Relaxed);
        })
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

    #[cold]
    fn require_slowly(&self, range: Range<u64>) {
        if blocks_of(&range).all(|block| self.is_verified(block)) || has_failed() {
            return;
        }
        if let Err(failure) = self.verify(range) {
            operation::fail(self.address(), failure);
        }
    }

    fn verify(&self, range: Range<u64>) -> Result<(), Failure> {
        if blocks_of(&range).count() > 2 && self.source.is_slow() {
            self.announce_ranges(&mut std::iter::once(range.clone()));
        }
        self.source.fetch(&[range.clone(), self.checksums.of(&range)])?;
        for block in blocks_of(&range).filter(|&block| !self.is_verified(block)) {
            if self.checksums.check(&self.source, block, &range)? && self.verified.set(block as usize) {
                self.unverified_blocks.fetch_sub(1, Ordering::Release);
            }
        }
        Ok(())
    }

    /// Tells the source that these ranges, and the checksums of those that need them, will be read soon.
    fn announce_ranges(&self, ranges: &mut dyn Iterator<Item = Range<u64>>) {
        let mut checksums = Vec::new();
        self.source.announce(&mut ranges.inspect(|range| {
            if !blocks_of(range).all(|block| self.is_verified(block)) {
                checksums.push(self.checksums.of(range));
            }
        }));
        self.source.announce(&mut checksums.into_iter());
    }
}

fn blocks_of(range: &Range<u64>) -> Range<u64> {
    if range.is_empty() { 0..0 } else { range.start / BLOCK_BYTES..range.end.div_ceil(BLOCK_BYTES) }
}
