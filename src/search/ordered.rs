//! Reading the sign bits of one cluster after another, in cluster order.

use std::ops::Range;

use super::query::Query;
use crate::format::ZONE_ROWS;
use crate::format::sketch::{ClusterOrder, Clusters};
use crate::kernel::{Block, Kernel, SignTable, prefetch, prefetch_item};
use crate::matching::extend_with_blocks;
use crate::util::bits::{lowest, ones};
use crate::util::candidate::Candidate;

/// The blocks that load while a cluster's table is made.
const EARLY_BLOCKS: usize = 8;

/// The query as the sign bits of one cluster see it.
#[derive(Default)]
pub(super) struct Lens {
    table: SignTable,
    offset: Vec<f32>,
    /// The squared distance from the query to the centre, which the table's bounds leave out.
    to_centre: f32,
}

impl Lens {
    /// `slack` is the deviations by which the bounds are lowered, times the error of sign bits.
    pub fn aim(&mut self, kernel: Kernel, query: &Query, clusters: &Clusters, cluster: usize, slack: f32) {
        self.to_centre =
            kernel.offset_from(clusters.centres.get(cluster as u32), &query.rotated, &mut self.offset);
        kernel.tabulate(&mut self.table, &self.offset, slack * self.to_centre.sqrt());
    }

    /// Appends the places of `blocks` whose bound is at most `limit`, and starts loading their rows' numbers.
    pub fn scan(
        &self,
        kernel: Kernel,
        order: ClusterOrder,
        blocks: &[Block],
        limit: f32,
        out: &mut Vec<Candidate>,
    ) {
        let before = out.len();
        kernel.scan_signs(&self.table, order.signs, blocks, limit - self.to_centre, out);
        for found in &mut out[before..] {
            *found = Candidate::new(found.distance() + self.to_centre, found.row());
            prefetch_item(order.rows, found.row() as usize);
        }
    }
}

pub(super) fn prefetch_first(order: ClusterOrder, blocks: &[Block]) {
    blocks.iter().take(EARLY_BLOCKS).for_each(|block| prefetch(order.signs.block(block.index)));
}

/// Appends the blocks of those `places` that have their bit in `passing`, or of them all.
pub(super) fn push_blocks(places: Range<usize>, passing: Option<&[u64]>, blocks: &mut Vec<Block>) {
    let (first, end) = (places.start / ZONE_ROWS, places.end.div_ceil(ZONE_ROWS));
    for start in (first..end).step_by(64) {
        let (zones, word) =
            (start..end.min(start + 64), |zone: usize| passing.map_or(u64::MAX, |words| words[zone]));
        let occupied = zones.rev().fold(0, |bits, zone| bits << 1 | u64::from(word(zone) != 0));
        let words = ones(occupied).map(|at| start + at).map(|zone| {
            let below = |place: usize| lowest(place.saturating_sub(zone * ZONE_ROWS));
            (
                zone,
                if zone == first || zone + 1 == end {
                    word(zone) & below(places.end) & !below(places.start)
                } else {
                    word(zone)
                },
            )
        });
        extend_with_blocks(blocks, words);
    }
}

/// Puts rows in the stead of the places from `start` on, and drops those that `is_wanted` refuses.
pub(super) fn to_rows(
    order: ClusterOrder,
    found: &mut Vec<Candidate>,
    start: usize,
    is_wanted: impl Fn(usize) -> bool,
) {
    let mut kept = start;
    for at in start..found.len() {
        let row = *order.rows.at(found[at].row() as usize);
        if (row as usize) < order.rows.len() && is_wanted(row as usize) {
            (found[kept], kept) = (found[at].with_row(row), kept + 1);
        }
    }
    found.truncate(kept);
}
