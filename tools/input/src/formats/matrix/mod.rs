//! Vectors without attributes, as a stream of rows.

mod blocks;
mod npy;
mod raw;

use std::path::{Path, PathBuf};

pub(crate) use blocks::{Blocks, Layout, Order};

use super::file::{DataFile, Format};
use crate::error::refuse;
use crate::{Options, Result};

type Chunks = Box<dyn Iterator<Item = Result<Vec<f32>>> + Send>;

pub(crate) struct Matrix {
    pub path: Option<PathBuf>,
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
        Self { path: None, dimensions, rows, chunks: Box::new(chunks), chunk: Vec::new(), used: 0 }
    }

    /// The rows of `files`, one file after the other. Only one is open at a time.
    pub fn from_files(path: &Path, files: Vec<DataFile>, options: &Options) -> Result<Self> {
        let layouts = files.iter().map(|file| layout(file).map_err(|error| error.in_file(&*file.path)));
        let layouts = layouts.collect::<Result<Vec<_>>>()?;
        let dimensions = layouts.first().map_or(0, |layout| layout.columns);
        if let Some(odd) = layouts.iter().position(|layout| layout.columns != dimensions) {
            let (first, other) = (files[0].path.display(), files[odd].path.display());
            refuse!("{other} has {} dimensions, but {first} has {dimensions}", layouts[odd].columns);
        }
        let rows = layouts.iter().map(|layout| layout.rows).sum();
        let allowance = options.allowance();
        let chunks = files
            .into_iter()
            .zip(layouts)
            .flat_map(move |(file, layout)| Blocks::new(file, layout, allowance));
        Ok(Self { path: Some(path.to_owned()), ..Self::new(dimensions, Some(rows), chunks) })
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

fn layout(file: &DataFile) -> Result<Layout> {
    let mut content = file.open()?;
    let size = content.metadata()?.len();
    let layout = match file.format {
        Format::Vecs(element) => raw::vecs_layout(&mut content, element, size)?,
        Format::Bin(element) => raw::bin_layout(&mut content, element)?,
        _ => npy::layout(&mut content)?,
    };
    layout.check_size(size)?;
    Ok(layout)
}
