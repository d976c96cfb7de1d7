//! How hard a query is for a walk, judged by what the walk has found so far.
//!
//! The constants are fitted so that the recall holds on real and generated data alike, at the least cost on the real.
//! `tools/bench/run recall` checks them.

use crate::util::math::{exp, ln, pow};

/// What a walk has found. Distances are squared Euclidean ones.
pub(super) struct Findings {
    /// The rows of the file.
    pub rows: usize,
    pub is_dot: bool,
    /// Two ranks in the beam, usually 10 and 100.
    pub ranks: [usize; 2],
    /// From the query to the rows at those ranks.
    pub distances: [f32; 2],
    /// The mean distance from the nearest row to the others, up to the first of the ranks.
    pub spacing: f32,
    /// The mean of `1 / n` over the last rows of the answer, where `n` edges have led the walk to a row.
    pub luck: f32,
}

impl Findings {
    /// The beam that finds 95% of the ten nearest rows of such a query, without a filter.
    pub fn beam_needed(&self) -> f32 {
        /// The beam for which each of the factors is 1.
        const UNIT: f32 = 2.1;
        /// Under `dot` the distances only approximate Euclidean ones, and the graph is less well suited.
        const FOR_DOT: f32 = 1.5;
        let unit = if self.is_dot { UNIT * FOR_DOT } else { UNIT };
        unit * self.for_dimension() * self.for_luck() * self.for_remoteness() * self.for_rows()
    }

    /// The more rows are about as near as the k-th, the less their distances lead the way. A hole around the query,
    /// left by a filter or by deletions, looks like a very high dimension too.
    fn for_dimension(&self) -> f32 {
        /// The beam grows e-fold with this many dimensions.
        const GENTLE: f32 = 16.0;
        /// Few queries of real data have more dimensions. Past it, the beam grows e-fold once more with each `STEEP`.
        const USUAL: f32 = 28.0;
        const STEEP: f32 = 9.4;
        let dimension = self.intrinsic_dimension();
        exp(dimension / GENTLE + (dimension - USUAL).max(0.0) / STEEP)
    }

    /// In data of dimension `d`, `n` times the rows lie within `n^(2/d)` times the squared distance.
    fn intrinsic_dimension(&self) -> f32 {
        /// No walk is of use at this dimension, so a higher one makes no difference.
        const HIGHEST: f32 = 200.0;
        let ([near, far], [to_near, to_far]) = (self.ranks, self.distances);
        if to_far <= to_near {
            return HIGHEST;
        }
        let growth = (to_far / to_near.max(f32::MIN_POSITIVE)).min(f32::MAX);
        (2.0 * ln(far as f32 / near as f32) / ln(growth)).min(HIGHEST)
    }

    /// If the walk came upon its answer by single edges, it has probably passed by others like them.
    fn for_luck(&self) -> f32 {
        /// Had every row been met once, the beam would be e to this power times what it is with no luck involved.
        const WEIGHT: f32 = 4.5;
        /// Less luck than this only shows that the walk has stayed in one place.
        const LEAST: f32 = 0.15;
        exp(WEIGHT * self.luck.max(LEAST))
    }

    /// Rows that are much nearer to each other than to the query may be one cluster of several, and the wrong one.
    fn for_remoteness(&self) -> f32 {
        /// A query from among the rows is up to this many spacings away from them.
        const USUAL: f32 = 1.1;
        /// The beam grows with this power of the excess, until that is twofold.
        const POWER: f32 = 4.1;
        let excess = self.distances[0] / self.spacing.max(f32::MIN_POSITIVE) / USUAL;
        pow(excess.clamp(1.0, 2.0), POWER)
    }

    /// Ten times the rows take 2.7 times the beam, from a hundred thousand on.
    fn for_rows(&self) -> f32 {
        pow((self.rows as f32 / 1e6).max(0.1), 0.43)
    }
}
