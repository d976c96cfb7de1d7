//! The zones of one file that a predicate leaves possible, found from their bounds alone.
//!
//! Rows are in tree order, so the bounds of each 4,096 and each 64 of them are the tree's own, flattened to
//! where one instruction tests many.

use std::ops::Range;

use super::check::Check;
use super::range::{Bounds, Doubt};
use crate::filter::Predicate;
use crate::format::{BLOCK_ROWS, IndexFile, REGION_ROWS, ZONE_ROWS};
use crate::kernel::{Block, Kernel, Verdict, prefetch};
use crate::read::Bytes;
use crate::util::bits::{is_set, lowest, ones};

/// Zones that an estimate tests. It only chooses the plan and the beam, so a tenth more or less does no harm.
const SAMPLED_ZONES: usize = 32;
/// The bounds of this many regions are on their way into the cache while one is classified.
const BOUNDS_AHEAD: usize = 3;

/// What the planner knows of a filter.
#[derive(Clone, Copy)]
pub(crate) struct FilterStats {
    pub matches: u64,
    /// About how many zones have a match.
    pub zones: usize,
    /// Whether `matches` comes from a sample.
    pub is_estimate: bool,
}

impl FilterStats {
    /// Whether the matches are so large a share of these rows that a walk does better to pass through the others than
    /// to avoid them.
    pub fn fills(self, rows: usize) -> bool {
        4 * self.matches >= rows as u64
    }
}

pub(crate) struct Zones<'a> {
    kernel: Kernel,
    bytes: &'a Bytes,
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
        let prefetch_bounds = |region| check.for_each_range(&mut |range| range.prefetch_bounds(region));
        for group in 0..verdicts.len().div_ceil(64) {
            let Verdict { maybe, sure } = check.classify(kernel, Bounds::Regions(group));
            let maybe = maybe & lowest(verdicts.len() - 64 * group);
            let mut ahead = ones(maybe & !sure).map(|place| 64 * group + place);
            ahead.by_ref().take(BOUNDS_AHEAD).for_each(prefetch_bounds);
            for place in ones(maybe) {
                let region = 64 * group + place;
                let present = lowest(rows.div_ceil(ZONE_ROWS) - 64 * region);
                let mut zones = Verdict { maybe: present, sure: present };
                if sure >> place & 1 == 0 {
                    ahead.next().into_iter().for_each(prefetch_bounds);
                    zones = zones & check.classify(kernel, Bounds::Zones(region));
                }
                verdicts[region] = zones;
                regions.extend((zones.maybe != 0).then_some(region));
                count += zones.maybe.count_ones() as usize;
            }
        }
        Self { kernel, bytes: file.bytes(), check, rows, deleted, verdicts, regions, count }
    }

    /// The rows that match, unless `is_cancelled` says so before some region.
    pub fn count_matches(&self, is_cancelled: &mut dyn FnMut() -> bool) -> Option<u64> {
        self.announce_buckets();
        let mut words = [0; 64];
        let in_region = |(region, zones)| {
            (!is_cancelled()).then(|| self.test_region(region, zones, &mut words, None))?;
            Some(ones(zones).map(|zone| u64::from(words[zone].count_ones())).sum::<u64>())
        };
        self.possible().map(in_region).sum()
    }

    /// The rows of the possible zones.
    pub fn possible_rows(&self) -> impl Iterator<Item = Range<usize>> {
        let zones =
            self.possible().flat_map(|(region, zones)| ones(zones).map(move |zone| 64 * region + zone));
        zones.map(|zone| zone * ZONE_ROWS..self.rows.min((zone + 1) * ZONE_ROWS))
    }

    /// As if every row of the possible zones matched.
    pub fn stats_at_most(&self) -> FilterStats {
        FilterStats {
            matches: (self.count * ZONE_ROWS).min(self.rows) as u64,
            zones: self.count,
            is_estimate: true,
        }
    }

    pub(super) fn sampled_stats(&self) -> FilterStats {
        let sample: Vec<_> = self.spread(SAMPLED_ZONES).collect();
        sample.iter().for_each(|&zone| self.check.for_each_range(&mut |range| range.prefetch_zone(zone)));
        // Reading values would take longer than it is worth, so a row that needs its own counts.
        let (mut words, mut doubts, mut rows) = ([0; 64], Vec::new(), 0);
        for &zone in &sample {
            words[zone % 64] = lowest(self.rows - zone * ZONE_ROWS) & !self.deleted.get(zone).unwrap_or(&0);
            self.check.narrow(self.kernel, zone / 64, 1 << (zone % 64), &mut words, Some(&mut doubts));
            rows += u64::from(words[zone % 64].count_ones());
        }
        let (most, matches) = (self.stats_at_most(), rows * self.count as u64 / sample.len().max(1) as u64);
        FilterStats { matches: matches.min(most.matches), ..most }
    }

    /// Whether a row of the file matches.
    #[inline]
    pub fn matches(&self, row: u32) -> bool {
        let (Verdict { maybe, sure }, zone) =
            (self.verdicts[row as usize / REGION_ROWS], row as usize / ZONE_ROWS % 64);
        let passes = maybe >> zone & 1 == 1 && (sure >> zone & 1 == 1 || self.check.passes(row));
        passes && !is_set(self.deleted, row as usize)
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

    /// Gives the words of these possible zones of a region a bit for each row that matches. With `doubts`, it leaves
    /// in rows whose values have to be read, appends them there, and starts loading those.
    pub(super) fn test_region<'z>(
        &'z self,
        region: usize,
        zones: u64,
        words: &mut [u64; 64],
        doubts: Option<&mut Vec<Doubt<'z>>>,
    ) {
        let first_zone = 64 * region;
        words.fill(u64::MAX);
        if let Some(last) = words.get_mut(self.rows / ZONE_ROWS - first_zone) {
            *last &= lowest(self.rows % ZONE_ROWS);
        }
        for (word, deleted) in words.iter_mut().zip(self.deleted.get(first_zone..).unwrap_or_default()) {
            *word &= !deleted;
        }
        let doubtful = zones & !self.verdicts[region].sure;
        match doubts {
            _ if doubtful == 0 => {}
            None => self.check.narrow(self.kernel, region, doubtful, words, None),
            Some(doubts) => {
                let before = doubts.len();
                self.check.narrow(self.kernel, region, doubtful, words, Some(doubts));
                for doubt in &mut doubts[before..] {
                    doubt.rows &= words[doubt.zone % 64];
                    doubt.prefetch(self.bytes);
                }
            }
        }
    }

    /// Starts loading what testing a region will read.
    pub(super) fn prefetch_region(&self, region: usize) {
        let Verdict { maybe, sure } = self.verdicts[region];
        if maybe != sure {
            self.check.for_each_range(&mut |range| {
                range.doubtful_buckets(self.kernel, region, maybe & !sure).for_each(prefetch);
            });
        }
    }

    /// Starts reading from the disk what testing every region will need.
    pub fn announce_buckets(&self) {
        if self.bytes.source().is_slow() {
            self.check.for_each_range(&mut |range| {
                let of_region =
                    |(region, zones): (usize, u64)| range.doubtful_buckets(self.kernel, region, zones);
                self.bytes.announce(self.possible().flat_map(of_region));
            });
        }
    }
}

#[inline]
pub(super) fn zone_blocks(zone: usize, word: u64) -> impl Iterator<Item = Block> {
    const BLOCKS: usize = ZONE_ROWS / BLOCK_ROWS;
    (0..BLOCKS)
        .map(move |at| Block { index: (zone * BLOCKS + at) as u32, rows: (word >> (at * BLOCK_ROWS)) as u16 })
}
