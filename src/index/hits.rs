//! What a search returns.

use std::ops::Deref;

use super::cursor::{Cursor, Question};
use crate::{Id, Stats};

/// One row that a search found. [`Index::row`](crate::Index::row) gives its vector and attributes.
#[derive(Clone, Debug)]
pub struct Hit {
    /// The row's id.
    pub id: Id,
    /// The distance between the query and the stored vector. It is NaN in a search by text alone.
    pub distance: f32,
    /// In a search with text, what orders the hits. Higher is better.
    pub score: Option<f32>,
    pub(crate) segment: u32,
    pub(crate) row: u32,
}

/// Hits without a distance can be equal too.
impl PartialEq for Hit {
    fn eq(&self, other: &Self) -> bool {
        let fields = |hit: &Self| {
            (Some(hit.distance).filter(|distance| !distance.is_nan()), hit.score, hit.segment, hit.row)
        };
        self.id == other.id && fields(self) == fields(other)
    }
}

/// The hits of one search, best first.
#[derive(Clone, Debug)]
pub struct Hits {
    pub(super) hits: Vec<Hit>,
    pub(super) stats: Stats,
    pub(super) question: Question,
    pub(super) end: Cursor,
}

impl Hits {
    /// How the search went.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// Where these hits end, for [`Search::after`](crate::Search::after). It is 64 letters and digits, which can go
    /// into a URL as they are.
    pub fn cursor(&self) -> String {
        self.end.encode(&self.question)
    }
}

/// Hits are equal if they found the same in the same way, whatever was asked.
impl PartialEq for Hits {
    fn eq(&self, other: &Self) -> bool {
        (&self.hits, &self.stats) == (&other.hits, &other.stats)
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
