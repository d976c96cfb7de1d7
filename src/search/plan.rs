//! The plans by which a search can find its rows.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// How a search finds its rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Plan {
    /// The fastest of the others that the file's own trials have shown to reach the recall.
    #[default]
    Auto,
    /// A walk along the graphs, whatever the trials say, so it may fall short of the recall. A scan if it gives up.
    Graph,
    /// A pass over the sign bits of the matching rows, or of the most promising, then a closer look at the best.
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

/// What a scan reads to bound the distances of the matches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scan {
    /// The blocks of sign bits of them all, in tree order. It suits few matches that lie together.
    Blocks,
    /// The outlines of them all, which are shorter. It suits many matches that lie together.
    Outlines,
    /// The sketches of those in the near clusters. It suits scattered matches.
    Sketches,
    /// The sign bits of the near clusters, in cluster order. It suits a filter that most rows pass, or none.
    Clusters,
}
