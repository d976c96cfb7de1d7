//! What a recall or an `ef` means for each plan, and which plan is then the fastest. The choice rests on counts,
//! never on timings, so that answers repeat.

use super::Plan;
use crate::graph::{BeamSize, EarlyStop};
use crate::util::math::{ln, pow};
use crate::{Error, Result};

/// The recall that a search aims at by default. It leaves room for data on which it falls short of its aim.
const DEFAULT_RECALL: f64 = 0.975;
/// The beam that finds 95% of the ten nearest rows for a typical query of real data.
const TYPICAL_BEAM: f32 = 45.0;
/// A walk crosses rejected rows if at least this share of the rows match. Under a narrower filter there would be
/// too many of them, and the graphs of the deeper levels make up for their edges.
const BRIDGED_SHARE: f64 = 0.7;

/// The beam is a sorted array. With more rows than this, keeping it sorted takes longer than a scan.
const LONGEST_BEAM: usize = 8_192;
/// In one hop, testing one range on the rows that a walk meets takes as long as putting this many matches into
/// the bitmap.
const FILLED_PER_TEST: usize = 500;
/// A filter thins out the graph, so the beam grows to `ef × (rows / matches)^¼`, but at most to this many `ef`.
const MOST_WIDENING: f64 = 3.0;
/// A hard query has many rows that are about as near as its k-th. The beam of an `ef` stretches to hold them, up
/// to this many times its usual size.
const MOST_STRETCH: usize = 8;
/// In data of intrinsic dimension `d`, the squared distance of the n-th nearest row grows as `n^(2/d)`. The beam
/// keeps every row that would be among the `ef` nearest if `d / 2` were this, so it stretches on harder data.
const CROWDED: f32 = 12.0;
/// A walk that may end early still expands this many of its nearest rows. Otherwise it would give up before it
/// had come near the query.
const SHORTEST_WALK: usize = 10;

/// At the [usual](usual_ef) `ef`, a scan lowers each estimate from sign bits by this many standard deviations of its
/// error. A true neighbour then passes 96 times in 100 even if it ties with the k-th, whatever the data.
const USUAL_DEVIATIONS: f32 = 1.75;
/// The most that any `ef` buys. A true neighbour then fails once in 300,000 times.
const MOST_DEVIATIONS: f32 = 4.5;

/// About 1.5 times what recall 0.95 takes on real data of a million rows.
fn usual_ef(k: usize) -> usize {
    56 + k + k / 2
}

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
pub(super) enum Goal {
    /// A fixed effort.
    Ef(usize),
    /// As much effort as it takes to miss no more than this share of the true neighbours.
    Misses(f32),
}

#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub k: usize,
    pub(super) goal: Goal,
    /// The matches of the segments before this one, once they have given `k` rows.
    pub searched: u64,
}

impl Effort {
    pub fn new(k: usize, ef: Option<usize>, recall: Option<f64>) -> Result<Self> {
        check_effort(ef.is_some(), recall)?;
        let misses = (1.0 - recall.unwrap_or(DEFAULT_RECALL)).max(f64::EPSILON) as f32;
        Ok(Self { k, goal: ef.map_or(Goal::Misses(misses), |ef| Goal::Ef(ef.max(k).max(1))), searched: 0 })
    }

    /// By how many standard deviations of its error a scan lowers each estimate from sign bits.
    pub fn deviations(self) -> f32 {
        match self.goal {
            Goal::Ef(ef) => {
                let spent = (ef - self.k) as f32 / (usual_ef(self.k) - self.k) as f32;
                (USUAL_DEVIATIONS * spent).min(MOST_DEVIATIONS)
            }
            Goal::Misses(misses) => {
                // Similar queries all miss the same row, so their misses do not average out. Each row therefore
                // gets a third of the chance that is allowed, and less where it is a large part of the answer.
                let tail = misses * (self.k as f32 / 30.0).clamp(0.1, 1.0 / 3.0);
                // Pólya's formula for the point beyond which this share of a normal distribution lies.
                (-std::f32::consts::FRAC_PI_2 * ln(4.0 * tail * (1.0 - tail))).max(0.0).sqrt()
            }
        }
    }

    /// The same for a scan by clusters. Its bounds are so tight that a wider margin costs little, and the far clusters
    /// need their share of the misses.
    pub fn deviations_in_clusters(self) -> f32 {
        match self.goal {
            Goal::Ef(_) => (self.deviations() + 1.3).min(MOST_DEVIATIONS),
            Goal::Misses(_) => self.deviations() + 0.1,
        }
    }

    /// A scan by clusters reads this many times the clusters that its best rows have come from.
    pub fn patience(self) -> f32 {
        match self.goal {
            Goal::Ef(ef) => 1.05 + 0.6 * (ef - self.k) as f32 / (usual_ef(self.k) - self.k) as f32,
            // On real data a patience of 1.3 misses 4.7% of the neighbours, and twice the patience a twentieth of
            // that. The far clusters may take 70% of the misses that are allowed.
            Goal::Misses(misses) => (1.3 * pow(0.047 / (0.7 * misses), 0.24)).max(1.3),
        }
    }

    /// How many times its usual margin a code gets, so that the codes lose fewer rows than the sign bits may.
    pub fn code_margin(self, dimensions: usize) -> f32 {
        /// The deviations of a scan that go with the usual margin.
        const MATCHING_DEVIATIONS: f32 = 1.6;
        /// The rotation spreads so few components over many equal ones, whose rounding errors add up.
        const FEW_DIMENSIONS: usize = 8;
        let for_dimensions = if dimensions < FEW_DIMENSIONS { 2.2 } else { 1.0 };
        match self.goal {
            Goal::Ef(_) => 1.0,
            Goal::Misses(_) => (self.deviations() / MATCHING_DEVIATIONS).max(1.0) * for_dimensions,
        }
    }

    /// The beam of a walk among `matches` of `rows` rows: the one that `ef` buys, or that a typical query needs.
    pub fn beam_size(self, matches: u64, rows: usize) -> BeamSize {
        let slack = |beam: usize| ln(beam as f32 / self.k.max(1) as f32) / CROWDED;
        match self.goal {
            Goal::Ef(ef) => {
                let widening = (rows as f64 / matches as f64).sqrt().sqrt().clamp(1.0, MOST_WIDENING);
                let least = ((ef as f64 * widening) as usize).max(ef);
                BeamSize { least, most: least.saturating_mul(MOST_STRETCH), k: self.k, slack: slack(ef) }
            }
            Goal::Misses(_) => {
                let beam = self.beam_for(TYPICAL_BEAM, matches, rows);
                BeamSize { slack: slack(beam), ..BeamSize::fixed(beam) }
            }
        }
    }

    /// The beam that reaches the goal, for a query that needs `usual` for 95% of its ten nearest without a filter.
    pub fn beam_for(self, usual: f32, matches: u64, rows: usize) -> usize {
        /// However easy a query looks, no shorter beam is trusted with 95%.
        const SHORTEST: f32 = 20.0;
        let misses = match self.goal {
            Goal::Ef(_) => return self.beam_size(matches, rows).least,
            Goal::Misses(misses) => misses,
        };
        // Twice the beam halves the misses on hard data, and does better on easy data. Both ways, assume the worse.
        let for_misses = (0.05 / misses).max((0.05 / misses).sqrt());
        let for_k = match self.k {
            // On hard data the very nearest rows often lie alone, and are missed more often than the next ones.
            ..10 => 1.0 + (usual / TYPICAL_BEAM - 1.0).clamp(0.0, 1.0) / self.k.max(1) as f32,
            k => pow(k as f32 / 10.0, 0.4),
        };
        let thinning =
            if Self::most_rows_match(matches, rows) { 1.0 } else { rows as f32 / matches.max(1) as f32 };
        let for_filter = thinning.min(100.0).sqrt();
        let past_k = self.k.max(10) as f32 * for_misses.clamp(1.0, 4.0);
        (usual.max(SHORTEST) * for_misses * for_k * for_filter).max(past_k) as usize
    }

    /// If so, a walk crosses the rejected rows near the query, and needs no longer beam for the filter.
    pub fn most_rows_match(matches: u64, rows: usize) -> bool {
        matches as f64 >= BRIDGED_SHARE * rows as f64
    }

    /// The longest beam with which a walk is still faster than a scan that takes as long as so many hops.
    pub fn affordable_beam(scan_in_hops: usize) -> usize {
        scan_in_hops.min(LONGEST_BEAM)
    }

    /// Ends a walk early if it finds nothing as near as `ceiling`, the estimate that the segments before have reached.
    pub fn early_stop(self, size: BeamSize, matches: u64, ceiling: f32) -> EarlyStop {
        let distance = ceiling + size.slack * ceiling.abs().min(f32::MAX);
        EarlyStop { all: size.least, rank: self.shortest_walk(size.least, matches), distance }
    }

    /// How much of its beam a walk expands even if it finds nothing as near as the segments before did.
    ///
    /// Few of the nearest rows are in a segment with a small share of the matches, so a miss there costs less.
    fn shortest_walk(self, beam: usize, matches: u64) -> usize {
        let share = matches as f64 / (matches + self.searched).max(1) as f64;
        ((beam as f64 * share.sqrt()) as usize).max(SHORTEST_WALK).min(beam)
    }

    /// Whether a walk should test only the rows that it meets, given the `tests` that each takes.
    pub fn tests_lazily(self, matches: u64, rows: usize, tests: usize) -> bool {
        matches / (FILLED_PER_TEST * tests.max(1)) as u64 > self.beam_size(matches, rows).least as u64
    }

    /// The plan that runs when `asked` is asked for, `matches` of `rows` rows match, and scanning them takes as
    /// long as so many hops.
    pub fn choose(self, asked: Plan, matches: u64, rows: usize, scan_in_hops: usize) -> Plan {
        let beam = self.beam_size(matches, rows).least;
        match asked {
            Plan::Auto if matches <= 2 * self.k as u64 => Plan::Exact,
            Plan::Auto | Plan::Graph if beam > LONGEST_BEAM => Plan::Scan,
            Plan::Auto if scan_in_hops <= self.shortest_walk(beam, matches) => Plan::Scan,
            Plan::Auto => Plan::Graph,
            forced => forced,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_hard_query_gets_a_longer_beam_for_fewer_rows() {
        let beams = |usual| {
            let effort = |k| Effort::new(k, None, None).expect("the default effort");
            [1, 3, 10].map(|k| effort(k).beam_for(usual, 1_000, 1_000))
        };
        assert_eq!(beams(TYPICAL_BEAM), [90; 3]);
        assert_eq!(beams(150.0), [600, 400, 300]);
    }
}
