//! Byte codes: a rotated vector in seven bits a component, with a scale of its own.
//!
//! A scale per row keeps outliers from flattening the other rows. It hides, with the squared length, in
//! the top bits of the first 64 bytes, so a code takes no cache line beyond its components.

use super::{Line, portable};

/// The largest magnitude of a stored component. It is stored with [`OFFSET`] added.
const CODE_RANGE: f32 = 63.0;
const OFFSET: u8 = 64;
/// The largest magnitude of a query's component, which has all eight bits.
const PROBE_RANGE: f32 = 127.0;

/// The codes of consecutive rows.
#[derive(Clone, Copy)]
pub(crate) struct Codes<'a> {
    lines: &'a [Line],
    per_row: usize,
}

impl<'a> Codes<'a> {
    pub fn new(lines: &'a [Line], width: usize) -> Self {
        Self { lines, per_row: width / 64 }
    }

    #[inline]
    pub fn get(self, row: u32) -> &'a [Line] {
        &self.lines[row as usize * self.per_row..][..self.per_row]
    }

    #[inline]
    pub fn prefetch(self, rows: &[u32]) {
        rows.iter().for_each(|&row| self.get(row).iter().for_each(super::prefetch_line));
    }
}

/// A distance worked out from a code.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Estimate {
    pub distance: f32,
    /// The row's scale, which bounds the error.
    pub scale: f32,
}

/// A vector in the form that is compared with codes.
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
    pub(super) fn estimate(&self, top_bits: [u64; 4], dots: [i32; 4]) -> [Estimate; 4] {
        let mut estimates = [Estimate::default(); 4];
        for at in 0..4 {
            let (scale, squared_length) = split_top_bits(top_bits[at]);
            let product = self.scale * scale * (dots[at] - self.excess) as f32;
            let distance = self.squared_length + self.length_weight * squared_length - 2.0 * product;
            estimates[at] = Estimate { distance, scale };
        }
        estimates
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

/// Writes the code of a rotated vector.
pub(crate) fn encode(rotated: &[f32], code: &mut [Line]) {
    let scale = round_into(code.as_flattened_mut(), rotated, CODE_RANGE);
    code.as_flattened_mut().iter_mut().for_each(|byte| *byte = byte.wrapping_add(OFFSET) & 0x7f);
    set_scale(code, scale);
}

/// The scale that [`encode`] gives a rotated vector.
pub(crate) fn scale_for(rotated: &[f32]) -> f32 {
    scale_to(rotated, CODE_RANGE)
}

/// The scale and the squared length that a code holds.
pub(crate) fn factors(code: &[Line]) -> (f32, f32) {
    split_top_bits(portable::top_bits(&code[0]))
}

/// The rotated vector that a code stands for.
pub(crate) fn decode(code: &[Line]) -> impl Iterator<Item = f32> {
    let (scale, _) = factors(code);
    code.as_flattened().iter().map(move |&byte| scale * f32::from(component(byte)))
}

/// Turns the code of `x` into that of `x / |x|²`. The longest vectors, which win inner products, then lie
/// in the middle, where a graph built on Euclidean distances has its hubs.
pub(crate) fn invert(code: &mut [Line]) {
    /// Keeps the inverse of a zero vector finite.
    const SHORTEST_SQUARED: f32 = 1e-20;
    let (scale, squared_length) = factors(code);
    set_scale(code, scale / squared_length.max(SHORTEST_SQUARED));
}

#[inline(always)]
fn component(byte: u8) -> i8 {
    (byte & 0x7f).wrapping_sub(OFFSET).cast_signed()
}

#[inline(always)]
fn split_top_bits(bits: u64) -> (f32, f32) {
    (f32::from_bits(bits as u32), f32::from_bits((bits >> 32) as u32))
}

fn set_scale(code: &mut [Line], scale: f32) {
    let length = squared_length(scale, code.as_flattened().iter().map(|&byte| component(byte)));
    let bits = u64::from(scale.to_bits()) | u64::from(length.to_bits()) << 32;
    for (place, byte) in code[0].iter_mut().enumerate() {
        *byte = *byte & 0x7f | ((bits >> place) as u8) << 7;
    }
}

#[inline(always)]
fn squared_length(scale: f32, components: impl Iterator<Item = i8>) -> f32 {
    scale * scale * components.map(|value| i32::from(value) * i32::from(value)).sum::<i32>() as f32
}

/// Rounds to signed bytes so that the largest magnitude becomes `range`, and returns the scale.
#[inline(always)]
fn round_into(bytes: &mut [u8], values: &[f32], range: f32) -> f32 {
    let scale = scale_to(values, range);
    let inverse = 1.0 / scale;
    for (byte, value) in bytes.iter_mut().zip(values) {
        *byte = round_to_byte(value * inverse);
    }
    scale
}

#[inline(always)]
fn scale_to(values: &[f32], range: f32) -> f32 {
    // Magnitudes order as their bits do, and integers vectorise where floats may not be reordered.
    let largest = f32::from_bits(values.iter().map(|value| value.abs().to_bits()).max().unwrap_or(0));
    (largest / range).max(f32::MIN_POSITIVE)
}

/// The nearest integer's low byte. Adding 1.5 × 2²³ leaves it in the mantissa, with no conversion.
#[inline(always)]
pub(super) fn round_to_byte(value: f32) -> u8 {
    (value + 12_582_912.0).to_bits() as u8
}
