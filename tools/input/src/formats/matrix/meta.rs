//! The attribute tables of the paper's data sets, `*_meta.bin`: named columns of 32-bit floats.

use std::io::Read;
use std::sync::Arc;

use arrow_array::{ArrayRef, Float32Array};
use arrow_schema::{DataType, Field};
use byteorder::{LittleEndian, ReadBytesExt};
use khi::limits;

use super::blocks::{Blocks, Layout, Order};
use crate::element::Element;
use crate::error::refuse;
use crate::formats::file::DataFile;
use crate::formats::part::{Batch, Kind, Part};
use crate::{Options, Result};

pub(crate) fn open(file: &DataFile, options: &Options) -> Result<Part> {
    let ((names, layout), file, allowance) = (layout(file)?, file.clone(), options.allowance());
    let fields = names.into_iter().map(|name| Field::new(name, DataType::Float32, true).into());
    Ok(Part::new(Kind::Table, fields.collect(), Some(layout.rows), move |fields, _| {
        let fields = fields.to_vec();
        Ok(Box::new(Blocks::new(file.clone(), layout, allowance).map(move |block| {
            let block = block?;
            let column = |&field: &usize| -> ArrayRef {
                Arc::new(Float32Array::from_iter_values(block.chunks(layout.columns).map(|row| row[field])))
            };
            Ok(Batch {
                rows: block.len() / layout.columns,
                arrays: fields.iter().map(column).collect(),
                lines: Vec::new(),
            })
        })))
    }))
}

/// The columns' names, and the array that holds one column after the other.
fn layout(file: &DataFile) -> Result<(Vec<String>, Layout)> {
    let mut file = file.open()?;
    let columns = file.read_u32::<LittleEndian>()? as usize;
    if !(1..=limits::COLUMNS).contains(&columns) {
        refuse!("the header claims {columns} columns, but 1 to {} are possible", limits::COLUMNS);
    }
    let mut names = Vec::new();
    for column in 0..columns {
        let length = file.read_u32::<LittleEndian>()? as usize;
        if length > limits::NAME_BYTES {
            refuse!("the header claims that column {column} has a name of {length} bytes");
        }
        let mut name = vec![0; length];
        file.read_exact(&mut name)?;
        let Ok(name) = String::from_utf8(name) else { refuse!("the name of column {column} is not UTF-8") };
        names.push(name);
    }
    let start = 8 + names.iter().map(|name| 4 + name.len() as u64).sum::<u64>();
    let rows = file.read_u32::<LittleEndian>()?.into();
    let layout =
        Layout { start, rows, columns, element: Element::F32, big_endian: false, order: Order::Columns };
    layout.check_size(file.metadata()?.len())?;
    Ok((names, layout))
}
