//! The graph plan: the paper's Algorithms 1 to 3, on byte codes.

use super::admission::{Admission, Queue};
use super::query::Query;
use crate::format::{IndexFile, Level};
use crate::graph::{Beam, BeamSize, EarlyStop, Visited};
use crate::kernel::{Block, Estimate, Kernel, prefetch, prefetch_codes};
use crate::util::candidate::{Candidate, select_nearest};

/// A walk looks for its entry points among the sign bits of this many zones, which takes about as long as a hop.
const ENTRY_ZONES: usize = 8;
/// It starts from this many of their rows, since sign bits rank them only roughly.
const ENTRY_POINTS: usize = 12;

/// What stays the same throughout a walk.
#[derive(Clone, Copy)]
pub(super) struct Route<'a> {
    pub kernel: Kernel,
    pub file: &'a IndexFile,
    pub query: &'a Query,
    pub admission: Admission<'a>,
}

#[derive(Default)]
pub(super) struct Log {
    /// Every row that was measured.
    pub met: Vec<Candidate>,
    /// The target of every edge that was followed, so a row is there as often as it was seen.
    pub sighted: Vec<u32>,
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
        self.keeps_log = keeps_log;
        self.range_filter(route);
    }

    /// Algorithm 3, Query. Leaves the nearest rows that it found in the beam. It can be called again with a later stop.
    ///
    /// It runs one hop ahead of itself: a hop's codes are fetched while those of the hop before are measured.
    #[inline(never)] // Profiles and `fuzz/reach` find it by its name.
    pub fn query(&mut self, Route { kernel, file, query, admission }: Route, stop: EarlyStop) {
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
            kernel.estimate(&query.probe, codes, &self.fetched, fresh, &mut self.estimates);
            self.beam.offer(&self.fetched, &self.estimates);
            if self.keeps_log {
                let measured = self.fetched.iter().zip(&self.estimates);
                self.log.met.extend(measured.map(|(&row, to)| Candidate::new(to.distance, row)));
            }
            self.distances += self.fetched.len() as u64;
            self.fetched.clear();
            self.fetched.extend_from_slice(fresh);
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
    fn range_filter(&mut self, Route { kernel, file, query, admission }: Route) {
        admission.spread_blocks(ENTRY_ZONES, &mut self.blocks);
        self.entries.clear();
        kernel.scan_signs(&query.signs, file.signs(), &self.blocks, f32::INFINITY, &mut self.entries);
        let count = select_nearest(&mut self.entries, ENTRY_POINTS);
        self.fetched.clear();
        self.fetched.extend(self.entries[..count].iter().map(|entry| entry.row()));
        prefetch_codes(file.codes(), self.visited.admit(&self.fetched));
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
