//! A mapped file, and how its pages get from the disk into memory.
//!
//! A search reads a few hundred pages from all over the file, so by default a miss reads one page and no more.
//! Whoever knows better says so: a search [announces](Map::announce) the pages that it will need, a pass over
//! the file has the system [read ahead](ReadAhead), and [`load`](Map::load) brings in huge pages.

#[cfg(unix)]
mod bus_error;
mod misses;
mod reserved;
mod sweep;
mod system;

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use memmap2::Mmap;

use super::memory;
use crate::{Error, Result};
#[cfg(unix)]
use bus_error::Guard;
use misses::Misses;
pub(crate) use reserved::Reserved;
pub(crate) use sweep::Sweep;
#[cfg(not(unix))]
use system::Guard;
use system::Hint;

/// The size of the pages that spare a search most of its address translations.
pub(crate) const HUGE_PAGE_BYTES: usize = 2 << 20;
/// The smallest page of any system.
const PAGE_BYTES: usize = 4 << 10;
/// Linux reads no more for one announcement than it would read ahead, and this is the usual least.
const ANNOUNCED_BYTES: usize = 128 << 10;
/// Pages of a huge page that are tried, to learn whether the system has it cached.
const PROBES: usize = 8;

/// The size of all files that this process has mapped.
static MAPPED_BYTES: AtomicU64 = AtomicU64::new(0);

/// It keeps no file descriptor, so that an application can have thousands of indexes open.
pub(crate) struct Map {
    region: Arc<Region>,
    path: PathBuf,
    misses: Misses,
    ends: Ends,
}

struct Region {
    guard: Guard,
    map: Mmap,
    /// How many [`ReadAhead`]s are alive.
    passes: AtomicUsize,
}

/// The first and the last bytes of a file. The first are its header, whose checksums stand for all the rest, and which
/// `cp`, `rsync` and downloads write first. The last are lost if it shrinks.
type Ends = [Option<[u8; 32]>; 2];

impl Map {
    pub fn open(path: &Path) -> Result<Self> {
        let (_, region) = Region::open(path)?;
        MAPPED_BYTES.fetch_add(region.map.len() as u64, Relaxed);
        Ok(Self { ends: region.ends(), region: region.into(), path: path.to_owned(), misses: Misses::new() })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.region.map
    }

    /// Runs `work`, which reads the map, unless the file has been changed in place or lost pages. Then, or if that
    /// happens meanwhile, there is no outcome.
    #[inline]
    pub fn while_unchanged<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        let is_unchanged = || self.region.ends() == self.ends && !self.region.guard.has_faulted();
        self.region.guard.reading(|| is_unchanged().then(work).filter(|_| is_unchanged()))
    }

    /// Whether the last searches had to read from the disk.
    #[inline]
    pub fn is_on_disk(&self) -> bool {
        self.misses.are_many()
    }

    /// Starts reading these ranges, all at once.
    pub fn announce(&self, ranges: &mut dyn Iterator<Item = Range<usize>>) {
        let map = &self.region.map;
        for run in runs_of_pages(ranges.filter(|range| !range.is_empty() && range.end <= map.len())) {
            for start in run.clone().step_by(ANNOUNCED_BYTES) {
                system::hint(map, Hint::Soon, start..(start + ANNOUNCED_BYTES).min(run.end).min(map.len()));
            }
        }
    }

    /// Runs a search of this file, and learns from it whether the file is in memory. If it is not but would fit, this
    /// also returns the piece that should be loaded next.
    #[inline]
    pub fn watch<T>(&self, search: impl FnOnce() -> T) -> (T, Option<Range<usize>>) {
        if !self.misses.should_count() {
            return (search(), None);
        }
        let before = system::pages_read();
        let outcome = search();
        self.misses.note(system::pages_read().saturating_sub(before));
        let fits = |bytes| {
            let room = memory::cache_room();
            MAPPED_BYTES.load(Relaxed) <= room.all && 2 * bytes as u64 <= room.unused
        };
        (outcome, self.misses.next_to_load(self.bytes().len(), fits))
    }

    /// Brings a range into memory by long reads, and in huge pages where the system can.
    pub fn load(&self, range: Range<usize>) {
        let size = self.bytes().len();
        // The hint for huge pages cannot be taken back, so it goes to a second map.
        let twin = (size >= HUGE_PAGE_BYTES).then(|| Region::open(&self.path).ok()).flatten();
        let twin = twin.filter(|(_, twin)| twin.map.len() == size && twin.ends() == self.ends);
        twin.iter()
            .for_each(|(_, twin)| [Hint::Release, Hint::Huge].into_iter().for_each(|hint| twin.hint(hint)));
        for start in (range.start / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES..range.end).step_by(HUGE_PAGE_BYTES) {
            let piece = start..size.min(start + HUGE_PAGE_BYTES);
            if let Some((file, twin)) = twin.as_ref().filter(|_| self.lacks_pages(piece.clone())) {
                // The small pages that have been read are in the way of a huge one.
                system::hint(&self.region.map, Hint::Release, piece.clone());
                system::evict(file, piece.clone());
                std::hint::black_box(twin.map[start]);
            }
            self.announce(&mut std::iter::once(piece.clone()));
            std::hint::black_box(
                self.bytes()[piece].iter().step_by(PAGE_BYTES).fold(0, |all, byte| all ^ byte),
            );
        }
    }

    /// While the result lives, a miss reads the pages around it too.
    pub fn read_ahead(&self) -> ReadAhead {
        self.region.passes.fetch_add(1, Relaxed);
        self.region.hint(Hint::Normal);
        ReadAhead(Arc::clone(&self.region))
    }

    fn release(&self) {
        self.region.hint(Hint::Release);
    }

    /// Tries a few pages, since `mincore` tells the truth only to a user who may write the file.
    fn lacks_pages(&self, piece: Range<usize>) -> bool {
        let before = system::pages_read();
        self.bytes()[piece].iter().rev().step_by(HUGE_PAGE_BYTES / PROBES).any(|&byte| {
            std::hint::black_box(byte);
            system::pages_read() > before
        })
    }
}

impl Drop for Map {
    fn drop(&mut self) {
        MAPPED_BYTES.fetch_sub(self.bytes().len() as u64, Relaxed);
    }
}

impl Region {
    fn open(path: &Path) -> Result<(File, Self)> {
        let cannot_open = |cause| Error::io("open", path, cause);
        // Asked first, since opening a pipe would block.
        if !path.metadata().map_err(cannot_open)?.is_file() {
            return Err(Error::corrupt("not a khi index: it is not a regular file").in_file(path));
        }
        let file = File::open(path).map_err(cannot_open)?;
        let map = system::map(&file).map_err(|cause| Error::io("map", path, cause))?;
        let region = Self { guard: Guard::new(&map), map, passes: AtomicUsize::new(0) };
        region.hint(Hint::Random);
        Ok((file, region))
    }

    #[inline]
    fn ends(&self) -> Ends {
        // Another program may have written to them, which the compiler must not rule out.
        let bytes = std::hint::black_box(&self.map[..]);
        [bytes.first_chunk().copied(), bytes.last_chunk().copied()]
    }

    fn hint(&self, hint: Hint) {
        system::hint(&self.map, hint, 0..self.map.len());
    }
}

pub(crate) struct ReadAhead(Arc<Region>);

impl Drop for ReadAhead {
    fn drop(&mut self) {
        if self.0.passes.fetch_sub(1, Relaxed) == 1 {
            self.0.hint(Hint::Random);
        }
    }
}

/// Widens the ranges to whole pages, and joins each to the one before if they touch. That saves calls to the system.
fn runs_of_pages(ranges: impl Iterator<Item = Range<usize>>) -> impl Iterator<Item = Range<usize>> {
    let widen =
        |Range { start, end }: Range<usize>| start - start % PAGE_BYTES..end.next_multiple_of(PAGE_BYTES);
    let mut pages = ranges.map(widen).peekable();
    std::iter::from_fn(move || {
        let mut run = pages.next()?;
        while let Some(next) = pages.next_if(|next| (run.start..=run.end).contains(&next.start)) {
            run.end = run.end.max(next.end);
        }
        Some(run)
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn ranges_that_share_or_touch_pages_are_joined() {
        let ranges = [10..20, 4_000..4_100, 8_192..8_193, 20_000..20_001, 0..1];
        let runs: Vec<_> = super::runs_of_pages(ranges.into_iter()).collect();
        assert_eq!(runs, [0..12_288, 16_384..20_480, 0..4_096]);
    }
}
