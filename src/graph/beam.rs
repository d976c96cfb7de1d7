//! The beam: the nearest rows that a walk has found so far.

use crate::kernel::Estimate;
use crate::util::bits::ones;
use crate::util::candidate::{Candidate, select_nearest};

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

/// Where a walk ends although its beam has rows left to expand.
#[derive(Clone, Copy)]
pub(crate) struct EarlyStop {
    /// Once this many of the nearest are expanded.
    pub all: usize,
    /// Once this many are, if the next lies beyond `distance`.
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

    /// Makes a beam of fixed size longer, and fills it up from `met`: every row that it has been offered.
    pub fn grow(&mut self, rows: usize, met: &mut [Candidate]) {
        let held = self.rows.len();
        if rows > self.size.most {
            self.size = BeamSize::fixed(rows);
            let count = select_nearest(met, rows);
            met[..count].sort_unstable();
            // By distance alone, since rows that tie with the last may have been taken in any order.
            let last = self.rows.last().map_or(f32::NEG_INFINITY, |row| row.distance());
            self.rows.extend(met[..count].iter().filter(|row| row.distance() > last).take(rows - held));
        }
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

    /// The distance that a row has to beat to get in.
    #[inline]
    pub fn threshold(&self) -> f32 {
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

    /// The rows not yet expanded, nearest first.
    pub fn upcoming(&self) -> impl Iterator<Item = u32> {
        self.rows[self.cursor.min(self.rows.len())..]
            .iter()
            .filter(|row| !row.is_flagged())
            .map(|row| row.row())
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
        if is_past || self.cursor >= stop.all { None } else { self.expand() }
    }
}
