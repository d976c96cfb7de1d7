//! Arrow batches that the caller hands over, which can be read only once.

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::SchemaRef;

use super::{Batches, guarded, guarded_batches};
use crate::Result;

pub(crate) struct Stream {
    pub schema: SchemaRef,
    /// The first batch that has rows. It is read ahead, to tell whether the table is empty.
    first: Option<RecordBatch>,
    rest: Option<Box<dyn RecordBatchReader + Send>>,
    /// The rows were records, which leave out the keys of nulls as JSON does.
    pub is_records: bool,
}

impl Stream {
    pub fn open(mut batches: Box<dyn RecordBatchReader + Send>, is_records: bool) -> Result<Self> {
        let is_empty =
            |batch: &Result<RecordBatch, _>| batch.as_ref().is_ok_and(|batch| batch.num_rows() == 0);
        let first = guarded(|| Ok(batches.find(|batch| !is_empty(batch)).transpose()?))?;
        Ok(Self { schema: batches.schema(), rest: first.is_some().then_some(batches), first, is_records })
    }

    /// A stream of just the first batch, which leaves this one as it is.
    pub fn preview(&self) -> Self {
        Self { schema: self.schema.clone(), first: self.first.clone(), rest: None, ..*self }
    }

    /// The number of rows, which is known in advance only if it is 0.
    pub fn rows(&self) -> Option<u64> {
        self.first.is_none().then_some(0)
    }

    pub fn batches(self, columns: Vec<usize>) -> Batches {
        let mut batches = self.first.map(Ok).into_iter().chain(self.rest.into_iter().flatten());
        guarded_batches(move || batches.next().map(|batch| Ok(batch?.project(&columns)?)).transpose())
    }
}
