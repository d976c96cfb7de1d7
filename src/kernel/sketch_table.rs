//! A query in the form that is compared with sketches.

use crate::format::code::round_to_byte;
use crate::format::sketch::{self, CHUNK_COMPONENTS, Chunk, Factors, MAX_CLUSTERS};

/// The largest magnitude of a query's component. It has to be below 16: see `agreements` for AVX2.
const RANGE: f32 = 15.0;

/// The query's 128 components that go with one chunk of a sketch.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Part {
    /// Set where the component is not above 0. An exclusive or with a row's bits thus marks the signs that agree.
    pub flips: Chunk,
    /// For each bit of a byte, the magnitudes of those 16 components.
    pub magnitudes: [Chunk; 8],
    /// The same by their four bits, the highest first, each laid out as the signs are.
    pub planes: [Chunk; 4],
}

/// What a bound takes from the row's cluster.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct ClusterTerms {
    distance: f32,
    base: f32,
}

/// A row's bound is `distance + bias − weight × (step × agreement + base)`, where the agreement sums the query's
/// magnitudes over the components whose signs agree.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SketchTable {
    pub(super) parts: Vec<Part>,
    /// What a magnitude of 1 stands for.
    unit: f32,
    /// The sum of all magnitudes.
    total: f32,
    clusters: [ClusterTerms; MAX_CLUSTERS],
}

impl Default for SketchTable {
    fn default() -> Self {
        Self { parts: Vec::new(), unit: 0.0, total: 0.0, clusters: [ClusterTerms::default(); MAX_CLUSTERS] }
    }
}

impl SketchTable {
    #[inline(always)]
    pub(super) fn set(&mut self, rotated: &[f32]) {
        let largest = f32::from_bits(rotated.iter().map(|value| value.abs().to_bits()).max().unwrap_or(0));
        self.unit = (largest / RANGE).max(f32::MIN_POSITIVE);
        let (inverse, mut total) = (1.0 / self.unit, 0);
        self.parts.clear();
        for values in rotated.chunks(CHUNK_COMPONENTS) {
            let mut part = Part::default();
            sketch::write_signs(values, std::slice::from_mut(&mut part.flips));
            part.flips = part.flips.map(|signs| !signs);
            for (magnitude, value) in part.magnitudes.as_flattened_mut().iter_mut().zip(values) {
                *magnitude = round_to_byte(value.abs() * inverse);
            }
            for (shift, plane) in part.planes.iter_mut().rev().enumerate() {
                for (bit, magnitudes) in part.magnitudes.iter().enumerate() {
                    plane
                        .iter_mut()
                        .zip(magnitudes)
                        .for_each(|(byte, magnitude)| *byte |= (magnitude >> shift & 1) << bit);
                }
            }
            total += part.magnitudes.as_flattened().iter().map(|&byte| u32::from(byte)).sum::<u32>();
            self.parts.push(part);
        }
        self.total = total as f32;
    }

    /// The variance that rounding the query adds to its inner product with a row's signs, for each component.
    pub fn rounding_variance(&self) -> f32 {
        self.unit * self.unit / 12.0
    }

    /// Takes each cluster's distance from the query, and its slack. That is added to the query's inner product with
    /// a row's signs, which lowers the row's bound.
    #[inline]
    pub fn set_clusters(&mut self, clusters: impl Iterator<Item = (f32, f32)>) {
        for (terms, (distance, slack)) in self.clusters.iter_mut().zip(clusters) {
            *terms = ClusterTerms { distance, base: 2.0 * (slack - self.unit * self.total) };
        }
    }

    /// What [`bound`](Self::bound) needs of a row.
    #[inline(always)]
    pub(super) fn terms(&self, Factors { weight, bias, cluster, .. }: Factors) -> [[f32; 2]; 2] {
        let ClusterTerms { distance, base } = self.clusters[usize::from(cluster)];
        [[weight, bias], [distance, base]]
    }

    #[inline(always)]
    pub(super) fn bound(&self, [weight, bias]: [f32; 2], [distance, base]: [f32; 2], agreement: i32) -> f32 {
        distance + bias - weight * (4.0 * self.unit * agreement as f32 + base)
    }
}
