//! New values on their way into rows of a collection.

use std::collections::HashMap;
use std::fmt;
use std::ops::ControlFlow;

use super::Commit;
use crate::build::Build;
use crate::collection::{Lease, Rewriter, Transaction};
use crate::format::collection::OwnedKey;
use crate::{BuildOptions, Error, ErrorKind, Id, Progress, Result, Schema, Value};

/// Takes changes to rows as a stream, and makes them in a [`Collection`](crate::Collection).
///
/// It holds the writer's lock. Nothing changes until [`finish`](Self::finish); dropping the update removes
/// everything that it wrote.
pub struct Update {
    // Dropped first, while the transaction still holds the lock.
    builder: Build,
    rewriter: Rewriter,
    number: u64,
    /// The place of each column, by its name.
    places: HashMap<String, usize>,
    rows: u64,
    transaction: Transaction,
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
        let (number, mut builder) = transaction.build(options.expected_rows)?;
        let rewriter = transaction.rewriter(&mut builder)?;
        let places =
            transaction.schema().columns().iter().map(|column| column.name.clone()).zip(0..).collect();
        Ok(Self { builder, rewriter, number, places, rows: 0, transaction })
    }

    /// As [`Batch::on_progress`](crate::Batch::on_progress).
    pub fn on_progress(&mut self, callback: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static) {
        self.transaction.on_progress(callback);
        self.transaction.report_on(&mut self.builder);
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
        let (id, schema, row) = (id.into(), self.transaction.schema(), self.rows);
        let change = |&(name, value): &(&str, _)| match self.places.get(name) {
            Some(&column) if Some(column) != schema.id_column() => Ok((column, value)),
            Some(_) => Err(Error::invalid(format!("column {name:?} holds the ids, which never change"))),
            None => Err(Error::invalid(format!("there is no column {name:?}"))),
        };
        let changes =
            values.iter().map(change).collect::<Result<Vec<_>>>().map_err(|error| error.at_row(row))?;
        if !self.rewriter.push(&OwnedKey::new(Some((&id).into())), &changes, &mut self.builder)? {
            let cause = format!("no row has the id {}", id.quoted());
            return Err(Error::new(ErrorKind::UnknownId, cause).at_row(row));
        }
        self.rows += 1;
        Ok(())
    }

    /// Builds the changed rows into a segment, and commits it in place of the rows as they were.
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](ErrorKind::InvalidInput) if an id came twice, and those of
    /// [`Batch::finish`](crate::Batch::finish).
    pub fn finish(self) -> Result<Commit> {
        let Self { builder, rewriter, number, transaction, .. } = self;
        // The builder needs the memory of its caches.
        drop(rewriter);
        let committed = transaction.commit_after(|transaction| {
            builder.finish()?;
            transaction.adopt_updated(number)?;
            transaction.merge_tiers()
        });
        committed.map(Commit::new)
    }
}

impl fmt::Debug for Update {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Update").field("builder", &self.builder).finish_non_exhaustive()
    }
}
