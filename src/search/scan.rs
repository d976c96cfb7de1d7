//! The scan: the sign bits of every matching row bound its distance, and those that may beat the k-th
//! nearest so far go on to their byte codes. How many do so follows from the error, not from a constant.

use super::query::Query;
use super::shortlist::Shortlist;
use crate::format::{Codes, IndexFile};
use crate::kernel::{Block, Kernel};
use crate::util::candidate::{Candidate, select_nearest};

/// The blocks of the first round. They are few, since every row passes until there is a k-th distance to beat.
const FIRST_BLOCKS: usize = 8;
/// Each round reads this many times the blocks of the one before, and then tightens the limit.
const GROWTH: usize = 4;
/// Rows whose codes are fetched together.
const BATCH: usize = 16;

#[derive(Default)]
pub(super) struct Scan {
    pub blocks: Vec<Block>,
    /// Rows that passed by their sign bits, and wait for a tighter limit.
    waiting: Vec<Candidate>,
    batches: [Vec<u32>; 2],
}

impl Scan {
    /// Offers the shortlist every row of `self.blocks` that may belong on it.
    #[inline(never)] // Profiles and `fuzz/reach` find it by its name.
    pub fn run(
        &mut self,
        kernel: Kernel,
        file: &IndexFile,
        query: &Query,
        k: usize,
        shortlist: &mut Shortlist,
    ) {
        let (signs, codes) = (file.signs(), file.codes());
        let (mut start, mut length) = (0, FIRST_BLOCKS + k / 4);
        self.waiting.clear();
        while start < self.blocks.len() {
            let round = &self.blocks[start..self.blocks.len().min(start + length)];
            kernel.scan_signs(
                &query.signs,
                signs,
                round,
                shortlist.limit() - query.sign_offset,
                &mut self.waiting,
            );
            (start, length) = (start + length, length * GROWTH);

            // Only the most promising rows tighten the limit now. Most of the others will not survive it.
            let best = select_nearest(&mut self.waiting, k + k / 2 + 4);
            self.consider(kernel, query, codes, best, shortlist);
            let limit = shortlist.limit() - query.sign_offset;
            retain_within(&mut self.waiting, best, limit);
        }
        self.consider(kernel, query, codes, self.waiting.len(), shortlist);
    }

    /// Offers the first `count` waiting rows, fetching the codes of one batch while the last is measured.
    fn consider(
        &mut self,
        kernel: Kernel,
        query: &Query,
        codes: Codes,
        count: usize,
        shortlist: &mut Shortlist,
    ) {
        let [fetching, fetched] = &mut self.batches;
        for batch in self.waiting[..count].chunks(BATCH).chain([&[][..]]) {
            let limit = shortlist.limit() - query.sign_offset;
            fetching.clear();
            fetching.extend(batch.iter().filter(|row| row.distance() <= limit).map(|row| row.row()));
            shortlist.consider(kernel, query, codes, fetched, fetching);
            std::mem::swap(fetching, fetched);
        }
    }
}

/// Keeps the rows from `start` on that are within `limit`, without a branch that could not be predicted.
fn retain_within(rows: &mut Vec<Candidate>, start: usize, limit: f32) {
    let mut kept = 0;
    for at in start..rows.len() {
        let row = rows[at];
        rows[kept] = row;
        kept += usize::from(row.distance() <= limit);
    }
    rows.truncate(kept);
}
