//! The kernels for NEON, which every 64-bit Arm CPU has. `portable` says what each one computes.

use std::arch::aarch64::*;

use zerocopy::transmute;

use super::portable::write_ones;
use super::{Buckets, Chunk, ClusterSet, Line, SignTable, SketchTable};

loops!(#[target_feature(enable = "neon")]);

pub fn is_supported() -> bool {
    std::arch::is_aarch64_feature_detected!("neon")
}

#[inline(always)]
fn quarters(line: &Line) -> [uint8x16_t; 4] {
    transmute!(*line)
}

#[inline]
#[target_feature(enable = "neon")]
pub(super) fn top_bits(line: &Line) -> u64 {
    // SAFETY: it reads the line's 64 bytes.
    let uint8x16x4_t(a, b, c, d) = unsafe { vld4q_u8(line.as_ptr()) };
    // The load deals the bytes out in turn, so each lane has four neighbours, whose top bits make a nibble.
    let nibbles = vsriq_n_u8(vsriq_n_u8(d, c, 1), vsriq_n_u8(b, a, 1), 2);
    // With the nibble in both halves of its byte, the middle of each 16 bits is two nibbles in order.
    transmute!(vshrn_n_u16(vreinterpretq_u16_u8(vsriq_n_u8(nibbles, nibbles, 4)), 4))
}

/// `add_products` adds the 16 products of two vectors to any lanes of a sum.
#[inline]
#[target_feature(enable = "neon")]
pub(super) fn dots_by(
    codes: [&[Line]; 4],
    probe: &[Line],
    add_products: impl Fn(int32x4_t, int8x16_t, int8x16_t) -> int32x4_t,
) -> [i32; 4] {
    // Two sums a row, so that no addition waits for the last.
    let mut sums = [[vdupq_n_s32(0); 2]; 4];
    for (line, probed) in probe[..codes[0].len()].iter().enumerate() {
        for (sums, code) in sums.iter_mut().zip(codes) {
            let (stored, probed) = (quarters(&code[line]), quarters(probed));
            for part in 0..4 {
                let stored = vreinterpretq_s8_u8(vandq_u8(stored[part], vdupq_n_u8(0x7f)));
                sums[part % 2] = add_products(sums[part % 2], stored, vreinterpretq_s8_u8(probed[part]));
            }
        }
    }
    let sum = |row: usize| vaddq_s32(sums[row][0], sums[row][1]);
    transmute!(vpaddq_s32(vpaddq_s32(sum(0), sum(1)), vpaddq_s32(sum(2), sum(3))))
}

#[inline]
#[target_feature(enable = "neon")]
fn dots(codes: [&[Line]; 4], probe: &[Line]) -> [i32; 4] {
    // Two products of 7 by 8 bits fit 16 bits.
    dots_by(codes, probe, |sum, stored, probed| {
        vpadalq_s16(sum, vmlal_high_s8(vmull_s8(vget_low_s8(stored), vget_low_s8(probed)), stored, probed))
    })
}

#[inline]
#[target_feature(enable = "neon")]
pub(super) fn byte_sum(code: &[Line]) -> i32 {
    let mut sums = vdupq_n_u32(0);
    for [a, b, c, d] in code.iter().map(quarters) {
        let low = |bytes| vandq_u8(bytes, vdupq_n_u8(0x7f));
        // Two numbers of seven bits fit a byte.
        sums = vpadalq_u16(sums, vpadalq_u8(vpaddlq_u8(vaddq_u8(low(a), low(b))), vaddq_u8(low(c), low(d))));
    }
    vaddvq_u32(sums).cast_signed()
}

/// Keeps, of each byte of a comparison, the one bit that stands for it among eight.
#[inline]
#[target_feature(enable = "neon")]
fn own_bits(first: uint16x8_t, second: uint16x8_t) -> uint8x16_t {
    let bytes = vuzp1q_u8(vreinterpretq_u8_u16(first), vreinterpretq_u8_u16(second));
    vandq_u8(bytes, vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201)))
}

/// Joins the results of [`own_bits`].
#[inline]
#[target_feature(enable = "neon")]
fn join_bits([a, b, c, d]: [uint8x16_t; 4]) -> u64 {
    let nibbles = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
    transmute!(vget_low_u8(vpaddq_u8(nibbles, nibbles)))
}

#[inline]
#[target_feature(enable = "neon")]
pub(super) fn sign_sums(table: &SignTable, bits: &[Line]) -> [u16; 16] {
    let (mut first, mut second) = (vdupq_n_u16(0), vdupq_n_u16(0));
    for (line, [low, high]) in bits.iter().zip(&table.lookups) {
        let (bytes, low, high) = (quarters(line), quarters(low), quarters(high));
        let look_up = |plane: usize| {
            let low = vqtbl1q_u8(low[plane], vandq_u8(bytes[plane], vdupq_n_u8(15)));
            vaddq_u8(low, vqtbl1q_u8(high[plane], vshrq_n_u8(bytes[plane], 4)))
        };
        // Four entries fit a byte.
        let (a, b) = (vaddq_u8(look_up(0), look_up(1)), vaddq_u8(look_up(2), look_up(3)));
        first = vaddq_u16(first, vaddl_u8(vget_low_u8(a), vget_low_u8(b)));
        second = vaddq_u16(second, vaddl_high_u8(a, b));
    }
    transmute!([first, second])
}

#[inline(always)]
fn load(chunk: &Chunk) -> uint8x16_t {
    transmute!(*chunk)
}

#[inline]
#[target_feature(enable = "neon")]
pub(super) fn agreements(table: &SketchTable, sketches: [&[Chunk]; 4]) -> [i32; 4] {
    let mut sums = [vdupq_n_u32(0); 4];
    for (at, part) in table.parts[..table.parts.len().min(sketches[0].len())].iter().enumerate() {
        for (sum, sketch) in sums.iter_mut().zip(sketches) {
            let (agree, mut bytes) = (veorq_u8(load(&sketch[at]), load(&part.flips)), vdupq_n_u8(0));
            // Eight magnitudes fit a byte.
            for (bit, magnitudes) in part.magnitudes.iter().enumerate() {
                bytes = vaddq_u8(bytes, vandq_u8(vtstq_u8(agree, vdupq_n_u8(1 << bit)), load(magnitudes)));
            }
            *sum = vpadalq_u16(*sum, vpaddlq_u8(bytes));
        }
    }
    transmute!(vpaddq_u32(vpaddq_u32(sums[0], sums[1]), vpaddq_u32(sums[2], sums[3])))
}

#[inline]
#[target_feature(enable = "neon")]
pub(super) fn within(above: &Buckets, low: u16, below: &Buckets, high: u16) -> u64 {
    let (above, below): ([uint16x8_t; 8], [uint16x8_t; 8]) = (transmute!(*above), transmute!(*below));
    let passes = |part: usize| {
        vandq_u16(vcgeq_u16(above[part], vdupq_n_u16(low)), vcleq_u16(below[part], vdupq_n_u16(high)))
    };
    let sixteen = |part| own_bits(passes(part), passes(part + 1));
    join_bits([sixteen(0), sixteen(2), sixteen(4), sixteen(6)])
}

/// The compiler vectorises it as it is.
#[target_feature(enable = "neon")]
pub fn count_ones(words: &[u64]) -> u64 {
    super::portable::count_ones(words)
}

#[inline]
#[target_feature(enable = "neon")]
pub(super) fn members(ClusterSet([low, high]): &ClusterSet, clusters: &Line) -> u64 {
    let (halves, bits) = (uint8x16x2_t(transmute!(*low), transmute!(*high)), transmute!(ClusterSet::BITS));
    let are_members = |clusters| {
        // The low nibble names the byte, and the top bit the half.
        let places = vbslq_u8(vdupq_n_u8(15), clusters, vshrq_n_u8(clusters, 3));
        vtstq_u8(vqtbl2q_u8(halves, places), vqtbl1q_u8(bits, vshrq_n_u8(clusters, 4)))
    };
    let [a, b, c, d] = quarters(clusters);
    top_bits(&transmute!([are_members(a), are_members(b), are_members(c), are_members(d)]))
}
