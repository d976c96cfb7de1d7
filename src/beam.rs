//! The state of a best-first graph walk, shared by the build and the search.

use crate::candidate::Candidate;
use crate::kernel::Estimate;

/// The nearest rows seen so far, nearest first. A flagged one has been expanded.
///
/// One sorted array stands for the paper's two heaps: at these sizes, shifting beats sifting.
#[derive(Default)]
pub(crate) struct Beam {
    rows: Vec<Candidate>,
    capacity: usize,
    /// Every row before this one has been expanded.
    cursor: usize,
}

impl Beam {
    pub fn reset(&mut self, capacity: usize) {
        self.rows.clear();
        self.capacity = capacity;
        self.cursor = 0;
    }

    pub fn rows(&self) -> &[Candidate] {
        &self.rows
    }

    pub fn is_full(&self) -> bool {
        self.rows.len() == self.capacity
    }

    /// Takes in those of `rows` that are near enough.
    #[inline]
    pub fn offer(&mut self, rows: &[u32], estimates: &[Estimate]) {
        let mut threshold = self.threshold();
        for (&row, estimate) in rows.iter().zip(estimates) {
            if estimate.distance < threshold {
                self.insert(Candidate::new(estimate.distance, row));
                threshold = self.threshold();
            }
        }
    }

    #[inline]
    fn threshold(&self) -> f32 {
        self.rows.get(self.capacity - 1).map_or(f32::INFINITY, |worst| worst.distance())
    }

    #[inline]
    fn insert(&mut self, candidate: Candidate) {
        self.rows.truncate(self.capacity - 1);
        let rank = self.rows.partition_point(|&held| held < candidate);
        self.rows.insert(rank, candidate);
        self.cursor = self.cursor.min(rank);
    }

    /// The nearest row not yet expanded, with its rank.
    #[inline]
    pub fn peek(&mut self) -> Option<(usize, Candidate)> {
        while self.rows.get(self.cursor)?.is_flagged() {
            self.cursor += 1;
        }
        Some((self.cursor, self.rows[self.cursor]))
    }

    /// Marks the nearest row not yet expanded, and returns it.
    #[inline]
    pub fn expand(&mut self) -> Option<u32> {
        let (rank, candidate) = self.peek()?;
        self.rows[rank] = candidate.flagged();
        Some(candidate.row())
    }
}

/// The rows that a walk has seen. Clearing costs as much as the walk did, whatever the number of rows.
#[derive(Default)]
pub(crate) struct Visited {
    words: Vec<u64>,
    log: Vec<u32>,
}

impl Visited {
    pub fn reset(&mut self, rows: usize) {
        for row in self.log.drain(..) {
            self.words[row as usize / 64] = 0;
        }
        if self.words.len() < rows.div_ceil(64) {
            self.words = vec![0; rows.div_ceil(64)];
        }
    }

    /// Marks `rows`, and returns those that were not marked before.
    #[inline]
    pub fn admit(&mut self, rows: &[u32]) -> &[u32] {
        let before = self.log.len();
        self.log.extend_from_slice(rows);
        let fresh = &mut self.log[before..];
        let mut count = 0;
        for &row in rows {
            // No branch on the bit: half of the rows are fresh, and none can be predicted.
            let word = &mut self.words[row as usize / 64];
            fresh[count] = row;
            count += (!*word >> (row % 64) & 1) as usize;
            *word |= 1 << (row % 64);
        }
        self.log.truncate(before + count);
        &self.log[before..]
    }
}
