//! The new values of an update, kept in a scratch file until it is known how to store them.

use std::path::{Path, PathBuf};

use super::budget::Budget;
use super::progress::{Callback, Reporter, TICK_ROWS};
use super::sorter::{Sorter, take_u32};
use super::spill::{self, fields};
use super::{BuildOptions, Context};
use crate::format::Datum;
use crate::os::RecordWriter;
use crate::{Result, Schema};

/// The bytes of a [`Cell`] as a sort key.
const KEY_BYTES: usize = 12;

/// A row, by the place of its segment.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub segment: usize,
    pub row: u32,
}

/// A row's value in one column.
#[derive(Clone, Copy)]
pub(crate) struct Cell<'a> {
    pub column: usize,
    pub datum: Datum<'a>,
}

pub(crate) struct ChangeLog {
    /// For each row: its place, and then the column and the datum of each cell.
    records: RecordWriter,
    record: Vec<u8>,
    pub rows: usize,
    cells: usize,
    largest_row: usize,
    scratch: PathBuf,
    reporter: Reporter,
}

impl ChangeLog {
    pub fn new(scratch: &Path) -> Result<Self> {
        let (records, reporter) = (RecordWriter::new(scratch)?, Reporter::new(None));
        Ok(Self {
            records,
            record: Vec::new(),
            rows: 0,
            cells: 0,
            largest_row: 0,
            scratch: scratch.into(),
            reporter,
        })
    }

    pub fn on_progress(&mut self, callback: Callback) {
        self.reporter.set_callback(callback);
    }

    /// Tells how many rows have been looked at, whether they changed or not. It fails if the update is to stop.
    pub fn report(&self, rows: usize) -> Result<()> {
        if rows.is_multiple_of(TICK_ROWS) { self.reporter.set_rows(rows) } else { Ok(()) }
    }

    pub fn push(&mut self, place: Place, cells: &[Cell]) -> Result<()> {
        self.record.clear();
        self.record.extend([place.segment as u32, place.row].map(u32::to_be_bytes).as_flattened());
        for cell in cells {
            spill::put(Datum::Number(cell.column as i64), &mut self.record);
            spill::put(cell.datum, &mut self.record);
        }
        (self.rows, self.cells) = (self.rows + 1, self.cells + cells.len());
        self.largest_row = self.largest_row.max(self.record.len());
        self.records.push(&self.record)
    }

    /// Visits the rows as they came.
    pub fn for_each_row(
        &mut self,
        visit: impl FnMut(Place, &mut dyn Iterator<Item = Cell>) -> Result<()>,
    ) -> Result<()> {
        self.records.flush()?;
        self.read(visit)
    }

    /// Visits the cells by segment, then by column, then by row. It leaves half of the memory to the visitor.
    pub fn for_each_cell(
        mut self,
        options: &BuildOptions,
        mut visit: impl FnMut(Place, Cell) -> Result<()>,
    ) -> Result<()> {
        self.records.flush()?;
        let schema = Schema::new(1);
        let budget = Budget::new(&schema, options, 0, self.largest_row)?;
        let context = Context::for_columns(&schema, options, &self.scratch, budget, &self.reporter)?;
        let bytes = self.records.offset() + (KEY_BYTES * self.cells) as u64;
        let (mut sorter, mut payload) =
            (Sorter::new(&context, budget.working / 4, self.cells, bytes)?, Vec::new());
        self.read(|place, cells| {
            for Cell { column, datum } in cells {
                payload.clear();
                spill::put(datum, &mut payload);
                let key = [place.segment as u32, column as u32, place.row].map(u32::to_be_bytes);
                sorter.push(key.as_flattened(), &[&payload])?;
            }
            Ok(())
        })?;
        sorter.drain(|mut key, payload| {
            let [segment, column, row] = std::array::from_fn(|_| take_u32(&mut key));
            let datum = fields(payload).next().unwrap_or(Datum::Null);
            visit(Place { segment: segment as usize, row }, Cell { column: column as usize, datum })
        })
    }

    fn read(&self, mut visit: impl FnMut(Place, &mut dyn Iterator<Item = Cell>) -> Result<()>) -> Result<()> {
        let (mut reader, mut seen) = (self.records.reader(), 0);
        while let Some(mut record) = reader.next(self.records.file())? {
            let place = Place { segment: take_u32(&mut record) as usize, row: take_u32(&mut record) };
            let mut fields = fields(record);
            let mut cells = std::iter::from_fn(|| match (fields.next()?, fields.next()?) {
                (Datum::Number(column), datum) => Some(Cell { column: column as usize, datum }),
                _ => None,
            });
            visit(place, &mut cells)?;
            self.reporter.tick(seen)?;
            seen += 1;
        }
        Ok(())
    }
}
