//! A search of one file: filter, plan, run.

use std::cell::Cell;

use super::Stats;
use super::gate::Gate;
use super::plan::{Effort, Plan};
use super::query::Query;
use super::scan::Scan;
use super::shortlist::{Shortlist, rank_exactly};
use super::walk::Walk;
use crate::Result;
use crate::beam::Horizon;
use crate::candidate::Candidate;
use crate::filter::{Matches, Predicate, Zones};
use crate::format::IndexFile;
use crate::kernel::Kernel;
use crate::segment::Segment;

/// The codes are too coarse for a query if their margin is more than this share of the distances in its beam.
const COARSE: f32 = 0.05;

pub(super) struct Request<'a> {
    pub vector: &'a [f32],
    pub squared_length: f64,
    pub predicate: &'a Predicate,
    pub effort: Effort,
    pub plan: Plan,
    /// The distance of the k-th nearest row of the segments before.
    pub ceiling: f32,
}

/// The memory of a thread's searches. After its first, a search allocates little but its hits.
#[derive(Default)]
struct Scratch {
    matches: Matches,
    searcher: Searcher,
}

#[derive(Default)]
struct Searcher {
    query: Query,
    walk: Walk,
    scan: Scan,
    shortlist: Shortlist,
    rows: Vec<u32>,
    nearest: Vec<Candidate>,
}

fn with_scratch<T>(work: impl FnOnce(&mut Scratch) -> T) -> T {
    thread_local!(static SCRATCH: Cell<Option<Box<Scratch>>> = const { Cell::new(None) });
    let mut scratch = SCRATCH.try_with(Cell::take).ok().flatten().unwrap_or_default();
    let outcome = work(&mut scratch);
    let _ = SCRATCH.try_with(|slot| slot.set(Some(scratch)));
    outcome
}

pub(crate) fn count(segment: &Segment, predicate: &Predicate) -> u64 {
    with_scratch(|scratch| scratch.matches.fill(&Zones::new(&segment.file, predicate, &segment.deleted)))
}

/// Hands `found` the segment's nearest matching rows, in order.
pub(super) fn search(
    segment: &Segment,
    request: &Request,
    stats: &mut Stats,
    found: impl FnOnce(&[Candidate]) -> Result<()>,
) -> Result<()> {
    with_scratch(|Scratch { matches, searcher }| {
        let (plan, count, is_estimate) = searcher.search(segment, request, matches);
        if count >= stats.matches {
            stats.plan = plan;
        }
        stats.matches += count;
        stats.matches_estimated |= is_estimate;
        stats.hops += std::mem::take(&mut searcher.walk.hops);
        stats.distances +=
            std::mem::take(&mut searcher.walk.distances) + std::mem::take(&mut searcher.shortlist.distances);
        found(&searcher.nearest)
    })
}

impl Searcher {
    /// Fills `self.nearest`. Returns the plan that did so, the number of matches, and whether that is an estimate.
    fn search(&mut self, segment: &Segment, request: &Request, matches: &mut Matches) -> (Plan, u64, bool) {
        let (kernel, file, deleted) = (Kernel::get(), &*segment.file, &*segment.deleted);
        let choose = |count| request.effort.choose(request.plan, count, file.rows());
        let mut may_walk = request.effort.k > 0;
        if matches!(request.predicate, Predicate::All(parts) if parts.is_empty()) {
            let count = segment.live_rows as u64;
            if may_walk && choose(count) == Plan::Graph {
                let gate = Gate::Open { rows: file.rows(), live_rows: segment.live_rows, deleted };
                if self.walk(kernel, file, request, count, gate) {
                    return (Plan::Graph, count, false);
                }
                may_walk = false;
            }
        }

        let zones = Zones::new(file, request.predicate, deleted);
        let is_broad = |count| request.effort.tests_lazily(count, file.rows(), zones.tests_per_row());
        if may_walk && is_broad(zones.possible_rows()) {
            let count = zones.estimate();
            let gate = Gate::Lazy { zones: &zones, matches: count };
            if is_broad(count)
                && choose(count) == Plan::Graph
                && self.walk(kernel, file, request, count, gate)
            {
                return (Plan::Graph, count, true);
            }
        }

        let count = matches.fill(&zones);
        let gate = Gate::Tested { zones: &zones, bitmap: matches.bitmap() };
        let plan = match choose(count) {
            plan if count == 0 || request.effort.k == 0 => {
                self.nearest.clear();
                plan
            }
            Plan::Graph if may_walk && self.walk(kernel, file, request, count, gate) => Plan::Graph,
            Plan::Exact => {
                self.rows.clear();
                self.rows.extend(matches.rows());
                self.rank(kernel, file, request);
                Plan::Exact
            }
            _ => {
                self.scan(kernel, file, request, matches);
                Plan::Scan
            }
        };
        (plan, count, false)
    }

    /// Says whether the answer can be trusted. If not, a scan has to find it.
    fn walk(
        &mut self,
        kernel: Kernel,
        file: &IndexFile,
        request: &Request,
        matches: u64,
        gate: Gate,
    ) -> bool {
        let width = request.effort.width(matches, file.rows());
        self.start(kernel, file, request);
        let ceiling = self.shortlist.limit();
        let horizon = Horizon {
            rank: request.effort.shortest_walk(matches, file.rows()),
            distance: ceiling + width.slack * ceiling.abs().min(f32::MAX),
        };
        self.walk.query(kernel, file, &self.query, gate, width, horizon);
        // The walk ran dry: the matching rows may fall into parts that no edge joins.
        if self.walk.beam.rows().len() < width.least {
            return false;
        }
        self.rows.clear();
        self.rows.extend(self.walk.beam.rows().iter().map(|found| found.row()));
        self.shortlist.consider(kernel, &self.query, file.codes(), &self.rows, &[]);
        self.rank_survivors(kernel, file, request);

        // In a cluster tighter than the codes resolve, the beam is a random draw. Nothing beats distance 0, though.
        let farthest = self.walk.beam.rows()[width.least - 1].distance();
        let is_blurred =
            self.rows.len() >= width.least && self.shortlist.widest_margin > COARSE * farthest.abs();
        !is_blurred || self.nearest.last().is_some_and(|last| last.distance() == 0.0)
    }

    fn scan(&mut self, kernel: Kernel, file: &IndexFile, request: &Request, matches: &Matches) {
        self.start(kernel, file, request);
        matches.blocks(&mut self.scan.blocks);
        self.scan.run(kernel, file, &self.query, request.effort.k, &mut self.shortlist);
        self.rank_survivors(kernel, file, request);
    }

    fn start(&mut self, kernel: Kernel, file: &IndexFile, request: &Request) {
        self.query.set_estimates(kernel, file, request);
        self.shortlist
            .reset(request.effort.k, (f64::from(request.ceiling) * self.query.estimate_unit) as f32);
    }

    fn rank_survivors(&mut self, kernel: Kernel, file: &IndexFile, request: &Request) {
        self.rows.clear();
        self.rows.extend(self.shortlist.survivors());
        self.rank(kernel, file, request);
    }

    fn rank(&mut self, kernel: Kernel, file: &IndexFile, request: &Request) {
        self.query.set_exact(file, request);
        self.shortlist.distances += self.rows.len() as u64;
        rank_exactly(kernel, file, &self.query, &self.rows, request.effort.k, &mut self.nearest);
    }
}
