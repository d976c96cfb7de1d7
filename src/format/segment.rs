//! One file of an index, with the rows that have been deleted from it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use zerocopy::IntoBytes;

use super::IndexFile;
use crate::os::mapping;
use crate::util::bits::is_set;
use crate::{Error, Id, Result};

#[derive(Clone)]
pub(crate) struct Segment {
    pub file: Arc<IndexFile>,
    pub path: Option<PathBuf>,
    /// A bit for each row, or empty where none is deleted.
    pub deleted: Arc<[u64]>,
    pub live_rows: usize,
}

impl Segment {
    pub fn open(path: &Path) -> Result<Self> {
        let file = IndexFile::parse(mapping::map(path)?).map_err(|error| error.in_file(path))?;
        Ok(Self::new(file, Some(path.to_owned())))
    }

    pub fn new(file: IndexFile, path: Option<PathBuf>) -> Self {
        Self { live_rows: file.rows(), file: Arc::new(file), path, deleted: Arc::new([]) }
    }

    /// The directory's checksum. It covers every section's checksum, so it identifies the file.
    pub fn checksum(&self) -> u32 {
        crc32fast::hash(self.file.entries().as_bytes())
    }

    /// Deletes a row, and says whether it was live. It stays live in clones of the segment.
    pub fn delete(&mut self, row: u32) -> bool {
        if self.is_deleted(row) {
            return false;
        }
        if self.deleted.is_empty() {
            self.deleted = std::iter::repeat_n(0, self.file.rows().div_ceil(64)).collect();
        }
        Arc::make_mut(&mut self.deleted)[row as usize / 64] |= 1 << (row % 64);
        self.live_rows -= 1;
        true
    }

    pub fn is_deleted(&self, row: u32) -> bool {
        is_set(&self.deleted, row as usize)
    }

    /// The row with this id, unless it is deleted.
    pub fn find(&self, id: &Id) -> Option<u32> {
        self.file.ids().find(self.file.id_order(), id.into()).filter(|&row| !self.is_deleted(row))
    }

    pub fn id(&self, row: u32) -> Result<Id> {
        self.file.ids().id(row).ok_or_else(|| self.damaged("an id"))
    }

    /// The error for damage that a read has run into.
    pub fn damaged(&self, what: &str) -> Error {
        self.blame(Error::corrupt(format!("{what} is damaged; `khi-inspect verify` shows where")))
    }

    /// Names this segment's file in an error.
    pub fn blame(&self, error: Error) -> Error {
        match &self.path {
            Some(path) => error.in_file(path),
            None => error,
        }
    }
}
