//! One file of an index, with the rows that have been deleted from it.

use std::path::Path;
use std::sync::Arc;

use super::{Datum, IndexFile, Key, StoredVector};
use crate::os::mapping::ReadAhead;
use crate::os::memory;
use crate::read::{Array, Source};
use crate::schema::Origin;
use crate::util::bits::is_set;
use crate::{Error, Id, Result, Schema, Value};

#[derive(Clone)]
pub(crate) struct Segment {
    pub file: Arc<IndexFile>,
    /// That of its index. The file has an earlier one if its collection's columns have changed since.
    pub schema: Arc<Schema>,
    /// A bit for each row, or empty where none is deleted.
    pub deleted: Arc<[u64]>,
    pub live_rows: usize,
}

impl Segment {
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(Source::map(path)?)
    }

    pub fn new(source: Source) -> Result<Self> {
        let file = IndexFile::open(source)?;
        let schema = Arc::new(file.metadata.schema.clone());
        Ok(Self { live_rows: file.rows(), file: Arc::new(file), schema, deleted: Arc::new([]) })
    }

    pub fn path(&self) -> Option<&Path> {
        self.file.container.source().path()
    }

    /// Where the file keeps a stored column of the index.
    #[inline]
    pub fn origin(&self, column: usize) -> Origin {
        self.schema.origin(column, &self.file.metadata.schema)
    }

    /// The directory's checksum. It covers every section's checksum, so it identifies the file.
    pub fn checksum(&self) -> u32 {
        self.file.container.header.directory_crc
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
    pub fn read_ahead_for(&self, rows: u64) -> Option<ReadAhead> {
        const ROWS_PER_READ_ROW: u64 = 256;
        let are_many = rows * ROWS_PER_READ_ROW >= self.file.rows() as u64;
        let source = self.file.container.source();
        (are_many && !source.is_remote() && source.len() <= memory::cache_room().all)
            .then(|| source.read_ahead())?
    }

    pub fn is_deleted(&self, row: u32) -> bool {
        is_set(&self.deleted, row as usize)
    }

    /// The row with this id, unless it is deleted.
    pub fn find(&self, id: Key) -> Result<Option<u32>> {
        let row = self.file.read(|| self.file.ids().find(self.file.id_order(), id))?;
        Ok(row.filter(|&row| !self.is_deleted(row)))
    }

    pub fn id(&self, row: u32) -> Result<Id> {
        self.file.read(|| self.file.ids().id(row))?.ok_or_else(|| self.damaged("an id"))
    }

    /// The row at this place of the input.
    pub fn row_by_input(&self, place: usize) -> Result<u32> {
        self.listed_row(self.file.input_order(), place)
    }

    /// The row with this rank among the ids.
    pub fn row_by_id(&self, rank: usize) -> Result<u32> {
        self.listed_row(self.file.id_order(), rank)
    }

    fn listed_row(&self, order: Array<u32>, at: usize) -> Result<u32> {
        let row = Some(self.file.read(|| *order.at(at))?).filter(|&row| (row as usize) < self.file.rows());
        row.ok_or_else(|| self.damaged("the order of the rows"))
    }

    pub fn vector(&self, row: u32) -> Result<StoredVector<'_>> {
        self.file.read(|| self.file.vectors().get(row))
    }

    /// A row's value in a column of the index.
    pub fn value(&self, column: usize, row: u32) -> Result<Value<'_>> {
        let described = &self.schema.columns()[column];
        let datum = |own: usize| self.file.column(own).datum(row);
        let value = self.file.read(|| match self.origin(column) {
            Origin::Same(own) => datum(own).and_then(|datum| datum.to_value(described.kind)),
            Origin::Integers(own) => datum(own).map(Datum::widened),
            Origin::Nulls => Some(Value::Null),
        })?;
        value.ok_or_else(|| self.damaged(&format!("a value of column {:?}", described.name)))
    }

    /// The error for bytes that have their checksums, but break a rule.
    pub fn damaged(&self, what: &str) -> Error {
        self.blame(Error::corrupt(format!("{what} is damaged; `khi-inspect verify` shows where")))
    }

    /// Names this segment's file in an error.
    pub fn blame(&self, error: Error) -> Error {
        self.file.container.source().blame(error)
    }
}
