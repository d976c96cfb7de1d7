//! The kernels for WebAssembly's SIMD, which is chosen when the module is compiled. `portable` says what each one
//! computes.

use std::arch::wasm32::*;

use zerocopy::transmute;

pub use super::portable::count_ones;
use super::portable::write_ones;
use super::{Buckets, Chunk, ClusterSet, Line, SignTable, SketchTable};

loops!();

#[inline(always)]
fn quarters(line: &Line) -> [v128; 4] {
    transmute!(*line)
}

#[inline(always)]
fn load(chunk: &Chunk) -> v128 {
    transmute!(*chunk)
}

#[inline(always)]
fn join_masks(quarters: [v128; 4]) -> u64 {
    quarters.iter().rev().fold(0, |bits, &quarter| bits << 16 | u64::from(u8x16_bitmask(quarter)))
}

#[inline(always)]
fn top_bits(line: &Line) -> u64 {
    join_masks(quarters(line))
}

/// The sum of the lanes of each.
#[inline(always)]
fn totals([a, b, c, d]: [v128; 4]) -> [i32; 4] {
    let pairs = |a, b| i32x4_add(i32x4_shuffle::<0, 2, 4, 6>(a, b), i32x4_shuffle::<1, 3, 5, 7>(a, b));
    transmute!(pairs(pairs(a, b), pairs(c, d)))
}

#[inline(always)]
fn dots(codes: [&[Line]; 4], probe: &[Line]) -> [i32; 4] {
    let (mut sums, seven_bits) = ([i32x4_splat(0); 4], u16x8_splat(0x7f));
    for (line, probed) in probe[..codes[0].len()].iter().enumerate() {
        // Shifts part the even bytes from the odd, which is faster than widening them in order.
        let probed = quarters(probed).map(|bytes| (i16x8_shr(i16x8_shl(bytes, 8), 8), i16x8_shr(bytes, 8)));
        for (sum, code) in sums.iter_mut().zip(codes) {
            for (stored, (even, odd)) in quarters(&code[line]).into_iter().zip(probed) {
                let even = i32x4_dot_i16x8(v128_and(stored, seven_bits), even);
                let odd = i32x4_dot_i16x8(v128_and(u16x8_shr(stored, 8), seven_bits), odd);
                *sum = i32x4_add(*sum, i32x4_add(even, odd));
            }
        }
    }
    totals(sums)
}

#[inline(always)]
fn byte_sum(code: &[Line]) -> i32 {
    super::portable::byte_sum(code)
}

#[inline(always)]
fn sign_sums(table: &SignTable, bits: &[Line]) -> [u16; 16] {
    // Each lane sums two rows. That of the odd rows alone later tells what they have added to it.
    let (mut both, mut odd, nibble) = (u16x8_splat(0), u16x8_splat(0), u8x16_splat(15));
    for (line, [low, high]) in bits.iter().zip(&table.lookups) {
        let (bytes, low, high) = (quarters(line), quarters(low), quarters(high));
        let look_up = |plane: usize| {
            let low = u8x16_swizzle(low[plane], v128_and(bytes[plane], nibble));
            u8x16_add(low, u8x16_swizzle(high[plane], v128_and(u16x8_shr(bytes[plane], 4), nibble)))
        };
        // Four entries fit a byte.
        for sums in [u8x16_add(look_up(0), look_up(1)), u8x16_add(look_up(2), look_up(3))] {
            (both, odd) = (u16x8_add(both, sums), u16x8_add(odd, u16x8_shr(sums, 8)));
        }
    }
    let even = u16x8_sub(both, u16x8_shl(odd, 8));
    let first = u16x8_shuffle::<0, 8, 1, 9, 2, 10, 3, 11>(even, odd);
    let second = u16x8_shuffle::<4, 12, 5, 13, 6, 14, 7, 15>(even, odd);
    transmute!([first, second])
}

#[inline(always)]
fn agreements(table: &SketchTable, sketches: [&[Chunk]; 4]) -> [i32; 4] {
    let mut sums = [u32x4_splat(0); 4];
    for (at, part) in table.parts[..table.parts.len().min(sketches[0].len())].iter().enumerate() {
        for (sum, sketch) in sums.iter_mut().zip(sketches) {
            let (mut agree, mut bytes) = (v128_xor(load(&sketch[at]), load(&part.flips)), u8x16_splat(0));
            // Each bit in turn becomes the sign. Eight magnitudes fit a byte.
            for magnitudes in part.magnitudes.iter().rev() {
                bytes = u8x16_add(bytes, v128_and(i8x16_lt(agree, i8x16_splat(0)), load(magnitudes)));
                agree = u8x16_add(agree, agree);
            }
            *sum = u32x4_add(*sum, i32x4_extadd_pairwise_i16x8(u16x8_extadd_pairwise_u8x16(bytes)));
        }
    }
    totals(sums)
}

#[inline(always)]
fn within(above: &Buckets, low: u16, below: &Buckets, high: u16) -> u64 {
    let (above, below): ([v128; 8], [v128; 8]) = (transmute!(*above), transmute!(*below));
    let passes =
        |at: usize| v128_and(u16x8_ge(above[at], u16x8_splat(low)), u16x8_le(below[at], u16x8_splat(high)));
    let sixteen = |at| i8x16_narrow_i16x8(passes(at), passes(at + 1));
    join_masks([sixteen(0), sixteen(2), sixteen(4), sixteen(6)])
}

#[inline(always)]
fn members(ClusterSet([low, high]): &ClusterSet, clusters: &Line) -> u64 {
    join_masks(quarters(clusters).map(|clusters| {
        let (places, is_high) = (v128_and(clusters, u8x16_splat(15)), i8x16_lt(clusters, i8x16_splat(0)));
        let bytes =
            v128_bitselect(u8x16_swizzle(load(high), places), u8x16_swizzle(load(low), places), is_high);
        let bits = u8x16_swizzle(load(&ClusterSet::BITS), u8x16_shr(clusters, 4));
        u8x16_eq(v128_and(bytes, bits), bits)
    }))
}
