//! The rows that a walk may visit, and the three ways of telling them.

use crate::format::{BLOCK_ROWS, Level};
use crate::kernel::Block;
use crate::matching::{Matches, Zones};
use crate::util::bits::{is_set, lowest};

/// If deletions leave a row fewer than this share of its neighbours, read the next level's list too.
const FEWEST_NEIGHBOURS: f64 = 0.25;

#[derive(Clone, Copy)]
pub(super) enum Admission<'a> {
    /// There is no filter: all but the deleted ones.
    Live { rows: usize, live_rows: usize, deleted: &'a [u64] },
    /// Every row has been tested, into a bitmap.
    Bitmap { rows: usize, matches: &'a Matches, bitmap: &'a [u64] },
    /// About `matches` rows match: so many that only those which the walk meets are tested.
    Lazy { zones: &'a Zones<'a>, matches: u64 },
}

/// The rows that await their test under [`Admission::Lazy`].
#[derive(Default)]
pub(super) struct Queue {
    /// Their buckets are on their way into the cache.
    waiting: Vec<u32>,
    passed: Vec<u32>,
}

impl Queue {
    pub fn clear(&mut self) {
        self.waiting.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }
}

impl Admission<'_> {
    /// A hop reads the lists of one level after another, until it has this many admitted neighbours.
    pub fn wanted_neighbours(self, degree: usize) -> usize {
        // The root's graph does as well without a few of its rows.
        let among = |admitted: usize, rows: usize| {
            let rejected = (rows - admitted) as f64 / rows as f64;
            (degree as f64 * (2.0 * rejected).clamp(FEWEST_NEIGHBOURS, 1.0)).ceil() as usize
        };
        match self {
            Self::Live { deleted: [], .. } => 0,
            Self::Live { rows, live_rows, .. } => among(live_rows, rows),
            Self::Bitmap { rows, matches, .. } => among(matches.count() as usize, rows),
            Self::Lazy { zones, matches } => {
                (degree as u64 * zones.possible_rows() / matches.max(1)) as usize
            }
        }
    }

    /// Replaces `blocks` with the matching rows of about `count` zones from all over the file.
    pub fn spread_blocks(self, count: usize, blocks: &mut Vec<Block>) {
        blocks.clear();
        match self {
            Self::Live { rows, deleted, .. } => {
                let live = |first: usize| Block {
                    index: (first / BLOCK_ROWS) as u32,
                    rows: (lowest(rows - first) & !(deleted.get(first / 64).unwrap_or(&0) >> (first % 64)))
                        as u16,
                };
                let stride = rows.div_ceil(64 * count).max(1) * BLOCK_ROWS;
                blocks.extend((0..rows).step_by(stride).map(live));
            }
            Self::Bitmap { matches, .. } => blocks.extend(matches.spread_blocks(count)),
            Self::Lazy { zones, .. } => blocks.extend(zones.spread_blocks(count)),
        }
    }

    /// Appends the neighbours of `row` that may match. Only rows of the file do, so a damaged slot goes no further.
    #[inline]
    pub fn admit_neighbours(self, level: Level, row: u32, out: &mut Vec<u32>) {
        match self {
            Self::Live { rows, deleted, .. } => {
                level.neighbours(row, out, |other| (other < rows) & !is_set(deleted, other))
            }
            Self::Bitmap { bitmap, .. } => level.neighbours(row, out, |other| is_set(bitmap, other)),
            Self::Lazy { zones, .. } => level.neighbours(row, out, |other| zones.may_match(other)),
        }
    }

    pub fn rejects_any(self) -> bool {
        !matches!(self, Self::Live { deleted: [], .. })
    }

    /// Whether a row of the file is deleted or fails the filter.
    pub fn rejects(self, row: usize) -> bool {
        match self {
            Self::Live { deleted, .. } => is_set(deleted, row),
            Self::Bitmap { bitmap, .. } => !is_set(bitmap, row),
            Self::Lazy { zones, .. } => !(zones.may_match(row) && zones.matches(row as u32)),
        }
    }

    /// The admitted `rows` that match. Those that need a test come out of the next call, so that no one waits
    /// for their buckets.
    #[inline]
    pub fn confirm<'r>(self, rows: &'r [u32], Queue { waiting, passed }: &'r mut Queue) -> &'r [u32] {
        let Self::Lazy { zones, .. } = self else { return rows };
        passed.clear();
        passed.extend(waiting.drain(..).filter(|&row| zones.matches(row)));
        for &row in rows {
            if zones.surely_matches(row) { passed.push(row) } else { waiting.push(row) }
        }
        passed
    }
}
