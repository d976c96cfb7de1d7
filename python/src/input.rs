//! The shapes that `khi/_input.py` gives to the user's data, as inputs of the readers.

use std::path::PathBuf;

use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchOptions};
use arrow_schema::Schema;
use khi_input::{Input, catch_panic};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyDict, PyIterator, PyTuple};

use crate::column::{items, to_arrow};
use crate::error::{Failure, Result};
use crate::watch::Watch;

/// `shape` is an Arrow stream in its capsule, a dict of columns, `(rows, dimensions, chunks)`, or a path.
pub fn input(shape: &Bound<'_, PyAny>, watch: &Watch) -> Result<Input> {
    if let Ok(capsule) = shape.cast::<PyCapsule>() {
        stream(capsule)
    } else if let Ok(columns) = shape.cast::<PyDict>() {
        table(columns)
    } else if shape.is_instance_of::<PyTuple>() {
        let (rows, dimensions, chunks): (u64, usize, Bound<'_, PyAny>) = shape.extract()?;
        Ok(Input::matrix(dimensions, Some(rows), floats(chunks.try_iter()?.unbind(), watch.clone())))
    } else {
        Ok(Input::path(shape.extract::<PathBuf>()?))
    }
}

#[allow(unsafe_code)]
fn stream(capsule: &Bound<'_, PyCapsule>) -> Result<Input> {
    let pointer = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
    // SAFETY: by Arrow's PyCapsule interface, a capsule of this name holds a valid `ArrowArrayStream`.
    // `from_raw` moves it out and leaves a released one, which the capsule's destructor skips.
    let reader = catch_panic(|| unsafe { RecordBatchStreamReader::from_raw(pointer.as_ptr().cast()) });
    let reader = reader.ok_or_else(|| Failure::input("the name or type of an Arrow column is not UTF-8"))?;
    Ok(Input::batches(
        reader.map_err(|cause| Failure::input(format!("the Arrow data is not a table: {cause}")))?,
    ))
}

fn table(columns: &Bound<'_, PyDict>) -> Result<Input> {
    let arrays = columns.iter().map(|(name, column)| {
        let name: String = name.extract()?;
        let array =
            to_arrow(&column).map_err(|failure| failure.at(columns.py(), format_args!("column {name:?}")))?;
        Ok((name, array))
    });
    let arrays = arrays.collect::<Result<Vec<_>>>()?;
    // Only `Records` have this attribute. They may have rows and no columns.
    let records: Option<usize> = columns.getattr_opt("rows")?.map(|rows| rows.extract()).transpose()?;
    let batch = match records {
        Some(rows) if arrays.is_empty() => {
            let shape = RecordBatchOptions::new().with_row_count(Some(rows));
            RecordBatch::try_new_with_options(Schema::empty().into(), Vec::new(), &shape)
        }
        _ => RecordBatch::try_from_iter(arrays),
    };
    let batch = batch.map_err(khi_input::Error::from)?;
    let batches = RecordBatchIterator::new([Ok(batch.clone())], batch.schema());
    Ok(if records.is_some() { Input::records(batches) } else { Input::batches(batches) })
}

/// Holds the GIL only while a chunk is fetched.
fn floats(chunks: Py<PyIterator>, watch: Watch) -> impl Iterator<Item = khi_input::Result<Vec<f32>>> + Send {
    std::iter::from_fn(move || {
        let chunk = Python::attach(|py| Some(chunks.bind(py).clone().next()?.map(|chunk| items(&chunk))))?;
        let chunk = chunk.map_err(|exception| watch.stop(exception)).ok().flatten();
        Some(chunk.ok_or_else(|| khi_input::Error::invalid("the vectors could not be read")))
    })
}
