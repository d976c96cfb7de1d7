//! A batch of rows on its way into a collection.

use std::fmt;
use std::ops::ControlFlow;

use super::Commit;
use crate::build::Build;
use crate::collection::{Lease, Transaction};
use crate::{BuildOptions, Error, Filter, Progress, Result, Schema, Value};

/// Takes rows as a stream, as a [`Builder`](crate::Builder) does, and adds them to a [`Collection`](crate::Collection).
///
/// It holds the writer's lock. Nothing changes until [`finish`](Self::finish); dropping the batch removes
/// everything that it wrote.
pub struct Batch {
    // Dropped first, while the transaction still holds the lock.
    pub(crate) builder: Build,
    number: u64,
    /// Where each column of the batch is among the collection's. None if it has them all, in their order.
    places: Option<Vec<usize>>,
    transaction: Transaction,
}

impl Batch {
    /// Makes the collection too, if the lease has none. `untyped` is as in [`Transaction::take_columns`].
    pub(crate) fn new(
        mut lease: Lease,
        schema: &Schema,
        untyped: Option<&[String]>,
        options: &BuildOptions,
    ) -> Result<Self> {
        lease.prepare(schema, untyped.unwrap_or_default(), options)?;
        Self::within(Transaction::begin(lease, options)?, schema, untyped, options.expected_rows)
    }

    /// Goes on with rows of another schema, in a further segment of the same commit.
    #[cfg(feature = "internals")]
    pub(crate) fn change_columns(self, schema: &Schema, untyped: &[String]) -> Result<Self> {
        let Self { builder, number, mut transaction, .. } = self;
        builder.finish()?;
        transaction.adopt(&[number], false)?;
        Self::within(transaction, schema, Some(untyped), None)
    }

    fn within(
        mut transaction: Transaction,
        schema: &Schema,
        untyped: Option<&[String]>,
        rows: Option<u64>,
    ) -> Result<Self> {
        transaction.take_columns(schema, untyped)?;
        let (number, builder) = transaction.build(rows)?;
        let all = transaction.schema();
        let places: Vec<_> =
            schema.columns().iter().filter_map(|column| all.position(&column.name)).collect();
        let is_whole = places.iter().copied().eq(0..all.columns().len());
        Ok(Self { builder, number, places: (!is_whole).then_some(places), transaction })
    }

    /// As [`Builder::on_progress`](crate::Builder::on_progress). If segments are merged, a second build follows that of the batch.
    pub fn on_progress(&mut self, callback: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static) {
        self.transaction.on_progress(callback);
        self.transaction.report_on(&mut self.builder);
    }

    /// Has the same commit delete the older rows that pass the filter, so that no reader sees both them and the batch, or
    /// neither.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let mut batch = papers.add(papers.schema())?;
    /// batch.replace(&papers.snapshot()?.filter("year >= 2020")?)?;
    /// batch.push(&[1.0, 1.0], &["10.1/d".into(), 2025.into()])?;
    /// assert_eq!(batch.finish()?.index.len(), 2);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Collection::delete_where`](crate::Collection::delete_where).
    pub fn replace(&mut self, filter: &Filter) -> Result<()> {
        self.transaction.delete_where(filter)
    }

    /// With `false`, merging is left to a later add or a compaction, so that the time follows the batch alone.
    pub fn set_merge(&mut self, may_merge: bool) {
        self.transaction.may_merge = may_merge;
    }

    /// The collection's schema once the batch is in it.
    pub fn schema(&self) -> &Schema {
        self.transaction.schema()
    }

    /// As [`Builder::push`](crate::Builder::push). An id may be one that the collection has, but may not repeat within the batch.
    ///
    /// # Errors
    ///
    /// Those of [`Builder::push`](crate::Builder::push).
    pub fn push(&mut self, vector: &[f32], values: &[Value]) -> Result<()> {
        match self.spread(values, 1)? {
            Some(values) => self.builder.push(vector, &values),
            None => self.builder.push(vector, values),
        }
    }

    /// As [`Builder::push_batch`](crate::Builder::push_batch).
    ///
    /// # Errors
    ///
    /// Those of [`Builder::push_batch`](crate::Builder::push_batch).
    pub fn push_batch(&mut self, vectors: &[f32], values: &[Value]) -> Result<()> {
        match self.spread(values, vectors.len() / self.transaction.schema().dimensions())? {
            Some(values) => self.builder.push_batch(vectors, &values),
            None => self.builder.push_batch(vectors, values),
        }
    }

    /// The values of some rows in the collection's columns, unless those are the batch's.
    fn spread<'v>(&self, values: &[Value<'v>], rows: usize) -> Result<Option<Vec<Value<'v>>>> {
        let (Some(places), columns) = (&self.places, self.transaction.schema().columns().len()) else {
            return Ok(None);
        };
        if values.len() != rows * places.len() {
            let (given, wanted) = (values.len(), rows * places.len());
            return Err(Error::invalid(format!(
                "there are {given} values, and the batch's columns take {wanted}"
            )));
        }
        let mut spread = vec![Value::Null; rows * columns];
        for (at, &value) in values.iter().enumerate() {
            spread[at / places.len() * columns + places[at % places.len()]] = value;
        }
        Ok(Some(spread))
    }

    /// Builds the rows into a segment, deletes those that they replace, merges the segments that have piled
    /// up, and commits all of that at once.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let mut batch = papers.add(papers.schema())?;
    /// batch.push(&[1.0, 1.0], &["10.1/d".into(), 2025.into()])?;
    /// assert_eq!(batch.finish()?.index.len(), 4);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Builder::finish`](crate::Builder::finish), and [`Corrupt`](crate::ErrorKind::Corrupt) if a
    /// segment to merge is damaged.
    pub fn finish(self) -> Result<Commit> {
        let Self { builder, number, transaction, .. } = self;
        let committed = transaction.commit_after(|transaction| {
            builder.finish()?;
            transaction.adopt(&[number], false)?;
            transaction.merge_tiers()
        });
        committed.map(Commit::new)
    }
}

impl fmt::Debug for Batch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch").field("builder", &self.builder).finish_non_exhaustive()
    }
}
