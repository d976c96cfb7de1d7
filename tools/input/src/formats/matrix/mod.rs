//! Vectors without attributes, as a stream of rows.

mod archive;
mod blocks;
mod npy;
mod npz;
mod raw;
mod safetensors;

use std::path::{Path, PathBuf};

pub(crate) use blocks::{Blocks, Layout, Order};

use super::file::{DataFile, Format};
use crate::error::{Located, refuse};
use crate::{Options, Result};

type Chunks = Box<dyn Iterator<Item = Result<Vec<f32>>> + Send>;

pub(crate) struct Matrix {
    pub path: Option<PathBuf>,
    /// The array or the columns that the vectors are taken from, if their input has names.
    pub name: Option<String>,
    pub dimensions: usize,
    pub rows: Option<u64>,
    chunks: Chunks,
    chunk: Vec<f32>,
    used: usize,
}

impl Matrix {
    pub fn new(
        dimensions: usize,
        rows: Option<u64>,
        chunks: impl Iterator<Item = Result<Vec<f32>>> + Send + 'static,
    ) -> Self {
        Self {
            path: None,
            name: None,
            dimensions,
            rows,
            chunks: Box::new(chunks),
            chunk: Vec::new(),
            used: 0,
        }
    }

    /// The rows of `files`, one file after the other. Only one is open at a time.
    pub fn from_files(
        path: &Path,
        files: Vec<DataFile>,
        options: &Options,
        notices: &mut Vec<String>,
    ) -> Result<Self> {
        let mut arrays = Vec::new();
        for file in &files {
            arrays.push(Array::open(file, options).map_err(|error| error.in_file(&*file.path))?);
        }
        let dimensions = arrays.first().map_or(0, |array| array.layout.columns);
        if let Some(odd) = arrays.iter().find(|array| array.layout.columns != dimensions) {
            let (first, other) = (files[0].path.display(), odd.file.path.display());
            refuse!("{other} has {} dimensions, but {first} has {dimensions}", odd.layout.columns);
        }
        let said =
            arrays.iter().find_map(|array| Some(Located(Some(&array.file.path), array.notice.as_ref()?)));
        notices.extend(said.map(|notice| notice.to_string()));
        let rows = arrays.iter().map(|array| array.layout.rows).sum();
        let (name, allowance) = (arrays.first().and_then(|array| array.name.clone()), options.allowance());
        let chunks =
            arrays.into_iter().flat_map(move |array| Blocks::new(array.file, array.layout, allowance));
        Ok(Self { path: Some(path.to_owned()), name, ..Self::new(dimensions, Some(rows), chunks) })
    }

    pub fn next_row(&mut self) -> Result<Option<&[f32]>> {
        while self.used == self.chunk.len() {
            (self.chunk, self.used) = (Vec::new(), 0);
            let Some(chunk) = self.chunks.next().transpose()? else { return Ok(None) };
            if !chunk.len().is_multiple_of(self.dimensions) {
                refuse!("{} numbers are not whole vectors of {} dimensions", chunk.len(), self.dimensions);
            }
            self.chunk = chunk;
        }
        self.used += self.dimensions;
        Ok(Some(&self.chunk[self.used - self.dimensions..self.used]))
    }
}

pub(crate) fn check_dimensions(dimensions: u64) -> Result<usize> {
    if !(1..=khi::limits::DIMENSIONS as u64).contains(&dimensions) {
        refuse!("vectors need 1 to {} dimensions, not {dimensions}", khi::limits::DIMENSIONS);
    }
    Ok(dimensions as usize)
}

/// The rows and the dimensions of the vectors in an array of this shape.
fn rows_and_dimensions(shape: &[u64]) -> Result<(u64, usize)> {
    match *shape {
        [columns] => Ok((1, check_dimensions(columns)?)),
        [rows, columns] | [rows, 1, columns] => Ok((rows, check_dimensions(columns)?)),
        _ => refuse!("the array has the shape {shape:?}, but vectors need a matrix of rows by dimensions"),
    }
}

/// The vectors of one file.
struct Array {
    file: DataFile,
    layout: Layout,
    /// Its name in an archive.
    name: Option<String>,
    notice: Option<String>,
}

impl Array {
    fn open(file: &DataFile, options: &Options) -> Result<Self> {
        let mut content = file.open()?;
        let size = content.metadata()?.len();
        let layout = match file.format {
            Format::Npz => return npz::open(file, options),
            Format::Safetensors => return safetensors::open(file, options),
            Format::Vecs(element) => {
                raw::vecs_layout(&mut content, element, size).map_err(|error| file.or_foreign(error))?
            }
            Format::Bin(element) => {
                raw::bin_layout(&mut content, element, size).map_err(|error| file.or_foreign(error))?
            }
            _ => npy::Header::read(&mut content)?.layout(size)?,
        };
        Ok(Self { file: file.clone(), layout, name: None, notice: None })
    }
}
