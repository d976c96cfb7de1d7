//! Reads an array of numbers from a file in blocks of rows, whatever their type and order.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use byteorder::{BigEndian, ByteOrder, LittleEndian};

use crate::Result;
use crate::element::Element;
use crate::error::{count, refuse};
use crate::formats::file::DataFile;

/// A block of rows stays in the second-level cache between its read and its use.
const BLOCK_BYTES: u64 = 128 << 10;
/// A file stored by columns costs a seek per column and block, so its blocks are larger.
const COLUMN_BLOCK_BYTES: u64 = 8 << 20;
/// The length before each vector of a `.fvecs` file.
const LENGTH_BYTES: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Order {
    Rows,
    /// Each row follows its length.
    CountedRows,
    Columns,
}

/// Where and how a file holds its array, as its header claims.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub start: u64,
    pub rows: u64,
    pub columns: usize,
    pub element: Element,
    pub big_endian: bool,
    pub order: Order,
}

impl Layout {
    pub fn row_bytes(&self) -> usize {
        self.columns * self.element.bytes() + if self.order == Order::CountedRows { LENGTH_BYTES } else { 0 }
    }

    /// Refuses a file whose size belies its header, before anything is allocated for it.
    pub fn check_size(&self, size: u64) -> Result<()> {
        let needed = u128::from(self.start) + u128::from(self.rows) * self.row_bytes() as u128;
        if needed != size.into() {
            let fault = if needed > size.into() { "it is cut short" } else { "it holds something more" };
            let (rows, numbers) = (count(self.rows, "row"), count(self.columns, "number"));
            refuse!(
                "the header promises {rows} of {numbers}, or {needed} bytes, but the file has {size}: {fault}"
            );
        }
        Ok(())
    }

    fn decode(&self, bytes: &[u8], out: &mut Vec<f32>) {
        match self.big_endian {
            true => self.element.decode::<BigEndian>(bytes, out),
            false => self.element.decode::<LittleEndian>(bytes, out),
        }
    }
}

/// The rows of one file, a block at a time.
pub(crate) struct Blocks {
    file: DataFile,
    content: Option<File>,
    layout: Layout,
    block_rows: u64,
    next_row: u64,
    bytes: Vec<u8>,
}

impl Blocks {
    pub fn new(file: DataFile, layout: Layout, allowance: u64) -> Self {
        let block_bytes = match layout.order {
            Order::Columns => COLUMN_BLOCK_BYTES.min(allowance / 8),
            Order::Rows | Order::CountedRows => BLOCK_BYTES,
        };
        let block_rows = (block_bytes / (layout.columns * size_of::<f32>()) as u64).max(1);
        Self { file, content: None, layout, block_rows, next_row: 0, bytes: Vec::new() }
    }

    fn fetch(&mut self, offset: u64, length: usize) -> Result<()> {
        let content = match &mut self.content {
            Some(content) => content,
            unopened => unopened.insert(self.file.open()?),
        };
        self.bytes.resize(length, 0);
        content.seek(SeekFrom::Start(self.layout.start + offset))?;
        Ok(content.read_exact(&mut self.bytes)?)
    }

    fn read_rows(&mut self, first: u64, rows: usize) -> Result<Vec<f32>> {
        let (layout, row_bytes) = (self.layout, self.layout.row_bytes());
        self.fetch(first * row_bytes as u64, rows * row_bytes)?;
        let mut block = Vec::with_capacity(rows * layout.columns);
        if layout.order == Order::Rows {
            layout.decode(&self.bytes, &mut block);
            return Ok(block);
        }
        for (row, bytes) in (first..).zip(self.bytes.chunks_exact(row_bytes)) {
            let length = LittleEndian::read_u32(bytes);
            if length as usize != layout.columns {
                refuse!(
                    "row {row}: the vector has {length} dimensions, but the first has {}",
                    layout.columns
                );
            }
            layout.decode(&bytes[LENGTH_BYTES..], &mut block);
        }
        Ok(block)
    }

    fn read_columns(&mut self, first: u64, rows: usize) -> Result<Vec<f32>> {
        let (layout, width) = (self.layout, self.layout.element.bytes());
        let mut block = vec![0.0; rows * layout.columns];
        let mut numbers = Vec::with_capacity(rows);
        for column in 0..layout.columns {
            self.fetch((column as u64 * layout.rows + first) * width as u64, rows * width)?;
            layout.decode(&self.bytes, &mut numbers);
            for (row, number) in block.chunks_exact_mut(layout.columns).zip(numbers.drain(..)) {
                row[column] = number;
            }
        }
        Ok(block)
    }
}

impl Iterator for Blocks {
    type Item = Result<Vec<f32>>;

    fn next(&mut self) -> Option<Self::Item> {
        let first = self.next_row;
        let rows = self.block_rows.min(self.layout.rows - first);
        if rows == 0 {
            return None;
        }
        self.next_row += rows;
        let block = match self.layout.order {
            Order::Columns => self.read_columns(first, rows as usize),
            Order::Rows | Order::CountedRows => self.read_rows(first, rows as usize),
        };
        Some(block)
    }
}
