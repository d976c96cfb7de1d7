//! One file of an index, with the rows that have been deleted from it.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::{ColumnFile, Datum, IndexFile, Key, StoredVector, ZONE_ROWS};
use crate::os::mapping::ReadAhead;
use crate::os::memory;
use crate::read::{Array, Source, in_step};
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

    pub fn is_remote(&self) -> bool {
        self.file.container.source().is_remote()
    }

    /// The same segment from sources of its own. If a later commit has removed a file, or too many are open, it shares
    /// those of this one instead.
    pub fn reopened(&self, source: fn(&Path) -> Result<Source>) -> Self {
        let again = |old: &IndexFile, open: &dyn Fn(Source) -> Result<IndexFile>| {
            let new = open(source(old.container.source().path()?).ok()?).ok()?;
            (new.checksum() == old.checksum()).then_some(new)
        };
        let column_again = |&ColumnFile { column, ref file }: &ColumnFile| {
            Some(ColumnFile {
                column,
                file: again(file, &|source| Ok(ColumnFile::open(column, source)?.file))?,
            })
        };
        let file = again(&self.file, &IndexFile::open).and_then(|mut file| {
            file.column_files = self.file.column_files.iter().map(column_again).collect::<Option<_>>()?;
            Some(Arc::new(file))
        });
        Self { file: file.unwrap_or_else(|| Arc::clone(&self.file)), ..self.clone() }
    }

    /// The stored column of the file that has the values of a column of the index, whatever their type.
    pub fn stored_column(&self, column: usize) -> Option<usize> {
        let own = || (column < self.file.metadata.schema.columns().len()).then_some(column);
        self.in_column_file(column).map(|at| self.file.metadata.shapes.len() + at).or_else(own)
    }

    /// Where the file keeps a stored column of the index.
    #[inline]
    pub fn origin(&self, column: usize) -> Origin {
        let Some(at) = self.in_column_file(column) else {
            return self.schema.origin(column, &self.file.metadata.schema);
        };
        let then = self.file.column_files[at].file.metadata.schema.columns()[0].kind;
        let now = self.schema.columns()[column].kind;
        Origin::of(self.file.metadata.shapes.len() + at, then, now)
    }

    #[inline]
    fn in_column_file(&self, column: usize) -> Option<usize> {
        self.file.column_files.binary_search_by_key(&column, |file| file.column).ok()
    }

    pub fn checksum(&self) -> u32 {
        self.file.checksum()
    }

    /// The size of its files.
    pub fn size_bytes(&self) -> u64 {
        self.file.files().map(|file| file.container.source().len()).sum()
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
        (are_many && source.len() <= memory::cache_room().all).then(|| source.read_ahead())?
    }

    pub fn is_deleted(&self, row: u32) -> bool {
        is_set(&self.deleted, row as usize)
    }

    /// The row with this id, unless it is deleted.
    pub fn find(&self, id: Key) -> Result<Option<u32>> {
        let (ids, order) = (self.file.ids(), self.file.id_order());
        let order = if self.is_remote() { order.part(self.ranks_around(id)?) } else { order };
        let row = self.file.container.read(|| ids.find(order, id))?;
        Ok(row.filter(|&row| !self.is_deleted(row)))
    }

    /// A few ranks among the ids, outside of which this id is not. Bisection would take a round or more for each
    /// halving, so this tries many ranks at once.
    fn ranks_around(&self, id: Key) -> Result<Range<usize>> {
        const PROBES: usize = 64;
        let (ids, order) = (self.file.ids(), self.file.id_order());
        let is_past = |&rank: &usize| {
            let key = || ids.present_datum(*order.at(rank)).and_then(|datum| datum.key(ids.kind));
            self.file.container.read(|| key() > Some(id))
        };
        let mut ranks = 0..order.len();
        while ranks.len() > 1 {
            let probes: Vec<_> = ranks.clone().step_by(ranks.len().div_ceil(PROBES)).skip(1).collect();
            let before = in_step(&probes, is_past)?.iter().take_while(|&&is_past| !is_past).count();
            ranks =
                *probes[..before].last().unwrap_or(&ranks.start)..*probes.get(before).unwrap_or(&ranks.end);
        }
        Ok(ranks)
    }

    pub fn id(&self, row: u32) -> Result<Id> {
        self.file.container.read(|| self.file.ids().id(row))?.ok_or_else(|| self.damaged("an id"))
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
        let row = Some(self.file.container.read(|| *order.at(at))?)
            .filter(|&row| (row as usize) < self.file.rows());
        row.ok_or_else(|| self.damaged("the order of the rows"))
    }

    pub fn vector(&self, row: u32) -> Result<StoredVector<'_>> {
        self.file.container.read(|| {
            let vector = self.file.vectors().get(row);
            self.file.bytes().lend(vector.bytes);
            vector
        })
    }

    /// Announces what a search reads of a row that it returns, with these columns or else all. Of a text, that is only where
    /// it lies.
    pub fn announce_hit(&self, row: u32, columns: Option<&[usize]>) {
        let (file, all) = (&self.file, 0..self.schema.columns().len());
        let wanted = all.filter(|column| columns.is_none_or(|columns| columns.contains(column)));
        for column in wanted.filter_map(|column| self.origin(column).place()).map(|own| file.column(own)) {
            file.bytes().announce([column.part(row)]);
            let zone = row as usize / ZONE_ROWS;
            file.bytes().announce(column.has_nulls_near(row).then(|| column.buckets.chunk(zone, 1)));
        }
        file.bytes().announce([file.ids().part(row), file.vectors().part(row)]);
    }

    /// A row's value in a column of the index.
    pub fn value(&self, column: usize, row: u32) -> Result<Value<'_>> {
        let value = self.datum(column, row)?.to_value(self.schema.columns()[column].kind);
        value.ok_or_else(|| self.damaged_value(column))
    }

    /// The same as the column's type would store it today.
    pub fn datum(&self, column: usize, row: u32) -> Result<Datum<'_>> {
        let origin = self.origin(column);
        let Some(own) = origin.place() else { return Ok(Datum::Null) };
        let (file, own) = self.file.holder(own);
        let datum = file.container.read(|| {
            let column = file.column(own);
            let datum =
                if column.has_nulls_near(row) { column.datum(row) } else { column.present_datum(row) };
            if let Some(Datum::Text(text)) = datum {
                file.bytes().lend(text);
            }
            datum
        })?;
        Ok(datum.ok_or_else(|| self.damaged_value(column))?.read_as(origin))
    }

    pub fn damaged_value(&self, column: usize) -> Error {
        let (file, _) = self.file.holder(self.stored_column(column).unwrap_or(0));
        file.container
            .source()
            .blame(damage(&format!("a value of column {:?}", self.schema.columns()[column].name)))
    }

    /// The error for bytes that have their checksums, but break a rule.
    pub fn damaged(&self, what: &str) -> Error {
        self.blame(damage(what))
    }

    /// Names this segment's file in an error.
    pub fn blame(&self, error: Error) -> Error {
        self.file.container.source().blame(error)
    }
}

fn damage(what: &str) -> Error {
    Error::corrupt(format!("{what} is damaged; `khi-inspect verify` shows where"))
}
