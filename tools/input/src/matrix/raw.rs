//! The headers of the benchmark formats: `.fvecs`, `.fbin` and their kin, and the paper's `*_meta.bin`.

use std::io::Read;

use byteorder::{LittleEndian, ReadBytesExt};
use khi::limits;

use super::blocks::{Element, Layout, Order};
use super::check_dimensions;
use crate::Result;
use crate::error::refuse;

pub(super) fn vecs_layout(file: &mut impl Read, element: Element, size: u64) -> Result<Layout> {
    if size == 0 {
        refuse!("the file is empty");
    }
    let columns = check_dimensions(word(file)?)?;
    let layout = Layout { start: 0, rows: 0, columns, element, big_endian: false, order: Order::CountedRows };
    let row_bytes = layout.row_bytes() as u64;
    if !size.is_multiple_of(row_bytes) {
        refuse!(
            "{size} bytes are not whole vectors of {columns} dimensions: the file is cut short, or they differ"
        );
    }
    Ok(Layout { rows: size / row_bytes, ..layout })
}

pub(super) fn bin_layout(file: &mut impl Read, element: Element) -> Result<Layout> {
    let (rows, columns) = (word(file)?, check_dimensions(word(file)?)?);
    Ok(Layout { start: 8, rows, columns, element, big_endian: false, order: Order::Rows })
}

/// The columns' names, and the array that holds one column after the other.
pub(crate) fn meta_layout(file: &mut impl Read, size: u64) -> Result<(Vec<String>, Layout)> {
    let columns = word(file)? as usize;
    if !(1..=limits::COLUMNS).contains(&columns) {
        refuse!("the header claims {columns} columns, but 1 to {} are possible", limits::COLUMNS);
    }
    let mut names = Vec::new();
    for column in 0..columns {
        let length = word(file)? as usize;
        if length > limits::NAME_BYTES {
            refuse!("the header claims that column {column} has a name of {length} bytes");
        }
        let mut name = vec![0; length];
        file.read_exact(&mut name)?;
        let Ok(name) = String::from_utf8(name) else { refuse!("the name of column {column} is not UTF-8") };
        names.push(name);
    }
    let start = 8 + names.iter().map(|name| 4 + name.len() as u64).sum::<u64>();
    let rows = word(file)?;
    let layout =
        Layout { start, rows, columns, element: Element::F32, big_endian: false, order: Order::Columns };
    layout.check_size(size)?;
    Ok((names, layout))
}

fn word(file: &mut impl Read) -> Result<u64> {
    Ok(file.read_u32::<LittleEndian>()?.into())
}
