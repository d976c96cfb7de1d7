//! The scans by rank. They go through the clusters, or through the rows by their outlines, from the most promising on. They
//! watch the ranks that their best rows had, and stop a good way past those. Where ranks say nothing about the neighbours,
//! the best rows come from everywhere, and all are read.

use std::ops::Range;

use super::admission::Test;
use super::effort::ProbeEffort;
use super::outline_ranking::{OutlineRanking, Outlined};
use super::query::sign_slack;
use super::scan::Scanner;
use crate::format::BLOCK_ROWS;
use crate::format::sketch::{ClusterOrder, Clusters};
use crate::kernel::{Block, ClusterSet, SignTable, prefetch, prefetch_item};
use crate::matching::Matches;
use crate::util::candidate::{Candidate, select_nearest};

/// The blocks that load while a cluster's table is made.
const EARLY_BLOCKS: usize = 8;

/// What a scan ranks, and what it reads of those that it reaches.
#[derive(Clone, Copy)]
pub(super) enum Probed<'a> {
    /// Rows by their outlines, and the sketch of each.
    Outlines(Outlined<'a>),
    /// Clusters, and the sketches of their matches.
    Sketches(&'a Matches),
    /// Clusters, and the sign bits of all their rows. Only the rows that are near enough are tested.
    InOrder(ClusterOrder<'a>, Test<'a>),
}

#[derive(Default)]
pub(super) struct ProbeScan {
    /// The clusters by their distance from the query. Each round's are nearer than those after them.
    clusters: Vec<Candidate>,
    ranking: OutlineRanking,
    rows: Vec<u32>,
    blocks: Vec<Block>,
    offset: Vec<f32>,
    table: SignTable,
}

impl ProbeScan {
    /// Offers the shortlist every match that may belong on it, but for those of a low rank. None if it gives up.
    #[inline(never)] // Profiles and `fuzz/reach` find it by its name.
    pub fn run(&mut self, scanner: &mut Scanner, probed: Probed, effort: ProbeEffort) -> Option<()> {
        let clusters = &scanner.file.clusters()?;
        if !matches!(probed, Probed::Outlines(_)) {
            scanner.query.list_clusters(&mut self.clusters);
        }
        let (mut done, mut next) = (0, Some(effort.first_end()));
        while let Some(end) = next {
            let mut nearest = || done..done + select_nearest(&mut self.clusters[done..], end - done);
            done = match probed {
                Probed::Outlines(matches) => {
                    scanner.read_sketches(clusters.sketches, self.ranking.take(matches, done, end)?);
                    end
                }
                Probed::Sketches(matches) => {
                    let round = nearest();
                    let set = ClusterSet::of(self.clusters[round.clone()].iter().map(|own| own.row() as u8));
                    matches.in_clusters(scanner.file, clusters, &set, &mut self.rows);
                    scanner.read_sketches(clusters.sketches, &self.rows);
                    round.end
                }
                Probed::InOrder(order, test) => {
                    let round = nearest();
                    self.clusters[round.clone()].sort_unstable();
                    self.read_in_order(scanner, round.clone(), order, test);
                    round.end
                }
            };
            scanner.finish();
            let mean_rank = match probed {
                Probed::Outlines(_) => scanner.shortlist.mean_rank(|row| self.ranking.rank_of(row)),
                _ => mean_rank_of_clusters(scanner, clusters),
            };
            let effort = effort.at_distance(scanner.shortlist.limit);
            next = effort.next_end(done, mean_rank).filter(|_| done == end);
        }
        Some(())
    }

    fn read_in_order(&mut self, scanner: &mut Scanner, ranks: Range<usize>, order: ClusterOrder, test: Test) {
        let Scanner { kernel, file, query, .. } = *scanner;
        let Some(Clusters { centres, .. }) = file.clusters() else { return };
        let round = self.clusters[ranks].iter().map(|own| (own.row(), order.places(own.row() as usize)));
        file.bytes().announce(round.clone().map(|(_, places)| order.signs.of_rows(places)));
        if file.bytes().source().is_remote() {
            file.bytes().announce(round.clone().map(|(_, places)| order.rows.part(places)));
        }
        for (cluster, places) in round {
            self.blocks.clear();
            self.blocks.extend(Block::covering(places));
            self.blocks.iter().take(EARLY_BLOCKS).for_each(|block| prefetch(order.signs.block(block.index)));
            let to_centre = kernel.offset_from(centres.get(cluster), &query.rotated, &mut self.offset);
            kernel.tabulate(
                &mut self.table,
                &self.offset,
                sign_slack(query.deviations, to_centre),
                to_centre,
            );
            scanner.read(&self.blocks, BLOCK_ROWS, |blocks, limit, out| {
                let first = out.len();
                kernel.scan_signs(&self.table, order.signs, blocks, limit, out);
                out[first..].iter().for_each(|place| prefetch_item(order.rows, place.row() as usize));
                file.bytes()
                    .announce(out[first..].iter().map(|place| order.rows.chunk(place.row() as usize, 1)));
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
}

fn mean_rank_of_clusters(scanner: &Scanner, clusters: &Clusters) -> Option<f32> {
    let Scanner { file, query, shortlist, .. } = scanner;
    let of_rows = clusters.of_rows.cast::<u8>();
    shortlist.best().for_each(|row| prefetch_item(of_rows, row as usize));
    file.bytes().announce(shortlist.best().map(|row| of_rows.chunk(row as usize, 1)));
    shortlist.mean_rank(|row| query.rank_of(*of_rows.at(row as usize)))
}
