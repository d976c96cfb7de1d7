//! The account of a search's work.

use super::Plan;

/// The work that a search did. These figures explain its speed, and may differ between releases.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The plan that gave the answer; in a collection, that of the segment with the most matches.
    pub plan: Plan,
    /// The rows that pass the filter.
    pub matches: u64,
    /// Whether `matches` comes from a sample, as it does where a broad filter is tested only on the rows that a
    /// walk meets. [`Index::count`](crate::Index::count) is always exact.
    pub matches_estimated: bool,
    /// The rows whose neighbours a walk looked at.
    pub hops: u64,
    /// The distances computed from byte codes or full vectors. Those from sign bits are not counted.
    pub distances: u64,
    /// The requests made to a server, those for the hits' attributes too.
    pub requests: u64,
    /// The bytes of their answers.
    pub bytes_fetched: u64,
}

impl Stats {
    /// Takes in the account of one more segment, but for its plan.
    pub(crate) fn add(&mut self, own: &Self) {
        self.matches += own.matches;
        self.matches_estimated |= own.matches_estimated;
        self.hops += own.hops;
        self.distances += own.distances;
    }
}
