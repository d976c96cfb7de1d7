//! Where the bytes of a file come from. Each source has one range of addresses for the whole file.
#![allow(unsafe_code)]

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::ptr::NonNull;
use std::sync::Arc;

use super::BATCH_BYTES;
use super::cache::Cache;
use super::fetcher::{Fetcher, HostedFile, Piece, parts};
#[cfg(feature = "fs")]
use crate::os::DiskFile;
use crate::os::mapping::{Map, ReadAhead, Reserved, Sweep};
use crate::{Error, Result};

/// Bytes that are summed at a time.
const CHUNK_BYTES: u64 = 256 << 10;

pub(crate) struct Source {
    kind: Kind,
    /// It starts on a multiple of 8, and lives as long as `kind`.
    memory: NonNull<[u8]>,
    /// What errors call it.
    path: Option<PathBuf>,
    is_remote: bool,
}

enum Kind {
    Mapped(Map),
    Held(#[expect(dead_code, reason = "it owns the memory")] Box<dyn Send + Sync>),
    /// Blocks are copied into memory as they are needed.
    Fetched(Arc<Cache>),
}

// SAFETY: `memory` only points into `kind`, which threads may share.
unsafe impl Send for Source {}
// SAFETY: as above.
unsafe impl Sync for Source {}

impl Source {
    pub fn map(path: &Path) -> Result<Self> {
        let map = Map::open(path)?;
        let (memory, path) = (map.bytes().into(), Some(path.to_owned()));
        Ok(Self { memory, kind: Kind::Mapped(map), path, is_remote: false })
    }

    /// Copies the bytes only if they are misaligned.
    pub fn hold(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        // Boxed first, since moving an array would change its address.
        let bytes = Box::new(bytes);
        let given = (*bytes).as_ref();
        if given.as_ptr().addr().is_multiple_of(8) {
            return Ok(Self { memory: given.into(), kind: Kind::Held(bytes), path: None, is_remote: false });
        }
        let copy = Reserved::new(given.len() as u64)?;
        // SAFETY: the memory is new, and has the length of the bytes.
        unsafe {
            copy.addresses().cast::<u8>().as_ptr().copy_from_nonoverlapping(given.as_ptr(), given.len())
        };
        Ok(Self { memory: copy.addresses(), kind: Kind::Held(Box::new(copy)), path: None, is_remote: false })
    }

    /// Reads a file without mapping it. A mapped page brings its neighbours along and stays resident, so only this
    /// way can a reader keep to a memory budget.
    #[cfg(feature = "fs")]
    pub fn copy_from(path: &Path) -> Result<Self> {
        Self::copy_of(DiskFile::open(path)?)
    }

    #[cfg(feature = "fs")]
    pub fn copy_of(file: DiskFile) -> Result<Self> {
        let (path, size, start) = (file.path().to_owned(), file.size()?, Vec::new());
        Self::hosted(&path, HostedFile { size, start, fetcher: Box::new(file), memory: u64::MAX })
    }

    pub(super) fn hosted(
        path: &Path,
        HostedFile { size, start, fetcher, memory }: HostedFile,
    ) -> Result<Self> {
        let is_remote = fetcher.is_remote();
        let cache = Cache::new(size, fetcher, memory).map_err(|error| error.in_file(path))?;
        cache.keep(&[Piece { start: 0, bytes: start }], false);
        Ok(Self {
            memory: cache.memory(),
            kind: Kind::Fetched(cache.into()),
            path: Some(path.into()),
            is_remote,
        })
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
        if let Some(cache) = self.as_cache() {
            let mut missing = parts(range.clone(), BATCH_BYTES).filter(|part| !cache.has(part));
            missing.try_for_each(|part| cache.fetch_unverified(&part))?;
        }
        let len = range.end.saturating_sub(range.start) as usize;
        // SAFETY: the range lies within the memory and is present, so khi writes to it no more.
        Ok(unsafe { std::slice::from_raw_parts(self.memory.cast().add(range.start as usize).as_ptr(), len) })
    }

    /// The CRC-32 of a range, which may be far larger than the memory that this takes.
    pub fn checksum(&self, range: Range<u64>) -> Result<u32> {
        if self.is_remote {
            return self.unverified(range).map(crc32fast::hash);
        }
        // Reading ahead would bring in far more than a small range.
        let sweep = (range.end - range.start > CHUNK_BYTES).then(|| self.sweep());
        let mut hasher = crc32fast::Hasher::new();
        for start in range.clone().step_by(CHUNK_BYTES as usize) {
            let chunk = start..range.end.min(start + CHUNK_BYTES);
            match &self.kind {
                Kind::Fetched(cache) if sweep.is_some() => {
                    cache.fetcher().fetch(&[chunk])?.iter().for_each(|piece| hasher.update(&piece.bytes));
                }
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
            Kind::Fetched(_) => self.is_remote,
        }
    }

    /// Whether each batch of missing blocks costs a round trip over a network. What is cached does not change it.
    #[inline]
    pub fn is_remote(&self) -> bool {
        self.is_remote
    }

    /// The bytes of it that stay in memory at most, if khi and not the system sees to that.
    pub fn memory_limit(&self) -> Option<u64> {
        self.as_cache().map(|cache| cache.limit())
    }

    /// Something in the file is damaged, so no copy of it is to be read again.
    pub fn forget(&self) {
        self.as_cache().into_iter().for_each(|cache| cache.fetcher().forget(0..self.len()));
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

    #[inline]
    pub(super) fn as_cache(&self) -> Option<&Arc<Cache>> {
        if let Kind::Fetched(cache) = &self.kind { Some(cache) } else { None }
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
        self.as_map().into_iter().for_each(|map| map.announce(&mut ranges.map(in_memory)));
    }

    pub(super) fn load(&self, range: Range<u64>) {
        self.as_map().into_iter().for_each(|map| map.load(in_memory(range.clone())));
    }

    /// Says whether blocks have been given back.
    pub(super) fn shrink_to(&mut self, bytes: usize) -> Result<bool> {
        let Kind::Fetched(cache) = &mut self.kind else { return Ok(false) };
        let Some(cache) = Arc::get_mut(cache) else { return Ok(false) };
        if cache.bytes_held() <= bytes as u64 {
            return Ok(false);
        }
        cache.clear()?;
        self.memory = cache.memory();
        Ok(true)
    }
}

#[cfg(feature = "fs")]
impl Fetcher for DiskFile {
    fn fetch(&self, ranges: &[Range<u64>]) -> Result<Vec<Piece>> {
        let read = |&Range { start, end }| {
            let mut bytes = vec![0; (end - start) as usize];
            self.read_at(start, &mut bytes).map(|()| Piece { start, bytes })
        };
        ranges.iter().map(read).collect()
    }

    fn is_remote(&self) -> bool {
        false
    }
}

fn in_memory(range: Range<u64>) -> Range<usize> {
    range.start as usize..range.end as usize
}
