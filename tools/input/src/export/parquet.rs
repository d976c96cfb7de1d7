//! Writes an export as a Parquet file, which appears whole or not at all.

use std::io;
use std::ops::ControlFlow;
use std::path::Path;

use khi::internals::start_derived;
use khi::{Filter, Index, TimeUnit};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::schema::types::ColumnPath;

use super::Export;
use crate::{Error, Result};

/// The writer holds a whole row group, so this bounds its memory.
const ROW_GROUP_BYTES: usize = 32 << 20;

/// Writes the rows to `path`, as in [`export_batches`](crate::export_batches), and returns their number.
///
/// `progress` is told the rows so far, and can cancel. Until the end, `path` keeps what it held.
pub fn export_parquet(
    index: &Index,
    path: &Path,
    progress: impl FnMut(u64) -> ControlFlow<()>,
) -> Result<u64> {
    export_parquet_where(index, &index.filter("")?, path, progress)
}

/// As [`export_parquet`], for the rows that pass `filter`.
pub fn export_parquet_where(
    index: &Index,
    filter: &Filter,
    path: &Path,
    progress: impl FnMut(u64) -> ControlFlow<()>,
) -> Result<u64> {
    write(index, filter, path, progress).map_err(|error| error.in_file(path))
}

fn write(
    index: &Index,
    filter: &Filter,
    path: &Path,
    mut progress: impl FnMut(u64) -> ControlFlow<()>,
) -> Result<u64> {
    let file = start_derived(path, index.path())?;
    // Parquet has no timestamps in seconds.
    let (schema, batches) = Export::new(index, index.rows_where(filter)?, TimeUnit::Millisecond)
        .batches(index, index.rows_where(filter)?);
    let vectors = schema.fields().last().map(|field| field.name().clone()).unwrap_or_default();
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_max_row_group_bytes(Some(ROW_GROUP_BYTES))
        .set_column_dictionary_enabled(ColumnPath::new(vec![vectors, "list".into(), "item".into()]), false)
        .build();
    let mut writer = ArrowWriter::try_new(file.stream(), schema, Some(properties)).map_err(write_error)?;
    let mut rows = 0;
    for batch in batches {
        let batch = batch?;
        writer.write(&batch).map_err(write_error)?;
        rows += batch.num_rows() as u64;
        if progress(rows).is_break() {
            return Err(Error::cancelled());
        }
    }
    writer.close().map_err(write_error)?;
    file.commit()?;
    Ok(rows)
}

fn write_error(cause: ParquetError) -> Error {
    let cause = match cause {
        ParquetError::External(cause) => cause.downcast().map_or_else(io::Error::other, |cause| *cause),
        cause => io::Error::other(cause),
    };
    Error::io("write", cause)
}
