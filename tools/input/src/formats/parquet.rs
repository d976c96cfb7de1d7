//! Parquet files, read a page at a time however large their row groups are.

mod footer;

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::sync::{Arc, Mutex, PoisonError};

use arrow_schema::extension::EXTENSION_TYPE_NAME_KEY;
use arrow_schema::{DataType, Field, FieldRef, Schema, SchemaRef, TimeUnit};
use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::Int96Type;
use parquet::errors::ParquetError;
use parquet::file::FOOTER_SIZE;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData};
use parquet::file::reader::{ChunkReader, Length, SerializedPageReader};

use super::file::DataFile;
use super::pandas;
use super::part::{Batches, MAX_BATCH_ROWS, Part, batch_rows, batches_of, guarded};
use crate::error::{quote, refuse};
use crate::{Error, Options, Result};

/// A column's reader holds a dictionary and a page, which writers usually cut at 1 MiB each.
const USUAL_COLUMN_BYTES: u64 = 2 << 20;
/// The Julian day numbers that a 64-bit count of nanoseconds can hold: the years 1677 to 2262.
const NANOSECOND_DAYS: std::ops::Range<u32> = 2_333_837..2_547_339;

pub(super) fn open(file: &DataFile, options: &Options) -> Result<Part> {
    let (schema, rows) = describe(file, options)?;
    let (file, options, decoded) = (file.clone(), options.clone(), schema.clone());
    let read = move |fields: &[usize], first_row| batches(&file, &decoded, fields, first_row, &options);
    let mut part = Part::of_arrow(&schema, Some(rows), read);
    part.is_seekable = true;
    Ok(pandas::with_range_index(part, &schema))
}

/// The file's schema and its number of rows.
fn describe(file: &DataFile, options: &Options) -> Result<(SchemaRef, u64)> {
    let source = Arc::new(Bounded::open(file, options)?);
    source.run(|| {
        let metadata = footer::load(&*source)?;
        let mut types = Retyping { source: &source, metadata: metadata.metadata(), next_leaf: 0 };
        let fields =
            metadata.schema().fields().iter().map(|field| types.field(field)).collect::<Result<Vec<_>>>()?;
        let groups = metadata.metadata().row_groups().iter();
        let rows = groups.fold(0u64, |rows, group| rows.saturating_add(group.num_rows() as u64));
        Ok((Arc::new(Schema::new_with_metadata(fields, metadata.schema().metadata.clone())), rows))
    })
}

/// Chooses the type in which each field is decoded. It visits them in the order of the file's leaf columns.
struct Retyping<'a> {
    source: &'a Arc<Bounded>,
    metadata: &'a ParquetMetaData,
    next_leaf: usize,
}

impl Retyping<'_> {
    fn field(&mut self, field: &Field) -> Result<FieldRef> {
        let mut field = field.clone().with_data_type(self.kind(field.data_type())?);
        let leaf = || self.metadata.file_metadata().schema_descr().column(self.next_leaf - 1);
        if *field.data_type() == DataType::FixedSizeBinary(16)
            && leaf().logical_type_ref() == Some(&LogicalType::Uuid)
        {
            field = field.with_metadata([(EXTENSION_TYPE_NAME_KEY, "arrow.uuid")]);
        }
        Ok(field.into())
    }

    fn kind(&mut self, kind: &DataType) -> Result<DataType> {
        use DataType as T;
        Ok(match kind {
            T::Struct(fields) => {
                T::Struct(fields.iter().map(|field| self.field(field)).collect::<Result<_>>()?)
            }
            T::List(item) => T::List(self.field(item)?),
            T::LargeList(item) => T::LargeList(self.field(item)?),
            T::ListView(item) => T::ListView(self.field(item)?),
            T::LargeListView(item) => T::LargeListView(self.field(item)?),
            T::FixedSizeList(item, length) => T::FixedSizeList(self.field(item)?, *length),
            T::Map(entries, is_sorted) => T::Map(self.field(entries)?, *is_sorted),
            // Read plain values: a batch may span two row groups, whose joined dictionaries overflow the keys.
            T::Dictionary(_, values) => self.kind(values)?,
            _ => self.leaf(kind)?,
        })
    }

    fn leaf(&mut self, kind: &DataType) -> Result<DataType> {
        let leaf = self.next_leaf;
        self.next_leaf += 1;
        let column = self.metadata.file_metadata().schema_descr().column(leaf);
        Ok(match kind {
            // A list of timestamps is not stored.
            DataType::Timestamp(..)
                if column.physical_type() == Type::INT96 && column.max_rep_level() == 0 =>
            {
                DataType::Timestamp(int96_unit(self.source, self.metadata, leaf)?, None)
            }
            // Enums are text by the specification, but the decoder reads them as bytes.
            DataType::Binary if column.converted_type() == ConvertedType::ENUM => DataType::Utf8,
            _ => kind.clone(),
        })
    }
}

/// The `columns` of a file that has the `schema`, from `first_row` on.
fn batches(
    file: &DataFile,
    schema: &SchemaRef,
    columns: &[usize],
    first_row: u64,
    options: &Options,
) -> Result<Batches> {
    let source = Bounded::open(file, options)?;
    let mut reader = source.run(|| {
        let mut metadata = footer::load(&source)?;
        if metadata.schema().fields() != schema.fields() {
            metadata = ArrowReaderMetadata::try_new(
                metadata.metadata().clone(),
                ArrowReaderOptions::new().with_schema(schema.clone()),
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
        let (groups, offset) = groups_from(metadata.metadata(), first_row);
        let mut builder = ParquetRecordBatchReaderBuilder::new_with_metadata(source.clone(), metadata);
        if first_row > 0 {
            builder = builder.with_row_groups(groups).with_offset(offset);
        }
        Ok(builder.with_projection(mask).with_batch_size(batch_rows(row_bytes)).build()?)
    })?;
    Ok(batches_of(move || source.run(|| Ok(reader.next().transpose()?.map(Into::into)))))
}

/// The row groups from the one that holds `row` on, and the number of that row within the first of them.
fn groups_from(metadata: &ParquetMetaData, mut row: u64) -> (Vec<usize>, usize) {
    let mut first = 0;
    for group in metadata.row_groups() {
        let Some(rest) = row.checked_sub(group.num_rows() as u64) else { break };
        (first, row) = (first + 1, rest);
    }
    ((first..metadata.num_row_groups()).collect(), row as usize)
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
        while reader.read_records(MAX_BATCH_ROWS, Some(&mut levels), None, &mut values)?.0 > 0 {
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

    /// A page is held as read and as unpacked, while the page before it is still there.
    fn afford_page(&self, bytes: u64) -> Result<(), ParquetError> {
        self.options.afford(3 * bytes, "one page of the file").map_err(|refusal| {
            *self.refusal.lock().unwrap_or_else(PoisonError::into_inner) = Some(refusal);
            ParquetError::General("the page is too large".to_owned())
        })
    }
}

/// The `uncompressed_page_size` of a page header, which the decoder allocates without asking.
/// It is the second field, and in Thrift's compact protocol a zigzag varint.
fn unpacked_bytes(header: &[u8]) -> Option<u64> {
    const NEXT_I32_FIELD: u8 = 0x15;
    let [NEXT_I32_FIELD, _page_type, NEXT_I32_FIELD, rest @ ..] = header else { return None };
    let last = rest.iter().take(5).position(|byte| byte & 0x80 == 0)?;
    Some(rest[..=last].iter().rfold(0, |number, byte| number << 7 | u64::from(byte & 0x7f)) >> 1)
}

impl Length for Bounded {
    fn len(&self) -> u64 {
        self.size
    }
}

impl ChunkReader for Bounded {
    type T = BufReader<File>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        let mut reader = self.file.get_read(start)?;
        // All that is read this way is the header of a page, or the end of the file.
        let is_page = start < self.size.saturating_sub(FOOTER_SIZE as u64);
        if let Some(bytes) = unpacked_bytes(reader.fill_buf()?).filter(|_| is_page) {
            self.afford_page(bytes)?;
        }
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        if start.saturating_add(length as u64) > self.size {
            return Err(ParquetError::EOF("a page lies past the end of the file".to_owned()));
        }
        self.afford_page(length as u64)?;
        self.file.get_bytes(start, length)
    }
}

impl From<ParquetError> for Error {
    fn from(cause: ParquetError) -> Self {
        Self::invalid(match cause {
            ParquetError::NYI(what) => format!("this kind of Parquet file is not supported: {what}"),
            cause => format!("the file is damaged, cut short or of a kind that is not supported: {cause}"),
        })
    }
}
