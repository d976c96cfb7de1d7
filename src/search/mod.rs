//! Filter, plan, then a graph walk or a scan, and last the exact distances of the few rows left.

mod gate;
mod hits;
mod plan;
mod query;
mod scan;
mod segment;
mod shortlist;
mod walk;

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fmt, thread};

pub use hits::{Hit, Hits, Stats};
pub use plan::Plan;
pub(crate) use segment::count;

use crate::filter::Predicate;
use crate::row::id_of;
use crate::{Error, Filter, Id, Index, Result, Row, vector};
use plan::Effort;
use segment::Request;

/// A search that is being set up. [`Index::search`] starts one.
#[derive(Clone)]
#[must_use = "a search does nothing until it is run"]
pub struct Search<'a> {
    index: &'a Index,
    query: &'a [f32],
    without: Option<Id>,
    filter: Option<&'a Filter>,
    k: usize,
    ef: Option<usize>,
    plan: Plan,
}

impl<'a> Search<'a> {
    pub(crate) fn new(index: &'a Index, query: &'a [f32], without: Option<Id>) -> Self {
        Self { index, query, without, filter: None, k: 10, ef: None, plan: Plan::Auto }
    }

    /// Considers only the rows that pass the filter.
    pub fn filter(self, filter: &'a Filter) -> Self {
        Self { filter: Some(filter), ..self }
    }

    /// Sets the number of rows wanted; 10 by default.
    pub fn k(self, k: usize) -> Self {
        Self { k, ..self }
    }

    /// Sets the effort: more finds more of the true neighbours, and takes longer. One below `k` is raised to
    /// `k`. The default depends on `k`, and aims at a recall above 0.95.
    pub fn ef(self, ef: usize) -> Self {
        Self { ef: Some(ef), ..self }
    }

    /// Forces a plan. By default it is chosen from the number of rows that match.
    pub fn plan(self, plan: Plan) -> Self {
        Self { plan, ..self }
    }

    /// Finds exactly `min(k, matching rows)` rows, nearest first.
    pub fn run(&self) -> Result<Hits> {
        static EVERY_ROW: Predicate = Predicate::All(Vec::new());
        let Index { schema, segments, .. } = self.index;
        let wanted = self.k.min(self.index.len() as usize);
        let mut request = Request {
            vector: self.query,
            squared_length: vector::check("query", self.query, schema).map_err(Error::invalid)?,
            predicate: self.filter.map_or(Ok(&EVERY_ROW), |filter| filter.predicate_for(schema))?,
            effort: Effort::new(wanted + usize::from(self.without.is_some()), self.ef),
            plan: self.plan,
            ceiling: f32::INFINITY,
        };
        let (mut hits, mut stats) = (Vec::new(), Stats::default());
        for (number, segment) in segments.iter().enumerate() {
            segment::search(segment, &request, &mut stats, |nearest| {
                let ids = segment.file.ids();
                hits.reserve(nearest.len());
                for (distance, row) in nearest.iter().map(|found| (found.distance(), found.row())) {
                    let id = id_of(&ids, row).ok_or_else(|| Row { segment, row }.damaged("an id"))?;
                    hits.push(Hit { id, distance, segment: number as u32, row });
                }
                Ok(())
            })?;
            // The sort is stable, so ties stay in the order of the segments and their rows.
            hits.sort_by(|a, b| a.distance.total_cmp(&b.distance));
            hits.truncate(request.effort.k);
            if let Some(last) = hits.last().filter(|_| hits.len() == request.effort.k) {
                (request.ceiling, request.effort.searched) = (last.distance, stats.matches);
            }
        }
        hits.retain(|hit| Some(&hit.id) != self.without.as_ref());
        hits.truncate(wanted);
        Ok(Hits { hits, stats })
    }

    /// Runs many searches on up to `threads` threads, by default one for each core. The results are those of
    /// [`run`](Self::run), in order. An error names the first search that failed as its [`row`](Error::row).
    ///
    /// The threads end with the call, so a process may fork after it.
    pub fn run_all(searches: &[Self], threads: Option<usize>) -> Result<Vec<Hits>> {
        /// Starting a thread takes about as long as this many searches.
        const SEARCHES_PER_THREAD: usize = 4;
        if threads == Some(0) {
            return Err(Error::invalid("threads must be at least 1"));
        }
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        let threads =
            threads.unwrap_or(cores).min(4 * cores).min(searches.len().div_ceil(SEARCHES_PER_THREAD));
        let next = AtomicUsize::new(0);
        let work = || {
            let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            numbers.map_while(|number| Some((number, searches.get(number)?.run()))).collect::<Vec<_>>()
        };
        let mut results = thread::scope(|scope| {
            // A thread that the system refuses leaves its share to the others.
            let others: Vec<_> =
                (1..threads).filter_map(|_| thread::Builder::new().spawn_scoped(scope, work).ok()).collect();
            let mut results = work();
            for other in others {
                results.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            results
        });
        results.sort_by_key(|&(number, _)| number);
        results
            .into_iter()
            .map(|(number, result)| result.map_err(|error| error.at_row(number as u64)))
            .collect()
    }
}

impl fmt::Debug for Search<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { filter, k, ef, plan, .. } = self;
        f.debug_struct("Search")
            .field("filter", filter)
            .field("k", k)
            .field("ef", ef)
            .field("plan", plan)
            .finish_non_exhaustive()
    }
}
