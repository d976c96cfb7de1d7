//! The one notion of effort, the share of the true neighbours that a search may miss, and what it means for each step.

use libm::{logf, powf};

use crate::util::candidate::Candidate;
use crate::{Error, Result};

/// The recall that a search aims at by default. It leaves room for data on which it falls short of its aim.
const DEFAULT_RECALL: f64 = 0.97;
/// Walks, and scans by rank, watch at least this many of their best rows, whatever `k` is. So does the record.
pub(crate) const WATCHED_ROWS: usize = 10;
/// An `ef` stands for what a beam of that size misses on typical data: this one 5%, and one that is `x` times as long
/// that share over `x` to the power below.
const TYPICAL_BEAM: f32 = 45.0;
const MISSES_POWER: f32 = 1.5;

/// Refuses a recall that is out of range, or that comes together with an `ef`.
pub fn check_effort(has_ef: bool, recall: Option<f64>) -> Result<()> {
    match recall {
        Some(_) if has_ef => Err(Error::invalid("give either recall or ef, not both")),
        Some(recall) if !(recall > 0.0 && recall <= 1.0) => {
            Err(Error::invalid(format!("recall must be above 0 and at most 1, not {recall}")))
        }
        _ => Ok(()),
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub k: usize,
    pub misses: f32,
}

impl Effort {
    pub const LEAST_MISSES: f32 = f32::EPSILON;
    pub const DEFAULT: Self = Self { k: WATCHED_ROWS, misses: (1.0 - DEFAULT_RECALL) as f32 };

    pub fn new(k: usize, ef: Option<usize>, recall: Option<f64>) -> Result<Self> {
        check_effort(ef.is_some(), recall)?;
        let misses = match ef {
            Some(ef) => {
                let beam = WATCHED_ROWS as f32 + ef.saturating_sub(k) as f32 / growth_with(k);
                0.05 * powf(TYPICAL_BEAM / beam, MISSES_POWER)
            }
            None => (1.0 - recall.unwrap_or(DEFAULT_RECALL)) as f32,
        };
        Ok(Self { k, misses: misses.clamp(Self::LEAST_MISSES, 0.5) })
    }

    pub fn watched_rows(self) -> usize {
        self.k.max(WATCHED_ROWS)
    }

    /// The beam for this effort where no record tells.
    pub fn typical_beam(self) -> f32 {
        TYPICAL_BEAM * powf(0.05 / self.misses, 1.0 / MISSES_POWER)
    }

    /// By how many standard deviations of its error an estimate from sign bits is lowered to make a bound.
    ///
    /// A row that ties with the k-th then fails with a third of the chance that is allowed, and a nearer one far more seldom.
    /// Similar queries all miss the same row, so the chance is less where a row is a large part of the answer.
    pub fn deviations(self) -> f32 {
        let tail = self.misses * (self.k as f32 / 30.0).clamp(0.1, 1.0 / 3.0);
        // Pólya's formula for the point beyond which this share of a normal distribution lies.
        (-std::f32::consts::FRAC_PI_2 * logf(4.0 * tail * (1.0 - tail))).max(0.0).sqrt()
    }
}

/// How far a walk goes: until it has expanded its `least` nearest matches, and every row within the slack of the `k`-th.
///
/// The slack is what adapts to the query. The less the distances lead the way, the more rows lie within it.
#[derive(Clone, Copy)]
pub(crate) struct WalkEffort {
    pub k: usize,
    pub least: usize,
    /// The rows beyond the first ten that a typical walk for ten expands.
    spare: f32,
    /// After so many, a scan takes over.
    pub most_hops: usize,
}

impl WalkEffort {
    /// `beam` is about how many rows a typical walk for ten would expand.
    pub fn new(k: usize, beam: f32, most_hops: usize) -> Self {
        /// On data of few dimensions, where few rows lie within the slack, a walk still expands this share of them.
        const LEAST_SHARE: f32 = 0.5;
        let (k, spare) = (k.max(WATCHED_ROWS), (beam - WATCHED_ROWS as f32).max(0.0));
        Self { k, least: k.saturating_add((LEAST_SHARE * spare * growth_with(k)) as usize), spare, most_hops }
    }

    /// What `least` comes to after other segments have set a ceiling. The fewer of the rows found are within it, the less
    /// this segment has to add, and the sooner it is left.
    #[inline]
    pub fn least_for(self, found: &[Candidate], ceiling: f32) -> usize {
        match found.get(..self.k) {
            Some(best @ [.., kth]) if kth.distance() > ceiling => {
                let within = best.partition_point(|row| row.distance() <= ceiling);
                self.k + (self.least - self.k).saturating_mul(within) / self.k
            }
            _ => self.least,
        }
    }

    /// A share of the `k`-th match's squared distance, if that row has this rank among all that are visited.
    pub fn slack(self, rank: usize) -> f32 {
        /// In data of intrinsic dimension `d`, `x` times the rows lie within `x^(2/d)` times the squared distance. Typical
        /// data has twice this.
        const HALF_DIMENSION: f32 = 10.0;
        let rank = rank.max(self.k);
        logf(1.0 + self.spare * growth_with(rank) / rank as f32) / HALF_DIMENSION
    }
}

/// How far a scan goes through ranked clusters or outlines: `probe_factor` times as far as its best rows have come from.
#[derive(Clone, Copy)]
pub(crate) struct ProbeEffort {
    pub probe_factor: f32,
    /// The mean rank of those that is to be expected.
    pub usual_rank: f32,
    /// The rank at which a scan ends on average.
    pub usual_end: f32,
    /// The record says nothing of queries whose last row is farther than this.
    pub far_distance: f32,
}

impl ProbeEffort {
    pub const ALL: Self = Self {
        probe_factor: f32::INFINITY,
        usual_rank: 1.0,
        usual_end: f32::INFINITY,
        far_distance: f32::INFINITY,
    };

    /// The effort for a query whose best rows reach to this distance. The farther it is from all rows, the less the
    /// ranks tell which are nearest.
    pub fn at_distance(self, distance: f32) -> Self {
        let remoteness = if distance.is_finite() { (distance / self.far_distance).max(1.0) } else { 1.0 };
        Self { probe_factor: self.probe_factor * remoteness * remoteness * remoteness, ..self }
    }

    /// The rank to have reached after one more round, if `done` is not far enough. The best rows so far have this mean
    /// rank, or are too few to tell.
    pub fn next_end(self, done: usize, mean_rank: Option<f32>) -> Option<usize> {
        let needed = mean_rank.map_or(2 * done, |rank| self.end_for(rank));
        // A round has a cost of its own, so it has to go a good way.
        (needed > done).then(|| needed.max(done + done / 4))
    }

    fn end_for(self, mean_rank: f32) -> usize {
        /// Ten rows are a small sample, so the usual rank has this weight.
        const PRIOR: f32 = 0.25;
        (self.probe_factor * (PRIOR * self.usual_rank + (1.0 - PRIOR) * mean_rank)).ceil() as usize
    }

    /// A little less than a usual query needs, so that an easy one is spared the rest.
    pub fn first_end(self) -> usize {
        self.end_for(self.usual_rank * 2.0 / 3.0).max(1)
    }
}

/// How many times the spare rows of a beam for ten a beam for `k` needs.
fn growth_with(k: usize) -> f32 {
    (k.max(WATCHED_ROWS) as f32 / WATCHED_ROWS as f32).sqrt()
}
