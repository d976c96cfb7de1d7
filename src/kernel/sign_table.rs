//! A query in the form that is compared with sign bits, by RaBitQ's estimator of the distance.

use std::ops::Range;

use crate::format::code::round_to_byte;
use crate::format::{BLOCK_ROWS, Line};
use crate::util::bits::lowest;

/// Some rows of one block.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Block {
    pub index: u32,
    pub rows: u16,
}

impl Block {
    pub fn of_row(row: u32) -> Self {
        Self { index: row / BLOCK_ROWS as u32, rows: 1 << (row as usize % BLOCK_ROWS) }
    }

    pub fn covering(rows: Range<usize>) -> impl Iterator<Item = Self> {
        (rows.start / BLOCK_ROWS..rows.end.div_ceil(BLOCK_ROWS)).map(move |index| {
            let below = |row: usize| lowest(row.saturating_sub(index * BLOCK_ROWS));
            Self { index: index as u32, rows: (below(rows.end) & !below(rows.start)) as u16 }
        })
    }
}

/// A row's bound is `offset + length − weight × (step × the sum of its look-ups + base)`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SignTable {
    /// For each line of bits, 16 entries for the low and for the high nibble of each of its four planes.
    pub(super) lookups: Vec<[Line; 2]>,
    pub(super) step: f32,
    pub(super) base: f32,
    /// The query's squared length.
    pub(super) offset: f32,
}

impl SignTable {
    /// Without the offset. `factors` are the row's word of its block.
    #[inline(always)]
    pub(super) fn bound(&self, sum: u16, factors: u32) -> f32 {
        let (length, weight) = (f32::from_bits(factors & 0xffff_0000), f32::from_bits(factors << 16));
        length - weight * (f32::from(sum) * self.step + self.base)
    }

    /// `slack` is added to the query's inner product with a row's signs, which lowers every bound.
    #[inline(always)]
    pub(super) fn set(&mut self, rotated: &[f32], slack: f32, offset: f32) {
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
        // A forged axis or centre can give a NaN, whose bits would make any weight.
        let (inverse, mask) = (1.0 / unit, if largest.is_finite() { u8::MAX } else { 0 });

        self.lookups.resize(rotated.len() / 32, [[0; 64]; 2]);
        let mut total = 0;
        for (lookups, values) in self.lookups.iter_mut().zip(rotated.as_chunks::<32>().0) {
            let weights = values.map(|value| round_to_byte(value.abs() * inverse) & mask);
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
        (self.step, self.offset) = (4.0 * unit, offset);
        self.base = 2.0 * (slack - unit * total as f32);
    }
}

#[cfg(test)]
mod tests {
    use super::SignTable;
    use crate::kernel::Kernel;

    #[test]
    fn no_number_makes_an_entry_too_large_to_add_up() {
        for odd in [f32::from_bits(0x7fff_ffff), f32::from_bits(u32::MAX), f32::INFINITY, f32::MAX] {
            for rotated in [[odd; 64], std::array::from_fn(|at| if at == 5 { odd } else { at as f32 })] {
                let mut table = SignTable::default();
                Kernel::get().tabulate(&mut table, &rotated, 0.0, 0.0);
                assert!(table.lookups.as_flattened().as_flattened().iter().all(|&entry| entry < 64), "{odd}");
            }
        }
    }
}
