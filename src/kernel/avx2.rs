//! The kernels for AVX2. `portable` says what each one computes.

use std::arch::x86_64::*;

use zerocopy::transmute;

use super::portable::write_ones;
use super::{Buckets, Chunk, ClusterSet, Line, SignTable, SketchTable};

loops!(#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]);

pub fn is_supported() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
}

#[inline(always)]
fn halves(line: &Line) -> [__m256i; 2] {
    transmute!(*line)
}

#[inline]
#[target_feature(enable = "avx2")]
fn join_top_bits([low, high]: [__m256i; 2]) -> u64 {
    u64::from(_mm256_movemask_epi8(low).cast_unsigned())
        | u64::from(_mm256_movemask_epi8(high).cast_unsigned()) << 32
}

#[inline]
#[target_feature(enable = "avx2")]
fn top_bits(line: &Line) -> u64 {
    join_top_bits(halves(line))
}

#[inline]
#[target_feature(enable = "avx2")]
fn dots(codes: [&[Line]; 4], probe: &[Line]) -> [i32; 4] {
    // Two products of 7 by 8 bits fit the 16 bits of `maddubs`, which would saturate on 8 by 8.
    let products = |stored, probed| {
        let stored = _mm256_and_si256(stored, _mm256_set1_epi8(0x7f));
        _mm256_madd_epi16(_mm256_maddubs_epi16(stored, probed), _mm256_set1_epi16(1))
    };
    let mut sums = [_mm256_setzero_si256(); 4];
    for (line, probed) in probe[..codes[0].len()].iter().enumerate() {
        for (sum, code) in sums.iter_mut().zip(codes) {
            let ([a, b], [c, d]) = (halves(&code[line]), halves(probed));
            *sum = _mm256_add_epi32(*sum, _mm256_add_epi32(products(a, c), products(b, d)));
        }
    }
    totals(sums)
}

/// The sum of each vector's lanes.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn totals([a, b, c, d]: [__m256i; 4]) -> [i32; 4] {
    let pair = |a, b| _mm256_add_epi32(_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
    let (first, second) = (pair(a, b), pair(c, d));
    let all = _mm256_add_epi32(_mm256_unpacklo_epi64(first, second), _mm256_unpackhi_epi64(first, second));
    transmute!(_mm_add_epi32(_mm256_castsi256_si128(all), _mm256_extracti128_si256(all, 1)))
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn byte_sum(code: &[Line]) -> i32 {
    let eights =
        |half| _mm256_sad_epu8(_mm256_and_si256(half, _mm256_set1_epi8(0x7f)), _mm256_setzero_si256());
    let mut sums = _mm256_setzero_si256();
    for [low, high] in code.iter().map(halves) {
        sums = _mm256_add_epi64(sums, _mm256_add_epi64(eights(low), eights(high)));
    }
    let sums: [i64; 4] = transmute!(sums);
    sums.iter().sum::<i64>() as i32
}

/// Turns 16-bit sums of byte pairs, and sums of their odd bytes alone, into one sum for each of 16 rows.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn row_sums(pairs: __m256i, odd: __m256i) -> [u16; 16] {
    let fold = |sums| _mm_add_epi16(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
    let odd = fold(odd);
    let even = _mm_sub_epi16(fold(pairs), _mm_slli_epi16(odd, 8));
    transmute!([_mm_unpacklo_epi16(even, odd), _mm_unpackhi_epi16(even, odd)])
}

#[inline]
#[target_feature(enable = "avx2")]
fn sign_sums(table: &SignTable, bits: &[Line]) -> [u16; 16] {
    let nibble = _mm256_set1_epi8(15);
    let look_up = |bytes, low, high| {
        let low = _mm256_shuffle_epi8(low, _mm256_and_si256(bytes, nibble));
        _mm256_add_epi8(low, _mm256_shuffle_epi8(high, _mm256_and_si256(_mm256_srli_epi16(bytes, 4), nibble)))
    };
    let (mut pairs, mut odd) = (_mm256_setzero_si256(), _mm256_setzero_si256());
    for (line, [low, high]) in bits.iter().zip(&table.lookups) {
        let (bytes, low, high) = (halves(line), halves(low), halves(high));
        let sums = _mm256_add_epi8(look_up(bytes[0], low[0], high[0]), look_up(bytes[1], low[1], high[1]));
        pairs = _mm256_add_epi16(pairs, sums);
        odd = _mm256_add_epi16(odd, _mm256_srli_epi16(sums, 8));
    }
    row_sums(pairs, odd)
}

#[inline]
#[target_feature(enable = "avx2")]
fn twice(chunk: &Chunk) -> __m256i {
    _mm256_broadcastsi128_si256(transmute!(*chunk))
}

#[inline]
#[target_feature(enable = "avx2")]
fn agreements(table: &SketchTable, [a, b, c, d]: [&[Chunk]; 4]) -> [i32; 4] {
    let mut sums = [_mm256_setzero_si256(); 2];
    for (at, part) in table.parts[..table.parts.len().min(a.len())].iter().enumerate() {
        for (sum, [low, high]) in sums.iter_mut().zip([[a, c], [b, d]]) {
            let agree = _mm256_xor_si256(
                _mm256_set_m128i(transmute!(high[at]), transmute!(low[at])),
                twice(&part.flips),
            );
            // A set bit of the high nibble is above any magnitude, so the lesser of the two is the magnitude or 0.
            let nibbles = [_mm256_slli_epi16(agree, 4), agree];
            let mut bytes = _mm256_setzero_si256();
            for (bit, magnitudes) in part.magnitudes.iter().enumerate() {
                let chosen = _mm256_and_si256(nibbles[bit / 4], _mm256_set1_epi8(16 << (bit % 4)));
                bytes = _mm256_add_epi8(bytes, _mm256_min_epu8(chosen, twice(magnitudes)));
            }
            *sum = _mm256_add_epi32(*sum, _mm256_sad_epu8(bytes, _mm256_setzero_si256()));
        }
    }
    // Each half now holds two partial sums of each of two rows, by turns.
    let mixed = _mm256_or_si256(sums[0], _mm256_slli_epi64(sums[1], 32));
    let whole = _mm256_add_epi32(mixed, _mm256_unpackhi_epi64(mixed, mixed));
    transmute!(_mm256_castsi256_si128(_mm256_permute4x64_epi64(whole, 0b10_00)))
}

#[inline]
#[target_feature(enable = "avx2")]
fn within(above: &Buckets, low: u16, below: &Buckets, high: u16) -> u64 {
    let (above, below): ([__m256i; 4], [__m256i; 4]) = (transmute!(*above), transmute!(*below));
    let (low, high) = (_mm256_set1_epi16(low.cast_signed()), _mm256_set1_epi16(high.cast_signed()));
    let passes = |part: usize| {
        let excess =
            _mm256_or_si256(_mm256_subs_epu16(low, above[part]), _mm256_subs_epu16(below[part], high));
        _mm256_cmpeq_epi16(excess, _mm256_setzero_si256())
    };
    // Packing interleaves its inputs by 64 bits, and the permutation undoes that.
    let pack = |a, b| _mm256_permute4x64_epi64(_mm256_packs_epi16(a, b), 0b11_01_10_00);
    join_top_bits([pack(passes(0), passes(1)), pack(passes(2), passes(3))])
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn members(ClusterSet([low, high]): &ClusterSet, clusters: &Line) -> u64 {
    let are_members = |clusters| {
        // A shuffle gives 0 where the top bit is set, so each half of the set answers for its own clusters.
        let flipped = _mm256_xor_si256(clusters, _mm256_set1_epi8(i8::MIN));
        let bytes = _mm256_or_si256(
            _mm256_shuffle_epi8(twice(low), clusters),
            _mm256_shuffle_epi8(twice(high), flipped),
        );
        let nibbles = _mm256_and_si256(_mm256_srli_epi16(clusters, 4), _mm256_set1_epi8(15));
        let bits = _mm256_shuffle_epi8(twice(&ClusterSet::BITS), nibbles);
        _mm256_cmpeq_epi8(_mm256_and_si256(bytes, bits), bits)
    };
    let [first, second] = halves(clusters);
    join_top_bits([are_members(first), are_members(second)])
}

#[target_feature(enable = "avx2,popcnt")]
pub fn count_ones(words: &[u64]) -> u64 {
    words.iter().map(|word| u64::from(word.count_ones())).sum()
}
