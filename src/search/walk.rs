//! The graph plan: the paper's Algorithms 1 to 3, on byte codes.

use super::admission::Admission;
use super::effort::WalkEffort;
use super::query::{Query, gap};
use super::sketch_check::SketchCheck;
use crate::format::{IndexFile, Level, code};
use crate::graph::{Beam, Visited, nearer};
use crate::kernel::{Block, Estimate, Kernel, prefetch, prefetch_codes, prefetch_sketches};
use crate::util::bits::ones;
use crate::util::candidate::{Candidate, select_nearest};

/// A walk starts from this many rows, since sign bits rank them only roughly.
const ENTRY_POINTS: usize = 12;
/// It chooses them among the rows of this many zones from all over the file, which takes about as long as a hop.
const ENTRY_ZONES: usize = 8;
/// Or among so many rows of the nearest cluster, of the next, and so on. A query may lie between several.
const ENTRY_ROWS: [usize; 6] = [48, 32, 16, 16, 16, 16];
/// Once a walk is near the query, so many hops share their waits for the memory.
const HOPS_AT_ONCE: usize = 4;
/// From the disk, the lists of this many of the next rows are read ahead.
const LISTS_AHEAD: usize = 4;

/// What stays the same throughout a walk.
#[derive(Clone, Copy)]
pub(crate) struct Route<'a> {
    pub kernel: Kernel,
    pub file: &'a IndexFile,
    /// It has been [prepared](Query::prepare_walk).
    pub query: &'a Query,
    pub admission: Admission<'a>,
    pub effort: WalkEffort,
    /// The estimate of the k-th row of the segments before.
    pub ceiling: f32,
}

#[derive(Default)]
pub(crate) struct Walk {
    /// The visited rows within `limit`. Unless that falls, all have to be expanded.
    pub beam: Beam,
    /// Those of them that match, if not all do.
    matches: Beam,
    limit: f32,
    visited: Visited,
    neighbours: Vec<u32>,
    /// Rows whose codes are on their way into the cache.
    fetched: Vec<u32>,
    blocks: Vec<Block>,
    bounds: Vec<Candidate>,
    estimates: Vec<Estimate>,
    pub hops: usize,
    pub distances: u64,
}

impl Walk {
    /// Starts a walk that acts as if the rows `left_out` were not in the graphs.
    pub fn begin(&mut self, route: Route, left_out: &[u32]) {
        [&mut self.beam, &mut self.matches].into_iter().for_each(|beam| beam.reset(route.effort.most_hops));
        (self.limit, self.hops) = (f32::INFINITY, 0);
        self.visited.reset(route.file.rows());
        self.visited.admit(left_out);
        self.fetched.clear();
        let has_entered = self.enter_near_clusters(route).is_some();
        if !has_entered || matches!(route.admission, Admission::Matches { .. }) {
            self.range_filter(route);
        }
        route.file.bytes().announce(self.fetched.iter().map(|&row| route.file.codes().part(row)));
        prefetch_codes(route.file.codes(), &self.fetched);
    }

    /// The nearest matches that were found, nearest first.
    #[inline]
    pub fn found(&self, admission: Admission) -> &Beam {
        if admission.test().is_some() { &self.matches } else { &self.beam }
    }

    /// Algorithm 3, Query. Goes on until no row within the limit is left to expand, and says whether that was so within
    /// `hops` in all.
    ///
    /// It runs one step ahead of itself: a step's codes are fetched while those of the step before are measured.
    #[inline(never)] // Profiles and `fuzz/reach` find it by its name.
    pub fn query(&mut self, route: Route, hops: usize) -> bool {
        let Route { kernel, file, query, admission, .. } = route;
        let (bytes, codes, check) = (file.bytes(), file.codes(), SketchCheck::new(file));
        let stored = if matches!(admission, Admission::All { .. }) { 1 } else { usize::MAX };
        let levels: Vec<_> = file.levels().take(stored).collect();
        let mut levels_read = levels.len();
        while self.hops < hops {
            let (before, at_once) = (self.hops, HOPS_AT_ONCE.min(1 + self.hops / 6));
            self.neighbours.clear();
            for row in std::iter::from_fn(|| self.beam.expand()).take(at_once) {
                levels_read = reconstruct_neighbours(&levels, row, admission, &mut self.neighbours);
                self.hops += 1;
            }
            if self.hops == before && self.fetched.is_empty() {
                return true;
            }
            let fresh = self.visited.admit(&self.neighbours);
            self.neighbours.clear();
            self.neighbours.extend_from_slice(fresh);
            match check {
                Some(check) => check.prefetch(bytes, fresh),
                None => bytes.announce(fresh.iter().map(|&row| codes.part(row))),
            }
            let upcoming = if check.is_some() { &[] } else { fresh };
            kernel.estimate(&query.probe, codes, &self.fetched, upcoming, &mut self.estimates);
            self.take_in_fetched(route, &levels[..levels_read]);
            std::mem::swap(&mut self.fetched, &mut self.neighbours);
            if let Some(check) = check {
                let kth = self.found(admission).rows().get(route.effort.k - 1).copied();
                check.retain(query, &mut self.fetched, kth, self.limit, &mut self.bounds);
                prefetch_codes(codes, &self.fetched);
                bytes.announce(self.fetched.iter().map(|&row| codes.part(row)));
            }
            if bytes.source().is_slow() {
                for row in self.beam.upcoming().take(LISTS_AHEAD) {
                    bytes.announce(levels[..levels_read].iter().map(|level| level.list(row)));
                }
            }
        }
        false
    }

    /// Puts the rows that have just been measured into the beam, as far as they are within the limit, and starts
    /// loading their lists.
    #[inline]
    fn take_in_fetched(&mut self, route: Route, levels: &[Level]) {
        self.distances += self.fetched.len() as u64;
        let mut has_changed = false;
        for (rows, estimates) in self.fetched.chunks(64).zip(self.estimates.chunks(64)) {
            let near = nearer(estimates, self.limit);
            for found in ones(near).map(|at| Candidate::new(estimates[at].distance, rows[at])) {
                self.beam.insert(found);
                levels.iter().for_each(|level| prefetch(level.list(found.row())));
                if route.admission.test().is_some_and(|test| test.passes(found.row())) {
                    self.matches.insert(found);
                }
            }
            has_changed |= near != 0;
        }
        if has_changed {
            self.limit = self.new_limit(route);
            [&mut self.beam, &mut self.matches].into_iter().for_each(|beam| beam.cut(self.limit));
        }
    }

    /// The estimate up to which rows are expanded, given the matches so far.
    #[inline]
    fn new_limit(&self, Route { file, query, admission, effort, ceiling, .. }: Route) -> f32 {
        let found = self.found(admission);
        let Some(last) = found.rows().get(effort.least_for(found.rows(), ceiling) - 1) else {
            return f32::INFINITY;
        };
        let kth = found.rows()[effort.k - 1];
        let (distance, (scale, _)) =
            (kth.distance().min(ceiling), code::factors(file.codes().get(kth.row())));
        // Any row that the codes cannot tell from the k-th may be an answer.
        let doubt = 2.0 * query.margin(Estimate { distance, scale });
        let rank = if admission.test().is_some() {
            self.beam.rows().partition_point(|&row| row <= kth)
        } else {
            effort.k
        };
        let slack = effort.slack(rank) * gap(file, Candidate::new(distance, kth.row()));
        last.distance().max(distance + doubt.max(slack))
    }

    /// Algorithm 1, RangeFilter: entry points spread over the matching parts of the tree. The paper takes the
    /// first match of each part; sign bits let us take the nearest of a few hundred.
    fn range_filter(&mut self, Route { kernel, file, query, admission, .. }: Route) {
        admission.spread_blocks(ENTRY_ZONES, &mut self.blocks);
        file.bytes().announce(self.blocks.iter().map(|block| file.signs().block(block.index)));
        self.bounds.clear();
        kernel.scan_signs(&query.signs, file.signs(), &self.blocks, f32::INFINITY, &mut self.bounds);
        self.enter_at_nearest_bounds();
    }

    /// Entry points from the nearest clusters, which spare the hops that lead there. None without a cluster order.
    fn enter_near_clusters(&mut self, Route { kernel, file, query, admission, .. }: Route) -> Option<()> {
        let (sketches, order) = (file.clusters()?.sketches, file.cluster_order()?);
        query.list_clusters(&mut self.bounds);
        let count = select_nearest(&mut self.bounds, ENTRY_ROWS.len());
        self.bounds[..count].sort_unstable();
        let samples = self.bounds.iter().zip(ENTRY_ROWS).map(|(cluster, count)| {
            let places = order.places(cluster.row() as usize);
            let start = places.start + places.len().saturating_sub(count) / 2;
            order.rows.part(start..places.end.min(start + count))
        });
        samples.clone().for_each(prefetch);
        file.bytes().announce(samples.clone());
        self.neighbours.clear();
        self.neighbours
            .extend(samples.flat_map(|rows| rows.read()).filter(|&&row| admission.admits(row as usize)));
        prefetch_sketches(sketches, &self.neighbours);
        file.bytes().announce(self.neighbours.iter().map(|&row| sketches.part(row)));
        self.bounds.clear();
        kernel.scan_sketches(&query.sketches, sketches, &self.neighbours, f32::INFINITY, &mut self.bounds);
        self.enter_at_nearest_bounds();
        Some(())
    }

    fn enter_at_nearest_bounds(&mut self) {
        let count = select_nearest(&mut self.bounds, ENTRY_POINTS);
        self.neighbours.clear();
        self.neighbours.extend(self.bounds[..count].iter().map(|entry| entry.row()));
        self.fetched.extend_from_slice(self.visited.admit(&self.neighbours));
    }
}

/// Algorithm 2, ReconsNbr: appends a row's admitted neighbours, from the root's graph down until they would fill its list.
/// Visited rows count too, or late hops would go on to the long edges of small nodes. Returns how many levels it read.
#[inline]
fn reconstruct_neighbours(levels: &[Level], row: u32, admission: Admission, out: &mut Vec<u32>) -> usize {
    let start = out.len();
    for (read, &level) in levels.iter().enumerate() {
        admission.admit_neighbours(level, row, out);
        if out.len() - start >= levels[0].shape.slots {
            return read + 1;
        }
    }
    levels.len()
}
