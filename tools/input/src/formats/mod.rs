//! The formats, one module each. Each makes a [`Part`] of a file, which gives its rows as Arrow batches.

mod compression;
mod csv;
pub(crate) mod file;
pub(crate) mod folder;
mod foreign;
pub(crate) mod index;
mod ipc;
pub(crate) mod json;
mod matrix;
pub(crate) mod memory;
mod pandas;
mod parquet;
pub(crate) mod part;
pub(crate) mod text;
mod words;

use self::file::{DataFile, Format};
use self::part::Part;
use crate::options::Role;
use crate::{Options, Result};

pub(crate) fn open(file: &DataFile, options: &Options) -> Result<Part> {
    let is_told_csv = options.names.is_some()
        || options.delimiter.is_some()
        || options.header_line.is_some()
        || options.dialect.is_some();
    let may_be_words = matches!(file.format, Format::Csv | Format::Json) && options.role != Role::Attributes;
    if may_be_words
        && !is_told_csv
        && let Some(part) = words::open(file, options)?
    {
        return Ok(part);
    }
    match file.format {
        // Without a header, a CSV file may well start with a bracket.
        Format::Json if options.names.is_none() => json::open(file, options),
        Format::Csv | Format::Json => csv::open(file, options),
        Format::Parquet => parquet::open(file, options),
        Format::Ipc => ipc::open(file, options),
        Format::Index => index::open(&file.path),
        Format::Meta => matrix::meta::open(file, options),
        Format::Npy | Format::Npz | Format::Safetensors | Format::Vecs(_) | Format::Bin(_) => {
            matrix::open(file, options)
        }
    }
}
