//! What all scans share. Sign bits bound each row's distance, and the rows that may beat the k-th nearest so far go on to
//! their byte codes. How many do so follows from the error, not from a constant.

use super::query::Query;
use super::shortlist::Shortlist;
use crate::format::sketch::Sketches;
use crate::format::{BLOCK_ROWS, IndexFile};
use crate::kernel::{Block, Kernel};
use crate::read;
use crate::util::candidate::{Candidate, select_nearest};

/// The rows of the first batch, beside four for each that is wanted. They are few, since every row passes until there is
/// a k-th distance to beat.
const FIRST_ROWS: usize = 128;
/// A batch has this many times the rows of all batches before it.
const GROWTH: usize = 3;
/// Rows whose codes are fetched together.
const FETCHED_ROWS: usize = 16;

/// The memory of a scan.
#[derive(Default)]
pub(super) struct ScanBuffers {
    /// The rows that have passed, each with its bound. They wait for a tighter limit.
    waiting: Vec<Candidate>,
    /// How many were left waiting when the limit was last tightened.
    settled: usize,
    rows_read: usize,
    batches: [Vec<u32>; 2],
}

pub(super) struct Scanner<'a> {
    pub kernel: Kernel,
    pub file: &'a IndexFile,
    pub query: &'a Query,
    pub shortlist: &'a mut Shortlist,
    buffers: &'a mut ScanBuffers,
    /// Only for a remote file. There each fetch of codes is a round, so the limit is tightened once, and the rows that then
    /// look like hits are fetched with whatever else is missing.
    announce_hit: Option<&'a dyn Fn(u32)>,
}

impl<'a> Scanner<'a> {
    pub fn new(
        file: &'a IndexFile,
        query: &'a Query,
        shortlist: &'a mut Shortlist,
        buffers: &'a mut ScanBuffers,
        announce_hit: Option<&'a dyn Fn(u32)>,
    ) -> Self {
        buffers.waiting.clear();
        (buffers.settled, buffers.rows_read) = (0, 0);
        Self { kernel: Kernel::get(), file, query, shortlist, buffers, announce_hit }
    }

    /// Offers the shortlist every row of `blocks`, in tree order, that may belong on it.
    #[inline(never)] // Profiles and `fuzz/reach` find it by its name.
    pub fn scan_blocks(&mut self, blocks: &[Block]) {
        let (kernel, table, signs) = (self.kernel, &self.query.signs, self.file.signs());
        self.file.bytes().announce(blocks.iter().map(|block| signs.block(block.index)));
        self.read(blocks, BLOCK_ROWS, |own, limit, out| kernel.scan_signs(table, signs, own, limit, out));
        self.finish();
    }

    pub fn read_sketches(&mut self, sketches: Sketches, rows: &[u32]) {
        let (kernel, table) = (self.kernel, &self.query.sketches);
        self.file.bytes().announce(rows.iter().map(|&row| sketches.part(row)));
        self.read(rows, 1, |rows, limit, out| kernel.scan_sketches(table, sketches, rows, limit, out));
    }

    /// Goes through `items` of `each` rows in growing batches, and tightens the limit in between. `bound` appends the
    /// rows of a batch whose bounds are within a limit.
    pub fn read<T>(&mut self, mut items: &[T], each: usize, bound: impl Fn(&[T], f32, &mut Vec<Candidate>)) {
        let k = self.shortlist.k;
        while !items.is_empty() && !read::has_failed() {
            let rows = (GROWTH * self.buffers.rows_read).max(FIRST_ROWS + 4 * k);
            let (batch, rest) = items.split_at(items.len().min(rows / each));
            bound(batch, self.shortlist.limit, &mut self.buffers.waiting);
            self.buffers.rows_read += batch.len() * each;
            items = rest;
            if self.buffers.waiting.len() >= self.buffers.settled + 4 * k && self.announce_hit.is_none() {
                self.tighten();
            }
        }
    }

    /// Offers the shortlist all rows that wait.
    pub fn finish(&mut self) {
        self.tighten();
        self.announce_hit.into_iter().for_each(|announce| self.shortlist.survivors().for_each(announce));
        self.offer(self.buffers.waiting.len());
        self.buffers.waiting.clear();
        self.buffers.settled = 0;
    }

    /// Offers the most promising rows alone. Most of the others do not survive the limit that this gives.
    fn tighten(&mut self) {
        let k = self.shortlist.k;
        let count = if self.announce_hit.is_some() { 10 * k } else { k + k / 2 };
        let best = select_nearest(&mut self.buffers.waiting, count + 4);
        self.buffers.waiting[..best].sort_unstable();
        self.offer(best);
        let (rows, limit, mut kept) = (&mut self.buffers.waiting, self.shortlist.limit, 0);
        for at in best..rows.len() {
            // Written whether it stays or not, since no branch could predict that.
            rows[kept] = rows[at];
            kept += usize::from(rows[at].distance() <= limit);
        }
        rows.truncate(kept);
        self.buffers.settled = kept;
    }

    /// Offers the first `count` waiting rows, fetching the codes of one batch while the last is measured.
    fn offer(&mut self, count: usize) {
        let (ScanBuffers { waiting, batches: [fetching, fetched], .. }, shortlist) =
            (&mut *self.buffers, &mut *self.shortlist);
        let codes = self.file.codes();
        let within = waiting[..count].iter().filter(|row| row.distance() <= shortlist.limit);
        self.file.bytes().announce(within.map(|row| codes.part(row.row())));
        for batch in waiting[..count].chunks(FETCHED_ROWS).chain([&[][..]]) {
            fetching.clear();
            fetching
                .extend(batch.iter().filter(|row| row.distance() <= shortlist.limit).map(|row| row.row()));
            shortlist.consider(self.kernel, self.query, codes, fetched, fetching);
            std::mem::swap(fetching, fetched);
        }
    }
}
