//! The attribute tables of the paper's data sets, `*_meta.bin`: named columns of 32-bit floats.

use std::io::Read;

use byteorder::{LittleEndian, ReadBytesExt};
use khi::{Value, limits};

use super::file::DataFile;
use super::matrix::{Blocks, Layout, Matrix, Order};
use crate::cell::{Cell, Row, Rows};
use crate::element::Element;
use crate::error::refuse;
use crate::{Options, Result};

/// The columns' names, and the array that holds one column after the other.
pub(crate) fn layout(file: &DataFile) -> Result<(Vec<String>, Layout)> {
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

pub(crate) struct MetaRows {
    matrix: Matrix,
    row: Vec<f32>,
}

impl MetaRows {
    pub fn open(file: &DataFile, layout: Layout, options: &Options) -> Self {
        let blocks = Blocks::new(file.clone(), layout, options.allowance());
        Self { matrix: Matrix::new(layout.columns, None, blocks), row: Vec::new() }
    }
}

impl Rows for MetaRows {
    fn advance(&mut self) -> Result<Option<Row>> {
        let Some(row) = self.matrix.next_row()? else { return Ok(None) };
        row.clone_into(&mut self.row);
        Ok(Some(Row::Filled))
    }

    fn cell(&self, column: usize) -> Result<Cell<'_>> {
        Ok(Cell::Typed(Value::Float32(self.row[column])))
    }
}
