//! What `ef` buys in each plan, and which plan is then the fastest. The choice rests on counts, never on timings,
//! so that answers repeat.

use super::Plan;
use crate::graph::BeamSize;

/// The beam is a sorted array. With more rows than this, keeping it sorted takes longer than a scan.
const LONGEST_BEAM: usize = 8_192;
/// A walk takes about one hop for each row of its beam, and a scan reads this many rows in the time of a hop.
const SCANNED_PER_HOP: usize = 800;
/// In one hop, testing one range on the rows that a walk meets takes as long as putting this many matches into
/// the bitmap.
const FILLED_PER_TEST: usize = 500;
/// A filter thins out the graph, so the beam grows to `ef × (rows / matches)^¼`, but at most to this many `ef`.
const MOST_WIDENING: f64 = 3.0;
/// A hard query has many rows that are about as near as its k-th. The beam stretches to hold them, up to this
/// many times its usual size.
const MOST_STRETCH: usize = 8;
/// In data of intrinsic dimension `d`, the squared distance of the n-th nearest row grows as `n^(2/d)`. The beam
/// keeps every row that would be among the `ef` nearest if `d / 2` were this, so it stretches on harder data.
const CROWDED: f32 = 12.0;
/// A walk that may end early still expands this many of its nearest rows. Otherwise it would give up before it
/// had come near the query.
const SHORTEST_WALK: usize = 10;

/// A scan lowers each estimate from sign bits by this many standard deviations of its error. A true neighbour then
/// passes 96 times in 100 even if it ties with the k-th, whatever the data.
const DEFAULT_DEVIATIONS: f32 = 1.75;
/// The most that any `ef` buys. A true neighbour then fails once in 300,000 times.
const MOST_DEVIATIONS: f32 = 4.5;

/// About 1.5 times what recall 0.95 takes on real data of a million rows.
fn default_ef(k: usize) -> usize {
    56 + k + k / 2
}

#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub k: usize,
    ef: usize,
    /// The matches of the segments before this one, once they have given `k` rows.
    pub searched: u64,
}

impl Effort {
    pub fn new(k: usize, ef: Option<usize>) -> Self {
        Self { k, ef: ef.unwrap_or(default_ef(k)).max(k).max(1), searched: 0 }
    }

    /// By how many standard deviations of its error a scan lowers each estimate from sign bits.
    pub fn deviations(self) -> f32 {
        let spent = (self.ef - self.k) as f32 / (default_ef(self.k) - self.k) as f32;
        (DEFAULT_DEVIATIONS * spent).min(MOST_DEVIATIONS)
    }

    /// The beam of a walk among `matches` of `rows` rows.
    pub fn beam_size(self, matches: u64, rows: usize) -> BeamSize {
        let widening = (rows as f64 / matches as f64).sqrt().sqrt().clamp(1.0, MOST_WIDENING);
        let least = ((self.ef as f64 * widening) as usize).max(self.ef);
        let slack = (self.ef as f32 / self.k as f32).ln() / CROWDED;
        BeamSize { least, most: least.saturating_mul(MOST_STRETCH), k: self.k, slack }
    }

    /// How much of its beam a walk expands even if it finds nothing as near as the segments before did.
    ///
    /// Few of the nearest rows are in a segment with a small share of the matches, so a miss there costs less.
    pub fn shortest_walk(self, matches: u64, rows: usize) -> usize {
        let beam = self.beam_size(matches, rows).least;
        let share = matches as f64 / (matches + self.searched).max(1) as f64;
        ((beam as f64 * share.sqrt()) as usize).max(SHORTEST_WALK).min(beam)
    }

    /// Whether a walk should test only the rows that it meets, given the `tests` that each takes.
    pub fn tests_lazily(self, matches: u64, rows: usize, tests: usize) -> bool {
        matches / (FILLED_PER_TEST * tests.max(1)) as u64 > self.beam_size(matches, rows).least as u64
    }

    /// The plan that runs when `asked` is asked for, and `matches` of `rows` rows match.
    pub fn choose(self, asked: Plan, matches: u64, rows: usize) -> Plan {
        let beam = self.beam_size(matches, rows).least;
        match asked {
            Plan::Auto if matches <= 2 * self.k as u64 => Plan::Exact,
            Plan::Auto | Plan::Graph if beam > LONGEST_BEAM => Plan::Scan,
            Plan::Auto if matches <= (SCANNED_PER_HOP * self.shortest_walk(matches, rows)) as u64 => {
                Plan::Scan
            }
            Plan::Auto => Plan::Graph,
            forced => forced,
        }
    }
}
