//! The quantizer section. Opening checks it in full, since every query passes through it into the kernels.

use std::ops::RangeInclusive;

use crate::util::cast;

/// Rounds of sign flips and butterflies. One leaves sparse vectors flat; a second makes them Gaussian.
const ROUNDS: usize = 2;
/// A search squares the unit. This range leaves room for that, and for any spread of 32-bit vectors.
const UNITS: RangeInclusive<f64> = 1e-100..=1e100;

/// The parameters of the map from a vector to the space of its codes: centre, scale, pad, rotate.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Quantizer<'a> {
    /// Scales a centred vector of typical length to length 1.
    pub unit: f64,
    pub centre: &'a [f32],
    /// For each round, one bit a component: set where its sign is flipped.
    pub flips: &'a [u32],
}

impl Quantizer<'_> {
    /// A scaled component is clamped to this, which keeps every sum of squares finite in 32 bits.
    pub const LARGEST: f64 = 1e15;

    /// The components of a code: the dimensions, padded to whole cache lines.
    pub fn code_length(dimensions: usize) -> usize {
        dimensions.next_multiple_of(64)
    }

    pub fn flip_words(dimensions: usize) -> usize {
        ROUNDS * Self::code_length(dimensions) / 32
    }
}

#[derive(Clone, Default)]
pub(crate) struct OwnedQuantizer {
    pub unit: f64,
    pub centre: Vec<f32>,
    pub flips: Vec<u32>,
}

impl From<Quantizer<'_>> for OwnedQuantizer {
    fn from(Quantizer { unit, centre, flips }: Quantizer) -> Self {
        Self { unit, centre: centre.into(), flips: flips.into() }
    }
}

impl OwnedQuantizer {
    /// `section` has the size that the dimensions imply. With the result, every rotated vector is finite. An error has
    /// the offset of what is wrong.
    pub(super) fn decode(section: &[u8], dimensions: usize) -> Result<Self, (usize, &'static str)> {
        let (unit, rest) = section.split_at(size_of::<f64>());
        let (centre, flips) = rest.split_at(size_of::<f32>() * dimensions);
        let quantizer = Self { unit: cast(unit)[0], centre: cast(centre).into(), flips: cast(flips).into() };
        if !UNITS.contains(&quantizer.unit) {
            return Err((0, "the unit is out of range"));
        }
        match quantizer.centre.iter().position(|value| !value.is_finite()) {
            Some(at) => Err((size_of::<f64>() + size_of::<f32>() * at, "the centre is not finite")),
            None => Ok(quantizer),
        }
    }

    #[inline]
    pub fn view(&self) -> Quantizer<'_> {
        Quantizer { unit: self.unit, centre: &self.centre, flips: &self.flips }
    }
}
