//! Tables and matrices that the calling program holds.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use arrow_array::{ArrayRef, LargeStringArray, RecordBatch, RecordBatchReader};
use arrow_schema::{DataType, Field, FieldRef};

use super::part::{Batch, Computed, Kind, MAX_BATCH_ROWS, Part, guarded, vector_array, vector_field};
use crate::Result;
use crate::cells::Notation;

/// Vectors are fetched this many components at a time, which hides a wait for the caller's lock.
const CHUNK_COMPONENTS: usize = 1 << 19;

/// One column of a table in memory.
pub struct Column {
    pub(crate) field: FieldRef,
    pub(crate) values: Computed,
    pub(crate) rows: u64,
}

impl Column {
    /// Values of the array's type.
    pub fn typed(name: &str, values: ArrayRef) -> Self {
        Self::sliced(Field::new(name, values.data_type().clone(), true).into(), values)
    }

    /// JSON values, which are read as those of a file are. A null in the array stands for a missing key.
    pub fn json(name: &str, values: LargeStringArray) -> Self {
        Self::sliced(Notation::Json.field(name), Arc::new(values))
    }

    /// Vectors that are fetched some rows at a time, and only if they are needed.
    pub fn vectors(
        name: &str,
        rows: u64,
        dimensions: usize,
        fetch: impl Fn(Range<u64>) -> Result<Vec<f32>> + Send + Sync + 'static,
    ) -> Self {
        let values = Arc::new(move |rows| vector_array(fetch(rows)?, dimensions));
        Self { field: vector_field(name, dimensions), values, rows }
    }

    fn sliced(field: FieldRef, array: ArrayRef) -> Self {
        let rows = array.len() as u64;
        let slice =
            move |rows: Range<u64>| Ok(array.slice(rows.start as usize, (rows.end - rows.start) as usize));
        Self { field, values: Arc::new(slice), rows }
    }
}

/// Each of the `columns` must have so many `rows`.
pub(crate) fn columns(kind: Kind, rows: u64, columns: Vec<Column>) -> Part {
    let dimensions = |column: &Column| match column.field.data_type() {
        DataType::FixedSizeList(_, length) => *length as usize,
        _ => 1,
    };
    let step =
        (CHUNK_COMPONENTS / columns.iter().map(dimensions).fold(1, usize::max)).clamp(1, 2 * MAX_BATCH_ROWS);
    let mut part = Part::new(kind, Vec::new(), Some(rows), move |_, _| {
        let batch =
            move |start: u64| Ok(Batch { rows: step.min((rows - start) as usize), ..Batch::default() });
        Ok(Box::new((0..rows).step_by(step).map(batch)))
    });
    columns.into_iter().for_each(|column| part.add_computed(column.field, column.values));
    part
}

pub(crate) fn matrix(
    dimensions: usize,
    rows: Option<u64>,
    chunks: impl Iterator<Item = Result<Vec<f32>>> + Send + 'static,
) -> Part {
    let mut part = Part::of_matrix(None, dimensions, rows, once(chunks));
    part.is_stream = true;
    part
}

pub(crate) fn stream(mut batches: Box<dyn RecordBatchReader + Send>) -> Result<Part> {
    // The first batch with rows is kept, for a look ahead.
    let is_empty = |batch: &Result<RecordBatch, _>| batch.as_ref().is_ok_and(|batch| batch.num_rows() == 0);
    let first = guarded(|| Ok(batches.find(|batch| !is_empty(batch)).transpose()?))?;
    let (schema, rows, rest) = (batches.schema(), first.is_none().then_some(0), once(batches));
    let mut part = Part::of_arrow(&schema, rows, move |fields, _| {
        let (fields, rest) = (fields.to_vec(), first.is_some().then(&rest).into_iter().flatten());
        let batches = first.clone().map(Ok).into_iter().chain(rest);
        Ok(Box::new(batches.map(move |batch| Ok(batch?.project(&fields)?.into()))))
    });
    part.is_stream = true;
    Ok(part)
}

/// Makes iterators, of which the first that is asked for an item has all the `items`, and the others none.
fn once<I: Iterator + Send + 'static>(
    items: I,
) -> impl Fn() -> Box<dyn Iterator<Item = I::Item> + Send> + Send + Sync {
    let shared = Arc::new(Mutex::new(Some(items)));
    move || {
        let shared = shared.clone();
        Box::new(std::iter::once_with(move || shared.lock().ok()?.take()).flatten().flatten())
    }
}
