//! The baselines' distance: squared L2 on `f32`, with the widest vector instructions that the CPU has.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

pub type Kernel = fn(&[f32], &[f32]) -> f32;

pub fn best() -> Kernel {
    #[cfg(target_arch = "x86_64")]
    {
        if is_x86_feature_detected!("avx512f") {
            // SAFETY: the feature was just detected.
            return |a, b| unsafe { avx512(a, b) };
        }
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            // SAFETY: both features were just detected.
            return |a, b| unsafe { avx2(a, b) };
        }
    }
    portable
}

fn portable(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + (a - b) * (a - b))
}

/// Four independent sums hide the latency of a fused multiply-add.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn avx2(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<32>(), b.as_chunks::<32>());
    let mut sums = [_mm256_setzero_ps(); 4];
    for (&a, &b) in a.iter().zip(b) {
        let (a, b): ([__m256; 4], [__m256; 4]) = (zerocopy::transmute!(a), zerocopy::transmute!(b));
        for part in 0..4 {
            let gap = _mm256_sub_ps(a[part], b[part]);
            sums[part] = _mm256_fmadd_ps(gap, gap, sums[part]);
        }
    }
    let eight = _mm256_add_ps(_mm256_add_ps(sums[0], sums[1]), _mm256_add_ps(sums[2], sums[3]));
    let four = _mm_add_ps(_mm256_castps256_ps128(eight), _mm256_extractf128_ps::<1>(eight));
    let two = _mm_add_ps(four, _mm_movehl_ps(four, four));
    _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two))) + portable(a_rest, b_rest)
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
fn avx512(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sum = _mm512_setzero_ps();
    for (a, b) in a.iter().zip(b) {
        // SAFETY: each chunk holds the sixteen values that an unaligned load reads.
        let gap = unsafe { _mm512_sub_ps(_mm512_loadu_ps(a.as_ptr()), _mm512_loadu_ps(b.as_ptr())) };
        sum = _mm512_fmadd_ps(gap, gap, sum);
    }
    _mm512_reduce_add_ps(sum) + portable(a_rest, b_rest)
}

/// Starts to fetch the first eight cache lines of a vector; the hardware follows with the rest.
#[inline]
pub fn prefetch(vector: &[f32]) {
    #[cfg(target_arch = "x86_64")]
    for line in vector.chunks(16).take(8) {
        // SAFETY: every x86-64 CPU has the instruction, and a prefetch cannot fault.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(line.as_ptr().cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = vector;
}
