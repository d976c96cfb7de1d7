//! The rows of one file that pass a predicate, as a bitmap that is filled only where the tree's bounds allow.
//!
//! Rows are in tree order, so the bounds of each 4,096 and each 64 of them are the tree's own, flattened to
//! where one instruction tests many.

use super::Predicate;
use super::check::{Bounds, Check};
use crate::bits::{lowest, ones};
use crate::format::{IndexFile, REGION_ROWS, ZONE_ROWS};
use crate::kernel::{BLOCK_ROWS, Block, Kernel};

/// An estimate tests one region in this many.
const SAMPLE_STRIDE: usize = 32;

/// The memory of a [`Matches`], kept from one search to the next.
#[derive(Default)]
pub(crate) struct MatchBuffers {
    /// A word for each zone; zero outside of `patches`.
    words: Vec<[u64; 64]>,
    /// For each region, the zones whose words still hold rows that were not tested.
    untested: Vec<u64>,
    patches: Vec<Patch>,
}

/// The zones of one region that may hold matches.
#[derive(Clone, Copy)]
struct Patch {
    region: usize,
    zones: u64,
}

pub(crate) struct Matches<'a> {
    kernel: Kernel,
    check: Check<'a>,
    buffers: &'a mut MatchBuffers,
    untested_zones: usize,
}

impl<'a> Matches<'a> {
    /// Rules zones in or out by their bounds. The rows of the others count as matches until they are tested.
    /// `deleted` has a bit for each row, or is empty.
    pub fn new(
        file: &'a IndexFile,
        predicate: &'a Predicate,
        deleted: &[u64],
        buffers: &'a mut MatchBuffers,
    ) -> Self {
        let (kernel, check, rows) = (Kernel::get(), Check::new(predicate, file), file.rows());
        let regions = rows.div_ceil(REGION_ROWS);
        buffers.reset(regions);
        let mut untested_zones = 0;
        for group in 0..regions.div_ceil(64) {
            let of_regions = check.classify(kernel, Bounds::Regions(group));
            for region in
                ones(of_regions.maybe & lowest(regions - 64 * group)).map(|place| 64 * group + place)
            {
                let mut zones = lowest(rows.div_ceil(ZONE_ROWS) - 64 * region);
                if of_regions.sure >> (region % 64) & 1 == 0 {
                    let of_zones = check.classify(kernel, Bounds::Zones(region));
                    zones &= of_zones.maybe;
                    buffers.untested[region] = zones & !of_zones.sure;
                    untested_zones += buffers.untested[region].count_ones() as usize;
                }
                if zones != 0 {
                    buffers.open(Patch { region, zones }, rows, deleted);
                }
            }
        }
        Self { kernel, check, buffers, untested_zones }
    }

    pub fn untested_zones(&self) -> usize {
        self.untested_zones
    }

    /// Tests every row that is in doubt, and counts the matches.
    pub fn resolve(&mut self) -> u64 {
        let count = self.resolve_each(1);
        self.untested_zones = 0;
        count
    }

    /// About how many rows match.
    pub fn estimate(&mut self) -> u64 {
        self.resolve_each(SAMPLE_STRIDE) * SAMPLE_STRIDE as u64
    }

    fn resolve_each(&mut self, stride: usize) -> u64 {
        let MatchBuffers { words, untested, patches } = self.buffers;
        let mut count = 0;
        for (at, &Patch { region, .. }) in patches.iter().enumerate().step_by(stride) {
            if let Some(next) = patches.get(at + stride).filter(|next| untested[next.region] != 0) {
                self.check.prefetch(self.kernel, next.region, untested[next.region]);
            }
            if untested[region] != 0 {
                self.check.narrow(
                    self.kernel,
                    region,
                    std::mem::take(&mut untested[region]),
                    &mut words[region],
                );
            }
            count += self.kernel.count_ones(&words[region]);
        }
        count
    }

    /// A bit for each row: set if it matches, or has not been tested.
    pub fn bitmap(&self) -> &[u64] {
        self.buffers.words.as_flattened()
    }

    /// Whether a row of the bitmap really matches. Its whole zone is tested, once.
    pub fn confirm(&mut self, row: u32) -> bool {
        let (region, zone) = (row as usize / REGION_ROWS, row as usize / ZONE_ROWS % 64);
        let (untested, words) = (&mut self.buffers.untested[region], &mut self.buffers.words[region]);
        if *untested >> zone & 1 == 1 {
            *untested ^= 1 << zone;
            self.check.narrow(self.kernel, region, 1 << zone, words);
        }
        words[zone] >> (row % 64) & 1 == 1
    }

    /// The rows of the bitmap, ascending.
    pub fn rows(&self) -> impl Iterator<Item = u32> {
        let zones = self
            .buffers
            .patches
            .iter()
            .flat_map(|patch| ones(patch.zones).map(|zone| 64 * patch.region + zone));
        zones.flat_map(|zone| ones(self.bitmap()[zone]).map(move |place| (zone * ZONE_ROWS + place) as u32))
    }

    /// Replaces `blocks` with those that have rows in the bitmap.
    pub fn blocks(&self, blocks: &mut Vec<Block>) {
        blocks.clear();
        for &Patch { region, zones } in &self.buffers.patches {
            // Written whether it has rows or not, since no branch could predict that.
            let (mut found, mut count) = ([Block::default(); 4 * 64], 0);
            for zone in ones(zones) {
                for block in zone_blocks(64 * region + zone, self.buffers.words[region][zone]) {
                    found[count % found.len()] = block;
                    count += usize::from(block.rows != 0);
                }
            }
            blocks.extend_from_slice(&found[..count]);
        }
    }

    /// Replaces `blocks` with those of about `count` zones, spread evenly over the parts of the tree that match.
    pub fn spread_blocks(&self, count: usize, blocks: &mut Vec<Block>) {
        let zones: usize = self.buffers.patches.iter().map(|patch| patch.zones.count_ones() as usize).sum();
        let (stride, mut skip) = (zones.div_ceil(count).max(1), 0);
        blocks.clear();
        for &Patch { region, zones } in &self.buffers.patches {
            let here = zones.count_ones() as usize;
            if skip < here {
                for zone in ones(zones).skip(skip).step_by(stride) {
                    blocks.extend(
                        zone_blocks(64 * region + zone, self.buffers.words[region][zone])
                            .filter(|b| b.rows != 0),
                    );
                }
            }
            skip = (skip + stride - here % stride) % stride;
        }
    }
}

#[inline]
fn zone_blocks(zone: usize, word: u64) -> impl Iterator<Item = Block> {
    const BLOCKS: usize = ZONE_ROWS / BLOCK_ROWS;
    (0..BLOCKS)
        .map(move |at| Block { index: (zone * BLOCKS + at) as u32, rows: (word >> (at * BLOCK_ROWS)) as u16 })
}

impl MatchBuffers {
    fn reset(&mut self, regions: usize) {
        for Patch { region, .. } in self.patches.drain(..) {
            (self.words[region], self.untested[region]) = ([0; 64], 0);
        }
        if self.words.len() < regions {
            self.words.resize(regions, [0; 64]);
            self.untested.resize(regions, 0);
        }
    }

    /// Sets the bits of a patch's rows.
    fn open(&mut self, patch: Patch, rows: usize, deleted: &[u64]) {
        let (words, first_zone) = (&mut self.words[patch.region], 64 * patch.region);
        if patch.zones == u64::MAX {
            words.fill(u64::MAX);
        } else {
            ones(patch.zones).for_each(|zone| words[zone] = u64::MAX);
        }
        if let Some(last) = words.get_mut(rows / ZONE_ROWS - first_zone) {
            *last &= lowest(rows % ZONE_ROWS);
        }
        for (word, deleted) in words.iter_mut().zip(deleted.get(first_zone..).unwrap_or_default()) {
            *word &= !deleted;
        }
        self.patches.push(patch);
    }
}
