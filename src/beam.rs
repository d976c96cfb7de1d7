//! The state of a best-first graph walk, shared by the build and the search.

use crate::bits::{extend_with_passing, is_set, ones};
use crate::candidate::Candidate;
use crate::kernel::Estimate;

/// The nearest rows seen so far, nearest first. A flagged one has been expanded.
///
/// One sorted array stands for the paper's two heaps: at these sizes, shifting beats sifting.
#[derive(Default)]
pub(crate) struct Beam {
    rows: Vec<Candidate>,
    width: Width,
    /// Every row before this one has been expanded.
    cursor: usize,
}

/// How many rows a beam holds: `least`, and up to `most` while they are within `slack` of the `k`-th nearest.
#[derive(Clone, Copy, Default)]
pub(crate) struct Width {
    pub least: usize,
    pub most: usize,
    pub k: usize,
    /// A share of the distance.
    pub slack: f32,
}

impl Width {
    pub fn fixed(rows: usize) -> Self {
        Self { least: rows, most: rows, k: rows, slack: 0.0 }
    }
}

/// Where a walk ends early: at a row that has `rank` or more before it in the beam, and lies beyond `distance`.
#[derive(Clone, Copy)]
pub(crate) struct Horizon {
    pub rank: usize,
    pub distance: f32,
}

impl Beam {
    pub fn reset(&mut self, width: Width) {
        self.rows.clear();
        (self.width, self.cursor) = (width, 0);
    }

    pub fn rows(&self) -> &[Candidate] {
        &self.rows
    }

    /// Takes in those of `rows` that are near enough.
    #[inline]
    pub fn offer(&mut self, rows: &[u32], estimates: &[Estimate]) {
        let mut threshold = self.threshold();
        for (rows, estimates) in rows.chunks(64).zip(estimates.chunks(64)) {
            let near =
                estimates.iter().rev().fold(0, |word, to| word << 1 | u64::from(to.distance < threshold));
            ones(near).for_each(|at| self.insert(Candidate::new(estimates[at].distance, rows[at])));
            threshold = self.threshold();
        }
        self.rows.truncate(self.width.most);
        while self.rows.len() > self.width.least
            && self.rows.pop_if(|last| last.distance() >= threshold).is_some()
        {}
    }

    #[inline]
    fn threshold(&self) -> f32 {
        let Width { least, most, k, slack } = self.width;
        let distance = |rank: usize| self.rows.get(rank - 1).map_or(f32::INFINITY, |row| row.distance());
        distance(least).max(distance(k) + slack * distance(k).abs()).min(distance(most))
    }

    #[inline]
    fn insert(&mut self, candidate: Candidate) {
        let mut rank = self.rows.len();
        self.rows.push(candidate);
        let rows = &mut self.rows[..];
        while rank > 0 && rows[rank - 1] > candidate {
            rows[rank] = rows[rank - 1];
            rank -= 1;
        }
        rows[rank] = candidate;
        self.cursor = self.cursor.min(rank);
    }

    /// The nearest row not yet expanded.
    #[inline]
    pub fn peek(&mut self) -> Option<u32> {
        while self.rows.get(self.cursor)?.is_flagged() {
            self.cursor += 1;
        }
        Some(self.rows[self.cursor].row())
    }

    /// Marks the nearest row not yet expanded, and returns it.
    #[inline]
    pub fn expand(&mut self) -> Option<u32> {
        let row = self.peek()?;
        self.rows[self.cursor] = self.rows[self.cursor].flagged();
        Some(row)
    }

    /// As [`expand`](Self::expand), unless that row is past the horizon.
    #[inline]
    pub fn expand_within(&mut self, horizon: Horizon) -> Option<u32> {
        self.peek()?;
        let is_past = self.cursor >= horizon.rank && self.rows[self.cursor].distance() > horizon.distance;
        if is_past { None } else { self.expand() }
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
        extend_with_passing(&mut self.log, rows, |row| !is_set(&self.words, row as usize));
        // A row may be there twice, from two levels.
        let mut kept = before;
        for at in before..self.log.len() {
            let row = self.log[at];
            let word = &mut self.words[row as usize / 64];
            self.log[kept] = row;
            kept += (!*word >> (row % 64) & 1) as usize;
            *word |= 1 << (row % 64);
        }
        self.log.truncate(kept);
        &self.log[before..]
    }
}
