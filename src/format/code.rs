//! Byte codes: a rotated vector in seven bits a component, with a scale of its own.
//!
//! A scale per row keeps outliers from flattening the other rows. It hides, with the squared length, in
//! the top bits of the first 64 bytes, so a code takes no cache line beyond its components.

use super::Line;
use crate::read::Array;

/// The largest magnitude of a stored component. It is stored with [`OFFSET`] added.
const CODE_RANGE: f32 = 63.0;
pub(crate) const OFFSET: u8 = 64;

/// The codes of consecutive rows.
#[derive(Clone, Copy)]
pub(crate) struct Codes<'a> {
    pub lines: Array<'a, Line>,
    pub per_row: usize,
}

impl<'a> Codes<'a> {
    pub fn new(lines: impl Into<Array<'a, Line>>, code_length: usize) -> Self {
        Self { lines: lines.into(), per_row: code_length / 64 }
    }

    #[inline(always)]
    pub fn part(self, row: u32) -> Array<'a, Line> {
        self.lines.chunk(row as usize, self.per_row)
    }

    #[inline(always)]
    pub fn get(self, row: u32) -> &'a [Line] {
        self.part(row).read()
    }

    #[inline(always)]
    pub fn get_four(self, rows: [u32; 4]) -> [&'a [Line]; 4] {
        self.lines.read_four(rows, self.per_row)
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
    split_top_bits(top_bits(&code[0]))
}

/// The rotated vector that a code stands for.
#[inline(always)]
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
pub(crate) fn component(byte: u8) -> i8 {
    (byte & 0x7f).wrapping_sub(OFFSET).cast_signed()
}

/// The scale and the squared length in a code's top bits.
#[inline(always)]
pub(crate) fn split_top_bits(bits: u64) -> (f32, f32) {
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
pub(crate) fn squared_length(scale: f32, components: impl Iterator<Item = i8>) -> f32 {
    scale * scale * components.map(|value| i32::from(value) * i32::from(value)).sum::<i32>() as f32
}

/// Rounds to signed bytes so that the largest magnitude becomes `range`, and returns the scale.
#[inline(always)]
pub(crate) fn round_into(bytes: &mut [u8], values: &[f32], range: f32) -> f32 {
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
pub(crate) fn round_to_byte(value: f32) -> u8 {
    (value + 12_582_912.0).to_bits() as u8
}

/// The top bit of each byte, the first byte's lowest.
pub(crate) fn top_bits(line: &Line) -> u64 {
    // The product gathers eight bits that lie a byte apart in the highest byte.
    let gather = |bytes| {
        (u64::from_le_bytes(bytes) >> 7 & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080) >> 56
    };
    line.as_chunks::<8>().0.iter().rev().fold(0, |bits, &bytes| bits << 8 | gather(bytes))
}
