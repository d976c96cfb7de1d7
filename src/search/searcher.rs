//! Runs each of the three plans in one file, down to the exact distances.

use std::mem::take;

use super::admission::Admission;
use super::query::Query;
use super::scan::Scan;
use super::shortlist::{Shortlist, rank_exactly};
use super::walk::Walk;
use super::{Request, Stats};
use crate::format::IndexFile;
use crate::graph::EarlyStop;
use crate::kernel::Kernel;
use crate::matching::Matches;
use crate::util::candidate::Candidate;

/// A walk is steered by the codes. They are too coarse for that if their error is more than this share of the
/// distances in its beam.
const COARSE: f32 = 0.05;

#[derive(Default)]
pub(super) struct Searcher {
    query: Query,
    walk: Walk,
    scan: Scan,
    shortlist: Shortlist,
    rows: Vec<u32>,
    /// The answer of the last plan that ran, nearest first.
    pub nearest: Vec<Candidate>,
}

impl Searcher {
    /// The graph plan. Says whether its answer can be trusted; if not, a scan has to find it.
    pub fn walk(&mut self, file: &IndexFile, request: &Request, admission: Admission, matches: u64) -> bool {
        let kernel = Kernel::get();
        let size = request.effort.beam_size(matches, file.rows());
        self.start(kernel, file, request);
        let ceiling = self.shortlist.limit();
        let stop = EarlyStop {
            rank: request.effort.shortest_walk(matches, file.rows()),
            distance: ceiling + size.slack * ceiling.abs().min(f32::MAX),
        };
        self.walk.query(kernel, file, &self.query, admission, size, stop);
        // The walk ran dry: the matching rows may fall into parts that no edge joins.
        if self.walk.beam.rows().len() < size.least {
            return false;
        }
        self.rows.clear();
        self.rows.extend(self.walk.beam.rows().iter().map(|found| found.row()));
        self.shortlist.consider(kernel, &self.query, file.codes(), &self.rows, &[]);
        self.rank_survivors(kernel, file, request);

        // In a cluster tighter than the codes resolve, the beam is a random draw. Nothing beats distance 0, though.
        let farthest = self.walk.beam.rows()[size.least - 1].distance();
        let is_blurred =
            self.rows.len() >= size.least && self.shortlist.widest_margin > COARSE * farthest.abs();
        !is_blurred || self.nearest.last().is_some_and(|last| last.distance() == 0.0)
    }

    /// The scan plan.
    pub fn scan(&mut self, file: &IndexFile, request: &Request, matches: &Matches) {
        let kernel = Kernel::get();
        self.start(kernel, file, request);
        matches.blocks(&mut self.scan.blocks);
        self.scan.run(kernel, file, &self.query, request.effort.k, &mut self.shortlist);
        self.rank_survivors(kernel, file, request);
    }

    /// The exact plan.
    pub fn rank_all(&mut self, file: &IndexFile, request: &Request, matches: &Matches) {
        self.rows.clear();
        self.rows.extend(matches.rows());
        self.rank(Kernel::get(), file, request);
    }

    /// Adds the work since the last call to `stats`.
    pub fn report_work(&mut self, stats: &mut Stats) {
        stats.hops += take(&mut self.walk.hops);
        stats.distances += take(&mut self.walk.distances) + take(&mut self.shortlist.distances);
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
