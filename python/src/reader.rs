//! The readers of `khi.add` for Ray's tasks: a table's schema and notes, and its rows as Arrow blocks.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, FixedSizeListArray, Float32Array, RecordBatch, RecordBatchIterator};
use arrow_schema::{DataType, Field};
use khi::{BuildOptions, Collection, Schema};
use khi_input::{Options, Source, to_array};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyDict};

use crate::error::{Failure, Result};
use crate::input::input;
use crate::settings::Settings;
use crate::value::Scalar;
use crate::watch::Watch;

/// An opened table. Any process that opens it with the same arguments gets the same types and values.
#[pyclass(frozen, module = "khi._native")]
pub struct Reader {
    /// The table has told its own schema, and was not made to fit one.
    pub is_free: bool,
    /// The number of rows, unless they are in a stream.
    #[pyo3(get)]
    rows: Option<u64>,
    /// What the user should be told about how the table is read.
    #[pyo3(get)]
    notices: Vec<String>,
    /// Every file that is read.
    #[pyo3(get)]
    files: Vec<PathBuf>,
    /// The name of the vector column in a block.
    #[pyo3(get)]
    vector: String,
    pub schema: Schema,

    source: Mutex<Source>,
    watch: Watch,
}

#[pymethods]
impl Reader {
    /// Makes the rows fit the schema of `collection`, if there is one.
    #[new]
    fn open(
        table: &Bound<'_, PyAny>,
        collection: Option<PathBuf>,
        options: &Bound<'_, PyDict>,
    ) -> Result<Self> {
        let watch = Watch::default();
        let settings = match &collection {
            Some(path) => Settings::of(&mut Collection::open(path)?, options, &watch)?,
            None => Settings::new(options, BuildOptions::default(), &watch)?,
        };
        Self::with(table, &settings.input, watch)
    }

    /// About the size of a row in a block, apart from its text.
    #[getter]
    fn row_bytes(&self) -> usize {
        size_of::<f32>() * self.schema.dimensions() + size_of::<i64>() * self.schema.columns().len()
    }

    /// Makes `row` the next to be read.
    fn seek(&self, py: Python<'_>, row: u64) -> Result<()> {
        self.watch.run(py, || Ok(self.source().seek(row)?))
    }

    /// The next `rows` rows as an Arrow stream: the columns as they will be stored, then the vectors.
    fn read<'py>(&self, py: Python<'py>, rows: u64) -> Result<Bound<'py, PyCapsule>> {
        let batch = self.watch.run(py, || self.read_batch(rows))?;
        let schema = batch.schema();
        let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new([Ok(batch)], schema)));
        Ok(PyCapsule::new_with_value(py, stream, c"arrow_array_stream")?)
    }

    /// The exception that names the file of this table's `row`, where the fault of a build is.
    fn blame(&self, py: Python<'_>, row: u64, fault: khi_input::Fault) -> PyErr {
        Failure::from(py.detach(|| self.source().blame(row, fault))).into()
    }
}

impl Reader {
    pub fn with(table: &Bound<'_, PyAny>, options: &Options, watch: Watch) -> Result<Self> {
        let (py, table) = (table.py(), input(table, &watch)?);
        let source = watch.run(py, || Ok(Source::open(table, None, options)?))?;
        let (schema, mut vector) = (source.schema().clone(), "vector".to_owned());
        while schema.columns().iter().any(|column| column.name.eq_ignore_ascii_case(&vector)) {
            vector.insert(0, '_');
        }
        let (rows, notices, files) = (source.rows(), source.notices().to_vec(), source.files().to_vec());
        let is_free = options.existing.is_none();
        Ok(Self { is_free, rows, notices, files, vector, schema, source: source.into(), watch })
    }

    pub fn source(&self) -> MutexGuard<'_, Source> {
        self.source.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn read_batch(&self, rows: u64) -> Result<RecordBatch> {
        let (columns, dimensions) = (self.schema.columns(), self.schema.dimensions());
        let mut components = Vec::with_capacity(rows as usize * dimensions);
        let mut scalars: Vec<Vec<Scalar>> = columns.iter().map(|_| Vec::new()).collect();
        self.source().read_at_most(rows, |vector, values| {
            components.extend_from_slice(vector);
            scalars.iter_mut().zip(values).for_each(|(column, &value)| column.push(value.into()));
            Ok(())
        })?;
        let mut arrays = Vec::new();
        for (column, scalars) in columns.iter().zip(scalars) {
            let values: Vec<_> = scalars.iter().map(Scalar::value).collect();
            arrays.push((&column.name, to_array(column.kind, &values)?, true));
        }
        let component = Arc::new(Field::new_list_field(DataType::Float32, true));
        let components = Arc::new(Float32Array::from(components));
        let vectors = FixedSizeListArray::new(component, dimensions as i32, components, None);
        arrays.push((&self.vector, Arc::new(vectors) as ArrayRef, true));
        Ok(RecordBatch::try_from_iter_with_nullable(arrays).map_err(khi_input::Error::from)?)
    }
}
