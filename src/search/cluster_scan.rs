//! The scans by clusters. They go from the nearest cluster outwards, watch where their best rows have come from, and stop
//! a good way past those. Where clusters say nothing about the neighbours, the rows come from everywhere, and all are read.

use std::ops::Range;

use super::admission::Test;
use super::effort::ClusterEffort;
use super::query::SIGN_ERROR;
use super::scan::Scanner;
use crate::format::BLOCK_ROWS;
use crate::format::sketch::{ClusterOrder, Clusters};
use crate::kernel::{Block, ClusterSet, SignTable, prefetch, prefetch_item};
use crate::matching::Matches;
use crate::util::bits::lowest;
use crate::util::candidate::{Candidate, select_nearest};

/// The blocks that load while a cluster's table is made.
const EARLY_BLOCKS: usize = 8;

/// What a scan reads of a cluster.
#[derive(Clone, Copy)]
pub(super) enum Members<'a> {
    /// The sketch of each of these matches.
    Sketches(&'a Matches),
    /// The sign bits of all its rows, whose bounds lie so many deviations below their estimates. Only those that are near
    /// enough are tested.
    InOrder { order: ClusterOrder<'a>, test: Test<'a>, deviations: f32 },
}

#[derive(Default)]
pub(super) struct ClusterScan {
    /// The clusters by their distance from the query. Each round's are nearer than those after them.
    clusters: Vec<Candidate>,
    rows: Vec<u32>,
    blocks: Vec<Block>,
    offset: Vec<f32>,
    table: SignTable,
}

impl ClusterScan {
    /// Offers the shortlist every match that may belong on it, but for those in far clusters.
    #[inline(never)] // Profiles and `fuzz/reach` find it by its name.
    pub fn run(
        &mut self,
        scanner: &mut Scanner,
        clusters: &Clusters,
        members: Members,
        effort: ClusterEffort,
    ) {
        scanner.query.list_clusters(&mut self.clusters);
        let (mut done, mut end) = (0, effort.first_clusters());
        while done < end.min(clusters.count) {
            let round = done..done + select_nearest(&mut self.clusters[done..], end - done);
            done = round.end;
            match members {
                Members::Sketches(matches) => self.read_sketches(scanner, clusters, round, matches),
                Members::InOrder { order, test, deviations } => {
                    self.clusters[round.clone()].sort_unstable();
                    let places =
                        self.clusters[round.clone()].iter().map(|own| order.places(own.row() as usize));
                    let bytes = scanner.file.bytes();
                    bytes.announce(places.clone().map(|places| order.signs.of_rows(places)));
                    if bytes.source().is_remote() {
                        bytes.announce(places.map(|places| order.rows.part(places)));
                    }
                    round.for_each(|rank| {
                        self.read_in_order(scanner, clusters, rank, (order, test, deviations))
                    });
                }
            }
            scanner.finish();
            let effort = effort.at_distance(scanner.shortlist.limit());
            end = effort.next_end(done, mean_rank(scanner, clusters)).unwrap_or(done);
        }
    }

    fn read_sketches(
        &mut self,
        scanner: &mut Scanner,
        clusters: &Clusters,
        ranks: Range<usize>,
        matches: &Matches,
    ) {
        let (kernel, query, sketches) = (scanner.kernel, scanner.query, clusters.sketches);
        let set = ClusterSet::of(self.clusters[ranks].iter().map(|cluster| cluster.row() as u8));
        matches.in_clusters(scanner.file, clusters, &set, &mut self.rows);
        scanner.file.bytes().announce(self.rows.iter().map(|&row| sketches.part(row)));
        scanner.read(&self.rows, 1, |rows, limit, out| {
            kernel.scan_sketches(&query.sketches, sketches, rows, limit, out)
        });
    }

    fn read_in_order(
        &mut self,
        scanner: &mut Scanner,
        clusters: &Clusters,
        rank: usize,
        (order, test, deviations): (ClusterOrder, Test, f32),
    ) {
        let (kernel, file, cluster) = (scanner.kernel, scanner.file, self.clusters[rank].row());
        self.blocks.clear();
        self.blocks.extend(blocks_of(order.places(cluster as usize)));
        self.blocks.iter().take(EARLY_BLOCKS).for_each(|block| prefetch(order.signs.block(block.index)));
        let to_centre =
            kernel.offset_from(clusters.centres.get(cluster), &scanner.query.rotated, &mut self.offset);
        kernel.tabulate(&mut self.table, &self.offset, deviations * SIGN_ERROR * to_centre.sqrt(), to_centre);
        scanner.read(&self.blocks, BLOCK_ROWS, |blocks, limit, out| {
            let first = out.len();
            kernel.scan_signs(&self.table, order.signs, blocks, limit, out);
            out[first..].iter().for_each(|place| prefetch_item(order.rows, place.row() as usize));
            file.bytes().announce(out[first..].iter().map(|place| order.rows.chunk(place.row() as usize, 1)));
            let mut kept = first;
            for at in first..out.len() {
                let row = *order.rows.at(out[at].row() as usize);
                if (row as usize) < file.rows() && test.passes(row) {
                    (out[kept], kept) = (out[at].with_row(row), kept + 1);
                }
            }
            out.truncate(kept);
        });
    }
}

/// That of the clusters of the best rows so far, where the nearest cluster has rank 1. None while those rows are too few.
fn mean_rank(Scanner { file, query, shortlist, .. }: &Scanner, clusters: &Clusters) -> Option<f32> {
    let (best, of_rows) = (shortlist.best()?, clusters.of_rows.cast::<u8>());
    best.clone().for_each(|row| prefetch_item(of_rows, row as usize));
    file.bytes().announce(best.clone().map(|row| of_rows.chunk(row as usize, 1)));
    Some(
        best.map(|row| query.rank_of(*of_rows.at(row as usize))).sum::<usize>() as f32 / shortlist.k() as f32,
    )
}

fn blocks_of(places: Range<usize>) -> impl Iterator<Item = Block> {
    (places.start / BLOCK_ROWS..places.end.div_ceil(BLOCK_ROWS)).map(move |index| {
        let below = |place: usize| lowest(place.saturating_sub(index * BLOCK_ROWS));
        Block { index: index as u32, rows: (below(places.end) & !below(places.start)) as u16 }
    })
}
