//! The headers of the benchmark formats: `.fvecs`, `.fbin` and their kin.

use std::io::Read;

use byteorder::{LittleEndian, ReadBytesExt};

use super::blocks::{Layout, Order};
use super::check_dimensions;
use crate::Result;
use crate::element::Element;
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

pub(super) fn bin_layout(file: &mut impl Read, element: Element, size: u64) -> Result<Layout> {
    let (rows, columns) = (word(file)?, word(file)?);
    let layout = check_dimensions(columns).and_then(|columns| {
        let layout = Layout { start: 8, rows, columns, element, big_endian: false, order: Order::Rows };
        layout.check_size(size).map(|()| layout)
    });
    layout.map_err(|error| error.within("read as rows and dimensions in 32 bits each, and then the numbers"))
}

fn word(file: &mut impl Read) -> Result<u64> {
    Ok(file.read_u32::<LittleEndian>()?.into())
}
