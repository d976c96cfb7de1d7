//! A batch of rows on its way into a collection.

use std::fmt;
use std::ops::ControlFlow;

use super::Commit;
use super::lease::Lease;
use super::transaction::Transaction;
use crate::{BuildOptions, Builder, Error, Progress, Result, Schema, Value};

/// Takes rows as a stream, as a [`Builder`] does, and adds them to a [`Collection`](crate::Collection).
///
/// It holds the writer's lock. Nothing changes until [`finish`](Self::finish); dropping the batch removes
/// everything that it wrote.
pub struct Batch {
    // Dropped first, while the transaction still holds the lock.
    builder: Builder,
    number: u64,
    transaction: Transaction,
}

impl Batch {
    /// Makes the collection too, if the lease has none.
    pub(super) fn new(mut lease: Lease, schema: &Schema, options: &BuildOptions) -> Result<Self> {
        lease.create_if_missing(schema, options)?;
        require_schema(&lease.manifest()?.schema, schema).map_err(|error| error.in_file(lease.folder()))?;
        let mut transaction = Transaction::begin(lease, options)?;
        let (number, builder) = transaction.build(options.expected_rows)?;
        Ok(Self { builder, number, transaction })
    }

    /// As [`Builder::on_progress`]. If segments are merged, a second build follows that of the batch.
    pub fn on_progress(&mut self, callback: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static) {
        self.transaction.on_progress(callback);
        self.transaction.report_on(&mut self.builder);
    }

    /// As [`Builder::push`]. An id may be one that the collection has, but may not repeat within the batch.
    pub fn push(&mut self, vector: &[f32], values: &[Value]) -> Result<()> {
        self.builder.push(vector, values)
    }

    /// As [`Builder::push_batch`].
    pub fn push_batch(&mut self, vectors: &[f32], values: &[Value]) -> Result<()> {
        self.builder.push_batch(vectors, values)
    }

    /// Builds the rows into a segment, deletes those that they replace, merges the segments that have piled
    /// up, and commits all of that at once.
    pub fn finish(self) -> Result<Commit> {
        let Self { builder, number, transaction } = self;
        transaction.commit_after(|transaction| {
            builder.finish()?;
            transaction.adopt(&[number], false)?;
            transaction.merge_tiers()
        })
    }
}

impl fmt::Debug for Batch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch").field("builder", &self.builder).finish_non_exhaustive()
    }
}

/// Refuses rows of another schema, and names the first difference.
pub(super) fn require_schema(stored: &Schema, given: &Schema) -> Result<()> {
    given.validate()?;
    let traits = |schema: &Schema| {
        let name = |at: usize| &schema.columns()[at].name;
        let names: Vec<_> = (0..schema.columns().len()).map(name).collect();
        let split: Vec<_> = schema.split_columns().into_iter().map(name).collect();
        let mut traits = vec![
            format!("{} dimensions", schema.dimensions()),
            format!("the metric {}", schema.metric()),
            format!("the columns {names:?}"),
        ];
        traits.extend(schema.columns().iter().map(|column| format!("{:?} as {}", column.name, column.kind)));
        traits.push(
            schema.id_column().map_or("no id column".into(), |at| format!("its ids in {:?}", name(at))),
        );
        traits.push(format!("the split columns {split:?}"));
        traits
    };
    match traits(stored).into_iter().zip(traits(given)).find(|(stored, given)| stored != given) {
        Some((stored, given)) => {
            Err(Error::invalid(format!("the collection has {stored}, but the batch has {given}")))
        }
        None => Ok(()),
    }
}
