//! The zones of one file that a predicate leaves possible, found from their bounds alone.
//!
//! Rows are in tree order, so the bounds of each 4,096 and each 64 of them are the tree's own, flattened to
//! where one instruction tests many.

use super::check::{Bounds, Check};
use crate::filter::Predicate;
use crate::format::{BLOCK_ROWS, IndexFile, REGION_ROWS, ZONE_ROWS};
use crate::kernel::{Block, Kernel, Verdict};
use crate::util::bits::{is_set, lowest, ones};

/// Zones that an estimate tests. It only chooses the plan and the beam, so a tenth more or less does no harm.
const SAMPLED_ZONES: usize = 32;

pub(crate) struct Zones<'a> {
    kernel: Kernel,
    check: Check<'a>,
    rows: usize,
    deleted: &'a [u64],
    /// For each region, its zones that may hold matches, and those that hold nothing else.
    verdicts: Vec<Verdict>,
    /// The regions that have such zones.
    regions: Vec<usize>,
    count: usize,
}

impl<'a> Zones<'a> {
    /// `deleted` has a bit for each row, or is empty.
    pub fn new(file: &'a IndexFile, predicate: &'a Predicate, deleted: &'a [u64]) -> Self {
        let (kernel, check, rows) = (Kernel::get(), Check::new(predicate, file), file.rows());
        let mut verdicts = vec![Verdict::default(); rows.div_ceil(REGION_ROWS)];
        let (mut regions, mut count) = (Vec::new(), 0);
        for group in 0..verdicts.len().div_ceil(64) {
            let Verdict { maybe, sure } = check.classify(kernel, Bounds::Regions(group));
            let maybe = maybe & lowest(verdicts.len() - 64 * group);
            let mut ahead = ones(maybe & !sure).map(|place| 64 * group + place);
            ahead.next().into_iter().for_each(|region| check.prefetch_bounds(region));
            for place in ones(maybe) {
                let region = 64 * group + place;
                let present = lowest(rows.div_ceil(ZONE_ROWS) - 64 * region);
                let mut zones = Verdict { maybe: present, sure: present };
                if sure >> place & 1 == 0 {
                    ahead.next().into_iter().for_each(|region| check.prefetch_bounds(region));
                    zones = zones & check.classify(kernel, Bounds::Zones(region));
                }
                verdicts[region] = zones;
                regions.extend((zones.maybe != 0).then_some(region));
                count += zones.maybe.count_ones() as usize;
            }
        }
        Self { kernel, check, rows, deleted, verdicts, regions, count }
    }

    /// No more rows than this match.
    pub fn possible_rows(&self) -> u64 {
        (self.count * ZONE_ROWS).min(self.rows) as u64
    }

    /// About how many rows match.
    pub fn estimate(&self) -> u64 {
        let (zones, rows) = self
            .spread(SAMPLED_ZONES)
            .fold((0, 0), |(zones, rows), zone| (zones + 1, rows + u64::from(self.test(zone).count_ones())));
        (rows * self.count as u64).checked_div(zones).unwrap_or(0).min(self.possible_rows())
    }

    /// The buckets that deciding one row may read.
    pub fn tests_per_row(&self) -> usize {
        self.check.ranges()
    }

    /// Whether a live row is in a possible zone. Any number may be asked about.
    #[inline]
    pub fn may_match(&self, row: usize) -> bool {
        let is_possible = |zones: &Verdict| zones.maybe >> (row / ZONE_ROWS % 64) & 1 == 1;
        self.verdicts.get(row / REGION_ROWS).is_some_and(is_possible)
            & (row < self.rows)
            & !is_set(self.deleted, row)
    }

    /// Whether the bounds alone show that a row which may match does. If not, its buckets start loading.
    #[inline]
    pub fn surely_matches(&self, row: u32) -> bool {
        let is_sure =
            self.verdicts[row as usize / REGION_ROWS].sure >> (row as usize / ZONE_ROWS % 64) & 1 == 1;
        if !is_sure {
            self.check.prefetch_row(row);
        }
        is_sure
    }

    /// Whether a row which may match does.
    #[inline]
    pub fn matches(&self, row: u32) -> bool {
        self.check.passes(row)
    }

    /// The matching rows of about `count` zones, spread evenly over the parts of the tree that may match.
    pub fn spread_blocks(&self, count: usize) -> impl Iterator<Item = Block> {
        self.spread(count).flat_map(|zone| zone_blocks(zone, self.test(zone))).filter(|block| block.rows != 0)
    }

    fn spread(&self, count: usize) -> impl Iterator<Item = usize> {
        let (stride, mut skip) = (self.count.div_ceil(count).max(1), 0);
        self.possible().flat_map(move |(region, zones)| {
            let (here, first) = (zones.count_ones() as usize, skip);
            skip = (skip + stride - here % stride) % stride;
            ones(if first < here { zones } else { 0 })
                .skip(first)
                .step_by(stride)
                .map(move |zone| 64 * region + zone)
        })
    }

    /// Each region with its zones that may hold matches.
    pub(super) fn possible(&self) -> impl Iterator<Item = (usize, u64)> {
        self.regions.iter().map(|&region| (region, self.verdicts[region].maybe))
    }

    /// A bit for each row of one zone, set if it matches.
    fn test(&self, zone: usize) -> u64 {
        let mut words = [0; 64];
        self.test_region(zone / 64, 1 << (zone % 64), &mut words);
        words[zone % 64]
    }

    /// Sets the bits of the rows that match in these possible zones of a region. `words` must be zero.
    pub(super) fn test_region(&self, region: usize, zones: u64, words: &mut [u64; 64]) {
        let first_zone = 64 * region;
        if zones == u64::MAX {
            words.fill(u64::MAX);
        } else {
            ones(zones).for_each(|zone| words[zone] = u64::MAX);
        }
        if let Some(last) = words.get_mut(self.rows / ZONE_ROWS - first_zone) {
            *last &= lowest(self.rows % ZONE_ROWS);
        }
        for (word, deleted) in words.iter_mut().zip(self.deleted.get(first_zone..).unwrap_or_default()) {
            *word &= !deleted;
        }
        let doubtful = zones & !self.verdicts[region].sure;
        if doubtful != 0 {
            self.check.narrow(self.kernel, region, doubtful, words);
        }
    }

    /// Starts loading what testing a region will read.
    pub(super) fn prefetch_region(&self, region: usize) {
        let Verdict { maybe, sure } = self.verdicts[region];
        if maybe != sure {
            self.check.prefetch_zones(self.kernel, region, maybe & !sure);
        }
    }
}

#[inline]
pub(super) fn zone_blocks(zone: usize, word: u64) -> impl Iterator<Item = Block> {
    const BLOCKS: usize = ZONE_ROWS / BLOCK_ROWS;
    (0..BLOCKS)
        .map(move |at| Block { index: (zone * BLOCKS + at) as u32, rows: (word >> (at * BLOCK_ROWS)) as u16 })
}
