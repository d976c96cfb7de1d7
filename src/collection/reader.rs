//! Reading a segment within the memory budget.

use std::ops::Range;
use std::sync::Arc;

use super::part::Part;
use crate::format::collection::{Bounds, OwnedKey};
use crate::format::{Datum, Segment, StoredVector};
use crate::read::Source;
use crate::schema::Origin;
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
    /// Holds on to about `memory` bytes of the files.
    pub fn new(segment: &Segment, memory: usize) -> Self {
        let memory = memory.max(LEAST_BYTES * segment.file.files().count());
        Self { segment: segment.reopened(Source::copy_from), memory }
    }

    /// One for each part, with its share of the memory.
    pub fn for_each(parts: &[Part], memory: usize) -> Vec<Self> {
        let all_rows: u128 = parts.iter().map(|part| u128::from(part.entry.rows)).sum();
        let share = |part: &Part| (memory as u128 * u128::from(part.entry.rows) / all_rows) as usize;
        parts.iter().map(|part| Self::new(&part.segment, share(part))).collect()
    }

    /// For one step of reading. It first makes room.
    pub fn segment(&mut self) -> Result<&Segment> {
        if let Some(file) = Arc::get_mut(&mut self.segment.file) {
            file.shrink_to(self.memory)?;
        }
        Ok(&self.segment)
    }

    /// The least and greatest value of each stored column.
    pub fn bounds(&mut self) -> Result<Vec<Bounds>> {
        let file = &self.segment.file;
        let (columns, rows) = (file.metadata.shapes.len() + file.column_files.len(), file.rows() as u32);
        let of_column = |column| {
            let (kind, mut bounds) = (self.segment.file.column(column).kind, Bounds::NONE);
            self.for_each_stored(column, 0..rows, |_, _, datum| {
                bounds.widen(datum.key(kind));
                Ok(())
            })?;
            Ok(bounds.shortened())
        };
        (0..columns).map(of_column).collect()
    }

    /// Visits some rows' values in a column of the collection. Those of deleted rows are null.
    pub fn for_each_live_value(
        &mut self,
        column: usize,
        mut rows: Range<u32>,
        mut visit: impl FnMut(Datum) -> Result<()>,
    ) -> Result<()> {
        match self.segment.origin(column) {
            origin @ (Origin::Same(own) | Origin::Integers(own)) => {
                self.for_each_stored(own, rows, |segment, row, datum| {
                    visit(if segment.is_deleted(row) { Datum::Null } else { datum.read_as(origin) })
                })
            }
            Origin::Nulls => rows.try_for_each(|_| visit(Datum::Null)),
        }
    }

    /// If it fails, what `visit` has got may be anything.
    fn for_each_stored(
        &mut self,
        column: usize,
        mut rows: Range<u32>,
        mut visit: impl FnMut(&Segment, u32, Datum) -> Result<()>,
    ) -> Result<()> {
        while !rows.is_empty() {
            let segment = self.segment()?;
            let (file, column) = segment.file.holder(column);
            let (column, mut bytes) = (file.column(column), 0);
            file.container.read(|| {
                while let Some(row) = (bytes < LEAST_BYTES).then(|| rows.next()).flatten() {
                    let datum = column.datum(row).ok_or_else(|| segment.damaged("a text"))?;
                    bytes += size_of::<Datum>() + if let Datum::Text(text) = datum { text.len() } else { 0 };
                    visit(segment, row, datum)?;
                }
                Result::<()>::Ok(())
            })??;
        }
        Ok(())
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
