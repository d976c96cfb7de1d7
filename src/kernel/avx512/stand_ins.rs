//! Scalar stand-ins for the intrinsics that the AVX-512 kernels use, each as Intel's guide defines it. A vector is
//! its bytes.
#![allow(non_camel_case_types, clippy::useless_transmute)]

use std::array::from_fn;

use zerocopy::transmute;

pub type __m256i = [u8; 32];
pub type __m512i = [u8; 64];

/// Defines intrinsics in which each lane of the result follows from the same lane of the arguments.
macro_rules! lane_by_lane {
    ($($name:ident($($argument:ident),*): $vector:ty as $lanes:ty => $lane:expr;)*) => {$(
        pub fn $name($($argument: $vector),*) -> $vector {
            $(let $argument: $lanes = transmute!($argument);)*
            let lanes: $lanes = from_fn(|at| {
                $(let $argument = $argument[at];)*
                $lane
            });
            transmute!(lanes)
        }
    )*};
}

lane_by_lane! {
    _mm256_add_epi16(a, b): __m256i as [u16; 16] => a.wrapping_add(b);
    _mm256_add_epi32(a, b): __m256i as [u32; 8] => a.wrapping_add(b);
    _mm512_add_epi8(a, b): __m512i as [u8; 64] => a.wrapping_add(b);
    _mm512_add_epi16(a, b): __m512i as [u16; 32] => a.wrapping_add(b);
    _mm512_add_epi32(a, b): __m512i as [u32; 16] => a.wrapping_add(b);
    _mm512_add_epi64(a, b): __m512i as [u64; 8] => a.wrapping_add(b);
    _mm512_and_si512(a, b): __m512i as [u64; 8] => a & b;
    _mm512_xor_si512(a, b): __m512i as [u64; 8] => a ^ b;
    _mm512_popcnt_epi64(a): __m512i as [u64; 8] => a.count_ones().into();
}

fn words(vector: __m512i) -> [u16; 32] {
    transmute!(vector)
}

fn ints(vector: __m512i) -> [i32; 16] {
    transmute!(vector)
}

fn mask(lanes: usize, is_set: impl Fn(usize) -> bool) -> u64 {
    (0..lanes).map(|at| u64::from(is_set(at)) << at).sum()
}

pub fn _mm512_setzero_si512() -> __m512i {
    [0; 64]
}

pub fn _mm512_set1_epi8(value: i8) -> __m512i {
    transmute!([value; 64])
}

pub fn _mm512_set1_epi16(value: i16) -> __m512i {
    transmute!([value; 32])
}

pub fn _mm512_set1_epi32(value: i32) -> __m512i {
    transmute!([value; 16])
}

pub fn _mm512_cvtepu8_epi32(a: [u8; 16]) -> __m512i {
    transmute!(a.map(u32::from))
}

pub fn _mm512_maskz_compress_epi8(lanes: u64, a: __m512i) -> __m512i {
    let mut chosen = (0..64).filter(|at| lanes >> at & 1 == 1);
    from_fn(|_| chosen.next().map_or(0, |at| a[at]))
}

pub fn _mm512_castsi512_si256(a: __m512i) -> __m256i {
    _mm512_extracti64x4_epi64(a, 0)
}

pub fn _mm512_extracti64x4_epi64(a: __m512i, half: usize) -> __m256i {
    a.as_chunks().0[half]
}

pub fn _mm512_srli_epi16(a: __m512i, bits: u32) -> __m512i {
    transmute!(words(a).map(|lane| lane.unbounded_shr(bits)))
}

/// Each byte looks into its own 16 bytes of the table, or gives 0 if its top bit is set.
pub fn _mm512_shuffle_epi8(table: __m512i, places: __m512i) -> __m512i {
    from_fn(|at| if places[at] < 0x80 { table[at / 16 * 16 + usize::from(places[at] % 16)] } else { 0 })
}

pub fn _mm512_dpbusd_epi32(sums: __m512i, unsigned: __m512i, signed: __m512i) -> __m512i {
    let product = |at: usize| i32::from(unsigned[at]) * i32::from(signed[at].cast_signed());
    let sums = ints(sums);
    let sums: [i32; 16] = from_fn(|at| sums[at].wrapping_add((4 * at..4 * at + 4).map(product).sum()));
    transmute!(sums)
}

pub fn _mm512_reduce_add_epi64(a: __m512i) -> i64 {
    let a: [i64; 8] = transmute!(a);
    a.into_iter().fold(0, i64::wrapping_add)
}

pub fn _mm512_movepi8_mask(a: __m512i) -> u64 {
    mask(64, |at| a[at] >= 0x80)
}

pub fn _mm512_test_epi8_mask(a: __m512i, b: __m512i) -> u64 {
    mask(64, |at| a[at] & b[at] != 0)
}

pub fn _mm512_cmpge_epu16_mask(a: __m512i, b: __m512i) -> u32 {
    mask(32, |at| words(a)[at] >= words(b)[at]) as u32
}

pub fn _mm512_mask_cmple_epu16_mask(lanes: u32, a: __m512i, b: __m512i) -> u32 {
    lanes & mask(32, |at| words(a)[at] <= words(b)[at]) as u32
}

/// What the AVX-512 kernels take from those for AVX2, which have tests of their own.
pub mod avx2 {
    use super::*;
    pub(in crate::kernel) use crate::kernel::portable::{byte_sum, count_ones};

    pub fn totals(vectors: [__m256i; 4]) -> [i32; 4] {
        let vectors: [[i32; 8]; 4] = transmute!(vectors);
        vectors.map(|lanes| lanes.into_iter().fold(0, i32::wrapping_add))
    }

    pub fn row_sums(pairs: __m256i, odd: __m256i) -> [u16; 16] {
        let [pairs, odd]: [[u16; 16]; 2] = transmute!([pairs, odd]);
        let fold = |lanes: [u16; 16], row: usize| lanes[row / 2].wrapping_add(lanes[row / 2 + 8]);
        from_fn(|row| match row % 2 {
            0 => fold(pairs, row).wrapping_sub(fold(odd, row) << 8),
            _ => fold(odd, row),
        })
    }
}
