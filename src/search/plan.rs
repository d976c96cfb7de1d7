//! The plans, the effort that `ef` buys in each, and the choice among them. It rests on counts, never on
//! timings, so that answers repeat.

use std::fmt;
use std::str::FromStr;

use crate::beam::Width;
use crate::{Error, Result};

/// How a search finds its rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Plan {
    /// Whichever of the others should be fastest for the number of rows that match.
    #[default]
    Auto,
    /// A walk along the graphs. Where that cannot fill its beam, or `ef` is in the thousands, a scan.
    Graph,
    /// A pass over the sign bits of every matching row, then a closer look at the promising ones.
    Scan,
    /// The full distance to every matching row: slow, and always right.
    Exact,
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Graph => "graph",
            Self::Scan => "scan",
            Self::Exact => "exact",
        })
    }
}

impl FromStr for Plan {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        [Self::Auto, Self::Graph, Self::Scan, Self::Exact]
            .into_iter()
            .find(|plan| plan.to_string().eq_ignore_ascii_case(name))
            .ok_or_else(|| Error::invalid(format!("unknown plan {name:?}: use auto, graph, scan or exact")))
    }
}

/// The beam is a sorted array, which gets slower than a scan past this length.
const LONGEST_BEAM: usize = 8_192;
/// A scan gets through this many rows in the time that a walk spends on each place of its beam.
const SCANNED_PER_HOP: usize = 800;
/// Filling the bitmap of this many matches takes as long as a walk spends, for each place of its beam, on testing
/// one range on the rows that it meets.
const FILLED_PER_TEST: usize = 500;
/// A filter widens the beam by the fourth root of how many times fewer rows it leaves, but no more than this.
const MOST_WIDENING: f64 = 3.0;
/// A hard query, whose candidates are all about as near, may stretch its beam to this many times the usual.
const MOST_STRETCH: usize = 8;
/// The stretch begins where distances are more crowded than in data of twice this intrinsic dimension.
const CROWDED: f32 = 12.0;
/// A walk that may end early still goes on until this many rows are expanded, or it would stop on its way in.
const SHORTEST_WALK: usize = 10;

/// A true neighbour gets past its sign bits 96 times in 100 even if it ties with the k-th, whatever the data.
const DEFAULT_DEVIATIONS: f32 = 1.75;
/// With this many, it does so all but once in 300,000 times.
const MOST_DEVIATIONS: f32 = 4.5;

/// About 1.5 times what recall 0.95 takes on real data of a million rows.
fn default_ef(k: usize) -> usize {
    56 + k + k / 2
}

#[derive(Clone, Copy)]
pub(super) struct Effort {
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
    pub fn width(self, matches: u64, rows: usize) -> Width {
        let widening = (rows as f64 / matches as f64).sqrt().sqrt().clamp(1.0, MOST_WIDENING);
        let least = ((self.ef as f64 * widening) as usize).max(self.ef);
        let slack = (self.ef as f32 / self.k as f32).ln() / CROWDED;
        Width { least, most: least.saturating_mul(MOST_STRETCH), k: self.k, slack }
    }

    /// How much of its beam a walk expands even if it finds nothing as near as the segments before did.
    ///
    /// Few of the nearest rows are in a segment with a small share of the matches, so a miss there costs less.
    pub fn shortest_walk(self, matches: u64, rows: usize) -> usize {
        let beam = self.width(matches, rows).least;
        let share = matches as f64 / (matches + self.searched).max(1) as f64;
        ((beam as f64 * share.sqrt()) as usize).max(SHORTEST_WALK).min(beam)
    }

    /// Whether a walk should test only the rows that it meets, given the `tests` that each takes.
    pub fn tests_lazily(self, matches: u64, rows: usize, tests: usize) -> bool {
        matches / (FILLED_PER_TEST * tests.max(1)) as u64 > self.width(matches, rows).least as u64
    }

    /// The plan that runs when `asked` is asked for, and `matches` of `rows` rows match.
    pub fn choose(self, asked: Plan, matches: u64, rows: usize) -> Plan {
        let beam = self.width(matches, rows).least;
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
