//! Stored rows as a stream of Arrow batches. It needs no GIL, so DuckDB and Polars can read it on their own threads.

use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, FixedSizeListArray, Float32Array, RecordBatch, RecordBatchIterator};
use arrow_schema::{ArrowError, DataType, Field};
use khi::internals::Listing;
use khi::internals::remote::copying;
use khi::{ColumnType, Row, Value};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::error::{Failure, Result};
use crate::rows::Selection;

/// The size at which a batch is cut: large enough to hide the cost of each.
const BATCH_BYTES: usize = 4 << 20;

/// The rows that pass a filter, for one consumer of Arrow's stream interface.
#[pyclass(frozen, module = "khi._native")]
pub struct RowStream(Mutex<Option<Batches>>);

struct Batches {
    index: khi::Index,
    listing: Listing,
    /// The places of the columns. None stands for ids that are positions.
    columns: Vec<Option<usize>>,
    has_vectors: bool,
}

impl RowStream {
    pub fn new(
        index: &khi::Index,
        filter: &khi::Filter,
        selection: &Selection,
        has_vectors: bool,
    ) -> Result<Self> {
        let id = index.schema().id_column();
        let others = selection.places(index.schema()).into_iter().map(Some).filter(|&column| column != id);
        let (listing, columns) = (Listing::new(index, filter)?, [id].into_iter().chain(others).collect());
        Ok(Self(Mutex::new(Some(Batches { index: index.clone(), listing, columns, has_vectors }))))
    }
}

#[pymethods]
impl RowStream {
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<&Bound<'_, PyAny>>,
    ) -> Result<Bound<'py, PyCapsule>> {
        // The interface leaves it to the consumer to convert what it gets.
        let _ = requested_schema;
        let batches = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        let mut batches = batches.ok_or_else(|| Failure::input("the rows have been read already"))?;
        let schema = batches.read(0)?.schema();
        let next = move || match batches.read(BATCH_BYTES) {
            Ok(batch) => (batch.num_rows() > 0).then_some(Ok(batch)),
            // The message becomes a C string.
            Err(error) => Some(Err(ArrowError::ExternalError(error.to_string().replace('\0', " ").into()))),
        };
        let stream =
            FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(std::iter::from_fn(next), schema)));
        Ok(PyCapsule::new_with_value(py, stream, c"arrow_array_stream")?)
    }
}

impl Batches {
    /// The next rows, until they take this many bytes.
    fn read(&mut self, most_bytes: usize) -> khi_input::Result<RecordBatch> {
        copying(&self.index.clone(), || self.copy_rows(most_bytes))
    }

    fn copy_rows(&mut self, most_bytes: usize) -> khi_input::Result<RecordBatch> {
        let schema = self.index.schema();
        let (mut values, mut components, mut bytes) = (vec![Vec::new(); self.columns.len()], Vec::new(), 0);
        while bytes < most_bytes {
            let Some(row) = self.listing.next(&self.index).transpose()? else { break };
            for (values, &column) in values.iter_mut().zip(&self.columns) {
                let value = value(&row, column)?;
                bytes += size_of_val(&value) + khi_input::text_bytes(&value);
                values.push(value);
            }
            if self.has_vectors {
                components.extend_from_slice(&row.vector());
                bytes += size_of::<f32>() * schema.dimensions();
            }
        }
        let unused = |name: &str| {
            let names = std::iter::successors(Some(name.to_owned()), |name| Some(format!("_{name}")));
            let is_free =
                |name: &String| !schema.columns().iter().any(|column| column.name.eq_ignore_ascii_case(name));
            names.into_iter().find(is_free).unwrap_or_default()
        };
        let mut arrays = Vec::new();
        for (values, column) in values.iter().zip(&self.columns) {
            let column = column.map(|at| &schema.columns()[at]);
            let (name, kind) =
                column.map_or((unused("id"), ColumnType::Int), |own| (own.name.clone(), own.kind));
            arrays.push((name, khi_input::to_array(kind, values)?, true));
        }
        if self.has_vectors {
            let (item, components) =
                (Field::new_list_field(DataType::Float32, true), Float32Array::from(components));
            let vectors = FixedSizeListArray::try_new(
                item.into(),
                schema.dimensions() as i32,
                Arc::new(components),
                None,
            );
            arrays.push((unused("vector"), Arc::new(vectors?) as ArrayRef, true));
        }
        Ok(RecordBatch::try_from_iter_with_nullable(arrays)?)
    }
}

fn value<'a>(row: &Row<'a>, column: Option<usize>) -> khi::Result<Value<'a>> {
    column.map_or_else(|| Ok(row.id()?.as_int().into()), |column| row.value(column))
}
