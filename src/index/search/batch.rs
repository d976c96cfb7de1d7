//! Running many searches: on several threads, and exact ones together.

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use super::Search;
use crate::search::Request;
use crate::{Error, Hits, Plan, Result};

/// Starting a thread takes about as long as this many searches.
const SEARCHES_PER_THREAD: usize = 4;
/// More exact searches than this gain nothing from sharing one pass over the vectors.
const MOST_SHARING: usize = 256;

impl Search<'_> {
    /// Runs many searches on up to `threads` threads, by default one for each core. The results are those of
    /// [`run`](Self::run), in order. An error names the first search that failed as its [`row`](Error::row).
    ///
    /// Exact searches in a row that have the same filter read the vectors only once. The threads end with the call, so a
    /// process may fork after it.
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
        if threads == Some(0) {
            return Err(Error::invalid("threads must be at least 1"));
        }
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        let threads =
            threads.unwrap_or(cores).min(4 * cores).min(searches.len().div_ceil(SEARCHES_PER_THREAD));
        let share = searches.len().div_ceil(threads.max(1)).min(MOST_SHARING);
        let groups: Vec<_> =
            searches.chunk_by(Self::shares_reads).flat_map(|run| run.chunks(share)).collect();
        let next = AtomicUsize::new(0);

        let work = || {
            let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            numbers
                .map_while(|number| Some((number, Self::run_group(groups.get(number)?))))
                .collect::<Vec<_>>()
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
        let results = results.into_iter().flat_map(|(_, results)| results);
        (0..).zip(results).map(|(number, result)| result.map_err(|error| error.at_row(number))).collect()
    }

    fn shares_reads(&self, other: &Self) -> bool {
        let predicate =
            |search: &Self| search.filter.map(|filter| std::sync::Arc::as_ptr(filter.predicate()));
        self.is_plain_and_exact()
            && other.is_plain_and_exact()
            && std::ptr::eq(self.index, other.index)
            && predicate(self) == predicate(other)
    }

    /// If so, it takes one round, for its `k` rows and the one that it leaves out.
    fn is_plain_and_exact(&self) -> bool {
        let is_plain =
            self.text.is_none() && self.within.is_none() && self.after.is_none() && self.group_by.is_none();
        is_plain && self.k > 0 && self.plan_in_place_of(self.plan) == Plan::Exact
    }

    /// If their common pass fails, each runs on its own, so that the error goes to the search that has caused it.
    fn run_group(group: &[Self]) -> Vec<Result<Hits>> {
        let requests = || group.iter().map(Self::only_request).collect::<Result<Vec<_>>>();
        let common =
            || super::exact_batch::nearest_to_each(group[0].index.segments(), &requests().ok()?).ok();
        match (group.len() > 1).then(common).flatten() {
            Some(answers) => {
                let run =
                    |(search, answer): (&Self, _)| Self { answer: Some(answer), ..search.clone() }.run();
                group.iter().zip(answers).map(run).collect()
            }
            None => group.iter().map(Self::run).collect(),
        }
    }

    fn only_request(&self) -> Result<Request<'_>> {
        let depth = self.k.saturating_add(self.without.iter().len()).min(self.index.len() as usize);
        self.request(self.query.as_deref().unwrap_or_default(), self.predicate()?, depth, Plan::Exact)
    }
}
