//! The kernels for AVX-512 with VBMI2, VNNI and VPOPCNTDQ. `portable` says what each one computes.
//!
//! Many machines cannot run them, so the tests compile the same source a second time, against scalar stand-ins.

#[cfg(test)]
mod stand_ins;

/// Expects the intrinsics and a module `avx2` in the calling module.
macro_rules! kernels {
    ($(#[$features:meta])?) => {
        use zerocopy::transmute;

        use self::avx2::byte_sum;
        use $crate::kernel::{Buckets, Chunk, ClusterSet, Line, SignTable, SketchTable};

        loops!($(#[$features])?);

        #[inline(always)]
        fn whole(line: &Line) -> __m512i {
            transmute!(*line)
        }

        #[inline]
        $(#[$features])?
        fn top_bits(line: &Line) -> u64 {
            _mm512_movepi8_mask(whole(line))
        }

        #[inline]
        $(#[$features])?
        fn dots(codes: [&[Line]; 4], probe: &[Line]) -> [i32; 4] {
            let mut sums = [_mm512_setzero_si512(); 4];
            for (line, probed) in probe[..codes[0].len()].iter().enumerate() {
                for (sum, code) in sums.iter_mut().zip(codes) {
                    let stored = _mm512_and_si512(whole(&code[line]), _mm512_set1_epi8(0x7f));
                    *sum = _mm512_dpbusd_epi32(*sum, stored, whole(probed));
                }
            }
            let fold = |sums| _mm256_add_epi32(_mm512_castsi512_si256(sums), _mm512_extracti64x4_epi64(sums, 1));
            avx2::totals([fold(sums[0]), fold(sums[1]), fold(sums[2]), fold(sums[3])])
        }

        #[inline]
        $(#[$features])?
        fn sign_sums(table: &SignTable, bits: &[Line]) -> [u16; 16] {
            let nibble = _mm512_set1_epi8(15);
            let (mut pairs, mut odd) = (_mm512_setzero_si512(), _mm512_setzero_si512());
            for (line, [low, high]) in bits.iter().zip(&table.lookups) {
                let low = _mm512_shuffle_epi8(whole(low), _mm512_and_si512(whole(line), nibble));
                let high =
                    _mm512_shuffle_epi8(whole(high), _mm512_and_si512(_mm512_srli_epi16(whole(line), 4), nibble));
                let sums = _mm512_add_epi8(low, high);
                pairs = _mm512_add_epi16(pairs, sums);
                odd = _mm512_add_epi16(odd, _mm512_srli_epi16(sums, 8));
            }
            let fold = |sums| _mm256_add_epi16(_mm512_castsi512_si256(sums), _mm512_extracti64x4_epi64(sums, 1));
            avx2::row_sums(fold(pairs), fold(odd))
        }

        #[inline]
        $(#[$features])?
        fn agreements(table: &SketchTable, [a, b, c, d]: [&[Chunk]; 4]) -> [i32; 4] {
            let (four_times, count) = (|chunk: Chunk| -> __m512i { transmute!([chunk; 4]) }, table.parts.len());
            let (a, b, c, d, mut sums) = (&a[..count], &b[..count], &c[..count], &d[..count], [_mm512_setzero_si512(); 4]);
            for (at, part) in table.parts.iter().enumerate() {
                let agree = _mm512_xor_si512(transmute!([a[at], b[at], c[at], d[at]]), four_times(part.flips));
                for (sum, &plane) in sums.iter_mut().zip(&part.planes) {
                    *sum = _mm512_add_epi64(*sum, _mm512_popcnt_epi64(_mm512_and_si512(agree, four_times(plane))));
                }
            }
            let append = |high, low| _mm512_add_epi64(_mm512_add_epi64(high, high), low);
            let halves: [[i64; 2]; 4] = transmute!(append(append(append(sums[0], sums[1]), sums[2]), sums[3]));
            halves.map(|[low, high]| (low + high) as i32)
        }

        #[inline]
        $(#[$features])?
        fn within(above: &Buckets, low: u16, below: &Buckets, high: u16) -> u64 {
            let (above, below): ([__m512i; 2], [__m512i; 2]) = (transmute!(*above), transmute!(*below));
            let passes = |half: usize| {
                let high_enough = _mm512_cmpge_epu16_mask(above[half], _mm512_set1_epi16(low.cast_signed()));
                u64::from(_mm512_mask_cmple_epu16_mask(
                    high_enough,
                    below[half],
                    _mm512_set1_epi16(high.cast_signed()),
                ))
            };
            passes(0) | passes(1) << 32
        }

        #[inline]
        $(#[$features])?
        fn members(ClusterSet([low, high]): &ClusterSet, clusters: &Line) -> u64 {
            let look_up = |table: Chunk, places| _mm512_shuffle_epi8(transmute!([table; 4]), places);
            // A shuffle gives 0 where the top bit is set, so each half of the set answers for its own clusters.
            let flipped = _mm512_xor_si512(whole(clusters), _mm512_set1_epi8(i8::MIN));
            let bytes = _mm512_xor_si512(look_up(*low, whole(clusters)), look_up(*high, flipped));
            let nibbles = _mm512_and_si512(_mm512_srli_epi16(whole(clusters), 4), _mm512_set1_epi8(15));
            _mm512_test_epi8_mask(bytes, look_up(ClusterSet::BITS, nibbles))
        }

        #[inline]
        $(#[$features])?
        fn write_ones(words: impl Iterator<Item = (u64, u32)>, places: &mut [u32]) -> usize {
            let (numbers, mut end) = (whole(&std::array::from_fn(|at| at as u8)), 0);
            for (word, number) in words {
                let sixteens: [Chunk; 4] = transmute!(_mm512_maskz_compress_epi8(word, numbers));
                let (first, count) = (_mm512_set1_epi32((64 * number).cast_signed()), word.count_ones() as usize);
                let mut write = |at: usize| {
                    let own: [u32; 16] = transmute!(_mm512_add_epi32(first, _mm512_cvtepu8_epi32(transmute!(sixteens[at]))));
                    places[end + 16 * at..][..16].copy_from_slice(&own);
                };
                write(0);
                (1..count.div_ceil(16)).for_each(write);
                end += count;
            }
            end
        }

        $(#[$features])?
        pub fn count_ones(words: &[u64]) -> u64 {
            let (eights, rest) = words.as_chunks::<8>();
            let mut counts = _mm512_setzero_si512();
            for &eight in eights {
                counts = _mm512_add_epi64(counts, _mm512_popcnt_epi64(transmute!(eight)));
            }
            _mm512_reduce_add_epi64(counts).cast_unsigned() + avx2::count_ones(rest)
        }
    };
}

#[cfg(target_arch = "x86_64")]
pub mod native {
    use std::arch::x86_64::*;

    use crate::kernel::avx2;

    kernels!(#[target_feature(enable = "avx512f,avx512bw,avx512vbmi2,avx512vnni,avx512vpopcntdq,bmi1,bmi2,popcnt")]);

    pub fn is_supported() -> bool {
        avx2::is_supported()
            && is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vbmi2")
            && is_x86_feature_detected!("avx512vnni")
            && is_x86_feature_detected!("avx512vpopcntdq")
    }
}

#[cfg(test)]
#[allow(clippy::useless_transmute, reason = "here a vector is an array")]
pub mod emulated {
    use super::stand_ins::*;

    kernels!();
}
