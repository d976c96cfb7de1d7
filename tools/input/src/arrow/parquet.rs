//! Parquet files, read a page at a time however large their row groups are.

use std::fs::File;
use std::io::BufReader;
use std::sync::{Arc, Mutex, PoisonError};

use arrow_schema::{DataType, Field, Schema, SchemaRef, TimeUnit};
use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::Type;
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::Int96Type;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, ParquetStatisticsPolicy};
use parquet::file::reader::{ChunkReader, Length, SerializedPageReader};

use super::{Batches, MAX_BATCH_ROWS, batch_rows, guarded, guarded_batches};
use crate::error::{quote, refuse};
use crate::file::DataFile;
use crate::{Error, Options, Result};

/// A column's reader holds a dictionary and a page, which writers usually cut at 1 MiB each.
const USUAL_COLUMN_BYTES: u64 = 2 << 20;
/// The days of Julian numbering that nanoseconds since 1970 cover in 64 bits: 1677 to 2262.
const NANOSECOND_DAYS: std::ops::Range<u32> = 2_333_837..2_547_339;

/// The file's schema and its number of rows.
pub(crate) fn survey(file: &DataFile, options: &Options) -> Result<(SchemaRef, u64)> {
    let source = Arc::new(Bounded::open(file, options)?);
    source.run(|| {
        let metadata = ArrowReaderMetadata::load(&*source, reader_options())?;
        let mut fields: Vec<Field> =
            metadata.schema().fields().iter().map(|field| (**field).clone()).collect();
        let leaves = metadata.parquet_schema();
        for leaf in
            (0..leaves.num_columns()).filter(|&leaf| leaves.column(leaf).physical_type() == Type::INT96)
        {
            let field = &mut fields[leaves.get_column_root_idx(leaf)];
            if matches!(field.data_type(), DataType::Timestamp(..)) {
                field.set_data_type(DataType::Timestamp(
                    int96_unit(&source, metadata.metadata(), leaf)?,
                    None,
                ));
            }
        }
        let groups = metadata.metadata().row_groups().iter();
        let rows = groups.fold(0u64, |rows, group| rows.saturating_add(group.num_rows() as u64));
        Ok((Arc::new(Schema::new_with_metadata(fields, metadata.schema().metadata.clone())), rows))
    })
}

/// The `columns` of a file that [`survey`] found to have the `schema`.
pub(crate) fn batches(
    file: &DataFile,
    schema: &SchemaRef,
    columns: &[usize],
    options: &Options,
) -> Result<Batches> {
    let source = Bounded::open(file, options)?;
    let mut reader = source.run(|| {
        let mut metadata = ArrowReaderMetadata::load(&source, reader_options())?;
        if metadata.schema().fields() != schema.fields() {
            metadata = ArrowReaderMetadata::try_new(
                metadata.metadata().clone(),
                reader_options().with_schema(schema.clone()),
            )?;
        }
        let mask = ProjectionMask::roots(metadata.parquet_schema(), columns.iter().copied());
        let (mut row_bytes, mut page_bytes) = (0, 0);
        for group in metadata.metadata().row_groups() {
            let chunks = || {
                (0..)
                    .zip(group.columns())
                    .filter(|(leaf, _)| mask.leaf_included(*leaf))
                    .map(|(_, chunk)| chunk)
            };
            let bytes = chunks().map(decoded_bytes).fold(0, u64::saturating_add);
            row_bytes = row_bytes.max(bytes / group.num_rows().max(1) as u64);
            page_bytes = page_bytes
                .max(chunks().map(|chunk| USUAL_COLUMN_BYTES.min(chunk.uncompressed_size() as u64)).sum());
        }
        options.afford(page_bytes, "a page of each of the file's columns")?;
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(source.clone(), metadata);
        Ok(builder.with_projection(mask).with_batch_size(batch_rows(row_bytes)).build()?)
    })?;
    Ok(guarded_batches(move || source.run(|| Ok(reader.next().transpose()?))))
}

/// Statistics are of no use to a reader of every row, and in a large file they fill the memory.
fn reader_options() -> ArrowReaderOptions {
    ArrowReaderOptions::new().with_column_stats_policy(ParquetStatisticsPolicy::SkipAll)
}

/// About what a column chunk takes once decoded: its text, and for each value the number and its levels.
fn decoded_bytes(chunk: &ColumnChunkMetaData) -> u64 {
    let text = chunk.unencoded_byte_array_data_bytes().unwrap_or(0).max(chunk.uncompressed_size());
    (text as u64).max((chunk.num_values() as u64).saturating_mul(12))
}

/// The unit that keeps every value of a column in Spark's and Hive's old 96-bit timestamps.
/// Read as nanoseconds, a date like 9999-12-31 would wrap around without a word.
fn int96_unit(source: &Arc<Bounded>, metadata: &ParquetMetaData, leaf: usize) -> Result<TimeUnit> {
    let (mut any_fine, mut any_far) = (false, false);
    let (mut values, mut levels) = (Vec::new(), Vec::new());
    for group in metadata.row_groups() {
        let pages =
            SerializedPageReader::new(source.clone(), group.column(leaf), group.num_rows() as usize, None)?;
        let mut reader =
            ColumnReaderImpl::<Int96Type>::new(group.column(leaf).column_descr_ptr(), Box::new(pages));
        while reader.read_records(MAX_BATCH_ROWS as usize, Some(&mut levels), None, &mut values)?.0 > 0 {
            source.options.check_cancelled()?;
            levels.clear();
            for words in values.drain(..) {
                let &[low, high, day] = words.data() else { continue };
                any_fine |= (u64::from(high) << 32 | u64::from(low)) % 1000 != 0;
                any_far |= !NANOSECOND_DAYS.contains(&day);
            }
        }
    }
    if any_fine && any_far {
        let name = quote(metadata.file_metadata().schema_descr().column(leaf).name());
        refuse!(
            "column {name}: no unit holds both its nanoseconds and its dates outside the years 1677 to 2262"
        );
    }
    Ok(if any_fine { TimeUnit::Nanosecond } else { TimeUnit::Microsecond })
}

/// A file that refuses to hand over more at once than it has, or than the budget allows.
#[derive(Clone)]
struct Bounded {
    file: Arc<File>,
    size: u64,
    options: Options,
    /// Why a read was refused. The decoder passes on only the text of an error, not its kind.
    refusal: Arc<Mutex<Option<Error>>>,
}

impl Bounded {
    fn open(file: &DataFile, options: &Options) -> Result<Self> {
        let file = Arc::new(file.open()?);
        Ok(Self { size: file.metadata()?.len(), file, options: options.clone(), refusal: Arc::default() })
    }

    fn run<T>(&self, decode: impl FnOnce() -> Result<T>) -> Result<T> {
        guarded(decode).map_err(|error| {
            self.refusal.lock().unwrap_or_else(PoisonError::into_inner).take().unwrap_or(error)
        })
    }
}

impl Length for Bounded {
    fn len(&self) -> u64 {
        self.size
    }
}

impl ChunkReader for Bounded {
    type T = BufReader<File>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        self.file.get_read(start)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        if start.saturating_add(length as u64) > self.size {
            return Err(ParquetError::EOF("a page lies past the end of the file".to_owned()));
        }
        // It is held as read and as unpacked, while the page before it is still there.
        if let Err(refusal) = self.options.afford(3 * length as u64, "one page of the file") {
            *self.refusal.lock().unwrap_or_else(PoisonError::into_inner) = Some(refusal);
            return Err(ParquetError::General("the page is too large".to_owned()));
        }
        self.file.get_bytes(start, length)
    }
}

impl From<ParquetError> for Error {
    fn from(cause: ParquetError) -> Self {
        Self::invalid(format!("the file is damaged, cut short or of a kind that cannot be read: {cause}"))
    }
}
