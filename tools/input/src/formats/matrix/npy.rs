//! The header of NumPy's `.npy` files, versions 1 to 3.
//!
//! The npyz crate is not for damaged files: it allocates whatever length a header claims, and lets its shape overflow.

use std::io::Read;

use byteorder::{LittleEndian, ReadBytesExt};

use super::blocks::{Layout, Order};
use super::rows_and_dimensions;
use crate::Result;
use crate::element::Element;
use crate::error::{quote, refuse};

/// The header of a plain array is about a hundred bytes, though a writer may pad it to a page.
const MAX_HEADER_BYTES: u32 = 1 << 20;

pub(super) struct Header {
    pub shape: Vec<u64>,
    /// NumPy's name for the type, such as `<f4`.
    descr: String,
    order: Order,
    /// The offset of the numbers.
    start: u64,
}

impl Header {
    pub fn read(file: &mut impl Read) -> Result<Self> {
        let mut signature = [0; 8];
        file.read_exact(&mut signature)?;
        let (length, length_bytes) = match signature[6] {
            1 => (file.read_u16::<LittleEndian>()?.into(), 2),
            2 | 3 => (file.read_u32::<LittleEndian>()?, 4),
            version => refuse!("version {version} of the .npy format is unknown"),
        };
        if length > MAX_HEADER_BYTES {
            refuse!("the .npy header claims to be {length} bytes long");
        }
        let mut header = vec![0; length as usize];
        file.read_exact(&mut header)?;
        let header: String = String::from_utf8_lossy(&header).replace('"', "'").split_whitespace().collect();

        if header.contains("'descr':[") {
            refuse!("the array has named fields: save the vectors alone, as a plain matrix");
        }
        let (Some(descr), Some(order), Some(shape)) =
            (between(&header, "'descr':'", '\''), order(&header), shape(&header))
        else {
            refuse!("the .npy header is damaged: {}", quote(&header));
        };
        Ok(Self {
            shape,
            descr: descr.to_owned(),
            order,
            start: signature.len() as u64 + length_bytes + u64::from(length),
        })
    }

    /// The layout of the vectors, in a file of this size.
    pub fn layout(&self, size: u64) -> Result<Layout> {
        let ((big_endian, element), (rows, columns)) =
            (element(&self.descr)?, rows_and_dimensions(&self.shape)?);
        let layout = Layout { start: self.start, rows, columns, element, big_endian, order: self.order };
        layout.check_size(size).map(|()| layout)
    }
}

fn between<'a>(header: &'a str, before: &str, after: char) -> Option<&'a str> {
    Some(header.split_once(before)?.1.split_once(after)?.0)
}

fn order(header: &str) -> Option<Order> {
    match header.split_once("'fortran_order':")?.1.split([',', '}']).next()? {
        "True" => Some(Order::Columns),
        "False" => Some(Order::Rows),
        _ => None,
    }
}

fn shape(header: &str) -> Option<Vec<u64>> {
    // Python 2 wrote its long integers like 3L.
    let sizes = between(header, "'shape':(", ')')?.split_terminator(',');
    sizes.map(|size| size.trim_end_matches('L').parse().ok()).collect()
}

/// Whether the numbers are big-endian, and their type.
fn element(descr: &str) -> Result<(bool, Element)> {
    let element = match descr.strip_prefix(['<', '>', '|', '=']).unwrap_or(descr) {
        "f2" => Element::F16,
        "f4" => Element::F32,
        "f8" => Element::F64,
        "u1" | "b1" => Element::U8,
        "u2" => Element::U16,
        "u4" => Element::U32,
        "u8" => Element::U64,
        "i1" => Element::I8,
        "i2" => Element::I16,
        "i4" => Element::I32,
        "i8" => Element::I64,
        "O" => refuse!("the array holds pickled Python objects: save numpy.stack(array) instead"),
        _ => refuse!(
            "the array's type {} is no float or integer: convert it with astype(\"float32\")",
            quote(descr)
        ),
    };
    Ok((descr.starts_with('>'), element))
}
