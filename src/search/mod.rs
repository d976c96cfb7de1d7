//! A search: in each segment the filter, the plan, then a walk or a scan, and last the exact distances.

mod admission;
mod bridges;
mod difficulty;
mod effort;
mod plan;
mod planner;
mod query;
mod recall;
mod request;
mod scan;
mod searcher;
mod shortlist;
mod stats;
mod walk;

use std::cell::Cell;

pub(crate) use effort::Effort;
#[cfg(feature = "internals")]
pub use effort::check_effort;
pub use plan::Plan;
pub(crate) use request::Request;
pub use stats::Stats;

use crate::filter::Predicate;
use crate::format::Segment;
use crate::matching::{Matches, Zones};
use planner::Planner;
use searcher::Searcher;

/// A row that a search found.
pub(crate) struct Found {
    pub distance: f32,
    /// The place of its segment.
    pub segment: usize,
    pub row: u32,
}

/// The nearest matching rows of all the segments, nearest first.
pub(crate) fn nearest(segments: &[Segment], mut request: Request) -> (Vec<Found>, Stats) {
    let (mut found, mut stats, k) = (Vec::new(), Stats::default(), request.effort.k);
    with_scratch(|Scratch { matches, searcher }| {
        for (place, segment) in segments.iter().enumerate() {
            let outcome = Planner::new(segment, &request, searcher).run(matches);
            if outcome.matches >= stats.matches {
                stats.plan = outcome.plan;
            }
            stats.matches += outcome.matches;
            stats.matches_estimated |= outcome.is_estimate;
            searcher.report_work(&mut stats);

            let rows = searcher.nearest.iter();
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
    });
    (found, stats)
}

/// The live rows of a segment that pass.
pub(crate) fn count(segment: &Segment, predicate: &Predicate) -> u64 {
    with_scratch(|scratch| scratch.matches.fill(&Zones::new(&segment.file, predicate, &segment.deleted)))
}

/// The memory of a thread's searches. After its first, a search allocates little but its hits.
#[derive(Default)]
struct Scratch {
    matches: Matches,
    searcher: Searcher,
}

fn with_scratch<T>(work: impl FnOnce(&mut Scratch) -> T) -> T {
    thread_local!(static SCRATCH: Cell<Option<Box<Scratch>>> = const { Cell::new(None) });
    let mut scratch = SCRATCH.try_with(Cell::take).ok().flatten().unwrap_or_default();
    let outcome = work(&mut scratch);
    let _ = SCRATCH.try_with(|slot| slot.set(Some(scratch)));
    outcome
}
