//! The search of one segment: filter, plan, walk or scan, and rank.

use super::admission::{Admission, Test};
use super::collector::Collector;
use super::outline_ranking::Outlined;
use super::planner::{self, Known, Steps, WalkStep};
use super::probe_scan::{ProbeScan, Probed};
use super::query::{Query, remoteness};
use super::rank::Ranker;
use super::scan::{ScanBuffers, Scanner};
use super::shortlist::Shortlist;
use super::walk::{Route, Walk};
use super::{Plan, Request, Scan, Stats};
use crate::Metric;
use crate::format::sketch::Clusters;
use crate::format::{Segment, ZONE_ROWS};
use crate::kernel::{Block, Kernel};
use crate::matching::{FilterBuffers, SegmentFilter};
use crate::util::sum;

/// The memory of a thread's searches. After its first, a search allocates little but its hits.
#[derive(Default)]
pub(super) struct Searcher {
    query: Query,
    walk: Walk,
    probe_scan: ProbeScan,
    scan: ScanBuffers,
    blocks: Vec<Block>,
    shortlist: Shortlist,
    ranker: Ranker,
}

/// What the steps of one search share.
#[derive(Clone, Copy)]
struct Task<'t, 'a> {
    filter: &'t SegmentFilter<'a>,
    request: &'t Request<'t>,
    steps: &'t Steps,
    /// The estimate of the k-th row of the segments before.
    ceiling: f32,
}

impl Searcher {
    /// Offers the collector the nearest matches of the segment at `place`.
    pub fn run(
        &mut self,
        (place, segment): (usize, &Segment),
        request: &Request,
        buffers: &mut FilterBuffers,
        collector: &mut Collector,
    ) -> Stats {
        let (file, predicate) = (&*segment.file, request.predicate.for_segment(segment));
        let filter = SegmentFilter::new(segment, &predicate, request.memo, buffers);
        let is_dot = file.metadata.schema.metric() == Metric::Dot;
        let known = |filter| Known {
            effort: request.effort,
            asked: request.plan,
            filter,
            rows: file.rows(),
            code_length: file.code_length(),
            clusters: file.clusters().map_or(0, |clusters| clusters.count),
            has_cluster_order: file.cluster_order().is_some(),
            axes: file.outlines().map_or(0, |outlines| outlines.count),
            record: file.record(),
            is_remote: segment.is_remote(),
            points_away: is_dot && sum(request.vector, file.quantizer().centre, |a, b| a * b) < 0.0,
        };
        if segment.is_remote() {
            // The bounds alone tell what the scan is likely to read, so that can come in the filter's round.
            let zones = filter.zones();
            zones.announce_buckets();
            if planner::plan(&known(zones.stats_at_most())).scan == Some(Scan::Blocks) {
                file.bytes().announce(zones.possible_rows().map(|rows| file.signs().of_rows(rows)));
            }
        }
        let known = known(filter.stats());
        let steps = planner::plan(&known);
        let (matches, matches_estimated) = (known.filter.matches, known.filter.is_estimate);
        let mut stats = Stats { plan: Plan::Exact, matches, matches_estimated, ..Stats::default() };
        if matches == 0 || request.effort.k == 0 {
            return stats;
        }

        self.query.set(file, request.vector, request.squared_length, request.effort);
        self.ranker.rows.clear();
        if let Some(scan) = steps.scan {
            let ceiling = self.query.estimate_of(collector.limit());
            let task = Task { filter: &filter, request, steps: &steps, ceiling };
            let has_walked = steps.walk.is_some_and(|step| self.walk(task, step, &mut stats));
            if !has_walked {
                self.scan(task, request.scan.unwrap_or(scan));
            }
            stats.plan = if has_walked { Plan::Graph } else { Plan::Scan };
            stats.distances += self.shortlist.distances;
            self.ranker.rows.extend(self.shortlist.survivors());
        } else {
            self.ranker.rows.extend(filter.matches().rows());
        }

        stats.distances += self.ranker.rows.len() as u64;
        if segment.is_remote() && self.ranker.rows.len() <= 4 * request.effort.watched_rows() {
            self.ranker.rows.iter().for_each(|&row| segment.announce_hit(row, request.select));
        }
        self.ranker.rank(file, place, &self.query.exact, collector);
        if steps.scan.is_some() && !file.copies().is_empty() {
            self.ranker.replace_with_copies(file, collector.limit(), |row| test(&filter).passes(row));
            self.ranker.rank(file, place, &self.query.exact, collector);
        }
        stats
    }

    /// Fills the shortlist, unless the walk gives up.
    fn walk(&mut self, task: Task, step: WalkStep, stats: &mut Stats) -> bool {
        let Task { filter, request, ceiling, .. } = task;
        let (kernel, file, effort) = (Kernel::get(), &*filter.segment.file, step.effort);
        let admission = match step.crosses_rejected {
            true => Admission::All { rows: file.rows(), test: test(filter) },
            false => Admission::Matches { matches: filter.matches(), bitmap: filter.bitmap() },
        };
        self.query.prepare_walk(file, admission);
        let route = Route { kernel, file, query: &self.query, admission, effort, ceiling };
        self.walk.begin(route, &[]);
        // Where the filter rejects all rows around the query, it soon shows that the walk would take too long.
        let has_ended = self.walk.query(route, effort.most_hops / 12)
            || (self.walk.beam.rows().len() < effort.most_hops && self.walk.query(route, effort.most_hops));
        (stats.hops, stats.distances) = (self.walk.hops as u64, std::mem::take(&mut self.walk.distances));
        let found = self.walk.found(admission).rows();
        // With too few it has run dry: the matches fall into parts that no edge joins.
        let has_run_dry = found.len() < effort.least_for(found, ceiling);
        if !has_ended || has_run_dry || remoteness(file, found[effort.k - 1]) > step.far_distance {
            return false;
        }
        let rows: Vec<_> = found.iter().map(|found| found.row()).collect();
        self.shortlist.reset(request.effort.k, ceiling);
        self.shortlist.consider(kernel, &self.query, file.codes(), &rows, &[]);
        true
    }

    /// Fills the shortlist.
    fn scan<'a>(&mut self, task @ Task { filter, request, ceiling, .. }: Task<'_, 'a>, scan: Scan) {
        let file = &*filter.segment.file;
        let announce_hit = |row: u32| {
            filter.segment.announce_hit(row, request.select);
            let cluster = |clusters: Clusters<'a>| clusters.of_rows.chunk(row as usize / ZONE_ROWS, 1);
            file.bytes().announce(file.clusters().filter(|_| scan != Scan::Blocks).map(cluster));
        };
        let announce_hit = filter.segment.is_remote().then_some(&announce_hit as &dyn Fn(u32));
        if scan == Scan::Blocks || self.probe(task, scan, announce_hit).is_none() {
            self.query.set_signs(self.query.deviations);
            self.shortlist.reset(request.effort.k, ceiling);
            filter.matches().blocks(&mut self.blocks);
            Scanner::new(file, &self.query, &mut self.shortlist, &mut self.scan, announce_hit)
                .scan_blocks(&self.blocks);
        }
    }

    /// Fills the shortlist by a scan by rank, unless that gives up or the file lacks what it reads.
    fn probe(&mut self, task: Task, scan: Scan, announce_hit: Option<&dyn Fn(u32)>) -> Option<()> {
        let (Task { filter, request, steps, .. }, file) = (task, &*task.filter.segment.file);
        let (clusters, order) = (file.clusters()?, file.cluster_order().filter(|_| scan == Scan::Clusters));
        self.query.measure_centres(&clusters);
        if order.is_none() {
            self.query.set_sketches(self.query.deviations);
        }
        let (probed, effort) = match order {
            Some(order) if filter.passes_every_row() => {
                (Probed::InOrder(order, test(filter)), steps.clusters)
            }
            Some(order) => (Probed::InOrder(order, Test::Bitmap(filter.bitmap())), steps.clusters),
            None if scan == Scan::Outlines => {
                let outlines = file.outlines()?;
                self.query.set_outlines(outlines);
                filter.matches().blocks(&mut self.blocks);
                let (table, signs, blocks) = (&self.query.outlines, outlines.signs, &self.blocks[..]);
                file.bytes().announce(blocks.iter().map(|block| signs.block(block.index)));
                (Probed::Outlines(Outlined { table, signs, blocks }), steps.outlines)
            }
            None => (Probed::Sketches(filter.matches()), steps.clusters),
        };
        // Without the ceiling, since the segment's own best rows have to show how far to go.
        self.shortlist.reset(request.effort.watched_rows(), f32::INFINITY);
        let mut scanner = Scanner::new(file, &self.query, &mut self.shortlist, &mut self.scan, announce_hit);
        self.probe_scan.run(&mut scanner, probed, effort)
    }
}

/// The cheapest way to test a few rows.
fn test<'a>(filter: &'a SegmentFilter) -> Test<'a> {
    if filter.passes_every_row() {
        return Test::Live(&filter.segment.deleted);
    }
    if filter.is_reused() { Test::Bitmap(filter.bitmap()) } else { Test::Zones(filter.zones()) }
}
