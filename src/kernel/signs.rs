//! Sign bits: one bit a component, in blocks of 16 rows, with RaBitQ's estimator of the distance.
//!
//! A block holds, for each eight components, one byte of each row; then one word of each row with two
//! 16-bit floats. A byte shuffle thus looks up four components of 16 rows or more at once.

use super::code::round_to_byte;
use super::{Line, squared_length};

pub(crate) const BLOCK_ROWS: usize = 16;

/// Some rows of one block.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Block {
    pub index: u32,
    pub rows: u16,
}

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
    lines: &'a [Line],
    per_block: usize,
}

impl<'a> Signs<'a> {
    pub fn new(lines: &'a [Line], width: usize) -> Self {
        Self { lines, per_block: Self::lines_per_block(width) }
    }

    pub fn lines_per_block(width: usize) -> usize {
        width / 32 + 1
    }

    #[inline]
    pub(super) fn block(self, index: u32) -> &'a [Line] {
        &self.lines[index as usize * self.per_block..][..self.per_block]
    }

    pub fn row(self, row: usize) -> SignRow<'a> {
        let (block, lane) = (self.block((row / BLOCK_ROWS) as u32).as_flattened(), row % BLOCK_ROWS);
        let (bits, factors) = block.split_at(block.len() - size_of::<Line>());
        let packed = u32::from_le_bytes(factors.as_chunks().0[lane]);
        let (weight, length) = (f32::from_bits(packed << 16), f32::from_bits(packed & 0xffff_0000));
        SignRow { bits: &bits[lane..], weight, length }
    }

    /// How many blocks ahead a scan prefetches: about as many lines as a core keeps in flight.
    pub(super) fn prefetch_distance(self) -> usize {
        40usize.div_ceil(self.per_block)
    }

    /// Writes one row of a zeroed block. Without `with_length`, bounds are of −2 × the inner product.
    pub fn encode(rotated: &[f32], with_length: bool, lane: usize, block: &mut [Line]) {
        let (bits, factors) = block.as_flattened_mut().split_at_mut(2 * rotated.len());
        for (plane, eight) in rotated.as_chunks::<8>().0.iter().enumerate() {
            bits[plane * BLOCK_ROWS + lane] =
                eight.iter().rev().fold(0, |byte, &value| byte << 1 | u8::from(value > 0.0));
        }
        let squared = squared_length(rotated) as f32;
        let magnitudes: f32 = rotated.iter().map(|value| value.abs()).sum();
        let weight = if magnitudes > 0.0 { squared / magnitudes } else { 0.0 };
        // The length is rounded down, so that its error can only lower a bound.
        let length = if with_length { squared.to_bits() >> 16 } else { 0 };
        let packed = length << 16 | (weight.to_bits() + 0x8000) >> 16;
        factors[4 * lane..][..4].copy_from_slice(&packed.to_le_bytes());
    }
}

/// A query in the form that is compared with sign bits.
///
/// A row's bound is `length − weight × (step × the sum of its look-ups + base)`. It leaves out the query's
/// squared length, which is the same for all rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SignTable {
    /// For each line of bits, 16 entries for the low and for the high nibble of each of its four planes.
    pub(super) lookups: Vec<[Line; 2]>,
    pub(super) step: f32,
    pub(super) base: f32,
}

impl SignTable {
    /// `slack` is added to the query's inner product with a row's signs, which lowers every bound.
    #[inline(always)]
    pub(super) fn set(&mut self, rotated: &[f32], slack: f32) {
        /// For each bit of a nibble, a 1 in the bytes whose number has that bit.
        const HAS_BIT: [u128; 4] = [
            0x0100_0100_0100_0100_0100_0100_0100_0100,
            0x0101_0000_0101_0000_0101_0000_0101_0000,
            0x0101_0101_0000_0000_0101_0101_0000_0000,
            0x0101_0101_0101_0101_0000_0000_0000_0000,
        ];
        const EVERY_BYTE: u128 = u128::MAX / 255;

        // Four entries must fit a byte, and a row's entries 16 bits. Rounding may add 2 to an entry.
        let nibbles = rotated.as_chunks::<4>().0;
        let range = (usize::from(u16::MAX) / nibbles.len()).min(63) - 2;
        let magnitude = |four: &[f32; 4]| (four[0].abs() + four[1].abs()) + (four[2].abs() + four[3].abs());
        let largest = f32::from_bits(nibbles.iter().map(|four| magnitude(four).to_bits()).max().unwrap_or(0));
        let unit = (largest / range as f32).max(f32::MIN_POSITIVE);
        let inverse = 1.0 / unit;

        self.lookups.resize(rotated.len() / 32, [[0; 64]; 2]);
        let mut total = 0;
        for (lookups, values) in self.lookups.iter_mut().zip(rotated.as_chunks::<32>().0) {
            let weights = values.map(|value| round_to_byte(value.abs() * inverse));
            total += weights.iter().map(|&weight| u32::from(weight)).sum::<u32>();
            for nibble in 0..8 {
                // An entry sums the weights of the components whose sign agrees with the query's.
                let entries = (0..4).fold(0, |entries, bit| {
                    let at = 4 * nibble + bit;
                    let agrees = HAS_BIT[bit] ^ (EVERY_BYTE * u128::from(values[at].is_sign_negative()));
                    entries + agrees * u128::from(weights[at])
                });
                lookups[nibble % 2][nibble / 2 * 16..][..16].copy_from_slice(&entries.to_le_bytes());
            }
        }
        self.step = 4.0 * unit;
        self.base = 2.0 * (slack - unit * total as f32);
    }
}
