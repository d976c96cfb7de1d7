//! The kernels for NEON with the dot-product extension, which Apple's CPUs and Arm's servers have.

use std::arch::aarch64::{int8x16_t, int32x4_t};

pub use super::neon::count_ones;
use super::neon::{self, agreements, byte_sum, members, sign_sums, top_bits, within};
use super::portable::write_ones;
use super::{Buckets, Line, SignTable};

loops!(#[target_feature(enable = "neon,dotprod")]);

pub fn is_supported() -> bool {
    neon::is_supported() && std::arch::is_aarch64_feature_detected!("dotprod")
}

/// `vdotq_s32`, which stable Rust lacks.
#[inline]
#[target_feature(enable = "neon,dotprod")]
fn add_products(mut sum: int32x4_t, a: int8x16_t, b: int8x16_t) -> int32x4_t {
    // SAFETY: the extension is enabled, and the instruction touches only these registers.
    unsafe {
        std::arch::asm!(
            "sdot {:v}.4s, {:v}.16b, {:v}.16b",
            inout(vreg) sum, in(vreg) a, in(vreg) b,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    sum
}

#[inline]
#[target_feature(enable = "neon,dotprod")]
fn dots(codes: [&[Line]; 4], probe: &[Line]) -> [i32; 4] {
    neon::dots_by(codes, probe, |sum, stored, probed| add_products(sum, stored, probed))
}
