//! Sign bits: one bit a component, in blocks of 16 rows, with the factors of RaBitQ's estimator.
//!
//! A block holds, for each eight components, one byte of each row; then one word of each row with two
//! 16-bit floats. A byte shuffle thus looks up four components of 16 rows or more at once.

use std::ops::Range;

use super::Line;
use crate::read::Array;
use crate::util::{squared_length, sum};

pub(crate) const BLOCK_ROWS: usize = 16;

/// What a block holds of one row.
pub(crate) struct SignRow<'a> {
    /// The block's bits, from the row's first byte on.
    bits: &'a [u8],
    pub weight: f32,
    pub length: f32,
}

impl SignRow<'_> {
    /// One for each eight components.
    pub fn bytes(&self) -> impl Iterator<Item = u8> {
        self.bits.iter().step_by(BLOCK_ROWS).copied()
    }
}

/// The sign blocks of all rows.
#[derive(Clone, Copy)]
pub(crate) struct Signs<'a> {
    pub lines: Array<'a, Line>,
    pub per_block: usize,
}

impl<'a> Signs<'a> {
    pub fn new(lines: Array<'a, Line>, code_length: usize) -> Self {
        Self { lines, per_block: Self::lines_per_block(code_length) }
    }

    pub fn lines_per_block(code_length: usize) -> usize {
        code_length / 32 + 1
    }

    #[inline(always)]
    pub fn block(self, index: u32) -> Array<'a, Line> {
        self.lines.chunk(index as usize, self.per_block)
    }

    /// The blocks that hold these rows.
    pub fn of_rows(self, rows: Range<usize>) -> Array<'a, Line> {
        self.lines
            .part(rows.start / BLOCK_ROWS * self.per_block..rows.end.div_ceil(BLOCK_ROWS) * self.per_block)
    }

    pub fn row(self, row: usize) -> SignRow<'a> {
        let (block, lane) = (self.block((row / BLOCK_ROWS) as u32).read().as_flattened(), row % BLOCK_ROWS);
        let (bits, factors) = block.split_at(block.len() - size_of::<Line>());
        let packed = u32::from_le_bytes(factors.as_chunks().0[lane]);
        let (weight, length) = (f32::from_bits(packed << 16), f32::from_bits(packed & 0xffff_0000));
        SignRow { bits: &bits[lane..], weight, length }
    }

    /// Writes one row of a block. `length` is what its bounds get for its squared length; with 0 they are of −2 × the inner product.
    pub fn encode(rotated: &[f32], length: f32, lane: usize, block: &mut [Line]) {
        let mut row = vec![0; Self::row_bytes(rotated.len())];
        Self::encode_row(rotated, length, &mut row);
        Self::put_row(&row, lane, block);
    }

    /// The size of a row on its own: its bits, then its factors.
    pub fn row_bytes(code_length: usize) -> usize {
        code_length / 8 + size_of::<u32>()
    }

    pub fn encode_row(rotated: &[f32], length: f32, row: &mut [u8]) {
        let (bits, factors) = row.split_at_mut(rotated.len() / 8);
        for (byte, eight) in bits.iter_mut().zip(rotated.as_chunks::<8>().0) {
            *byte = eight.iter().rev().fold(0, |byte, &value| byte << 1 | u8::from(value > 0.0));
        }
        let squared = squared_length(rotated) as f32;
        let magnitudes = sum(rotated, rotated, |value, _| value.abs()) as f32;
        let weight = if magnitudes > 0.0 { squared / magnitudes } else { 0.0 };
        // The length is rounded down, so that its error can only lower a bound.
        let packed = length.to_bits() & 0xffff_0000 | (weight.to_bits() + 0x8000) >> 16;
        factors.copy_from_slice(&packed.to_le_bytes());
    }

    pub fn put_row(row: &[u8], lane: usize, block: &mut [Line]) {
        let (own_bits, own_factors) = row.split_at(row.len() - size_of::<u32>());
        let (bits, factors) = block.as_flattened_mut().split_at_mut(BLOCK_ROWS * own_bits.len());
        bits[lane..].iter_mut().step_by(BLOCK_ROWS).zip(own_bits).for_each(|(place, &byte)| *place = byte);
        factors[4 * lane..][..4].copy_from_slice(own_factors);
    }
}
