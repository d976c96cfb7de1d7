//! Sparing a walk the codes of the neighbours whose sketches show that they are too far away.

use super::query::{Query, WALK_DEVIATIONS};
use crate::format::IndexFile;
use crate::format::sketch::{self, Sketches};
use crate::kernel::{Kernel, prefetch_sketches};
use crate::read::Bytes;
use crate::util::candidate::Candidate;

/// A shorter code is read about as quickly as a sketch.
const SHORTEST_CODE: usize = 256;
/// A row is dropped if its estimate is so many standard deviations beyond the walk's limit. Its bound also has
/// to be beyond the k-th row, so that it is unlikely to be an answer, since it will not be met again.
const LIMIT_DEVIATIONS: f32 = 0.2;

#[derive(Clone, Copy)]
pub(super) struct SketchCheck<'a>(Sketches<'a>);

impl<'a> SketchCheck<'a> {
    /// None where the check does not pay.
    pub fn new(file: &'a IndexFile) -> Option<Self> {
        Some(Self(file.clusters().filter(|_| file.code_length() >= SHORTEST_CODE)?.sketches))
    }

    #[inline]
    pub fn prefetch(self, file: &Bytes, rows: &[u32]) {
        prefetch_sketches(self.0, rows);
        file.announce(rows.iter().map(|&row| self.0.part(row)));
    }

    /// Keeps the rows that may be within a walk's `limit`, or nearer than its `kth` match.
    #[inline]
    pub fn retain(
        self,
        query: &Query,
        rows: &mut Vec<u32>,
        kth: Option<Candidate>,
        limit: f32,
        bounds: &mut Vec<Candidate>,
    ) {
        let Some(kth) = kth else { return };
        // The error of the k-th row's sketch stands for that of the others.
        let factors = sketch::factors(self.0.get(kth.row()));
        let to_centre = query.centres.get(usize::from(factors.cluster));
        let deviation =
            to_centre.map_or(0.0, |&to_centre| 2.0 * factors.weight * query.sketch_error(to_centre));
        let limit = kth.distance().max(limit - (WALK_DEVIATIONS - LIMIT_DEVIATIONS) * deviation);
        bounds.clear();
        Kernel::get().scan_sketches(&query.sketches, self.0, rows, limit, bounds);
        rows.clear();
        rows.extend(bounds.iter().map(|passed| passed.row()));
    }
}
