//! A search: in each segment the filter, the plan, then a walk or a scan, and last the exact distances.

mod admission;
mod bridges;
mod cluster_scan;
mod cost;
mod difficulty;
mod effort;
mod ordered;
mod plan;
mod planner;
mod query;
mod recall;
mod request;
mod scan;
mod screen;
mod searcher;
mod shortlist;
mod sieve;
mod stats;
mod walk;

use std::cell::Cell;

pub(crate) use effort::Effort;
#[cfg(feature = "internals")]
pub use effort::check_effort;
pub use plan::{Plan, Way};
pub(crate) use request::Request;
pub use stats::Stats;

use crate::filter::Predicate;
use crate::format::Segment;
use crate::matching::{Matches, Zones};
use crate::{Error, ErrorKind, Result};
use searcher::Searcher;

/// A row that a search found.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub distance: f32,
    /// The place of its segment.
    pub segment: usize,
    pub row: u32,
}

/// The nearest matching rows of all the segments, nearest first.
pub(crate) fn nearest(segments: &[Segment], mut request: Request) -> Result<(Vec<Found>, Stats)> {
    let (mut found, mut stats, k) = (Vec::new(), Stats::default(), request.effort.k);
    with_scratch(|scratch| {
        for (place, segment) in segments.iter().enumerate() {
            let own = Request { predicate: &request.predicate.for_segment(segment), ..request };
            let outcome =
                segment.file.bytes().watch(|| segment.file.read(|| planner::run(segment, &own, scratch)));
            scratch.searcher.report_work(&mut stats);
            let outcome = outcome?;
            if outcome.matches >= stats.matches {
                stats.plan = outcome.plan;
            }
            stats.matches += outcome.matches;
            stats.matches_estimated |= outcome.is_estimate;

            let rows = scratch.searcher.nearest.iter();
            found.extend(rows.map(|near| Found {
                distance: near.distance(),
                segment: place,
                row: near.row(),
            }));
            // The sort is stable, so ties stay in the order of the segments and their rows.
            found.sort_by(|a, b| a.distance.total_cmp(&b.distance));
            found.truncate(k);
            if let Some(last) = found.last().filter(|_| found.len() == k) {
                (request.ceiling, request.effort.searched) = (last.distance, stats.matches);
            }
        }
        Ok((found, stats))
    })
}

/// The live rows of a segment that pass.
pub(crate) fn count(
    segment: &Segment,
    predicate: &Predicate,
    is_cancelled: &mut dyn FnMut() -> bool,
) -> Result<u64> {
    let (Segment { file, deleted, .. }, predicate) = (segment, &predicate.for_segment(segment));
    let count =
        file.bytes().watch(|| file.read(|| Zones::new(file, predicate, deleted).count_matches(is_cancelled)));
    count?.ok_or_else(|| Error::new(ErrorKind::Cancelled, "the count was cancelled"))
}

/// The memory of a thread's searches. After its first, a search allocates little but its hits.
#[derive(Default)]
struct Scratch {
    matches: Matches,
    bitmap: Vec<u64>,
    searcher: Searcher,
}

fn with_scratch<T>(work: impl FnOnce(&mut Scratch) -> T) -> T {
    thread_local!(static SCRATCH: Cell<Option<Box<Scratch>>> = const { Cell::new(None) });
    let mut scratch = SCRATCH.try_with(Cell::take).ok().flatten().unwrap_or_default();
    let outcome = work(&mut scratch);
    let _ = SCRATCH.try_with(|slot| slot.set(Some(scratch)));
    outcome
}
