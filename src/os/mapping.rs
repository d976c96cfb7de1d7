//! The memory maps of index files, and their advice to the system.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::fs::File;
use std::ops::{Deref, Range};
use std::path::Path;

use memmap2::Mmap;

use super::{Pages, memory};
use crate::{Error, Result};

/// The size of the pages that spare a graph walk most of its address translations.
pub(crate) const HUGE_PAGE_BYTES: usize = 2 << 20;
/// A sweep gives its pages back after this many bytes. Doing so takes about a millisecond.
const SWEEP_BYTES: usize = 16 << 20;

/// The bytes of an index file. They start on a multiple of 8, and stay as they are.
pub(crate) enum Bytes {
    Mapped(Mmap),
    Held(Box<dyn AsRef<[u8]> + Send + Sync>),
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

    /// Asks the system to load `range` in huge pages. Each miss then reads a whole one, so a range that may not
    /// stay in memory keeps its small pages.
    pub fn prefer_huge_pages(&self, range: Range<usize>) {
        if let Self::Mapped(map) = self
            && range.len() >= HUGE_PAGE_BYTES
            && range.len() as u64 <= memory::spare_bytes()
        {
            advise_huge_pages(map, range);
        }
    }
}

fn advise_huge_pages(map: &Mmap, range: Range<usize>) {
    #[cfg(target_os = "linux")]
    let _ = map.advise_range(memmap2::Advice::HugePage, range.start, range.len());
    #[cfg(not(target_os = "linux"))]
    let _ = (map, range);
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(map) => map,
            Self::Held(bytes) => (**bytes).as_ref(),
        }
    }
}

/// Keeps a pass over a mapped file from making all of it resident. The pages stay in the system's cache.
pub(crate) struct Sweep<'a> {
    bytes: &'a Bytes,
    read: Cell<usize>,
}

impl<'a> Sweep<'a> {
    pub fn new(bytes: &'a Bytes) -> Self {
        Self { bytes, read: Cell::new(0) }
    }

    /// Notes that `count` more bytes were read.
    #[inline]
    pub fn advance(&self, count: usize) {
        self.read.set(self.read.get() + count);
        if self.read.get() >= SWEEP_BYTES {
            self.read.set(0);
            if let Bytes::Mapped(map) = self.bytes {
                release(map);
            }
        }
    }
}

fn release(map: &Mmap) {
    // SAFETY: the map is a shared, read-only one of a file, so the next read finds the same bytes there.
    #[cfg(unix)]
    let _ = unsafe { map.unchecked_advise(memmap2::UncheckedAdvice::DontNeed) };
    #[cfg(not(unix))]
    let _ = map;
}

/// Maps a whole file for reading.
pub(crate) fn map(path: &Path) -> Result<Bytes> {
    let cannot_open = |cause| Error::io("open", path, cause);
    // Asked first, since opening a pipe would block.
    if !path.metadata().map_err(cannot_open)?.is_file() {
        return Err(Error::corrupt("not a khi index: it is not a regular file").in_file(path));
    }
    let file = File::open(path).map_err(cannot_open)?;
    // SAFETY: the map is sound while nobody changes the file in place. khi itself only ever replaces a
    // file by renaming another over it, and `Index::open` asks the same of other programs.
    unsafe { Mmap::map(&file) }.map(Bytes::Mapped).map_err(|cause| Error::io("map", path, cause))
}
