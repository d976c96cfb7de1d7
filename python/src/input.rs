//! The shapes that `khi/_input.py` gives to the user's data, as inputs of the readers.

use std::ops::Range;
use std::path::PathBuf;

use arrow_array::ffi_stream::RecordBatchStreamReader;
use khi_input::{Column, Input, catch_panic};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyDict};

use crate::column::{column, items};
use crate::error::{Failure, Result};
use crate::watch::Watch;

/// A `Matrix` of `khi/_vectors.py`.
#[derive(FromPyObject)]
struct Matrix {
    rows: u64,
    dimensions: usize,
    chunk_rows: usize,
    read: Py<PyAny>,
}

/// `shape` is an Arrow stream in its capsule, a dict of columns, a `Matrix`, or a path.
pub fn input(shape: &Bound<'_, PyAny>, watch: &Watch) -> Result<Input> {
    if let Ok(capsule) = shape.cast::<PyCapsule>() {
        stream(capsule)
    } else if let Ok(columns) = shape.cast::<PyDict>() {
        table(columns, watch)
    } else if let Ok(Matrix { rows, dimensions, chunk_rows, read }) = shape.extract() {
        let (fetch, starts) = (fetching(read, watch), (0..rows).step_by(chunk_rows));
        Ok(Input::matrix(
            dimensions,
            Some(rows),
            starts.map(move |start| fetch(start..start + chunk_rows as u64)),
        ))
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

/// `table` is a `Columns` of `khi/_input.py`.
fn table(table: &Bound<'_, PyDict>, watch: &Watch) -> Result<Input> {
    let (rows, are_records) = (table.getattr("rows")?.extract()?, table.getattr("are_records")?.extract()?);
    let columns = table.iter().map(|(name, values)| {
        let name: String = name.extract()?;
        match values.extract() {
            Ok(Matrix { dimensions, read, .. }) => {
                Ok(Column::vectors(&name, rows, dimensions, fetching(read, watch)))
            }
            Err(_) => column(&name, &values, are_records)
                .map_err(|failure| failure.at(table.py(), format_args!("column {name:?}"))),
        }
    });
    Ok(Input::columns(rows, columns.collect::<Result<_>>()?, are_records))
}

/// Fetches the components of some rows with `Matrix.read`, and holds the GIL only while it does.
fn fetching(read: Py<PyAny>, watch: &Watch) -> impl Fn(Range<u64>) -> khi_input::Result<Vec<f32>> + use<> {
    let watch = watch.clone();
    move |rows| {
        let chunk =
            Python::attach(|py| read.bind(py).call1((rows.start, rows.end)).map(|chunk| items(&chunk)));
        let chunk = chunk.map_err(|exception| watch.stop(exception)).ok().flatten();
        chunk.ok_or_else(|| khi_input::Error::invalid("the vectors could not be read"))
    }
}
