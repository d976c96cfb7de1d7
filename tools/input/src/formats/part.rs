//! What every format comes down to: some fields, and a way to read their batches.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::{ArrayRef, FixedSizeListArray, Float32Array, RecordBatch};
use arrow_schema::{ArrowError, DataType, Field, FieldRef, Schema};

use crate::panics::catch_panic;
use crate::recipe::Recipe;
use crate::{Error, Result};

/// The size at which rows are cut into batches: large enough to hide the cost of each.
pub(super) const BATCH_BYTES: usize = 512 << 10;
/// Dictionary-encoded text can be far larger in memory than in the file, so the rows are limited too.
pub(super) const MAX_BATCH_ROWS: usize = 2_048;

#[derive(Default)]
pub(crate) struct Batch {
    pub rows: usize,
    /// One for each field that was asked for.
    pub arrays: Vec<ArrayRef>,
    /// One for each row, if the file has lines.
    pub lines: Vec<Line>,
}

pub(crate) type Batches = Box<dyn Iterator<Item = Result<Batch>> + Send>;

/// Where a row of a text file starts, and whether it has values.
#[derive(Clone, Copy)]
pub(crate) struct Line {
    pub number: u64,
    pub content: Content,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Content {
    Filled,
    /// Cells, all of them empty: what pandas writes for a row of nulls, and a spreadsheet for no row.
    Empty,
    /// Nothing at all.
    Blank,
}

/// What a format says about its fields, beyond their types.
#[derive(Clone, PartialEq)]
pub(crate) enum Kind {
    Table,
    /// Rows leave out the keys of nulls, so a column that they lack is nothing unusual.
    Records,
    /// The only field is the vectors. With their name, if they are one array of several.
    Matrix(Option<String>),
    /// The first field is the id.
    Words,
    /// `components` are the fields that a `*` among the user's names stands for, or all if nothing names any.
    Csv {
        delimiter: Option<u8>,
        components: Range<usize>,
    },
}

/// Gives the values of a field for any rows.
pub(crate) type Computed = Arc<dyn Fn(Range<u64>) -> Result<ArrayRef> + Send + Sync>;
/// Reads the fields with these numbers, which ascend, from a row on.
type Read = Arc<dyn Fn(&[usize], u64) -> Result<Batches> + Send + Sync>;

/// One file or stream of a table.
pub(crate) struct Part {
    pub path: Option<PathBuf>,
    pub kind: Kind,
    /// Those that are read, and then those that are computed.
    pub fields: Vec<FieldRef>,
    /// None unless it is known without reading them.
    pub rows: Option<u64>,
    pub recipe: Option<Recipe>,
    pub notices: Vec<String>,
    /// Reading can start at any row, and not just at 0.
    pub is_seekable: bool,
    /// All but the first batch can be read only once.
    pub is_stream: bool,
    /// Another reading of the same file, for when this one fails.
    pub fallback: Option<Box<Self>>,
    read: Read,
    computed: Vec<Computed>,
}

impl Part {
    pub fn new(
        kind: Kind,
        fields: Vec<FieldRef>,
        rows: Option<u64>,
        read: impl Fn(&[usize], u64) -> Result<Batches> + Send + Sync + 'static,
    ) -> Self {
        let (path, recipe, notices, is_seekable, is_stream, fallback, computed) = Default::default();
        Self {
            path,
            kind,
            fields,
            rows,
            recipe,
            notices,
            is_seekable,
            is_stream,
            fallback,
            read: Arc::new(read),
            computed,
        }
    }

    pub fn of_arrow(
        schema: &Schema,
        rows: Option<u64>,
        read: impl Fn(&[usize], u64) -> Result<Batches> + Send + Sync + 'static,
    ) -> Self {
        Self { recipe: Recipe::of(schema), ..Self::new(Kind::Table, schema.fields().to_vec(), rows, read) }
    }

    /// `open` gives chunks of whole vectors.
    pub fn of_matrix<Chunks: Iterator<Item = Result<Vec<f32>>> + Send + 'static>(
        name: Option<String>,
        dimensions: usize,
        rows: Option<u64>,
        open: impl Fn() -> Chunks + Send + Sync + 'static,
    ) -> Self {
        Self::new(Kind::Matrix(name), vec![vector_field("vector", dimensions)], rows, move |fields, _| {
            let wanted = fields.len();
            Ok(Box::new(open().map(move |chunk| {
                let vectors = vector_array(chunk?, dimensions)?;
                Ok(Batch { rows: vectors.len(), arrays: vec![vectors; wanted], lines: Vec::new() })
            })))
        })
    }

    pub fn add_computed(&mut self, field: FieldRef, values: Computed) {
        self.fields.push(field);
        self.computed.push(values);
    }

    /// The batches of the fields with these numbers, which ascend.
    pub fn batches(&self, fields: &[usize], mut first_row: u64) -> Result<Batches> {
        let first_computed = self.fields.len() - self.computed.len();
        let (read, computed) = fields.split_at(fields.partition_point(|&field| field < first_computed));
        let computed: Vec<_> =
            computed.iter().map(|field| self.computed[field - first_computed].clone()).collect();
        let mut batches = guarded(|| (self.read)(read, first_row))?;
        Ok(batches_of(move || {
            let Some(mut batch) = guarded(|| batches.next().transpose())? else { return Ok(None) };
            let rows = first_row..first_row + batch.rows as u64;
            for values in &computed {
                batch.arrays.push(values(rows.clone())?);
            }
            first_row = rows.end;
            Ok(Some(batch))
        }))
    }
}

impl From<RecordBatch> for Batch {
    fn from(batch: RecordBatch) -> Self {
        Self { rows: batch.num_rows(), arrays: batch.columns().to_vec(), lines: Vec::new() }
    }
}

pub(super) fn batches_of(mut next: impl FnMut() -> Result<Option<Batch>> + Send + 'static) -> Batches {
    Box::new(std::iter::from_fn(move || next().transpose()))
}

pub(super) fn batch_rows(row_bytes: u64) -> usize {
    (BATCH_BYTES / row_bytes.max(1) as usize).clamp(1, MAX_BATCH_ROWS)
}

pub(super) fn vector_field(name: &str, dimensions: usize) -> FieldRef {
    Field::new(name, DataType::new_fixed_size_list(DataType::Float32, dimensions as i32, true), false).into()
}

pub(super) fn vector_array(components: Vec<f32>, dimensions: usize) -> Result<ArrayRef> {
    if !components.len().is_multiple_of(dimensions) {
        let cause = format!("{} numbers are not whole vectors of {dimensions} dimensions", components.len());
        return Err(Error::invalid(cause));
    }
    let (item, components) = (Field::new_list_field(DataType::Float32, true), Float32Array::from(components));
    Ok(Arc::new(FixedSizeListArray::try_new(item.into(), dimensions as i32, Arc::new(components), None)?))
}

/// Runs a decoder that may panic on a damaged file, and turns the panic into an error.
pub(crate) fn guarded<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_panic(decode).unwrap_or_else(|| Err(Error::invalid("the data is damaged")))
}

impl From<ArrowError> for Error {
    fn from(cause: ArrowError) -> Self {
        match cause {
            ArrowError::IoError(_, cause) => cause.into(),
            ArrowError::NotYetImplemented(what) => Self::invalid(format!("this is not supported: {what}")),
            cause => Self::invalid(format!("the data cannot be decoded: {cause}")),
        }
    }
}
