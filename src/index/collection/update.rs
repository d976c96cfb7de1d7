//! New values on their way into rows of a collection.

use std::collections::HashMap;
use std::fmt;
use std::ops::ControlFlow;

use super::Commit;
use crate::build::{Cell, datum_in};
use crate::collection::{Lease, Transaction, Updater};
use crate::format::collection::OwnedKey;
use crate::schema::ListBuffer;
use crate::{BuildOptions, Error, ErrorKind, Filter, Id, Progress, Result, Schema, Value};

/// Takes changes to rows as a stream, and makes them in a [`Collection`](crate::Collection).
///
/// It holds the writer's lock. Nothing changes until [`finish`](Self::finish); dropping the update removes
/// everything that it wrote.
pub struct Update {
    // Dropped first, while the transaction still holds the lock.
    updater: Updater,
    columns: Columns,
    /// The unknown ids so far, if those are passed over.
    skipped: Option<u64>,
    transaction: Transaction,
}

/// Turns named values into cells.
struct Columns {
    /// The place of each column, by its name.
    places: HashMap<String, usize>,
    /// One for each value of a row, where a list is packed.
    lists: Vec<ListBuffer>,
}

impl Update {
    /// `untyped` is as in [`Transaction::take_columns`].
    pub(crate) fn new(
        lease: Lease,
        schema: &Schema,
        untyped: Option<&[String]>,
        options: &BuildOptions,
    ) -> Result<Self> {
        schema.validate()?;
        let mut transaction = Transaction::begin(lease, options)?;
        transaction.take_columns(schema, untyped)?;
        let places =
            transaction.schema().columns().iter().map(|column| column.name.clone()).zip(0..).collect();
        let columns = Columns { places, lists: Vec::new() };
        Ok(Self { updater: Updater::new(&transaction)?, columns, skipped: None, transaction })
    }

    /// As [`Builder::on_progress`](crate::Builder::on_progress). Each file that is written counts as a build.
    pub fn on_progress(&mut self, callback: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static) {
        self.transaction.on_progress(callback);
        self.transaction.callback().into_iter().for_each(|callback| self.updater.log.on_progress(callback));
    }

    /// As [`Batch::set_merge`](crate::Batch::set_merge). Only an update of a few rows ever merges.
    pub fn set_merge(&mut self, may_merge: bool) {
        self.transaction.may_merge = may_merge;
    }

    /// Has [`push`](Self::push) pass over unknown ids, which [`Commit::skipped`] then counts.
    pub fn skip_missing(&mut self) {
        self.skipped.get_or_insert(0);
    }

    /// Gives the row with this id these values, each with the name of its column. The row keeps its vector and its
    /// other values. A change that is refused is left out, and the update can go on.
    ///
    /// # Errors
    ///
    /// - [`UnknownId`](ErrorKind::UnknownId) if no row has the id.
    /// - [`InvalidInput`](ErrorKind::InvalidInput) if a name is that of no column, or of the id column.
    /// - Those of [`Builder::push`](crate::Builder::push).
    pub fn push(&mut self, id: impl Into<Id>, values: &[(&str, Value)]) -> Result<()> {
        let (id, row) = (id.into(), self.updater.rows + self.skipped.unwrap_or(0));
        let cells =
            self.columns.cells(self.transaction.schema(), values).map_err(|error| error.at_row(row))?;
        match (self.updater.find(&self.transaction, &OwnedKey::new(Some((&id).into())))?, &mut self.skipped) {
            (Some(place), _) => return self.updater.change(place, &cells, row),
            (None, Some(skipped)) => *skipped += 1,
            (None, None) => {
                return Err(Error::new(ErrorKind::UnknownId, format!("no row has the id {}", id.quoted()))
                    .at_row(row));
            }
        }
        Ok(())
    }

    /// Gives these values to every row that passed the filter before the update.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let mut update = papers.update(papers.schema())?;
    /// update.push_where(&papers.snapshot()?.filter("year < 2020")?, &[("year", 2020.into())])?;
    /// assert_eq!(update.finish()?.added, 1);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`push`](Self::push), and of a filter in [`Collection::delete_where`](crate::Collection::delete_where).
    pub fn push_where(&mut self, filter: &Filter, values: &[(&str, Value)]) -> Result<()> {
        let cells = self.columns.cells(self.transaction.schema(), values)?;
        self.updater.change_where(&self.transaction, filter, &cells)
    }

    /// Stores the values that differ from the old ones, and commits them.
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](ErrorKind::InvalidInput) if a row came twice, and those of
    /// [`Batch::finish`](crate::Batch::finish).
    pub fn finish(self) -> Result<Commit> {
        let Self { updater, transaction, skipped, .. } = self;
        let commit = Commit::new(transaction.commit_after(|transaction| updater.finish(transaction))?);
        Ok(Commit { skipped: skipped.unwrap_or(0), ..commit })
    }
}

impl Columns {
    /// Of two values for one column, the last counts.
    fn cells<'a>(&'a mut self, schema: &Schema, values: &[(&str, Value<'a>)]) -> Result<Vec<Cell<'a>>> {
        self.lists.resize_with(values.len().max(self.lists.len()), ListBuffer::default);
        let cell =
            |(&(name, value), list): (&(&str, Value<'a>), &'a mut ListBuffer)| match self.places.get(name) {
                Some(&column) if Some(column) != schema.id_column() => {
                    let datum =
                        datum_in(&schema.columns()[column], value, false, list).map_err(Error::invalid)?;
                    Ok(Cell { column, datum })
                }
                Some(_) => Err(Error::invalid(format!("column {name:?} holds the ids, which never change"))),
                None => Err(Error::invalid(format!("there is no column {name:?}"))),
            };
        let mut cells = values.iter().rev().zip(&mut self.lists).map(cell).collect::<Result<Vec<_>>>()?;
        cells.sort_by_key(|cell| cell.column);
        cells.dedup_by_key(|cell| cell.column);
        Ok(cells)
    }
}

impl fmt::Debug for Update {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Update").field("rows", &self.updater.rows).finish_non_exhaustive()
    }
}
