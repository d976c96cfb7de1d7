//! A vector in the form that is compared with byte codes, and the distances that this gives.

use crate::format::Line;
use crate::format::code::{OFFSET, component, round_into, split_top_bits, squared_length};

/// The largest magnitude of a query's component, which has all eight bits.
const PROBE_RANGE: f32 = 127.0;

/// A distance worked out from a code.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Estimate {
    pub distance: f32,
    /// The row's scale, which bounds the error.
    pub scale: f32,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Probe {
    /// Signed bytes.
    lines: Vec<Line>,
    scale: f32,
    squared_length: f32,
    /// What the stored components' offset adds to an inner product.
    excess: i32,
    /// 1 for a squared distance; 0 leaves the lengths out, which gives −2 × the inner product.
    length_weight: f32,
}

impl Probe {
    #[inline(always)]
    pub(super) fn lines(&self) -> &[Line] {
        &self.lines
    }

    /// Ranks by inner product from here on.
    pub fn ignore_lengths(&mut self) {
        (self.squared_length, self.length_weight) = (0.0, 0.0);
    }

    /// The distance between the two rounded vectors. Unlike one that mixes true lengths with a rounded
    /// product, its error shrinks with the distance, and it is exactly 0 between equal codes.
    #[inline(always)]
    pub(super) fn estimate(&self, top_bits: u64, dot: i32) -> Estimate {
        let (scale, squared_length) = split_top_bits(top_bits);
        let product = self.scale * scale * dot.wrapping_sub(self.excess) as f32;
        Estimate {
            distance: self.squared_length + self.length_weight * squared_length - 2.0 * product,
            scale,
        }
    }

    /// `byte_sum` is that of the code's low seven bits.
    #[inline(always)]
    pub(super) fn set_code(&mut self, code: &[Line], top_bits: u64, byte_sum: i32) {
        self.lines.resize(code.len(), [0; 64]);
        for (line, &stored) in self.lines.iter_mut().zip(code) {
            line.iter_mut().zip(stored).for_each(|(byte, stored)| *byte = component(stored).cast_unsigned());
        }
        let sum = byte_sum - 64 * code.len() as i32 * i32::from(OFFSET);
        (self.scale, self.squared_length) = split_top_bits(top_bits);
        (self.excess, self.length_weight) = (sum * i32::from(OFFSET), 1.0);
    }

    #[inline(always)]
    pub(super) fn set_vector(&mut self, rotated: &[f32]) {
        self.lines.resize(rotated.len() / 64, [0; 64]);
        let bytes = self.lines.as_flattened_mut();
        self.scale = round_into(bytes, rotated, PROBE_RANGE);
        self.squared_length = squared_length(self.scale, bytes.iter().map(|byte| byte.cast_signed()));
        self.excess = bytes.iter().map(|byte| i32::from(byte.cast_signed())).sum::<i32>() * i32::from(OFFSET);
        self.length_weight = 1.0;
    }
}
