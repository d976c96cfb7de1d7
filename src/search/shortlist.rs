//! Byte codes narrow the rows that a walk or a scan has found to the few whose vectors are read.

use std::collections::BinaryHeap;

use super::query::Query;
use crate::format::Codes;
use crate::kernel::{Estimate, Kernel};
use crate::util::candidate::Candidate;

/// The rows that may be among the `k` nearest, given the margins of their codes.
#[derive(Default)]
pub(super) struct Shortlist {
    pub k: usize,
    /// Each with the least distance that its code allows.
    rows: Vec<Candidate>,
    /// The `k` lowest upper bounds.
    uppers: BinaryHeap<Candidate>,
    /// The estimate beyond which no row can be among the nearest.
    pub limit: f32,
    estimates: Vec<Estimate>,
    pub distances: u64,
}

impl Shortlist {
    pub fn reset(&mut self, k: usize, limit: f32) {
        self.rows.clear();
        self.uppers.clear();
        (self.k, self.limit, self.distances) = (k, limit, 0);
    }

    /// Up to `k` rows.
    pub fn best(&self) -> impl Iterator<Item = u32> + Clone {
        self.uppers.iter().map(|row| row.row())
    }

    /// That of the best rows, once there are `k`.
    pub fn mean_rank(&self, rank: impl Fn(u32) -> usize) -> Option<f32> {
        (self.uppers.len() == self.k).then(|| self.best().map(rank).sum::<usize>() as f32 / self.k as f32)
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
