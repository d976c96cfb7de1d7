//! Runs each of the three plans in one file, down to the exact distances.

use std::mem::take;

use super::Way;
use super::admission::Admission;
use super::cluster_scan::{ClusterScan, Job, Source};
use super::cost::Scan;
use super::effort::Goal;
use super::query::Query;
use super::recall::Judge;
use super::scan::scan_blocks;
use super::screen::Screen;
use super::shortlist::{Shortlist, rank_exactly};
use super::sieve::{Pass, Sieve};
use super::walk::{Route, Walk};
use super::{Request, Stats};
use crate::format::sketch::Clusters;
use crate::format::{IndexFile, Segment};
use crate::graph::EarlyStop;
use crate::kernel::{Block, Kernel};
use crate::matching::{Matches, Places};
use crate::util::candidate::Candidate;

/// A walk is steered by the codes. They are too coarse for that if their error is more than this share of the
/// distances in its beam.
const COARSE: f32 = 0.05;

#[derive(Default)]
pub(super) struct Searcher {
    query: Query,
    walk: Walk,
    judge: Judge,
    cluster_scan: ClusterScan,
    sieve: Sieve,
    blocks: Vec<Block>,
    shortlist: Shortlist,
    rows: Vec<u32>,
    /// The answer of the last plan that ran, nearest first.
    pub nearest: Vec<Candidate>,
}

impl Searcher {
    /// The graph plan. Says whether its answer can be trusted; if not, a scan has to find it.
    pub fn walk(
        &mut self,
        file: &IndexFile,
        request: &Request,
        admission: Admission,
        matches: u64,
        scan: Scan,
    ) -> bool {
        let kernel = Kernel::get();
        self.start(kernel, file, request);
        self.query.set_signs(kernel, request.effort.deviations());
        let clusters = file.clusters();
        clusters.iter().for_each(|clusters| self.query.measure_centres(kernel, clusters));
        let screen = clusters
            .and_then(|clusters| Screen::new(kernel, file, &clusters, request.effort, &mut self.query));
        let route = Route { kernel, file, query: &self.query, admission, screen };
        let ceiling = self.shortlist.limit();
        let least = match request.effort.goal {
            Goal::Ef(_) => walk_with_ef(&mut self.walk, route, request, matches, ceiling),
            Goal::Misses(_) => self.judge.walk(&mut self.walk, route, request, matches, scan, ceiling),
        };
        // A walk that cannot fill its beam has run dry: the matches may fall into parts that no edge joins.
        let Some(least) = least.filter(|&least| self.walk.beam.rows().len() >= least) else { return false };
        self.rows.clear();
        self.rows.extend(self.walk.beam.rows().iter().map(|found| found.row()));
        self.shortlist.consider(kernel, &self.query, file.codes(), &self.rows, &[]);
        self.rank_survivors(kernel, file, request);

        // In a cluster tighter than the codes resolve, the beam is a random draw. Nothing beats distance 0, though.
        let farthest = self.walk.beam.rows()[least - 1].distance();
        let is_blurred = self.rows.len() >= least && self.shortlist.widest_margin > COARSE * farthest.abs();
        !is_blurred || self.nearest.last().is_some_and(|last| last.distance() == 0.0)
    }

    /// The scan plan, in one of the two ways that start from the matches.
    pub fn scan(&mut self, file: &IndexFile, request: &Request, matches: &Matches, way: Way) {
        let (kernel, effort) = (Kernel::get(), request.effort);
        if let Some(clusters) = file.clusters().filter(|_| way == Way::Sketches) {
            return self.scan_clusters(file, request, clusters, Source::Sketches(matches), matches.count());
        }
        self.start(kernel, file, request);
        self.query.set_signs(kernel, effort.deviations());
        matches.blocks(&mut self.blocks);
        let pass = Pass { kernel, file, query: &self.query, offset: self.query.sign_offset };
        scan_blocks(pass, &self.blocks, effort.k, &mut self.sieve, &mut self.shortlist);
        self.rank_survivors(kernel, file, request);
    }

    /// The scan plan in cluster order, if the file has one.
    pub fn scan_places(
        &mut self,
        segment: &Segment,
        request: &Request,
        places: Places,
        matches: u64,
    ) -> Option<()> {
        let Segment { file, deleted, .. } = segment;
        let source = Source::Places { order: file.cluster_order()?, places, deleted };
        file.clusters().map(|clusters| self.scan_clusters(file, request, clusters, source, matches))
    }

    fn scan_clusters(
        &mut self,
        file: &IndexFile,
        request: &Request,
        clusters: Clusters,
        source: Source,
        matches: u64,
    ) {
        let (kernel, effort) = (Kernel::get(), request.effort);
        self.start(kernel, file, request);
        self.query.measure_centres(kernel, &clusters);
        if matches!(source, Source::Sketches(_)) {
            self.query.set_sketches(kernel, effort.deviations_in_clusters());
        }
        let Self { query, sieve, shortlist, cluster_scan, .. } = self;
        let pass = Pass { kernel, file, query, offset: 0.0 };
        cluster_scan.run(Job { pass, clusters, effort, matches, sieve, shortlist }, source);
        self.rank_survivors(kernel, file, request);
    }

    /// The exact plan.
    pub fn rank_all(&mut self, file: &IndexFile, request: &Request, matches: &Matches) {
        self.rows.clear();
        self.rows.extend(matches.rows());
        self.query.set_exact(file, request);
        self.rank(Kernel::get(), file, request);
    }

    /// Adds the work since the last call to `stats`.
    pub fn report_work(&mut self, stats: &mut Stats) {
        stats.hops += take(&mut self.walk.hops);
        stats.distances += take(&mut self.walk.distances) + take(&mut self.shortlist.distances);
    }

    fn start(&mut self, kernel: Kernel, file: &IndexFile, request: &Request) {
        self.query.set_exact(file, request);
        self.query.set_estimates(kernel, file, request);
        self.shortlist.reset(request.effort.k, self.query.estimate_of(request.ceiling));
    }

    fn rank_survivors(&mut self, kernel: Kernel, file: &IndexFile, request: &Request) {
        self.rows.clear();
        self.rows.extend(self.shortlist.survivors());
        self.rank(kernel, file, request);
    }

    fn rank(&mut self, kernel: Kernel, file: &IndexFile, request: &Request) {
        self.shortlist.distances += self.rows.len() as u64;
        rank_exactly(kernel, file, &self.query, &self.rows, request.effort.k, &mut self.nearest);
    }
}

/// Walks with the beam that `ef` buys. Returns the rows that the beam should hold at least.
fn walk_with_ef(
    walk: &mut Walk,
    route: Route,
    request: &Request,
    matches: u64,
    ceiling: f32,
) -> Option<usize> {
    let size = request.effort.beam_size(matches, route.file.rows());
    walk.begin(route, size, false);
    walk.query(route, EarlyStop { all: usize::MAX, ..request.effort.early_stop(size, matches, ceiling) });
    Some(size.least)
}
