//! A search: in each segment the filter, the plan, a walk or a scan, and the exact distances; then one collector for all.

mod admission;
mod collector;
mod effort;
mod outline_ranking;
mod plan;
mod planner;
mod probe_scan;
mod query;
mod rank;
mod scan;
mod searcher;
mod shortlist;
mod sketch_check;
mod stats;
mod walk;

use std::cell::Cell;

pub(crate) use admission::{Admission, Test};
#[cfg(all(feature = "fs", feature = "internals"))]
pub(crate) use collector::tie_of;
pub(crate) use collector::{Collector, Found};
#[cfg(feature = "internals")]
pub use effort::check_effort;
pub(crate) use effort::{Effort, ProbeEffort, WATCHED_ROWS, WalkEffort};
pub(crate) use outline_ranking::MOST_OUTLINES;
pub use plan::{Plan, Scan};
pub(crate) use planner::most_hops;
pub(crate) use query::{Query, remoteness};
pub use stats::Stats;
pub(crate) use walk::{Route, Walk};

use crate::filter::Predicate;
use crate::format::Segment;
use crate::matching::{FilterBuffers, Memo, Zones};
use crate::{Error, ErrorKind, Result, read};
use searcher::Searcher;

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub vector: &'a [f32],
    pub squared_length: f64,
    pub predicate: &'a Predicate,
    /// What is known of the predicate's matches.
    pub memo: Option<&'a Memo>,
    /// No farther row is wanted.
    pub within: f32,
    pub effort: Effort,
    pub plan: Plan,
    /// The columns of the hits that will be read; by default all.
    pub select: Option<&'a [usize]>,
    /// The scan to run in place of the planner's.
    pub scan: Option<Scan>,
}

/// The nearest matching rows of all the segments, nearest first.
pub(crate) fn nearest(segments: &[Segment], request: Request) -> Result<(Vec<Found>, Stats)> {
    let (mut collector, mut stats) = (Collector::new(request.effort.k, request.within), Stats::default());
    let search = |place: usize, collector: &mut Collector| {
        let segment @ Segment { file, .. } = &segments[place];
        with_scratch(|(searcher, buffers)| {
            file.bytes().watch(|| file.read(|| searcher.run((place, segment), &request, buffers, collector)))
        })
    };
    let mut most = 0;
    let mut account = |own: Stats| {
        if own.matches >= most {
            (most, stats.plan) = (own.matches, own.plan);
        }
        stats.add(&own);
    };
    if segments.len() > 1 && segments[0].is_remote() {
        // They share their rounds, so none can wait for the rows of another.
        let alone = |&place: &usize| {
            let mut own = Collector::new(request.effort.k, request.within);
            Ok((search(place, &mut own)?, own))
        };
        for (own, rows) in read::in_step(&Vec::from_iter(0..segments.len()), alone)? {
            account(own);
            collector.merge(rows);
        }
    } else {
        (0..segments.len()).try_for_each(|place| search(place, &mut collector).map(&mut account))?;
    }
    Ok((collector.finish(segments)?, stats))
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

fn with_scratch<T>(work: impl FnOnce(&mut (Searcher, FilterBuffers)) -> T) -> T {
    thread_local!(static SCRATCH: Cell<Option<Box<(Searcher, FilterBuffers)>>> = const { Cell::new(None) });
    let mut scratch = SCRATCH.try_with(Cell::take).ok().flatten().unwrap_or_default();
    let outcome = work(&mut scratch);
    let _ = SCRATCH.try_with(|slot| slot.set(Some(scratch)));
    outcome
}
