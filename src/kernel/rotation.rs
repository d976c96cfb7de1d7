//! The map from a vector to the space of its codes: centre, scale, pad, rotate. And the way back.

use crate::format::{Line, Quantizer, code};

/// `factor` scales the vector before it is centred.
#[inline(always)]
pub(super) fn rotate(quantizer: &Quantizer, vector: &[f32], factor: f64, out: &mut Vec<f32>) {
    let code_length = Quantizer::code_length(vector.len());
    out.clear();
    out.resize(2 * code_length, 0.0);
    let (mut values, mut spare) = out.split_at_mut(code_length);
    for ((value, &given), &centre) in values.iter_mut().zip(vector).zip(quantizer.centre) {
        let scaled = (f64::from(given) * factor - f64::from(centre)) * quantizer.unit;
        *value = scaled.clamp(-Quantizer::LARGEST, Quantizer::LARGEST) as f32;
    }
    // With an even number of rounds the result ends up in the first half again.
    for flips in quantizer.flips.chunks_exact(code_length / 32) {
        flip_and_shrink(values, flips);
        for _ in 0..stages(code_length) {
            butterflies(values, spare);
            std::mem::swap(&mut values, &mut spare);
        }
    }
    out.truncate(code_length);
}

/// The inverse of [`rotate`] with the factor 1, applied to the rotated vector that a code stands for.
#[inline(always)]
pub(super) fn rotate_back(quantizer: &Quantizer, code: &[Line], out: &mut Vec<f32>) {
    let code_length = code.as_flattened().len();
    out.resize(2 * code_length, 0.0);
    let (mut values, mut spare) = out.split_at_mut(code_length);
    values.iter_mut().zip(code::decode(code)).for_each(|(value, decoded)| *value = decoded);
    for flips in quantizer.flips.rchunks_exact(code_length / 32) {
        for _ in 0..stages(code_length) {
            butterflies_back(values, spare);
            std::mem::swap(&mut values, &mut spare);
        }
        flip_and_shrink(values, flips);
    }
    let inverse_unit = 1.0 / quantizer.unit;
    for (value, &centre) in values.iter_mut().zip(quantizer.centre) {
        *value = (f64::from(*value) * inverse_unit + f64::from(centre)) as f32;
    }
    out.truncate(quantizer.centre.len());
}

#[inline(always)]
fn stages(code_length: usize) -> u32 {
    code_length.next_power_of_two().ilog2()
}

/// Negates the components whose flip is set, and divides all by what a round of butterflies multiplies them by.
#[inline(always)]
fn flip_and_shrink(values: &mut [f32], flips: &[u32]) {
    let shrink = (1.0 / f64::from(1 << stages(values.len())).sqrt()) as f32;
    for (values, flips) in values.as_chunks_mut::<32>().0.iter_mut().zip(flips) {
        for (bit, value) in values.iter_mut().enumerate() {
            *value = f32::from_bits((*value * shrink).to_bits() ^ (flips >> bit) << 31);
        }
    }
}

/// One stage of a Hadamard transform, in the form that is the same at every stage. It is orthogonal (times
/// √2) for any even length, so the code length need not be a power of two.
#[inline(always)]
fn butterflies(values: &[f32], out: &mut [f32]) {
    let (first, second) = values.split_at(values.len() / 2);
    let halves = first.as_chunks::<32>().0.iter().zip(second.as_chunks::<32>().0);
    for ((first, second), out) in halves.zip(out.as_chunks_mut::<64>().0) {
        let (first, second) = (*first, *second);
        for at in 0..32 {
            (out[2 * at], out[2 * at + 1]) = (first[at] + second[at], first[at] - second[at]);
        }
    }
}

/// The transpose of [`butterflies`], which is twice its inverse.
#[inline(always)]
fn butterflies_back(values: &[f32], out: &mut [f32]) {
    let (first, second) = out.split_at_mut(values.len() / 2);
    let halves = first.as_chunks_mut::<32>().0.iter_mut().zip(second.as_chunks_mut::<32>().0);
    for ((first, second), &pairs) in halves.zip(values.as_chunks::<64>().0) {
        for at in 0..32 {
            (first[at], second[at]) = (pairs[2 * at] + pairs[2 * at + 1], pairs[2 * at] - pairs[2 * at + 1]);
        }
    }
}
