//! Setting up searches, and running one or many.

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fmt, thread};

use super::{Hit, Hits, Index};
use crate::filter::Predicate;
use crate::schema::vector;
use crate::search::{self, Effort, Found, Request};
use crate::{Error, Filter, Id, Plan, Result};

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
    recall: Option<f64>,
    plan: Plan,
}

impl<'a> Search<'a> {
    pub(crate) fn new(index: &'a Index, query: &'a [f32], without: Option<Id>) -> Self {
        Self { index, query, without, filter: None, k: 10, ef: None, recall: None, plan: Plan::Auto }
    }

    /// Considers only the rows that pass the filter.
    pub fn filter(self, filter: &'a Filter) -> Self {
        Self { filter: Some(filter), ..self }
    }

    /// Sets the number of rows wanted; 10 by default.
    pub fn k(self, k: usize) -> Self {
        Self { k, ..self }
    }

    /// Sets the recall to aim at: the share of the `k` true neighbours that searches find on average. It is above 0
    /// and at most 1, which is the exact plan. The default stays above 0.95.
    ///
    /// Each search spends as much as its own query needs. `docs/tuning.md` says where that can fall short.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let hits = index.search(&[0.0, 1.0]).k(2).recall(0.99).run()?;
    /// assert_eq!(hits.len(), 2);
    /// # Ok::<(), khi::Error>(())
    /// ```
    pub fn recall(self, recall: f64) -> Self {
        Self { recall: Some(recall), ..self }
    }

    /// Sets a fixed effort in place of a [recall](Self::recall): more finds more of the true neighbours, and takes
    /// longer, but no recall is promised. One below `k` is raised to `k`.
    pub fn ef(self, ef: usize) -> Self {
        Self { ef: Some(ef), ..self }
    }

    /// Forces a plan. By default it is chosen from the number of rows that match.
    pub fn plan(self, plan: Plan) -> Self {
        Self { plan, ..self }
    }

    /// Finds exactly `min(k, matching rows)` rows, nearest first.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let hits = index.search(&[0.0, 1.0]).k(10).run()?;
    /// assert_eq!(hits.iter().map(|hit| hit.distance).collect::<Vec<_>>(), [0.0, 0.25, 10.0]);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`InvalidInput`](crate::ErrorKind::InvalidInput) if the query has other dimensions than the index, is
    ///   not finite, or is zero under cosine.
    ///   Also if the recall is out of range, or given with `ef`.
    /// - [`InvalidFilter`](crate::ErrorKind::InvalidFilter) if the filter was made for another schema.
    /// - [`Corrupt`](crate::ErrorKind::Corrupt) if a hit's id is damaged.
    pub fn run(&self) -> Result<Hits> {
        static EVERY_ROW: Predicate = Predicate::All(Vec::new());
        let (schema, segments) = (&self.index.schema, self.index.segments());
        let wanted = self.k.min(self.index.len() as usize);
        let request = Request {
            vector: self.query,
            squared_length: vector::check("query", self.query, schema).map_err(Error::invalid)?,
            predicate: self.filter.map_or(Ok(&EVERY_ROW), |filter| filter.predicate_for(schema))?,
            effort: Effort::new(wanted + usize::from(self.without.is_some()), self.ef, self.recall)?,
            plan: if self.recall == Some(1.0) { Plan::Exact } else { self.plan },
            ceiling: f32::INFINITY,
        };
        let (found, stats) = search::nearest(segments, request);
        let mut hits = Vec::with_capacity(found.len());
        for Found { distance, segment, row } in found {
            hits.push(Hit { id: segments[segment].id(row)?, distance, segment: segment as u32, row });
        }
        hits.retain(|hit| Some(&hit.id) != self.without.as_ref());
        hits.truncate(wanted);
        Ok(Hits { hits, stats })
    }

    /// Runs many searches on up to `threads` threads, by default one for each core. The results are those of
    /// [`run`](Self::run), in order. An error names the first search that failed as its [`row`](Error::row).
    ///
    /// The threads end with the call, so a process may fork after it.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let queries = [[0.0, 1.0], [3.0, 0.0]];
    /// let searches: Vec<_> = queries.iter().map(|query| index.search(query).k(1)).collect();
    /// let answers = khi::Search::run_all(&searches, None)?;
    /// assert_eq!(answers[1][0].id.as_text(), Some("10.1/c"));
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run), and [`InvalidInput`](crate::ErrorKind::InvalidInput) for 0 threads.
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
        let Self { filter, k, ef, recall, plan, .. } = self;
        f.debug_struct("Search")
            .field("filter", filter)
            .field("k", k)
            .field("ef", ef)
            .field("recall", recall)
            .field("plan", plan)
            .finish_non_exhaustive()
    }
}
