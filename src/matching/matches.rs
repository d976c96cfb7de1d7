//! The rows of one file that pass a predicate, as a word for each zone that has any.

use std::sync::OnceLock;

use super::zones::{FilterStats, Zones, zone_blocks};
use crate::format::sketch::Clusters;
use crate::format::{BLOCK_ROWS, IndexFile, Line, ZONE_ROWS};
use crate::kernel::{Block, ClusterSet, Kernel};
use crate::read;
use crate::util::bits::{lowest, ones};

/// The buckets of this many regions are on their way into the cache while one is tested.
const REGIONS_AHEAD: usize = 2;
/// With no more matches in a zone, their clusters are gathered once, rather than looked up zone by zone in each round.
const MOST_GATHERED_PER_ZONE: usize = 6;

/// Its cost follows the zones that may match, not the rows of the file.
#[derive(Clone, Default)]
pub(crate) struct Matches {
    /// Ascending.
    zones: Vec<u32>,
    /// For each of those zones, a bit for each row.
    words: Vec<u64>,
    count: u64,
    /// Whether a memo keeps it for many searches. The first that wants scattered matches by cluster then gathers them.
    is_kept: bool,
    gathered: OnceLock<Gathered>,
}

/// The matches side by side, as if they were all the rows of a file.
#[derive(Clone)]
struct Gathered {
    rows: Vec<u32>,
    clusters: Vec<Line>,
    zones: Vec<u32>,
    words: Vec<u64>,
}

impl Matches {
    /// Replaces its rows with those that match in `zones`, and counts them.
    pub fn fill(&mut self, zones: &Zones) -> u64 {
        self.zones.clear();
        self.words.clear();
        zones.announce_buckets();
        let mut ahead = zones.possible().map(|(region, _)| region);
        ahead.by_ref().take(REGIONS_AHEAD).for_each(|region| zones.prefetch_region(region));
        let (mut doubts, mut words, mut kept_zones, mut kept_words) = (Vec::new(), [0; 64], [0; 64], [0; 64]);
        for (region, possible) in zones.possible() {
            ahead.next().into_iter().for_each(|region| zones.prefetch_region(region));
            zones.test_region(region, possible, &mut words, Some(&mut doubts));
            let mut count = 0;
            for zone in ones(possible) {
                // Written whether it has rows or not, since no branch could predict that.
                (kept_zones[count % 64], kept_words[count % 64]) = ((64 * region + zone) as u32, words[zone]);
                count += usize::from(words[zone] != 0);
            }
            self.zones.extend_from_slice(&kept_zones[..count]);
            self.words.extend_from_slice(&kept_words[..count]);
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

    pub fn stats(&self) -> FilterStats {
        FilterStats { matches: self.count, zones: self.zones.len(), is_estimate: false }
    }

    pub(super) fn copy_to_keep(&self) -> Self {
        Self { is_kept: true, ..self.clone() }
    }

    /// The most memory that a copy will take.
    pub(super) fn most_bytes(&self) -> usize {
        12 * self.zones.len() + if self.are_scattered() { 6 * self.count as usize } else { 0 }
    }

    fn are_scattered(&self) -> bool {
        self.count <= (MOST_GATHERED_PER_ZONE * self.zones.len()) as u64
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

    /// Replaces `blocks` with those that have matches.
    pub fn blocks(&self, blocks: &mut Vec<Block>) {
        blocks.resize(ZONE_ROWS / BLOCK_ROWS * self.zones.len(), Block::default());
        let (places, mut count) = (&mut blocks[..], 0);
        for (zone, word) in self.each_zone() {
            for block in zone_blocks(zone, word) {
                // Written whether it has rows or not, since no branch could predict that.
                places[count] = block;
                count += usize::from(block.rows != 0);
            }
        }
        blocks.truncate(count);
    }

    /// The matches of about `count` zones from all over the file.
    pub fn spread_blocks(&self, count: usize) -> impl Iterator<Item = Block> {
        let places = (0..self.zones.len()).step_by(self.zones.len().div_ceil(count).max(1));
        places
            .flat_map(|at| zone_blocks(self.zones[at] as usize, self.words[at]))
            .filter(|block| block.rows != 0)
    }

    /// Replaces `rows` with the matches in a set of clusters, ascending.
    pub fn in_clusters(&self, file: &IndexFile, clusters: &Clusters, set: &ClusterSet, rows: &mut Vec<u32>) {
        rows.clear();
        if self.gathered.get().is_none() {
            file.bytes().announce(self.zones.iter().map(|&zone| clusters.of_rows.chunk(zone as usize, 1)));
            if !self.is_kept || !self.are_scattered() {
                return Kernel::get().select(set, clusters.of_rows, &self.zones, &self.words, rows);
            }
            // Not `get_or_init`: a process that forks in the middle of that would leave its child waiting for good.
            let gathered = self.gather(clusters);
            if !read::has_failed() {
                _ = self.gathered.set(gathered);
            }
        }
        let Some(gathered) = self.gathered.get() else { return };
        Kernel::get().select(set, gathered.clusters[..].into(), &gathered.zones, &gathered.words, rows);
        rows.iter_mut().for_each(|place| *place = gathered.rows[*place as usize]);
    }

    fn gather(&self, Clusters { of_rows, .. }: &Clusters) -> Gathered {
        let (count, mut rows) = (self.count as usize, Vec::with_capacity(self.count as usize + 4));
        Kernel::get().select(&ClusterSet::ALL, *of_rows, &self.zones, &self.words, &mut rows);
        let mut clusters = vec![[0; 64]; count.div_ceil(ZONE_ROWS)];
        let own = clusters.as_flattened_mut().iter_mut().zip(&rows);
        own.for_each(|(cluster, &row)| *cluster = *of_rows.cast().at(row as usize));
        let words = (0..count).step_by(ZONE_ROWS).map(|first| lowest(count - first)).collect();
        Gathered { rows, zones: (0..clusters.len() as u32).collect(), clusters, words }
    }
}
