//! The quantizer section. Opening checks it in full, since every query passes through it into the kernels.

use std::ops::RangeInclusive;

use super::{Damage, Entry};
use crate::util::cast;
use crate::{Metric, Schema};

/// Rounds of sign flips and butterflies. One leaves sparse vectors flat; a second makes them Gaussian.
const ROUNDS: usize = 2;
/// The first version in which the rows may be centred under the metric `dot`.
const CENTRED_DOT_VERSION: u32 = 2;
/// A search squares the unit. This range leaves room for that, and for any spread of 32-bit vectors.
const UNITS: RangeInclusive<f64> = 1e-100..=1e100;

/// The parameters of the map from a vector to the space of its codes: centre, scale, pad, rotate.
#[derive(Clone, Copy)]
pub(crate) struct Quantizer<'a> {
    /// Scales a centred vector of typical length to length 1.
    pub unit: f64,
    pub centre: &'a [f32],
    /// For each round, one bit a component: set where its sign is flipped.
    pub flips: &'a [u32],
}

impl Quantizer<'_> {
    /// The components of a code: the dimensions, padded to whole cache lines.
    pub fn code_length(dimensions: usize) -> usize {
        dimensions.next_multiple_of(64)
    }

    /// The lowest version of the format that can hold it.
    pub fn lowest_version(&self, metric: Metric) -> u32 {
        if metric == Metric::Dot && self.centre.iter().any(|&value| value != 0.0) {
            CENTRED_DOT_VERSION
        } else {
            1
        }
    }

    pub fn flip_words(dimensions: usize) -> usize {
        ROUNDS * Self::code_length(dimensions) / 32
    }
}

/// `section` has the size that the dimensions imply.
#[inline]
pub(super) fn view(section: &[u8], dimensions: usize) -> Quantizer<'_> {
    let (unit, rest) = section.split_at(size_of::<f64>());
    let (centre, flips) = rest.split_at(size_of::<f32>() * dimensions);
    Quantizer { unit: cast::<f64>(unit)[0], centre: cast(centre), flips: cast(flips) }
}

/// If it passes, every rotated vector is finite.
pub(super) fn check(entry: &Entry, file: &[u8], schema: &Schema, version: u32) -> Result<(), Damage> {
    let Quantizer { unit, centre, .. } = view(entry.checked(file)?, schema.dimensions());
    if !UNITS.contains(&unit) {
        return Err(entry.damage(0, "the unit is out of range"));
    }
    let must_be_zero = schema.metric() == Metric::Dot && version < CENTRED_DOT_VERSION;
    centre.iter().position(|&value| !value.is_finite() || (must_be_zero && value != 0.0)).map_or(
        Ok(()),
        |at| {
            let offset = size_of::<f64>() + size_of::<f32>() * at;
            Err(entry.damage(
                offset as u64,
                "the centre is not finite, or not zero under the metric dot in version 1",
            ))
        },
    )
}
