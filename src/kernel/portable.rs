//! The kernels in plain Rust: the path for any CPU, and the definition that the others must match.

use super::{Buckets, Line, SignTable};
use crate::format::code::top_bits;

loops!();

/// The inner products of four codes' low seven bits with a probe's signed bytes.
fn dots(codes: [&[Line]; 4], probe: &[Line]) -> [i32; 4] {
    codes.map(|code| {
        let pairs = code.as_flattened().iter().zip(probe.as_flattened());
        pairs
            .map(|(&stored, &probed)| i32::from(i16::from(stored & 0x7f) * i16::from(probed.cast_signed())))
            .sum()
    })
}

/// The sum of a code's low seven bits.
fn byte_sum(code: &[Line]) -> i32 {
    code.as_flattened().iter().map(|&byte| i32::from(byte & 0x7f)).sum()
}

/// Writes the bound of each row of a block, and returns the rows whose bound is at most `limit`.
fn sign_bounds(table: &SignTable, bits: &[Line], factors: &Line, limit: f32, bounds: &mut [f32; 16]) -> u16 {
    let mut sums = [0u16; 16];
    for (line, [low, high]) in bits.iter().zip(&table.lookups) {
        for plane in (0..64).step_by(16) {
            for (sum, &byte) in sums.iter_mut().zip(&line[plane..]) {
                *sum += u16::from(low[plane + usize::from(byte & 15)] + high[plane + usize::from(byte >> 4)]);
            }
        }
    }
    let mut near = 0;
    for (lane, &packed) in factors.as_chunks::<4>().0.iter().enumerate() {
        let packed = u32::from_le_bytes(packed);
        let (length, weight) = (f32::from_bits(packed & 0xffff_0000), f32::from_bits(packed << 16));
        bounds[lane] = length - weight * (f32::from(sums[lane]) * table.step + table.base);
        near |= u16::from(bounds[lane] <= limit) << lane;
    }
    near
}

/// The places where `above` is at least `low` and `below` is at most `high`.
fn within(above: &Buckets, low: u16, below: &Buckets, high: u16) -> u64 {
    top_bits(&std::array::from_fn(|place| u8::from((above[place] >= low) & (below[place] <= high)) << 7))
}

pub fn count_ones(words: &[u64]) -> u64 {
    words.iter().map(|word| u64::from(word.count_ones())).sum()
}
