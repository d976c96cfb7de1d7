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
    size: usize,
    /// Every row before this one has been expanded.
    cursor: usize,
}

impl Beam {
    pub fn reset(&mut self, size: usize) {
        self.rows.clear();
        (self.size, self.cursor) = (size, 0);
    }

    pub fn rows(&self) -> &[Candidate] {
        &self.rows
    }

    /// Takes in those of `rows` that are among the nearest.
    #[inline]
    pub fn offer(&mut self, rows: &[u32], estimates: &[Estimate]) {
        for (rows, estimates) in rows.chunks(64).zip(estimates.chunks(64)) {
            let limit = self.rows.get(self.size - 1).map_or(f32::INFINITY, |last| last.distance());
            ones(nearer(estimates, limit))
                .for_each(|at| self.insert(Candidate::new(estimates[at].distance, rows[at])));
        }
        self.rows.truncate(self.size);
    }

    /// Drops the rows beyond `limit`, and those that it has no room for.
    #[inline]
    pub fn cut(&mut self, limit: f32) {
        self.rows.truncate(self.size);
        while self.rows.pop_if(|last| last.distance() > limit).is_some() {}
    }

    /// It may be too long afterwards, until the next [`cut`](Self::cut).
    #[inline]
    pub fn insert(&mut self, candidate: Candidate) {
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
}

/// A bit for each of up to 64 estimates, set if it is below `limit`.
#[inline(always)]
pub(crate) fn nearer(estimates: &[Estimate], limit: f32) -> u64 {
    estimates.iter().rfold(0, |word, to| word << 1 | u64::from(to.distance < limit))
}
