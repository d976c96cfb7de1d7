//! Reading a segment within the memory budget.

use std::sync::Arc;

use crate::format::collection::{Bounds, OwnedKey};
use crate::format::{Segment, StoredVector};
use crate::read::Source;
use crate::{Result, Value};

/// Enough for the blocks that one search among the ids touches.
const LEAST_BYTES: usize = 256 << 10;

/// A segment whose blocks are copied from its file, and given back whenever they take too much memory.
pub(super) struct Reader {
    segment: Segment,
    memory: usize,
}

/// A row under the columns that its collection has today.
pub(super) struct StoredRow<'a> {
    pub segment: &'a Segment,
    pub values: Vec<Value<'a>>,
    /// Its id, if the collection has no id column.
    pub position: i64,
    pub vector: StoredVector<'a>,
}

impl Reader {
    /// Holds on to about `memory` bytes of the file. If a later commit has removed that, or too many files are open,
    /// the map serves instead.
    pub fn new(segment: &Segment, memory: usize) -> Self {
        let copy = segment.path().and_then(|path| Source::copy_from(path).and_then(Segment::new).ok());
        let copy = copy.filter(|copy| copy.checksum() == segment.checksum());
        let file = copy.map_or_else(|| Arc::clone(&segment.file), |copy| copy.file);
        Self { segment: Segment { file, ..segment.clone() }, memory: memory.max(LEAST_BYTES) }
    }

    /// For one step of reading. It first makes room.
    pub fn segment(&mut self) -> Result<&Segment> {
        if let Some(file) = Arc::get_mut(&mut self.segment.file) {
            file.container.bytes.shrink_to(self.memory)?;
        }
        Ok(&self.segment)
    }

    /// The least and greatest value of each stored column.
    pub fn bounds(&mut self) -> Result<Vec<Bounds>> {
        let (columns, rows) = (self.segment.file.metadata.shapes.len(), self.segment.file.rows() as u32);
        (0..columns).map(|column| Bounds::of((0..rows).map(|row| self.key(column, row)))).collect()
    }

    /// The first live row from this rank among the ids on, with its rank and its id.
    pub fn next_by_id(&mut self, first_rank: usize) -> Result<Option<(usize, OwnedKey)>> {
        for rank in first_rank..self.segment.file.rows() {
            let row = self.segment()?.row_by_id(rank)?;
            if !self.segment.is_deleted(row) {
                return Ok(Some((rank, self.key(self.segment.file.metadata.schema.stored_id(), row)?)));
            }
        }
        Ok(None)
    }

    /// The live row with this id.
    pub fn find(&mut self, id: &OwnedKey) -> Result<Option<u32>> {
        let segment = self.segment()?;
        id.view().map_or(Ok(None), |id| segment.find(id))
    }

    /// A row's value in a stored column of the segment's file.
    pub fn key(&mut self, column: usize, row: u32) -> Result<OwnedKey> {
        let segment = self.segment()?;
        let column = segment.file.column(column);
        let key =
            segment.file.read(|| column.datum(row).map(|datum| OwnedKey::new(datum.key(column.kind))))?;
        key.ok_or_else(|| segment.damaged("a text"))
    }

    pub fn row(&mut self, row: u32) -> Result<StoredRow<'_>> {
        let segment = self.segment()?;
        let values = (0..segment.schema.columns().len()).map(|column| segment.value(column, row));
        let position = match segment.schema.id_column() {
            Some(_) => 0,
            None => segment.id(row)?.as_int().ok_or_else(|| segment.damaged("an id"))?,
        };
        Ok(StoredRow {
            segment,
            values: values.collect::<Result<_>>()?,
            position,
            vector: segment.vector(row)?,
        })
    }
}
