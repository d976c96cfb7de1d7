//! Sparing a walk the codes of the neighbours whose sketches show that they are too far away.

use super::Effort;
use super::query::Query;
use crate::format::IndexFile;
use crate::format::sketch::{self, Clusters, Sketches};
use crate::graph::Beam;
use crate::kernel::Kernel;

/// A shorter code is read about as quickly as a sketch.
const SHORTEST_CODE: usize = 256;
/// A row is screened out if its estimate is this many standard deviations beyond the end of the beam. It also has to
/// be so far beyond the k-th row that it is unlikely to be an answer, since it will not be met again.
const BEAM_DEVIATIONS: f32 = 0.2;
const LEAST_ANSWER_DEVIATIONS: f32 = 2.0;

#[derive(Clone, Copy)]
pub(super) struct Screen<'a> {
    pub sketches: Sketches<'a>,
    k: usize,
    /// By how many standard deviations the bounds lie below the estimates.
    deviations: f32,
}

impl<'a> Screen<'a> {
    /// Prepares the query, whose centres have been measured. None where screening does not pay.
    pub fn new(
        kernel: Kernel,
        file: &IndexFile,
        clusters: &Clusters<'a>,
        effort: Effort,
        query: &mut Query,
    ) -> Option<Self> {
        (file.code_length() >= SHORTEST_CODE).then(|| {
            let deviations = effort.deviations_in_clusters().max(LEAST_ANSWER_DEVIATIONS);
            query.set_sketches(kernel, deviations);
            Self { sketches: clusters.sketches, k: effort.k, deviations }
        })
    }

    /// The highest bound with which a row gets its code read.
    #[inline]
    pub fn limit(self, beam: &Beam, query: &Query) -> f32 {
        let Some(kth) = beam.rows().get(self.k - 1) else { return f32::INFINITY };
        // The error of the k-th row's sketch stands for that of the others.
        let factors = sketch::factors(self.sketches.get(kth.row()));
        let to_centre = query.centres.get(usize::from(factors.cluster));
        let deviation =
            to_centre.map_or(0.0, |&to_centre| 2.0 * factors.weight * query.sketch_error(to_centre));
        kth.distance().max(beam.threshold() - (self.deviations - BEAM_DEVIATIONS) * deviation)
    }
}
