//! The kernels in plain Rust: the path for any CPU, and the definition that the others must match.

use super::{Buckets, Chunk, ClusterSet, Line, SignTable, SketchTable};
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
pub(super) fn byte_sum(code: &[Line]) -> i32 {
    code.as_flattened().iter().map(|&byte| i32::from(byte & 0x7f)).sum()
}

/// For each row of a block, the sum of its look-ups.
fn sign_sums(table: &SignTable, bits: &[Line]) -> [u16; 16] {
    let mut sums = [0u16; 16];
    for (line, [low, high]) in bits.iter().zip(&table.lookups) {
        for plane in (0..64).step_by(16) {
            for (sum, &byte) in sums.iter_mut().zip(&line[plane..]) {
                *sum += u16::from(low[plane + usize::from(byte & 15)] + high[plane + usize::from(byte >> 4)]);
            }
        }
    }
    sums
}

/// For each of four sketches, the sum of the query's magnitudes over the components whose signs agree with it.
fn agreements(table: &SketchTable, sketches: [&[Chunk]; 4]) -> [i32; 4] {
    sketches.map(|sketch| {
        let mut total = 0;
        for (chunk, part) in sketch.iter().zip(&table.parts) {
            let mut sums = [0_u8; 16];
            for (bit, magnitudes) in part.magnitudes.iter().enumerate() {
                for at in 0..16 {
                    sums[at] += if (chunk[at] ^ part.flips[at]) & 1 << bit == 0 { 0 } else { magnitudes[at] };
                }
            }
            total += sums.iter().map(|&sum| i32::from(sum)).sum::<i32>();
        }
        total
    })
}

/// The places where `above` is at least `low` and `below` is at most `high`.
fn within(above: &Buckets, low: u16, below: &Buckets, high: u16) -> u64 {
    top_bits(&std::array::from_fn(|place| u8::from((above[place] >= low) & (below[place] <= high)) << 7))
}

/// The places whose cluster is in the set.
pub(super) fn members(set: &ClusterSet, clusters: &Line) -> u64 {
    top_bits(&clusters.map(|cluster| u8::from(set.contains(cluster)) << 7))
}

pub fn count_ones(words: &[u64]) -> u64 {
    words.iter().map(|word| u64::from(word.count_ones())).sum()
}

/// Writes the places of the set bits of numbered words, and returns their count.
#[inline(always)]
pub(super) fn write_ones(words: impl Iterator<Item = (u64, u32)>, places: &mut [u32]) -> usize {
    const AT_ONCE: usize = 6;
    let mut end = 0;
    for (mut word, number) in words {
        let mut at = end;
        end += word.count_ones() as usize;
        loop {
            // So many are written however many there are, since no branch could predict that.
            for place in &mut places[at..at + AT_ONCE] {
                (*place, word) = (64 * number + word.trailing_zeros(), word & word.wrapping_sub(1));
            }
            at += AT_ONCE;
            if at >= end {
                break;
            }
        }
    }
    end
}
