//! What a search returns.

use std::ops::Deref;

use crate::{Id, Plan};

/// One row that a search found. [`Index::row`](crate::Index::row) gives its vector and attributes.
#[derive(Clone, Debug, PartialEq)]
pub struct Hit {
    /// The row's id.
    pub id: Id,
    /// The distance between the query and the stored vector.
    pub distance: f32,
    pub(crate) segment: u32,
    pub(crate) row: u32,
}

/// The hits of one search, nearest first.
#[derive(Clone, Debug, PartialEq)]
pub struct Hits {
    pub(super) hits: Vec<Hit>,
    pub(super) stats: Stats,
}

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
}

impl Hits {
    /// How the search went.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }
}

impl Deref for Hits {
    type Target = [Hit];

    fn deref(&self) -> &[Hit] {
        &self.hits
    }
}

impl IntoIterator for Hits {
    type Item = Hit;
    type IntoIter = std::vec::IntoIter<Hit>;

    fn into_iter(self) -> Self::IntoIter {
        self.hits.into_iter()
    }
}

impl<'a> IntoIterator for &'a Hits {
    type Item = &'a Hit;
    type IntoIter = std::slice::Iter<'a, Hit>;

    fn into_iter(self) -> Self::IntoIter {
        self.hits.iter()
    }
}
