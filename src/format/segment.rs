//! One file of an index, with the rows that have been deleted from it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use zerocopy::IntoBytes;

use super::IndexFile;
use crate::os::mapping::{self, ReadAhead};
use crate::schema::Origin;
use crate::util::bits::is_set;
use crate::{Error, Id, Result, Schema};

#[derive(Clone)]
pub(crate) struct Segment {
    pub file: Arc<IndexFile>,
    /// That of its index. The file has an earlier one if its collection's columns have changed since.
    pub schema: Arc<Schema>,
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
        let schema = Arc::new(file.metadata.schema.clone());
        Self { live_rows: file.rows(), file: Arc::new(file), schema, path, deleted: Arc::new([]) }
    }

    /// Where the file keeps a stored column of the index.
    #[inline]
    pub fn origin(&self, column: usize) -> Origin {
        self.schema.origin(column, &self.file.metadata.schema)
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

    /// For a caller who will read this many rows in the input's order, which leads all over the file. Reading ahead
    /// pays if they touch a good part of its pages, and those stay in memory until their turn.
    pub fn read_ahead_for(&self, rows: u64) -> Option<ReadAhead<Arc<IndexFile>>> {
        const ROWS_PER_READ_ROW: u64 = 256;
        let are_many = rows * ROWS_PER_READ_ROW >= self.file.rows() as u64;
        (are_many && self.file.bytes().fits_in_memory()).then(|| ReadAhead::new(Arc::clone(&self.file)))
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
