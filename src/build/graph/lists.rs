//! The neighbour lists of the graphs being built.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use crate::util::candidate::Candidate;

/// Fills the unused slots at the end of a list. Its row is past every real one.
pub(super) const EMPTY: Candidate = Candidate(u64::MAX);

/// For each row, its edges by length. A flagged edge is a spare: the RNG rule would drop it, but there was room.
///
/// The slots are atomic only so that threads can share them. No two ever touch one list in the same step.
#[derive(Clone, Copy)]
pub(super) struct Lists<'a> {
    slots: &'a [AtomicU64],
    stride: usize,
}

impl<'a> Lists<'a> {
    pub fn new(slots: &'a [AtomicU64], stride: usize) -> Self {
        Self { slots, stride }
    }

    #[inline]
    fn slots(self, row: u32) -> &'a [AtomicU64] {
        &self.slots[row as usize * self.stride..][..self.stride]
    }

    /// Every slot of a list, the empty ones too.
    #[inline]
    pub fn padded(self, row: u32) -> impl Iterator<Item = Candidate> {
        self.slots(row).iter().map(|slot| Candidate(slot.load(Ordering::Relaxed)))
    }

    #[inline]
    pub fn edges(self, row: u32) -> impl Iterator<Item = Candidate> {
        self.padded(row).take_while(|&edge| edge != EMPTY)
    }

    #[inline]
    pub fn set(self, row: u32, edges: impl IntoIterator<Item = Candidate>) {
        for (slot, edge) in
            self.slots(row).iter().zip(edges.into_iter().fuse().chain(std::iter::repeat(EMPTY)))
        {
            slot.store(edge.0, Ordering::Relaxed);
        }
    }

    /// Gives the targets of the lists of `rows` new numbers.
    pub fn renumber(self, rows: Range<u32>, number: impl Fn(u32) -> u32 + Sync) {
        rows.into_par_iter()
            .for_each(|row| self.set(row, self.edges(row).map(|edge| edge.with_row(number(edge.row())))));
    }

    /// Adds an edge to a list of at most `degree`. If that is full, the edge takes the place of the longest
    /// spare, or else of the longest edge, which is returned.
    pub fn force(self, row: u32, edge: Candidate, degree: usize) -> Option<Candidate> {
        if self.edges(row).any(|held| held.row() == edge.row()) {
            return None;
        }
        let count = self.edges(row).count();
        let spare = self.edges(row).enumerate().filter(|(_, held)| held.is_flagged()).last();
        let place = if count < degree { count } else { spare.map_or(count - 1, |(place, _)| place) };
        Some(Candidate(self.slots(row)[place].swap(edge.0, Ordering::Relaxed)))
            .filter(|&evicted| evicted != EMPTY)
    }

    #[inline]
    pub fn prefetch(self, row: u32) {
        crate::kernel::prefetch(self.slots(row));
    }
}
