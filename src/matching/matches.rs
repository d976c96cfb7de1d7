//! The rows of one file that pass a predicate, as a word for each zone that has any.

use std::sync::OnceLock;

use super::zones::{Zones, extend_with_blocks, zone_blocks};
use crate::format::ZONE_ROWS;
use crate::format::sketch::{Clusters, MAX_CLUSTERS};
use crate::kernel::{Block, Kernel};
use crate::read::{self, Array};
use crate::util::bits::ones;

/// The buckets of this many regions are on their way into the cache while one is tested.
const REGIONS_AHEAD: usize = 2;
/// With more matches in a zone, reading its blocks is faster than reading their sketches.
const MOST_SORTED_PER_ZONE: usize = 24;

/// Its cost follows the zones that may match, not the rows of the file.
#[derive(Clone, Default)]
pub(crate) struct Matches {
    /// Ascending.
    zones: Vec<u32>,
    /// For each of those zones, a bit for each row.
    words: Vec<u64>,
    count: u64,
    /// The first search that wants them by cluster sorts them.
    by_cluster: OnceLock<ByCluster>,
}

#[derive(Clone)]
struct ByCluster {
    rows: Vec<u32>,
    /// Where each cluster's rows start, and last where they all end.
    starts: Vec<u32>,
}

impl Matches {
    /// Replaces its rows with those that match in `zones`, and counts them.
    pub fn fill(&mut self, zones: &Zones) -> u64 {
        self.zones.clear();
        self.words.clear();
        self.by_cluster.take();
        zones.announce_buckets();
        let mut ahead = zones.possible().map(|(region, _)| region);
        ahead.by_ref().take(REGIONS_AHEAD).for_each(|region| zones.prefetch_region(region));
        let (mut doubts, mut words, mut kept) = (Vec::new(), [0; 64], [0; 64]);
        for (region, possible) in zones.possible() {
            ahead.next().into_iter().for_each(|region| zones.prefetch_region(region));
            zones.test_region(region, possible, &mut words, Some(&mut doubts));
            let mut count = 0;
            for zone in ones(possible) {
                // Written whether it has rows or not, since no branch could predict that.
                (kept[count % 64], words[count % 64]) = ((64 * region + zone) as u32, words[zone]);
                count += usize::from(words[zone] != 0);
            }
            self.zones.extend_from_slice(&kept[..count]);
            self.words.extend_from_slice(&words[..count]);
        }
        // Last, so that the values have had time to arrive.
        for doubt in doubts {
            if let Ok(at) = self.zones.binary_search(&(doubt.zone as u32)) {
                self.words[at] &= !doubt.failing();
            }
        }
        self.count = Kernel::get().count_ones(&self.words);
        self.count
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// About how many zones have a match.
    pub fn zone_count(&self) -> usize {
        self.zones.len()
    }

    /// The most memory that a copy will take.
    pub(super) fn most_bytes(&self) -> usize {
        12 * self.zones.len()
            + if self.are_scattered() { 4 * (self.count as usize + MAX_CLUSTERS) } else { 0 }
    }

    /// Whether they lie so far apart that [`in_cluster`](Self::in_cluster) may be used.
    pub fn are_scattered(&self) -> bool {
        self.count <= (MOST_SORTED_PER_ZONE * self.zones.len()) as u64
    }

    fn each_zone(&self) -> impl Iterator<Item = (usize, u64)> {
        self.zones.iter().map(|&zone| zone as usize).zip(self.words.iter().copied())
    }

    /// Ascending.
    pub fn rows(&self) -> impl Iterator<Item = u32> {
        self.each_zone()
            .flat_map(|(zone, word)| ones(word).map(move |place| (zone * ZONE_ROWS + place) as u32))
    }

    /// Sets a bit for each row, in words that are zero and cover the file.
    pub fn write_bitmap(&self, bitmap: &mut [u64]) {
        self.each_zone().for_each(|(zone, word)| bitmap[zone] = word);
    }

    /// Undoes [`write_bitmap`](Self::write_bitmap).
    pub fn erase_bitmap(&self, bitmap: &mut [u64]) {
        self.each_zone().for_each(|(zone, _)| bitmap[zone] = 0);
    }

    /// Replaces `blocks` with those that have matches.
    pub fn blocks(&self, blocks: &mut Vec<Block>) {
        blocks.clear();
        extend_with_blocks(blocks, self.each_zone());
    }

    /// The matches of about `count` zones from all over the file.
    pub fn spread_blocks(&self, count: usize) -> impl Iterator<Item = Block> {
        let places = (0..self.zones.len()).step_by(self.zones.len().div_ceil(count).max(1));
        places
            .flat_map(|at| zone_blocks(self.zones[at] as usize, self.words[at]))
            .filter(|block| block.rows != 0)
    }

    /// The matches in one cluster.
    pub fn in_cluster(&self, clusters: &Clusters, cluster: usize) -> &[u32] {
        // Not `get_or_init`: a process that forks in the middle of that would leave its child waiting for good.
        if self.by_cluster.get().is_none() {
            let sorted = self.sort_by_cluster(clusters.of_rows);
            if !read::has_failed() {
                _ = self.by_cluster.set(sorted);
            }
        }
        self.by_cluster.get().map_or(&[], |ByCluster { rows, starts }| {
            &rows[starts[cluster] as usize..starts[cluster + 1] as usize]
        })
    }

    fn sort_by_cluster(&self, clusters: Array<u8>) -> ByCluster {
        let mut found = Vec::with_capacity(self.count as usize);
        self.rows().for_each(|row| found.push(row));
        // Apart from the rest, so that the misses of the cache overlap.
        let of_found: Vec<u8> = found.iter().map(|&row| *clusters.at(row as usize)).collect();
        let mut starts = vec![0; MAX_CLUSTERS + 1];
        of_found.iter().for_each(|&cluster| starts[usize::from(cluster) + 1] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let (mut rows, mut next) = (vec![0; found.len()], starts.clone());
        for (row, cluster) in found.into_iter().zip(of_found) {
            rows[next[usize::from(cluster)] as usize] = row;
            next[usize::from(cluster)] += 1;
        }
        ByCluster { rows, starts }
    }
}
