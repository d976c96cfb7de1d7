//! Tables that arrive as Arrow batches: from Parquet, from Arrow IPC, or from the caller.

pub(crate) mod cells;
pub(crate) mod fields;
pub(crate) mod ipc;
pub(crate) mod pandas;
pub(crate) mod parquet;
pub(crate) mod stream;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::NullBuffer;
use arrow_schema::{ArrowError, Field};

use self::fields::Address;
use crate::cell::{Cell, Purpose, Row, Rows, Shape};
use crate::panics::catch_panic;
use crate::{Error, Packed, Result};

/// The size at which to cut a file's rows into batches: large enough to hide the cost of each.
const BATCH_BYTES: u64 = 512 << 10;
/// Dictionary-encoded text can be far larger in memory than in the file, so the rows are limited too.
const MAX_BATCH_ROWS: u64 = 2_048;

pub(crate) type Batches = Box<dyn Iterator<Item = Result<RecordBatch>> + Send>;

/// A column that will be read.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    pub column: usize,
    pub purpose: Purpose,
}

pub(crate) struct BatchRows {
    /// Batches of just the roots of the wanted columns.
    batches: Batches,
    /// Each with its address, and the place of its root in a batch.
    wanted: Vec<(Wanted, Address, usize)>,
    /// The current batch's arrays, each at its column's number in the file, with the nulls of the structs around it.
    arrays: Vec<Option<(ArrayRef, Vec<NullBuffer>)>>,
    rows: usize,
    next_row: usize,
}

impl BatchRows {
    /// `addresses` are those of all columns. `open` gives the batches of some of the schema's own fields.
    pub fn new(
        wanted: &[Wanted],
        addresses: &[Address],
        open: impl FnOnce(&[usize]) -> Result<Batches>,
    ) -> Result<Self> {
        let (arrays, mut roots) = (vec![None; addresses.len()], Vec::new());
        let locate = |&wanted: &Wanted| {
            let address = addresses[wanted.column].clone();
            roots.extend(Some(address.root).filter(|root| roots.last() != Some(root)));
            (wanted, address, roots.len() - 1)
        };
        let wanted = wanted.iter().map(locate).collect();
        Ok(Self { batches: open(&roots)?, wanted, arrays, rows: 0, next_row: 0 })
    }

    /// A column's array, unless the current row has a null in place of a struct around it.
    fn array(&self, column: usize) -> Option<&ArrayRef> {
        let ((array, around), row) = (self.arrays[column].as_ref()?, self.next_row - 1);
        around.iter().all(|nulls| row >= nulls.len() || nulls.is_valid(row)).then_some(array)
    }
}

impl Rows for BatchRows {
    fn advance(&mut self) -> Result<Option<Row>> {
        while self.next_row == self.rows {
            self.arrays.fill(None);
            let Some(batch) = self.batches.next().transpose()? else { return Ok(None) };
            for (wanted, address, root) in &self.wanted {
                let (array, nulls) = address
                    .follow(batch.column(*root))
                    .ok_or_else(|| Error::invalid("a batch lacks a field that its schema has"))?;
                self.arrays[wanted.column] = Some((cells::prepare(array, wanted.purpose)?, nulls));
            }
            (self.rows, self.next_row) = (batch.num_rows(), 0);
        }
        self.next_row += 1;
        Ok(Some(Row::Filled))
    }

    fn cell(&self, column: usize) -> Result<Cell<'_>> {
        self.array(column).map_or(Ok(Cell::NULL), |array| cells::cell(array.as_ref(), self.next_row - 1))
    }

    fn vector(&self, column: usize, packed: Option<Packed>, out: &mut Vec<f32>) -> Result<()> {
        match self.array(column) {
            Some(array) => cells::vector(array.as_ref(), self.next_row - 1, packed, out),
            None => Cell::NULL.parse_vector(packed, out),
        }
    }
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

fn shape(field: &Field) -> Shape {
    if pandas::is_period(field) {
        Shape::Count("periods since 1970")
    } else {
        cells::shape(field.data_type())
    }
}

fn batch_rows(row_bytes: u64) -> usize {
    (BATCH_BYTES / row_bytes.max(1)).clamp(1, MAX_BATCH_ROWS) as usize
}

/// Runs a decoder that may panic on a damaged file, and turns the panic into an error.
fn guarded<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_panic(decode).unwrap_or_else(|| Err(Error::invalid("the data is damaged")))
}

/// The batches that `next` yields, each decoded under [`guarded`].
fn guarded_batches(mut next: impl FnMut() -> Result<Option<RecordBatch>> + Send + 'static) -> Batches {
    Box::new(std::iter::from_fn(move || guarded(&mut next).transpose()))
}
