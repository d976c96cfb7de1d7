//! The binary formats of a plain array of numbers.

mod archive;
mod blocks;
pub(super) mod meta;
mod npy;
mod npz;
mod raw;
mod safetensors;

use self::blocks::{Blocks, Layout};
use super::file::{DataFile, Format};
use super::part::Part;
use crate::error::refuse;
use crate::spelling::vector::check_dimensions;
use crate::{Options, Result};

pub(super) fn open(file: &DataFile, options: &Options) -> Result<Part> {
    let (Array { file, layout, name, notice }, allowance) =
        (Array::open(file, options)?, options.allowance());
    let blocks = move || Blocks::new(file.clone(), layout, allowance);
    let mut part = Part::of_matrix(name, layout.columns, Some(layout.rows), blocks);
    part.notices.extend(notice);
    Ok(part)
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
