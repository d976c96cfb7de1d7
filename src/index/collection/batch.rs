//! A batch of rows on its way into a collection.

use std::fmt;
use std::ops::ControlFlow;

use super::Commit;
use crate::build::Build;
use crate::collection::{Lease, Transaction};
use crate::{BuildOptions, Progress, Result, Schema, Value};

/// Takes rows as a stream, as a [`Builder`](crate::Builder) does, and adds them to a [`Collection`](crate::Collection).
///
/// It holds the writer's lock. Nothing changes until [`finish`](Self::finish); dropping the batch removes
/// everything that it wrote.
pub struct Batch {
    // Dropped first, while the transaction still holds the lock.
    builder: Build,
    number: u64,
    transaction: Transaction,
}

impl Batch {
    /// Makes the collection too, if the lease has none.
    pub(crate) fn new(mut lease: Lease, schema: &Schema, options: &BuildOptions) -> Result<Self> {
        lease.prepare(schema, options)?;
        let mut transaction = Transaction::begin(lease, options)?;
        let (number, builder) = transaction.build(options.expected_rows)?;
        Ok(Self { builder, number, transaction })
    }

    /// As [`Builder::on_progress`](crate::Builder::on_progress). If segments are merged, a second build follows that of the batch.
    pub fn on_progress(&mut self, callback: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static) {
        self.transaction.on_progress(callback);
        self.transaction.report_on(&mut self.builder);
    }

    /// As [`Builder::push`](crate::Builder::push). An id may be one that the collection has, but may not repeat within the batch.
    ///
    /// # Errors
    ///
    /// Those of [`Builder::push`](crate::Builder::push).
    pub fn push(&mut self, vector: &[f32], values: &[Value]) -> Result<()> {
        self.builder.push(vector, values)
    }

    /// As [`Builder::push_batch`](crate::Builder::push_batch).
    ///
    /// # Errors
    ///
    /// Those of [`Builder::push_batch`](crate::Builder::push_batch).
    pub fn push_batch(&mut self, vectors: &[f32], values: &[Value]) -> Result<()> {
        self.builder.push_batch(vectors, values)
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
        let Self { builder, number, transaction } = self;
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
