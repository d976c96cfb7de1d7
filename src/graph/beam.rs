//! The beam: the nearest rows that a walk has found so far.

use crate::kernel::Estimate;
use crate::util::bits::ones;
use crate::util::candidate::Candidate;

/// The nearest rows seen so far, nearest first. A flagged one has been expanded.
///
/// One sorted array stands for the paper's two heaps: at these sizes, shifting beats sifting.
#[derive(Default)]
pub(crate) struct Beam {
    rows: Vec<Candidate>,
    size: BeamSize,
    /// Every row before this one has been expanded.
    cursor: usize,
}

/// How many rows a beam holds: `least`, and up to `most` while they are within `slack` of the `k`-th nearest.
#[derive(Clone, Copy, Default)]
pub(crate) struct BeamSize {
    pub least: usize,
    pub most: usize,
    pub k: usize,
    /// A share of the `k`-th distance: 0.2 keeps the rows within 1.2 times that.
    pub slack: f32,
}

impl BeamSize {
    pub fn fixed(rows: usize) -> Self {
        Self { least: rows, most: rows, k: rows, slack: 0.0 }
    }
}

/// Where a walk ends early: at a row that has `rank` or more before it in the beam, and lies beyond `distance`.
#[derive(Clone, Copy)]
pub(crate) struct EarlyStop {
    pub rank: usize,
    pub distance: f32,
}

impl Beam {
    pub fn reset(&mut self, size: BeamSize) {
        self.rows.clear();
        (self.size, self.cursor) = (size, 0);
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
        self.rows.truncate(self.size.most);
        while self.rows.len() > self.size.least
            && self.rows.pop_if(|last| last.distance() >= threshold).is_some()
        {}
    }

    #[inline]
    fn threshold(&self) -> f32 {
        let BeamSize { least, most, k, slack } = self.size;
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

    /// As [`expand`](Self::expand), unless that row is where `stop` ends the walk.
    #[inline]
    pub fn expand_within(&mut self, stop: EarlyStop) -> Option<u32> {
        self.peek()?;
        let is_past = self.cursor >= stop.rank && self.rows[self.cursor].distance() > stop.distance;
        if is_past { None } else { self.expand() }
    }
}
