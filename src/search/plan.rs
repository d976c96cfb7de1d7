//! The plans, the effort that `ef` buys in each, and the choice among them. It rests on counts, never on
//! timings, so that answers repeat.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// How a search finds its rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Plan {
    /// Whichever of the others should be fastest for the number of rows that match.
    #[default]
    Auto,
    /// A walk along the graphs. Where that cannot fill its beam, or `ef` is in the tens of thousands, a scan.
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
const LONGEST_BEAM: usize = 16_384;

#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub k: usize,
    pub ef: usize,
}

impl Effort {
    pub fn new(k: usize, ef: Option<usize>) -> Self {
        Self { k, ef: ef.unwrap_or(56 + 2 * k).max(k).max(1) }
    }

    /// By how many standard deviations of its error a scan lowers each estimate from sign bits.
    pub fn deviations(self) -> f32 {
        let neutral = 10.0 * (self.k as f32 / 10.0).powf(0.7);
        (0.5 * (self.ef as f32 / neutral).ln()).max(0.0)
    }

    /// The plan that runs when `asked` is asked for, and `matches` of `rows` match.
    pub fn choose(self, asked: Plan, matches: u64, rows: usize) -> Plan {
        let matches = matches as usize;
        let _ = rows;
        match asked {
            Plan::Auto if matches <= 2 * self.k => Plan::Exact,
            Plan::Auto | Plan::Graph if self.ef > LONGEST_BEAM => Plan::Scan,
            Plan::Auto if matches <= 2000 * self.ef => Plan::Scan,
            Plan::Auto => Plan::Graph,
            forced => forced,
        }
    }
}
