//! The rows that a scan has let through by their bounds, on their way to the shortlist.

use super::query::Query;
use super::shortlist::Shortlist;
use crate::format::IndexFile;
use crate::kernel::Kernel;
use crate::util::candidate::{Candidate, select_nearest};

/// Rows whose codes are fetched together.
const BATCH: usize = 16;

/// What stays the same throughout a scan.
#[derive(Clone, Copy)]
pub(super) struct Pass<'a> {
    pub kernel: Kernel,
    pub file: &'a IndexFile,
    pub query: &'a Query,
    /// What a bound lacks to be compared with the shortlist's limit.
    pub offset: f32,
}

#[derive(Default)]
pub(super) struct Sieve {
    /// Each row with its bound. They wait for a tighter limit.
    pub waiting: Vec<Candidate>,
    batches: [Vec<u32>; 2],
}

impl Sieve {
    /// Moves the waiting rows that are most likely to be among the `k` nearest to the front, in order.
    pub fn promote(&mut self, k: usize) -> &[Candidate] {
        let best = select_nearest(&mut self.waiting, k + k / 2 + 4);
        self.waiting[..best].sort_unstable();
        &self.waiting[..best]
    }

    /// Tightens the limit with the first `count` rows alone. Most of the others do not survive that.
    pub fn tighten(&mut self, pass: Pass, count: usize, shortlist: &mut Shortlist) {
        self.consider(pass, count, shortlist);
        retain_within(&mut self.waiting, count, shortlist.limit() - pass.offset);
    }

    /// Offers the shortlist all rows that are left.
    pub fn finish(&mut self, pass: Pass, shortlist: &mut Shortlist) {
        self.consider(pass, self.waiting.len(), shortlist);
        self.waiting.clear();
    }

    /// Offers the first `count` waiting rows, fetching the codes of one batch while the last is measured.
    fn consider(
        &mut self,
        Pass { kernel, file, query, offset }: Pass,
        count: usize,
        shortlist: &mut Shortlist,
    ) {
        let (codes, [fetching, fetched]) = (file.codes(), &mut self.batches);
        let within = self.waiting[..count].iter().filter(|row| row.distance() <= shortlist.limit() - offset);
        file.bytes().announce(within.map(|row| codes.part(row.row())));
        for batch in self.waiting[..count].chunks(BATCH).chain([&[][..]]) {
            let limit = shortlist.limit() - offset;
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
