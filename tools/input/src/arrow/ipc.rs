//! Arrow IPC files and streams.

use std::io::{BufReader, Read, Seek};

use arrow_array::RecordBatchReader;
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::SchemaRef;

use super::{Batches, guarded, guarded_batches};
use crate::file::DataFile;
use crate::{Options, Result};

/// The file's schema and its number of rows.
pub(crate) fn survey(file: &DataFile, options: &Options) -> Result<(SchemaRef, u64)> {
    let schema = open(file, None)?.schema();
    let rows = batches(file, &[], options)?.map(|batch| Ok(batch?.num_rows() as u64)).sum::<Result<_>>()?;
    Ok((schema, rows))
}

pub(crate) fn batches(file: &DataFile, columns: &[usize], options: &Options) -> Result<Batches> {
    let (mut reader, options) = (open(file, Some(columns.to_vec()))?, options.clone());
    Ok(guarded_batches(move || {
        options.check_cancelled()?;
        Ok(reader.next().transpose()?)
    }))
}

fn open(file: &DataFile, columns: Option<Vec<usize>>) -> Result<Box<dyn RecordBatchReader + Send>> {
    let (mut content, mut first) = (BufReader::new(file.open()?), [0]);
    content.read_exact(&mut first)?;
    content.rewind()?;
    guarded(|| -> Result<Box<dyn RecordBatchReader + Send>> {
        Ok(match &first {
            b"A" => Box::new(FileReader::try_new(content, columns)?),
            _ => Box::new(StreamReader::try_new(content, columns)?),
        })
    })
}
