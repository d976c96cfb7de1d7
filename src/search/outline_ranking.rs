//! The matches in the order of their outlines, worked out no further than it is needed.

use crate::format::{BLOCK_ROWS, Signs};
use crate::kernel::{Block, Kernel, SignTable};
use crate::util::candidate::{Candidate, select_nearest};

/// No scan goes further, and neither do the trials.
pub(crate) const MOST_OUTLINES: usize = 8_192;
/// One pass ranks this many times the rows that are needed so far, so that a second is seldom needed.
const HEADROOM: usize = 3;
/// The estimate up to which a pass keeps rows comes from one block in so many.
const SAMPLED_BLOCKS: usize = 16;

/// The outlines of a search's matches.
#[derive(Clone, Copy)]
pub(super) struct Outlined<'a> {
    pub table: &'a SignTable,
    pub signs: Signs<'a>,
    pub blocks: &'a [Block],
}

#[derive(Default)]
pub(super) struct OutlineRanking {
    /// The best rows of the last pass, without those that were taken.
    waiting: Vec<Candidate>,
    /// Those that were taken, their estimates, and the worst of them.
    rows: Vec<u32>,
    estimates: Vec<f32>,
    last: Option<Candidate>,
}

impl OutlineRanking {
    /// The rows of the ranks after `done`, up to `end`. None if that is too far.
    pub fn take(&mut self, matches: Outlined, done: usize, end: usize) -> Option<&[u32]> {
        if done == 0 {
            self.waiting.clear();
            self.rows.clear();
            self.estimates.clear();
            self.last = None;
        }
        // To go further would take longer than a scan of all sign bits.
        let (mut wanted, most) = (end, MOST_OUTLINES.min(matches.blocks.len() * BLOCK_ROWS / 2));
        while done + self.waiting.len() < end {
            wanted = (wanted <= most).then(|| HEADROOM * wanted)?;
            self.pass(matches, wanted);
            self.waiting.retain(|&row| Some(row) > self.last);
        }
        select_nearest(&mut self.waiting, end - done);
        let taken = &mut self.waiting[..end - done];
        // The very best go first, so that a scan has a tight limit from its start.
        select_nearest(taken, 64);
        self.last = taken.iter().copied().max();
        self.estimates.extend(taken.iter().map(|row| row.distance()));
        self.rows.extend(self.waiting.drain(..end - done).map(Candidate::row));
        Some(&self.rows[done..])
    }

    /// That of a row that was taken. The best is 1.
    pub fn rank_of(&self, row: u32) -> usize {
        let own =
            self.rows.iter().position(|&other| other == row).map_or(f32::INFINITY, |at| self.estimates[at]);
        self.estimates.iter().map(|&other| u32::from(other <= own)).sum::<u32>() as usize
    }

    /// Makes about `wanted` of the best rows wait.
    fn pass(&mut self, matches @ Outlined { table, signs, blocks }: Outlined, wanted: usize) {
        let mut limit = f32::INFINITY;
        if blocks.len() * BLOCK_ROWS > 4 * wanted && blocks.len() > SAMPLED_BLOCKS {
            let (sample, count) =
                (blocks.iter().copied().step_by(SAMPLED_BLOCKS), (wanted / SAMPLED_BLOCKS).max(8));
            self.pass(Outlined { blocks: &Vec::from_iter(sample), ..matches }, 2 * count);
            select_nearest(&mut self.waiting, count);
            limit = self.waiting.get(count).map_or(limit, |last| last.distance());
        }
        self.waiting.clear();
        Kernel::get().scan_signs(table, signs, blocks, limit, &mut self.waiting);
    }
}
