//! The rows that a walk may visit, and which of those match.

use crate::format::{BLOCK_ROWS, Level};
use crate::kernel::Block;
use crate::matching::{Matches, Zones};
use crate::util::bits::is_set;

#[derive(Clone, Copy)]
pub(crate) enum Admission<'a> {
    /// Every row, on the root's graph. The walk thus crosses any hole that a filter or deletions leave, and only the
    /// rows that get into its beam are tested.
    All { rows: usize, test: Test<'a> },
    /// The paper's way: only the matches, with a bit for each, on the graphs of all levels.
    Matches { matches: &'a Matches, bitmap: &'a [u64] },
}

/// How to tell whether one row matches.
#[derive(Clone, Copy)]
pub(crate) enum Test<'a> {
    /// All do but the deleted ones.
    Live(&'a [u64]),
    Bitmap(&'a [u64]),
    Zones(&'a Zones<'a>),
}

impl Test<'_> {
    #[inline]
    pub fn passes(self, row: u32) -> bool {
        match self {
            Self::Live(deleted) => !is_set(deleted, row as usize),
            Self::Bitmap(bitmap) => is_set(bitmap, row as usize),
            Self::Zones(zones) => zones.matches(row),
        }
    }
}

impl<'a> Admission<'a> {
    /// None if every row that is visited matches.
    #[inline]
    pub(super) fn test(self) -> Option<Test<'a>> {
        match self {
            Self::All { test: Test::Live([]), .. } | Self::Matches { .. } => None,
            Self::All { test, .. } => Some(test),
        }
    }

    /// Any number may be asked about. Only rows of the file are admitted, so a forged one goes no further.
    #[inline]
    pub(super) fn admits(self, row: usize) -> bool {
        match self {
            Self::All { rows, .. } => row < rows,
            Self::Matches { bitmap, .. } => is_set(bitmap, row),
        }
    }

    /// Appends the admitted neighbours of `row`. It is [`admits`](Self::admits), with the choice made outside the loop.
    #[inline]
    pub(super) fn admit_neighbours(self, level: Level, row: u32, out: &mut Vec<u32>) {
        match self {
            Self::All { rows, .. } => level.neighbours(row, out, |other| other < rows),
            Self::Matches { bitmap, .. } => level.neighbours(row, out, |other| is_set(bitmap, other)),
        }
    }

    /// Replaces `blocks` with the admitted rows of about `count` zones from all over the file.
    pub(super) fn spread_blocks(self, count: usize, blocks: &mut Vec<Block>) {
        blocks.clear();
        match self {
            Self::All { rows, .. } => {
                let firsts = (0..rows).step_by(rows.div_ceil(64 * count).max(1) * BLOCK_ROWS);
                blocks.extend(firsts.filter_map(|first| Block::covering(first..rows).next()));
            }
            Self::Matches { matches, .. } => blocks.extend(matches.spread_blocks(count)),
        }
    }
}
