//! From the bytes of a stored vector to its components, in each of the three precisions.

use std::borrow::Cow;

use super::Kernel;
use crate::Store;
use crate::format::{Quantizer, StoredVector, Vectors};
use crate::util::cast;

impl Kernel {
    /// The vector that a row's distance is measured to. Where the file keeps lengths apart, it is only a direction.
    #[inline]
    pub fn measured_vector<'a>(self, vectors: &Vectors<'a>, row: u32, buffer: &'a mut Vec<f32>) -> &'a [f32] {
        if vectors.store == Store::F32 {
            return cast(vectors.part(row).read());
        }
        self.decode(vectors.store, &vectors.quantizer, vectors.part(row).read(), None, buffer);
        buffer
    }

    /// A row's vector, as users get it.
    pub fn vector<'a>(self, store: Store, quantizer: &Quantizer, stored: StoredVector<'a>) -> Cow<'a, [f32]> {
        if store == Store::F32 {
            return Cow::Borrowed(cast(stored.bytes));
        }
        let mut vector = Vec::new();
        self.decode(store, quantizer, stored.bytes, stored.length, &mut vector);
        Cow::Owned(vector)
    }

    /// Replaces `out` with the vector that `stored` stands for, times `length` if there is one.
    pub fn decode(
        self,
        store: Store,
        quantizer: &Quantizer,
        stored: &[u8],
        length: Option<f32>,
        out: &mut Vec<f32>,
    ) {
        match store {
            Store::F32 => {
                out.clear();
                out.extend(stored.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)));
            }
            Store::F16 => self.widen(stored, out),
            Store::Codes => self.rotate_back(quantizer, stored.as_chunks().0, out),
        }
        if let Some(length) = length {
            out.iter_mut().for_each(|value| *value *= length);
        }
    }
}

/// Exact, and without a branch, so that it vectorises on any CPU.
#[inline(always)]
pub(super) fn widen(halves: &[u8], out: &mut Vec<f32>) {
    /// The bits of the least normal 16-bit float, and those of infinity.
    const NORMAL: u32 = 0x0400;
    const INFINITE: u32 = 0x7c00;
    /// The difference between the two biases of the exponent, in its place.
    const REBIAS: u32 = (127 - 15) << 23;
    /// The least 16-bit float above zero: 2⁻²⁴.
    const LEAST: f32 = 1.0 / 16_777_216.0;

    out.resize(halves.len() / 2, 0.0);
    for (value, &half) in out.iter_mut().zip(halves.as_chunks().0) {
        let bits = u32::from(u16::from_le_bytes(half));
        let (sign, magnitude) = (bits >> 15 << 31, bits & 0x7fff);
        let normal = (magnitude << 13) + if magnitude < INFINITE { REBIAS } else { 2 * REBIAS };
        let subnormal = (magnitude.cast_signed() as f32 * LEAST).to_bits();
        *value = f32::from_bits(sign | if magnitude < NORMAL { subnormal } else { normal });
    }
}

#[cfg(test)]
mod tests {
    use super::Kernel;
    use crate::format::{Quantizer, code};
    use crate::util::{Random, squared_length};

    #[test]
    fn every_path_widens_every_half_exactly() {
        let (halves, mut out): (Vec<u8>, _) =
            ((0..=u16::MAX).flat_map(u16::to_le_bytes).collect(), Vec::new());
        for kernel in Kernel::supported() {
            kernel.widen(&halves, &mut out);
            assert_eq!(out.len(), 1 << 16);
            for (bits, value) in (0..=u16::MAX).zip(&out) {
                let expected = half::f16::from_bits(bits).to_f32();
                assert!(
                    value.to_bits() == expected.to_bits() || value.is_nan() && expected.is_nan(),
                    "{bits:x}"
                );
            }
        }
    }

    #[test]
    fn every_path_rotates_a_code_back_to_the_same_vector_near_the_given_one() {
        let mut random = Random::new(1);
        for dimensions in [1, 3, 64, 65, 192, 384, 1_000] {
            let mut draw =
                || (0..dimensions).map(|_| (random.next() % 2_001) as f32 - 1e3).collect::<Vec<_>>();
            let (given, centre) = (draw(), draw());
            let flips: Vec<_> =
                (0..Quantizer::flip_words(dimensions)).map(|_| random.next() as u32).collect();
            let (quantizer, mut rotated) =
                (Quantizer { unit: 0.01, centre: &centre, flips: &flips }, Vec::new());
            Kernel::get().rotate(&quantizer, &given, 1.0, &mut rotated);
            let mut code = vec![[0; 64]; rotated.len() / 64];
            code::encode(&rotated, &mut code);

            let mut decoded = vec![Vec::new(); Kernel::supported().len()];
            for (kernel, out) in Kernel::supported().into_iter().zip(&mut decoded) {
                kernel.rotate_back(&quantizer, &code, out);
            }
            assert!(decoded.iter().all(|vector| vector.len() == dimensions && *vector == decoded[0]));
            let distance_to = |other: &[f32]| {
                squared_length(&given.iter().zip(other).map(|(a, b)| a - b).collect::<Vec<_>>()).sqrt()
            };
            assert!(distance_to(&decoded[0]) < 0.025 * distance_to(&centre), "{dimensions}");
        }
    }
}
