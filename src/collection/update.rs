//! An update: finding the values that change, and storing them in the cheaper of two ways.
//!
//! Many go into column files, which leave the vectors and the graphs alone but have a value for every row of their
//! segment. A few rows are written anew instead, as a small segment, and so are those whose indexed words change.

use std::collections::BTreeSet;

use super::column_rewrite::ColumnRewrite;
use super::reader::Reader;
use super::transaction::Transaction;
use super::vectors::{self, VectorCopier};
use crate::build::{Cell, ChangeLog, Place};
use crate::format::collection::OwnedKey;
use crate::{Error, Filter, Result};

/// Writing a row anew, and merging it later, takes about as long as writing this many values of a column file.
const VALUES_PER_ROW: u64 = 2_048;
/// So does this much text, for each value.
const TEXT_BYTES_PER_VALUE: u64 = 32;
/// However wide the columns, an update of more than one row in this many leaves the vectors alone.
const LEAST_ROWS_PER_NEW_ROW: u64 = 256;

pub(crate) struct Updater {
    /// One for each part of the transaction.
    readers: Vec<Reader>,
    /// For each part, a bit for each row that has been named.
    named: Vec<Vec<u64>>,
    pub log: ChangeLog,
    /// The parts and columns in which a value changes.
    touched: BTreeSet<(usize, usize)>,
    /// The rows that have been named, whether they change or not.
    pub rows: u64,
    /// Why the update cannot be finished.
    failure: Option<Error>,
}

impl Updater {
    pub fn new(transaction: &Transaction) -> Result<Self> {
        let parts = &transaction.parts;
        let named = parts.iter().map(|part| vec![0; part.segment.file.rows().div_ceil(64)]).collect();
        let (readers, log) =
            (Reader::for_each(parts, transaction.cache_bytes()), ChangeLog::new(transaction.scratch())?);
        Ok(Self { readers, named, log, touched: BTreeSet::new(), rows: 0, failure: None })
    }

    /// The live row with this id.
    pub fn find(&mut self, transaction: &Transaction, id: &OwnedKey) -> Result<Option<Place>> {
        for (segment, (part, reader)) in transaction.parts.iter().zip(&mut self.readers).enumerate() {
            if part.id_bounds().covers(id)
                && let Some(row) = reader.find(id)?
            {
                return Ok(Some(Place { segment, row }));
            }
        }
        Ok(None)
    }

    /// Gives a row these values. `input_row` is what an error calls it.
    pub fn change(&mut self, place: Place, cells: &[Cell], input_row: u64) -> Result<()> {
        self.log.report(self.rows as usize)?;
        let segment = self.readers[place.segment].segment()?;
        let mut changed = Vec::with_capacity(cells.len());
        for &cell in cells {
            changed.extend((segment.datum(cell.column, place.row)? != cell.datum).then_some(cell));
        }
        let (word, bit) = (&mut self.named[place.segment][place.row as usize / 64], 1 << (place.row % 64));
        if *word & bit != 0 {
            let repeat = Error::invalid(format!("the id {} is repeated", segment.id(place.row)?.quoted()));
            self.failure.get_or_insert(repeat.at_row(input_row));
        }
        (*word, self.rows) = (*word | bit, self.rows + 1);
        if changed.is_empty() {
            return Ok(());
        }
        self.touched.extend(changed.iter().map(|cell| (place.segment, cell.column)));
        self.log.push(place, &changed).inspect_err(|_| {
            self.failure
                .get_or_insert_with(|| Error::invalid("the update cannot finish after a write has failed"));
        })
    }

    /// Gives these values to every row that passes.
    pub fn change_where(&mut self, transaction: &Transaction, filter: &Filter, cells: &[Cell]) -> Result<()> {
        let selection = transaction.selection(filter)?;
        for (segment, part) in transaction.parts.iter().enumerate() {
            let matches = selection.in_segment(&part.segment)?;
            matches.rows().try_for_each(|row| self.change(Place { segment, row }, cells, self.rows))?;
        }
        Ok(())
    }

    pub fn finish(self, transaction: &mut Transaction) -> Result<()> {
        let Self { readers, mut log, touched, rows, failure, .. } = self;
        failure.map_or(Ok(()), Err)?;
        (transaction.added, transaction.removed) = (rows, rows);
        // What follows needs the memory of their caches.
        drop(readers);
        // A segment has one index for the words of all its columns.
        let word_columns = transaction.schema().word_columns();
        let changes_words = touched.iter().any(|(_, column)| word_columns.contains(column));
        match log.rows {
            0 => Ok(()),
            rows if changes_words || are_few(rows as u64, &touched, transaction) => {
                write_rows(&mut log, transaction)
            }
            _ => write_columns(log, transaction),
        }
    }
}

fn are_few(changed_rows: u64, touched: &BTreeSet<(usize, usize)>, transaction: &Transaction) -> bool {
    let (mut values, mut rows, mut last_part) = (0, 0, None);
    for &(part, column) in touched {
        let segment = &transaction.parts[part].segment;
        let text = segment.stored_column(column).map_or(0, |own| segment.file.column(own).text.len());
        values += segment.file.rows() as u64 + text as u64 / TEXT_BYTES_PER_VALUE;
        rows += if last_part.replace(part) == Some(part) { 0 } else { segment.file.rows() as u64 };
    }
    changed_rows * VALUES_PER_ROW <= values && changed_rows * LEAST_ROWS_PER_NEW_ROW <= rows
}

/// Builds the changed rows into a segment, with their vectors as they are stored.
fn write_rows(log: &mut ChangeLog, transaction: &mut Transaction) -> Result<()> {
    let (number, mut builder) = transaction.build(Some(log.rows as u64))?;
    let mut readers = Reader::for_each(&transaction.parts, transaction.cache_bytes());
    let parts = &mut transaction.parts;
    let (store, quantizer) = vectors::common_store(parts.iter().map(|part| &*part.segment.file));
    builder.store_as(store, quantizer);
    log.for_each_row(|place, cells| {
        let mut row = readers[place.segment].row(place.row)?;
        for Cell { column, datum } in cells {
            let value = datum.to_value(row.segment.schema.columns()[column].kind);
            row.values[column] = value.ok_or_else(|| Error::corrupt("a scratch file is damaged"))?;
        }
        parts[place.segment].segment.delete(place.row);
        VectorCopier::new(&row.segment.file, &builder).push(&row, &mut builder)
    })?;
    drop(readers);
    builder.finish()?;
    let fresh = transaction.open_part(number, false)?;
    transaction.parts.extend(fresh);
    transaction.merge_tiers()
}

fn write_columns(log: ChangeLog, transaction: &mut Transaction) -> Result<()> {
    let mut current: Option<ColumnRewrite> = None;
    log.for_each_cell(&transaction.build_options(None), |place, Cell { column, datum }| {
        if let Some(done) =
            current.take_if(|rewrite| (rewrite.part, rewrite.column) != (place.segment, column))
        {
            done.finish(transaction)?;
        }
        let rewrite = match &mut current {
            Some(rewrite) => rewrite,
            None => current.insert(ColumnRewrite::new(transaction, place.segment, column)?),
        };
        rewrite.set(place.row, datum)
    })?;
    current.map_or(Ok(()), |last| last.finish(transaction))
}
