//! Where the bytes of a file come from. Each source has one range of addresses for the whole file.
#![allow(unsafe_code)]

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::ptr::NonNull;

use super::cache::Cache;
use crate::os::mapping::{Map, ReadAhead, Sweep};
use crate::os::{DiskFile, Pages};
use crate::{Error, Result};

/// Bytes that are summed at a time.
const CHUNK_BYTES: u64 = 256 << 10;

pub(crate) struct Source {
    kind: Kind,
    /// It starts on a multiple of 8, and lives as long as `kind`.
    memory: NonNull<[u8]>,
    /// What errors call it.
    path: Option<PathBuf>,
}

enum Kind {
    Mapped(Map),
    Held(#[expect(dead_code, reason = "it owns the memory")] Box<dyn Send + Sync>),
    /// Blocks are copied into memory as they are needed.
    Fetched(Cache),
}

// SAFETY: `memory` only points into `kind`, which threads may share.
unsafe impl Send for Source {}
// SAFETY: as above.
unsafe impl Sync for Source {}

impl Source {
    pub fn map(path: &Path) -> Result<Self> {
        let map = Map::open(path)?;
        Ok(Self { memory: map.bytes().into(), kind: Kind::Mapped(map), path: Some(path.to_owned()) })
    }

    /// Copies the bytes only if they are misaligned.
    pub fn hold(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        // Boxed first, since moving an array would change its address.
        let bytes = Box::new(bytes);
        let given = (*bytes).as_ref();
        if given.as_ptr().addr().is_multiple_of(8) {
            return Ok(Self { memory: given.into(), kind: Kind::Held(bytes), path: None });
        }
        let mut copy = Pages::<u8>::zeroed(given.len())?;
        copy.copy_from_slice(given);
        Ok(Self { memory: (*copy).into(), kind: Kind::Held(Box::new(copy)), path: None })
    }

    /// Reads a file without mapping it. A mapped page brings its neighbours along and stays resident, so only this
    /// way can a reader keep to a memory budget.
    pub fn copy_from(path: &Path) -> Result<Self> {
        Self::copy_of(DiskFile::open(path)?)
    }

    pub fn copy_of(file: DiskFile) -> Result<Self> {
        let path = file.path().to_owned();
        let cache = Cache::new(file.size()?, Box::new(file))?;
        Ok(Self { memory: cache.memory(), kind: Kind::Fetched(cache), path: Some(path) })
    }

    pub fn len(&self) -> u64 {
        self.memory.len() as u64
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Names the file in an error.
    pub fn blame(&self, error: Error) -> Error {
        self.path.iter().fold(error, |error, path| error.in_file(path))
    }

    /// As much of a range as the file has. It is for the bytes that carry checksums, or are compared with one.
    pub fn unverified(&self, range: Range<u64>) -> Result<&[u8]> {
        let range = range.start.min(self.len())..range.end.min(self.len());
        self.fetch(std::slice::from_ref(&range))?;
        let len = range.end.saturating_sub(range.start) as usize;
        // SAFETY: the range lies within the memory and is present, so khi writes to it no more.
        Ok(unsafe { std::slice::from_raw_parts(self.memory.cast().add(range.start as usize).as_ptr(), len) })
    }

    /// The CRC-32 of a range, which may be far larger than the memory that this takes.
    pub fn checksum(&self, range: Range<u64>) -> Result<u32> {
        // Reading ahead would bring in far more than a small range.
        let sweep = (range.end - range.start > CHUNK_BYTES).then(|| self.sweep());
        let mut hasher = crc32fast::Hasher::new();
        for start in range.clone().step_by(CHUNK_BYTES as usize) {
            let chunk = start..range.end.min(start + CHUNK_BYTES);
            match &self.kind {
                Kind::Fetched(cache) if sweep.is_some() => hasher.update(&cache.read_through(chunk)?),
                _ => hasher.update(self.unverified(chunk)?),
            }
            sweep.iter().for_each(|sweep| sweep.advance(CHUNK_BYTES as usize));
        }
        Ok(hasher.finalize())
    }

    /// Whether reading may have to wait for a disk or a network, so that it pays to announce.
    #[inline]
    pub fn is_slow(&self) -> bool {
        match &self.kind {
            Kind::Mapped(map) => map.is_on_disk(),
            Kind::Held(_) => false,
            Kind::Fetched(_) => true,
        }
    }

    /// Whether each batch of missing blocks costs a round trip over a network. What is cached does not change it.
    #[inline]
    pub fn is_remote(&self) -> bool {
        matches!(&self.kind, Kind::Fetched(cache) if cache.is_remote())
    }

    /// For a pass over much of the file.
    pub fn read_ahead(&self) -> Option<ReadAhead> {
        self.as_map().map(Map::read_ahead)
    }

    /// For a pass over all of the file.
    pub fn sweep(&self) -> Sweep<'_> {
        Sweep::new(self.as_map())
    }

    #[inline]
    pub(super) fn as_map(&self) -> Option<&Map> {
        if let Kind::Mapped(map) = &self.kind { Some(map) } else { None }
    }

    #[inline(always)]
    pub(super) fn memory(&self) -> NonNull<[u8]> {
        self.memory
    }

    /// Nothing if the file has changed, by the end of `work`.
    #[inline]
    pub(super) fn while_unchanged<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        match self.as_map() {
            Some(map) => map.while_unchanged(work),
            None => Some(work()),
        }
    }

    pub(super) fn announce(&self, ranges: &mut dyn Iterator<Item = Range<u64>>) {
        match &self.kind {
            Kind::Mapped(map) => map.announce(&mut ranges.map(in_memory)),
            Kind::Held(_) => {}
            Kind::Fetched(cache) => cache.announce(ranges),
        }
    }

    /// Makes ranges present, together with those that have been announced.
    pub(super) fn fetch(&self, ranges: &[Range<u64>]) -> Result<()> {
        if let Kind::Fetched(cache) = &self.kind { cache.fetch(ranges) } else { Ok(()) }
    }

    pub(super) fn load(&self, range: Range<u64>) {
        self.as_map().into_iter().for_each(|map| map.load(in_memory(range.clone())));
    }

    /// Says whether blocks have been given back.
    pub(super) fn shrink_to(&mut self, bytes: usize) -> Result<bool> {
        match &mut self.kind {
            Kind::Fetched(cache) if cache.bytes_held() > bytes => {
                cache.clear()?;
                self.memory = cache.memory();
                Ok(true)
            }
            _ => Ok(false),
        }
    }
}

fn in_memory(range: Range<u64>) -> Range<usize> {
    range.start as usize..range.end as usize
}
