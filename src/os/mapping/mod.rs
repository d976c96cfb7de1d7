//! The bytes of an index file, and how they get from the disk into memory.
//!
//! A search reads a few hundred pages from all over the file, so by default a miss reads one page and no more.
//! Whoever knows better says so: a search [announces](Bytes::announce) the pages that it will need, a pass over
//! the file has the system [read ahead](ReadAhead), and [`load`](Bytes::load) brings in huge pages.

mod misses;
mod system;

use std::cell::Cell;
use std::fs::File;
use std::ops::{Deref, Range};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use memmap2::Mmap;

use super::{Pages, memory};
use crate::{Error, Result};
use misses::Misses;
use system::Hint;

/// The size of the pages that spare a search most of its address translations.
pub(crate) const HUGE_PAGE_BYTES: usize = 2 << 20;
/// The smallest page of any system.
const PAGE_BYTES: usize = 4 << 10;
/// Linux reads no more for one announcement than it would read ahead, and this is the usual least.
const ANNOUNCED_BYTES: usize = 128 << 10;
/// A sweep gives its pages back after this many bytes. Doing so takes about a millisecond.
const SWEEP_BYTES: usize = 16 << 20;

/// The size of all files that this process has mapped.
static MAPPED_BYTES: AtomicU64 = AtomicU64::new(0);

/// The bytes of an index file. They start on a multiple of 8, and stay as they are.
pub(crate) enum Bytes {
    Mapped(Mapped),
    Held(Box<dyn AsRef<[u8]> + Send + Sync>),
}

/// It keeps no file descriptor, so that an application can have thousands of indexes open.
pub(crate) struct Mapped {
    map: Mmap,
    path: PathBuf,
    misses: Misses,
    /// How many [`ReadAhead`]s are alive.
    passes: AtomicUsize,
}

/// Maps a whole file for reading.
pub(crate) fn map(path: &Path) -> Result<Bytes> {
    let (_, map) = open_and_map(path)?;
    MAPPED_BYTES.fetch_add(map.len() as u64, Relaxed);
    let (misses, passes) = (Misses::new(), AtomicUsize::new(0));
    Ok(Bytes::Mapped(Mapped { map, path: path.to_owned(), misses, passes }))
}

fn open_and_map(path: &Path) -> Result<(File, Mmap)> {
    let cannot_open = |cause| Error::io("open", path, cause);
    // Asked first, since opening a pipe would block.
    if !path.metadata().map_err(cannot_open)?.is_file() {
        return Err(Error::corrupt("not a khi index: it is not a regular file").in_file(path));
    }
    let file = File::open(path).map_err(cannot_open)?;
    let map = system::map(&file).map_err(|cause| Error::io("map", path, cause))?;
    Ok((file, map))
}

impl Drop for Mapped {
    fn drop(&mut self) {
        MAPPED_BYTES.fetch_sub(self.map.len() as u64, Relaxed);
    }
}

impl Bytes {
    /// Copies the bytes only if they are misaligned.
    pub fn hold(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        // Boxed first, since moving an array would change its alignment.
        let bytes = Box::new(bytes);
        let given = (*bytes).as_ref();
        if given.as_ptr().addr().is_multiple_of(8) {
            return Ok(Self::Held(bytes));
        }
        let mut copy = Pages::<u8>::zeroed(given.len())?;
        copy.copy_from_slice(given);
        Ok(Self::Held(Box::new(copy)))
    }

    #[inline]
    fn mapped(&self) -> Option<&Mapped> {
        if let Self::Mapped(mapped) = self { Some(mapped) } else { None }
    }

    /// From now on a miss reads one page, rather than the megabytes around it.
    pub fn read_sparsely(&self) {
        self.mapped().into_iter().for_each(|mapped| mapped.hint_all(Hint::Random));
    }

    /// Whether memory has room for the whole file.
    pub fn fits_in_memory(&self) -> bool {
        self.len() as u64 <= memory::cache_room().all
    }

    /// Whether the last searches had to read from the disk.
    #[inline]
    pub fn is_on_disk(&self) -> bool {
        self.mapped().is_some_and(|mapped| mapped.misses.are_many())
    }

    /// Starts reading these parts of the file, all at once, if it [is on the disk](Self::is_on_disk). Pages that are
    /// asked for together take a tenth of the time of a lone one each.
    #[inline]
    pub fn announce<'a, T: 'a>(&self, parts: impl IntoIterator<Item = &'a [T]>) {
        if let Some(mapped) = self.mapped().filter(|mapped| mapped.misses.are_many()) {
            let place = |part: &[T]| {
                let start = part.as_ptr().addr().wrapping_sub(mapped.map.as_ptr().addr());
                start..start.saturating_add(size_of_val(part))
            };
            mapped.announce(&mut parts.into_iter().map(place));
        }
    }

    /// Runs a search of this file, and learns from it whether the file is in memory. If it is not but would fit,
    /// a piece of it is loaded afterwards.
    #[inline]
    pub fn watch<T>(&self, search: impl FnOnce() -> T) -> T {
        let Some(mapped) = self.mapped().filter(|mapped| mapped.misses.should_count()) else {
            return search();
        };
        let before = system::pages_read();
        let outcome = search();
        mapped.misses.note(system::pages_read().saturating_sub(before));
        let fits = |bytes| {
            let room = memory::cache_room();
            MAPPED_BYTES.load(Relaxed) <= room.all && 2 * bytes as u64 <= room.unused
        };
        mapped.misses.next_to_load(self.len(), fits).into_iter().for_each(|piece| self.load(piece));
        outcome
    }

    /// Brings a range into memory by long reads, and in huge pages where the system can.
    pub fn load(&self, range: Range<usize>) {
        let Some(mapped) = self.mapped() else { return };
        // The hint for huge pages cannot be taken back, so it goes to a second map. Equal first pages mean equal
        // checksums; any other file at that path is of no use.
        let is_same = |other: &Mmap| other.get(..PAGE_BYTES) == mapped.map.get(..PAGE_BYTES);
        let twin = (self.len() >= HUGE_PAGE_BYTES).then(|| open_and_map(&mapped.path).ok()).flatten();
        let twin = twin.filter(|(_, map)| map.len() == self.len() && is_same(map));
        if let Some((_, map)) = &twin {
            for hint in [Hint::Random, Hint::Release, Hint::Huge] {
                system::hint(map, hint, 0..map.len());
            }
        }
        for start in (range.start / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES..range.end).step_by(HUGE_PAGE_BYTES) {
            let piece = start..self.len().min(start + HUGE_PAGE_BYTES);
            if let Some((file, map)) = twin.as_ref().filter(|_| system::lacks_pages(&self[piece.clone()])) {
                // The small pages that searches have read are in the way of a huge one.
                system::hint(&mapped.map, Hint::Release, piece.clone());
                system::evict(file, piece.clone());
                std::hint::black_box(map[start]);
            }
            mapped.announce(&mut std::iter::once(piece.clone()));
            std::hint::black_box(self[piece].iter().step_by(PAGE_BYTES).fold(0, |all, byte| all ^ byte));
        }
    }
}

impl Mapped {
    fn hint_all(&self, hint: Hint) {
        system::hint(&self.map, hint, 0..self.map.len());
    }

    fn announce(&self, ranges: &mut dyn Iterator<Item = Range<usize>>) {
        for run in runs_of_pages(ranges.filter(|range| !range.is_empty() && range.end <= self.map.len())) {
            for start in run.clone().step_by(ANNOUNCED_BYTES) {
                let end = (start + ANNOUNCED_BYTES).min(run.end).min(self.map.len());
                system::hint(&self.map, Hint::Soon, start..end);
            }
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

impl Deref for Bytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(mapped) => &mapped.map,
            Self::Held(bytes) => (**bytes).as_ref(),
        }
    }
}

impl AsRef<Self> for Bytes {
    fn as_ref(&self) -> &Self {
        self
    }
}

/// While it lives, a miss in the file reads the pages around it too.
pub(crate) struct ReadAhead<F: Deref<Target: AsRef<Bytes>>>(F);

impl<F: Deref<Target: AsRef<Bytes>>> ReadAhead<F> {
    pub fn new(file: F) -> Self {
        if let Some(mapped) = file.as_ref().mapped() {
            mapped.passes.fetch_add(1, Relaxed);
            mapped.hint_all(Hint::Normal);
        }
        Self(file)
    }
}

impl<F: Deref<Target: AsRef<Bytes>>> Drop for ReadAhead<F> {
    fn drop(&mut self) {
        if let Some(mapped) =
            self.0.as_ref().mapped().filter(|mapped| mapped.passes.fetch_sub(1, Relaxed) == 1)
        {
            mapped.hint_all(Hint::Random);
        }
    }
}

/// A pass over a whole file. It reads ahead, and keeps the file from becoming resident in this process; the pages
/// stay in the system's cache.
pub(crate) struct Sweep<'a> {
    ahead: ReadAhead<&'a Bytes>,
    read: Cell<usize>,
}

impl<'a> Sweep<'a> {
    pub fn new(bytes: &'a Bytes) -> Self {
        Self { ahead: ReadAhead::new(bytes), read: Cell::new(0) }
    }

    /// Notes that `count` more bytes were read.
    #[inline]
    pub fn advance(&self, count: usize) {
        self.read.set(self.read.get() + count);
        if self.read.get() >= SWEEP_BYTES {
            self.read.set(0);
            self.ahead.0.mapped().into_iter().for_each(|mapped| mapped.hint_all(Hint::Release));
        }
    }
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
