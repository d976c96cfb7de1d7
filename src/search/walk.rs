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

#[derive(Default)]
pub(super) struct Walk {
    pub beam: Beam,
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
    /// Algorithm 3, Query. Leaves the nearest rows that it found in the beam.
    ///
    /// It runs one hop ahead of itself: a hop's codes are fetched while those of the hop before are measured.
    #[inline(never)] // Profiles and `fuzz/reach` find it by its name.
    pub fn query(
        &mut self,
        kernel: Kernel,
        file: &IndexFile,
        query: &Query,
        admission: Admission,
        size: BeamSize,
        stop: EarlyStop,
    ) {
        let (codes, levels): (_, Vec<_>) = (file.codes(), file.levels().collect());
        let wanted = levels.first().map_or(0, |root| admission.wanted_neighbours(root.shape.slots));
        self.beam.reset(size);
        self.visited.reset(file.rows());

        self.range_filter(kernel, file, query, admission);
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
                    self.visited.admit(&self.neighbours)
                }
                None if self.fetched.is_empty() && self.queue.is_empty() => return,
                None => &[],
            };
            let fresh = admission.confirm(fresh, &mut self.queue);
            kernel.estimate(&query.probe, codes, &self.fetched, fresh, &mut self.estimates);
            self.beam.offer(&self.fetched, &self.estimates);
            self.distances += self.fetched.len() as u64;
            self.fetched.clear();
            self.fetched.extend_from_slice(fresh);
        }
    }

    /// Algorithm 1, RangeFilter: entry points spread over the matching parts of the tree. The paper takes the
    /// first match of each part; sign bits let us take the nearest of a few hundred.
    fn range_filter(&mut self, kernel: Kernel, file: &IndexFile, query: &Query, admission: Admission) {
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
