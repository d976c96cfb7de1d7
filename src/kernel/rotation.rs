//! The map from a vector to the space of its codes: centre, scale, pad, rotate.

use crate::format::Quantizer;

/// A bound on a scaled component, which keeps every sum of squares finite in 32 bits.
const LARGEST: f64 = 1e15;

/// `factor` scales the vector before it is centred.
#[inline(always)]
pub(super) fn rotate(quantizer: &Quantizer, vector: &[f32], factor: f64, out: &mut Vec<f32>) {
    let code_length = Quantizer::code_length(vector.len());
    out.clear();
    out.resize(2 * code_length, 0.0);
    let (mut values, mut spare) = out.split_at_mut(code_length);
    for ((value, &given), &centre) in values.iter_mut().zip(vector).zip(quantizer.centre) {
        *value = ((f64::from(given) * factor - f64::from(centre)) * quantizer.unit).clamp(-LARGEST, LARGEST)
            as f32;
    }
    let stages = code_length.next_power_of_two().ilog2();
    let shrink = (1.0 / f64::from(1 << stages).sqrt()) as f32;
    // With an even number of rounds the result ends up in the first half again.
    for flips in quantizer.flips.chunks_exact(code_length / 32) {
        for (values, flips) in values.as_chunks_mut::<32>().0.iter_mut().zip(flips) {
            for (bit, value) in values.iter_mut().enumerate() {
                *value = f32::from_bits((*value * shrink).to_bits() ^ (flips >> bit) << 31);
            }
        }
        for _ in 0..stages {
            butterflies(values, spare);
            std::mem::swap(&mut values, &mut spare);
        }
    }
    out.truncate(code_length);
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
