//! The graph plan: the paper's Algorithms 1 to 3, on byte codes.

use super::admission::{Admission, Queue};
use super::ordered::{self, Lens};
use super::query::Query;
use super::screen::Screen;
use crate::format::{BLOCK_ROWS, IndexFile, Level};
use crate::graph::{Beam, BeamSize, EarlyStop, Visited};
use crate::kernel::{Block, Estimate, Kernel, prefetch, prefetch_codes, prefetch_sketches};
use crate::util::candidate::{Candidate, select_nearest};

/// A walk looks for its entry points among the sign bits of this many zones, which takes about as long as a hop.
const ENTRY_ZONES: usize = 8;
/// It starts from this many of their rows, since sign bits rank them only roughly.
const ENTRY_POINTS: usize = 12;
/// It looks at up to this many blocks of the nearest cluster too, which spares it the hops that lead there.
const NEAR_BLOCKS: usize = 20;
/// From the disk, the lists of this many of the next rows are read ahead.
const LISTS_AHEAD: usize = 4;

/// What stays the same throughout a walk.
#[derive(Clone, Copy)]
pub(super) struct Route<'a> {
    pub kernel: Kernel,
    pub file: &'a IndexFile,
    pub query: &'a Query,
    pub admission: Admission<'a>,
    /// If given, a row's code is read only if its sketch says that it may get into the beam.
    pub screen: Option<Screen<'a>>,
}

#[derive(Default)]
pub(super) struct Log {
    /// Every row that was measured.
    pub met: Vec<Candidate>,
    /// The target of every edge that was followed, so a row is there as often as it was seen.
    pub sighted: Vec<u32>,
    /// The rows that their sketches kept out. A longer beam may want them after all.
    screened_out: Vec<u32>,
}

#[derive(Default)]
pub(super) struct Walk {
    pub beam: Beam,
    pub log: Log,
    keeps_log: bool,
    visited: Visited,
    blocks: Vec<Block>,
    entries: Vec<Candidate>,
    neighbours: Vec<u32>,
    queue: Queue,
    /// Rows whose codes are on their way into the cache.
    fetched: Vec<u32>,
    estimates: Vec<Estimate>,
    bounds: Vec<Candidate>,
    lens: Lens,
    pub hops: u64,
    pub distances: u64,
}

impl Walk {
    /// Empties the beam, and finds the rows to start from. With `keeps_log`, the walk can be judged and extended.
    pub fn begin(&mut self, route: Route, size: BeamSize, keeps_log: bool) {
        self.beam.reset(size);
        self.visited.reset(route.file.rows());
        // A walk that gave up may have left rows waiting.
        self.queue.clear();
        self.log.met.clear();
        self.log.sighted.clear();
        self.log.screened_out.clear();
        self.keeps_log = keeps_log;
        self.range_filter(route);
    }

    /// Algorithm 3, Query. Leaves the nearest rows that it found in the beam. It can be called again with a later stop.
    ///
    /// It runs one hop ahead of itself: a hop's codes are fetched while those of the hop before are measured.
    #[inline(never)] // Profiles and `fuzz/reach` find it by its name.
    pub fn query(&mut self, Route { kernel, file, query, admission, screen }: Route, stop: EarlyStop) {
        let (codes, levels): (_, Vec<_>) = (file.codes(), file.levels().collect());
        let wanted = levels.first().map_or(0, |root| admission.wanted_neighbours(root.shape.slots));
        let mut levels_needed = levels.len();
        loop {
            let fresh = match self.beam.expand_within(stop) {
                Some(row) => {
                    if let Some(next) = self.beam.peek() {
                        levels[..levels_needed].iter().for_each(|level| prefetch(level.list(next)));
                    }
                    levels_needed =
                        reconstruct_neighbours(&levels, row, admission, wanted, &mut self.neighbours);
                    self.hops += 1;
                    if self.keeps_log {
                        self.log.sighted.extend_from_slice(&self.neighbours);
                    }
                    self.visited.admit(&self.neighbours)
                }
                None if self.fetched.is_empty() && self.queue.is_empty() => return,
                None => &[],
            };
            let fresh = admission.confirm(fresh, &mut self.queue);
            let upcoming = match screen {
                Some(Screen { sketches, .. }) => {
                    prefetch_sketches(sketches, fresh);
                    file.bytes().announce(fresh.iter().map(|&row| sketches.part(row)));
                    &[]
                }
                None => fresh,
            };
            file.bytes().announce(upcoming.iter().map(|&row| codes.part(row)));
            kernel.estimate(&query.probe, codes, &self.fetched, upcoming, &mut self.estimates);
            self.beam.offer(&self.fetched, &self.estimates);
            if self.keeps_log {
                let measured = self.fetched.iter().zip(&self.estimates);
                self.log.met.extend(measured.map(|(&row, to)| Candidate::new(to.distance, row)));
            }
            self.distances += self.fetched.len() as u64;
            self.fetched.clear();
            self.fetched.extend_from_slice(upcoming);
            if let Some(screen) = screen {
                let screened_out = self.keeps_log.then_some(&mut self.log.screened_out);
                self.bounds.clear();
                kernel.scan_sketches(
                    &query.sketches,
                    screen.sketches,
                    fresh,
                    screen.limit(&self.beam, query),
                    &mut self.bounds,
                );
                part(fresh, &self.bounds, &mut self.fetched, screened_out);
                prefetch_codes(codes, &self.fetched);
                file.bytes().announce(self.fetched.iter().map(|&row| codes.part(row)));
            }
            if file.bytes().source().is_slow() {
                for row in self.beam.upcoming().take(LISTS_AHEAD) {
                    file.bytes().announce(levels[..levels_needed].iter().map(|level| level.list(row)));
                }
            }
        }
    }

    /// Makes the beam of a walk that keeps its log this long.
    pub fn grow(&mut self, Route { kernel, query, screen, .. }: Route, rows: usize) {
        let held = self.beam.rows().len();
        self.beam.grow(rows, &mut self.log.met);
        if let Some(screen) = screen.filter(|_| rows > held) {
            let (again, limit) =
                (std::mem::take(&mut self.log.screened_out), screen.limit(&self.beam, query));
            self.bounds.clear();
            kernel.scan_sketches(&query.sketches, screen.sketches, &again, limit, &mut self.bounds);
            part(&again, &self.bounds, &mut self.fetched, Some(&mut self.log.screened_out));
        }
    }

    /// Has the next [`query`](Self::query) measure these admitted rows too, unless it has met them.
    pub fn add_entries(&mut self, rows: &[u32], admission: Admission) {
        self.fetched.extend_from_slice(admission.confirm(self.visited.admit(rows), &mut self.queue));
    }

    /// About what share of the matches a scan would pass on to their codes at this limit. The rows among which the
    /// walk chose its entry points are the sample.
    pub fn share_passing(&self, limit: f32) -> f32 {
        self.entries.iter().filter(|entry| entry.distance() <= limit).count() as f32
            / self.entries.len().max(1) as f32
    }

    /// Algorithm 1, RangeFilter: entry points spread over the matching parts of the tree. The paper takes the
    /// first match of each part; sign bits let us take the nearest of a few hundred.
    fn range_filter(&mut self, route: Route) {
        let Route { kernel, file, query, admission, .. } = route;
        // The nearest cluster has better ones, but a judge needs the sample, and a filter may reject that whole cluster.
        let needs_few = file.metadata.has_cluster_order() && !self.keeps_log && !admission.rejects_any();
        let (zones, points) = if needs_few { (1, ENTRY_POINTS / 4) } else { (ENTRY_ZONES, ENTRY_POINTS) };
        admission.spread_blocks(zones, &mut self.blocks);
        self.entries.clear();
        file.bytes().announce(self.blocks.iter().map(|block| file.signs().block(block.index)));
        kernel.scan_signs(&query.signs, file.signs(), &self.blocks, f32::INFINITY, &mut self.entries);
        let count = select_nearest(&mut self.entries, points);
        self.fetched.clear();
        self.fetched.extend(self.entries[..count].iter().map(|entry| entry.row()));
        self.visited.admit(&self.fetched);
        self.enter_nearest_cluster(route);
        file.bytes().announce(self.fetched.iter().map(|&row| file.codes().part(row)));
        prefetch_codes(file.codes(), &self.fetched);
    }

    /// Adds entry points from the nearest cluster, if the file has its rows in cluster order.
    fn enter_nearest_cluster(&mut self, Route { kernel, file, query, admission, .. }: Route) -> Option<()> {
        let (clusters, order) = (file.clusters()?, file.cluster_order()?);
        let nearest =
            query.centres.iter().zip(0..).map(|(to, cluster)| Candidate::new(to.distance, cluster)).min()?;
        let places = order.places(nearest.row() as usize);
        // Whole blocks only, from all over the cluster.
        let whole = places.start.div_ceil(BLOCK_ROWS)..places.end / BLOCK_ROWS;
        let stride = whole.len().div_ceil(NEAR_BLOCKS).max(1);
        self.blocks.clear();
        self.blocks.extend(whole.step_by(stride).map(|index| Block { index: index as u32, rows: u16::MAX }));
        file.bytes().announce(self.blocks.iter().map(|block| order.signs.block(block.index)));
        ordered::prefetch_first(order, &self.blocks);
        self.lens.aim(kernel, query, &clusters, nearest.row() as usize, 0.0);

        // The best of the first few blocks set a limit for the others.
        let (first, others) = self.blocks.split_at(self.blocks.len().min(2));
        self.bounds.clear();
        self.lens.scan(kernel, order, first, f32::INFINITY, &mut self.bounds);
        let count = select_nearest(&mut self.bounds, 3);
        let limit = self.bounds.get(count).map_or(f32::INFINITY, |next| next.distance());
        self.bounds.truncate(count);
        self.lens.scan(kernel, order, others, limit, &mut self.bounds);
        let count = select_nearest(&mut self.bounds, ENTRY_POINTS);
        self.bounds.truncate(count);
        ordered::to_rows(order, &mut self.bounds, 0, |row| !admission.rejects(row));
        self.neighbours.clear();
        self.neighbours.extend(self.bounds.iter().map(|entry| entry.row()));
        self.fetched.extend_from_slice(self.visited.admit(&self.neighbours));
        Some(())
    }
}

/// Appends the `passed` ones of `rows`, which are in their order, to `fetched`, and the others to `screened_out`.
#[inline]
fn part(rows: &[u32], passed: &[Candidate], fetched: &mut Vec<u32>, screened_out: Option<&mut Vec<u32>>) {
    fetched.extend(passed.iter().map(|row| row.row()));
    if let Some(screened_out) = screened_out {
        let (mut kept, mut next) = (screened_out.len(), 0);
        screened_out.resize(kept + rows.len(), 0);
        for &row in rows {
            let has_passed = passed.get(next).is_some_and(|passed| passed.row() == row);
            screened_out[kept] = row;
            (kept, next) = (kept + usize::from(!has_passed), next + usize::from(has_passed));
        }
        screened_out.truncate(kept);
    }
}

/// Algorithm 2, ReconsNbr: a row's matching neighbours, from the root's graph down until `wanted` are found.
/// Visited rows count too, or late hops would go on to the long edges of small nodes.
/// Returns how many levels it read.
#[inline]
fn reconstruct_neighbours(
    levels: &[Level],
    row: u32,
    admission: Admission,
    wanted: usize,
    out: &mut Vec<u32>,
) -> usize {
    out.clear();
    for (read, &level) in levels.iter().enumerate() {
        admission.admit_neighbours(level, row, out);
        if out.len() >= wanted {
            return read + 1;
        }
    }
    levels.len()
}
