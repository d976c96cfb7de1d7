//! A page of hits, from rounds of plain searches. One round is enough unless there is a distance limit, a cursor or a
//! grouping.
//!
//! A plain search returns fewer rows than it was asked for only if no more match. That tells when to stop, so these
//! searches too return exactly `min(k, what is left)` rows under every plan.

use super::Search;
use crate::filter::Predicate;
use crate::index::cursor::Cursor;
use crate::search::Found;
use crate::{Plan, Result, Stats};

/// Under a distance limit, a round first asks for at most this many new rows, since few may lie within it.
const FIRST_STEP: usize = 128;
/// It asks for this many times more as long as all of them do.
const STEP_GROWTH: usize = 4;
/// A search misses mostly among its last rows, which are those of a later page. So it goes one row further for
/// every this many rows of the pages before.
const ROWS_PER_SPARE: usize = 4;

pub(super) struct Page<'a> {
    pub search: &'a Search<'a>,
    pub predicate: &'a Predicate,
    pub k: usize,
    pub after: Cursor,
    /// The account of the first round, with the work of all.
    pub stats: Option<Stats>,
}

/// The outcome of a plain search.
pub(super) struct Round {
    /// Nearest first, and within the distance limit.
    pub rows: Vec<Found>,
    /// A deeper search would find no more.
    pub is_last: bool,
}

impl<'a> Page<'a> {
    pub fn new(search: &'a Search<'a>, predicate: &'a Predicate, k: usize, after: Cursor) -> Self {
        Self { search, predicate, k, after, stats: None }
    }

    /// The hits of a search without a grouping, nearest first.
    pub fn nearest_rows(&mut self) -> Result<Vec<Found>> {
        let mut depth = self.depth();
        loop {
            let Round { mut rows, is_last } = self.round(self.predicate, depth, self.search.plan)?;
            if self.after != Cursor::START {
                rows.retain(|found| self.is_new(found));
            }
            if rows.len() >= self.k || is_last {
                rows.truncate(self.k);
                return Ok(rows);
            }
            depth = depth.saturating_mul(2);
        }
    }

    /// How many hits a search for this page should find, those of the pages before included.
    pub fn depth(&self) -> usize {
        let before = self.after.hits as usize;
        before.saturating_add(before / ROWS_PER_SPARE).saturating_add(self.k)
    }

    /// Whether a row lies beyond the pages before.
    pub fn is_new(&self, found: &Found) -> bool {
        self.after.precedes(found)
    }

    /// The `depth` nearest rows that pass `predicate`, as far as they are within the distance limit.
    pub fn round(&mut self, predicate: &Predicate, depth: usize, plan: Plan) -> Result<Round> {
        let within = self.search.within.unwrap_or(f32::INFINITY);
        let mut step = match self.search.within {
            Some(_) => FIRST_STEP.saturating_add(2 * self.after.hits as usize),
            None => depth,
        };
        loop {
            let wanted = step.min(depth).saturating_add(self.search.without.iter().len());
            let (mut rows, stats) = self.search.nearest(predicate, wanted, plan)?;
            self.add_work(stats);
            rows.retain(|found| found.distance <= within);
            let is_last = rows.len() < wanted;
            if is_last || step >= depth {
                rows.retain(|found| Some((found.segment, found.row)) != self.search.without);
                return Ok(Round { rows, is_last });
            }
            step = step.saturating_mul(STEP_GROWTH);
        }
    }

    fn add_work(&mut self, stats: Stats) {
        match &mut self.stats {
            Some(all) => (all.hops, all.distances) = (all.hops + stats.hops, all.distances + stats.distances),
            None => self.stats = Some(stats),
        }
    }
}
