//! The last two steps of every plan: byte codes narrow the rows to a few, and full vectors order those.

use std::collections::BinaryHeap;

use super::query::Query;
use crate::format::{Codes, IndexFile};
use crate::kernel::{Estimate, Kernel, prefetch};
use crate::util::candidate::Candidate;

/// Cache lines of vectors that are fetched ahead of the one being measured.
const LINES_AHEAD: usize = 96;
/// Vectors that are read from the disk together.
const ANNOUNCED_ROWS: usize = 256;

/// The rows that may be among the `k` nearest, given the margins of their codes.
#[derive(Default)]
pub(super) struct Shortlist {
    k: usize,
    /// Each with the least distance that its code allows.
    rows: Vec<Candidate>,
    /// The `k` lowest upper bounds.
    uppers: BinaryHeap<Candidate>,
    limit: f32,
    estimates: Vec<Estimate>,
    /// The largest margin of any row that was taken in.
    pub widest_margin: f32,
    pub distances: u64,
}

impl Shortlist {
    pub fn reset(&mut self, k: usize, limit: f32) {
        self.rows.clear();
        self.uppers.clear();
        (self.k, self.limit, self.widest_margin) = (k, limit, 0.0);
    }

    /// The estimate beyond which no row can be among the nearest.
    pub fn limit(&self) -> f32 {
        self.limit
    }

    /// Takes in those of `rows` that are within the limit, while the codes of `upcoming` are fetched.
    pub fn consider(&mut self, kernel: Kernel, query: &Query, codes: Codes, rows: &[u32], upcoming: &[u32]) {
        kernel.estimate(&query.probe, codes, rows, upcoming, &mut self.estimates);
        self.distances += rows.len() as u64;
        for (&row, &estimate) in rows.iter().zip(&self.estimates) {
            let margin = query.margin(estimate);
            if estimate.distance - margin > self.limit {
                continue;
            }
            self.widest_margin = self.widest_margin.max(margin);
            self.rows.push(Candidate::new(estimate.distance - margin, row));
            let upper = Candidate::new(estimate.distance + margin, row);
            if self.uppers.len() < self.k {
                self.uppers.push(upper);
            } else if let Some(mut worst) = self.uppers.peek_mut().filter(|worst| upper < **worst) {
                *worst = upper;
            }
            if let Some(worst) = self.uppers.peek().filter(|_| self.uppers.len() == self.k) {
                self.limit = self.limit.min(worst.distance());
            }
        }
    }

    /// The rows that are still in the running.
    pub fn survivors(&self) -> impl Iterator<Item = u32> {
        self.rows.iter().filter(|row| row.distance() <= self.limit).map(|row| row.row())
    }
}

/// Replaces `nearest` with the `k` nearest of `rows` by their full vectors, in order.
pub(super) fn rank_exactly(
    kernel: Kernel,
    file: &IndexFile,
    query: &Query,
    rows: &[u32],
    k: usize,
    nearest: &mut Vec<Candidate>,
) {
    let (vectors, ids) = (file.vectors(), file.ids());
    let ahead = LINES_AHEAD.div_ceil(file.code_length() / 16);
    rows.iter().take(ahead).for_each(|&row| prefetch(vectors.part(row)));
    // Few rows are all but certain to be returned, and their ids are needed next.
    if rows.len() <= 4 * k {
        rows.iter().for_each(|&row| prefetch(ids.part(row)));
        file.bytes().announce(rows.iter().map(|&row| ids.part(row)));
    }
    nearest.clear();
    let mut decoded = Vec::new();
    for (at, &row) in rows.iter().enumerate() {
        if at % ANNOUNCED_ROWS == 0 {
            file.bytes().announce(rows[at..].iter().take(ANNOUNCED_ROWS).map(|&row| vectors.part(row)));
        }
        if let Some(&next) = rows.get(at + ahead) {
            prefetch(vectors.part(next));
        }
        let vector = kernel.measured_vector(&vectors, row, &mut decoded);
        nearest.push(Candidate::new(kernel.exact(&query.exact, vector), row));
    }
    let count = crate::util::candidate::select_nearest(nearest, k);
    nearest.truncate(count);
    nearest.sort_unstable();
}
