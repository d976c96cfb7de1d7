//! The rows of one file that pass a predicate, as a bitmap that is touched only where the bounds allow matches.

use super::zones::{Zones, zone_blocks};
use crate::format::ZONE_ROWS;
use crate::kernel::{Block, Kernel};
use crate::util::bits::ones;

/// It is kept from one search to the next, so that its cost does not grow with the rows of the file.
#[derive(Default)]
pub(crate) struct Matches {
    /// For each region, a word for each zone. Zero outside of `patches`.
    words: Vec<[u64; 64]>,
    /// Regions, each with its zones that may hold matches.
    patches: Vec<(usize, u64)>,
}

impl Matches {
    /// Replaces its rows with those that match in `zones`, and counts them.
    pub fn fill(&mut self, zones: &Zones) -> u64 {
        self.patches.drain(..).for_each(|(region, _)| self.words[region] = [0; 64]);
        self.patches.extend(zones.possible());
        if let Some(&(last, _)) = self.patches.last().filter(|(last, _)| *last >= self.words.len()) {
            self.words.resize(last + 1, [0; 64]);
        }
        let (kernel, mut count) = (Kernel::get(), 0);
        for (at, &(region, possible)) in self.patches.iter().enumerate() {
            self.patches.get(at + 1).into_iter().for_each(|&(next, _)| zones.prefetch_region(next));
            zones.test_region(region, possible, &mut self.words[region]);
            count += kernel.count_ones(&self.words[region]);
        }
        count
    }

    /// A bit for each row, up to the last that matches at least.
    pub fn bitmap(&self) -> &[u64] {
        self.words.as_flattened()
    }

    /// Ascending.
    pub fn rows(&self) -> impl Iterator<Item = u32> {
        let zones =
            self.patches.iter().flat_map(|&(region, zones)| ones(zones).map(move |zone| 64 * region + zone));
        zones.flat_map(|zone| ones(self.bitmap()[zone]).map(move |place| (zone * ZONE_ROWS + place) as u32))
    }

    /// Replaces `blocks` with those that have matches.
    pub fn blocks(&self, blocks: &mut Vec<Block>) {
        blocks.clear();
        let mut found = [Block::default(); 4 * 64];
        for &(region, zones) in &self.patches {
            let mut count = 0;
            for zone in ones(zones) {
                for block in zone_blocks(64 * region + zone, self.words[region][zone]) {
                    // Written whether it has rows or not, since no branch could predict that.
                    found[count % found.len()] = block;
                    count += usize::from(block.rows != 0);
                }
            }
            blocks.extend_from_slice(&found[..count]);
        }
    }
}
