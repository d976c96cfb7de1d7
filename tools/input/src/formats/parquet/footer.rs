//! A Parquet file's footer, with the mistakes of some writers put right as other readers do.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use parquet::arrow::ARROW_SCHEMA_META_KEY;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::file::metadata::{
    FileMetaData, ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader, ParquetStatisticsPolicy,
};
use parquet::file::reader::ChunkReader;

use crate::Result;
use crate::formats::ipc::check_integers;

pub(super) fn load(source: &impl ChunkReader) -> Result<ArrowReaderMetadata> {
    // Statistics are of no use to a reader of every row, and in a large file they fill the memory.
    let options = ParquetMetaDataOptions::new().with_column_stats_policy(ParquetStatisticsPolicy::SkipAll);
    let metadata =
        ParquetMetaDataReader::new().with_metadata_options(Some(options)).parse_and_finish(source)?;
    let file = metadata.file_metadata().clone();
    check_arrow_schema(&file)?;

    let mut groups = metadata.into_builder().take_row_groups();
    for chunk in groups.iter_mut().flat_map(|group| group.columns_mut()) {
        // Some writers give 0 for "no dictionary page", where the decoder would read the file's signature.
        if chunk.dictionary_page_offset() == Some(0) {
            *chunk = chunk.clone().into_builder().set_dictionary_page_offset(None).build()?;
        }
    }
    // Some leave the file's number of rows at 0, and the decoder would then read none.
    let rows = groups.iter().fold(0i64, |rows, group| rows.saturating_add(group.num_rows()));
    let pairs = file.key_value_metadata().cloned();
    let file = FileMetaData::new(file.version(), rows, None, pairs, file.schema_descr_ptr(), None);
    Ok(ArrowReaderMetadata::try_new(Arc::new(ParquetMetaData::new(file, groups)), ArrowReaderOptions::new())?)
}

/// Looks at the Arrow schema that the writer may have added. One that does not parse is left to the decoder.
fn check_arrow_schema(file: &FileMetaData) -> Result<()> {
    let pair = file.key_value_metadata().into_iter().flatten().find(|pair| pair.key == ARROW_SCHEMA_META_KEY);
    let bytes = pair.and_then(|pair| STANDARD.decode(pair.value.as_ref()?).ok()).unwrap_or_default();
    // The message follows a marker and its length, of four bytes each.
    let message = bytes.get(8..).and_then(|bytes| arrow_ipc::root_as_message(bytes).ok());
    message.and_then(|message| message.header_as_schema()).map_or(Ok(()), check_integers)
}
