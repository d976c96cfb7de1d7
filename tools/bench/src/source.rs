//! A workload's rows, as the driver describes them: two flat arrays in files.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Deserialize;
use zerocopy::{FromBytes, IntoBytes};

/// Where the rows are, and their shape.
#[derive(Deserialize)]
pub struct Source {
    pub rows: usize,
    pub dimensions: usize,
    pub columns: Vec<Column>,
    /// `rows × dimensions` values of `f32`.
    pub vectors: Array,
    /// `rows × columns` values of `f64`.
    pub attributes: Array,
}

#[derive(Deserialize)]
pub struct Column {
    pub name: String,
    pub integer: bool,
}

/// The values of a `.npy` file, whose header the driver has read.
#[derive(Deserialize)]
pub struct Array {
    path: PathBuf,
    offset: u64,
}

impl Array {
    /// Fills `values`, starting at the array's value number `first`.
    pub fn read<T: FromBytes + IntoBytes>(&self, first: usize, values: &mut [T]) -> Result<()> {
        let mut read = || {
            let mut file = File::open(&self.path)?;
            file.seek(SeekFrom::Start(self.offset + (first * size_of::<T>()) as u64))?;
            file.read_exact(values.as_mut_bytes())
        };
        read().with_context(|| format!("cannot read {}", self.path.display()))
    }
}
