//! The state of a greedy search: the paper's `R̂`, `C_q` and `visited`.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// An object with its distance, ordered by distance and then by object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Near(u64);

impl Near {
    /// The bits of a float that is not negative order as the float does.
    pub fn new(object: u32, distance: f32) -> Self {
        Self(u64::from(distance.to_bits()) << 32 | u64::from(object))
    }

    pub fn object(self) -> u32 {
        self.0 as u32
    }

    pub fn distance(self) -> f32 {
        f32::from_bits((self.0 >> 32) as u32)
    }
}

pub struct Beam {
    ef: usize,
    results: BinaryHeap<Near>,
    candidates: BinaryHeap<Reverse<Near>>,
}

impl Beam {
    pub fn new(ef: usize) -> Self {
        Self { ef, results: BinaryHeap::with_capacity(ef + 1), candidates: BinaryHeap::with_capacity(4 * ef) }
    }

    /// Adds to both queues. An object that `R̂` would drop at once could never be expanded, so it is left out.
    pub fn push(&mut self, near: Near) {
        if self.admits(near) {
            self.candidates.push(Reverse(near));
            self.results.push(near);
            if self.results.len() > self.ef {
                self.results.pop();
            }
        }
    }

    /// Adds an object that may be expanded but not returned.
    pub fn pass_through(&mut self, near: Near) {
        if self.admits(near) {
            self.candidates.push(Reverse(near));
        }
    }

    /// The closest candidate, or `None` when the search is over.
    pub fn next_hop(&mut self) -> Option<u32> {
        let Reverse(closest) = self.candidates.pop()?;
        self.admits(closest).then_some(closest.object())
    }

    /// The distance of the farthest object in `R̂`.
    pub fn threshold(&self) -> Option<f32> {
        self.results.peek().map(|farthest| farthest.distance())
    }

    pub fn closest(self, k: usize) -> Vec<Near> {
        let mut results = self.results.into_vec();
        results.sort_unstable();
        results.truncate(k);
        results
    }

    fn admits(&self, near: Near) -> bool {
        self.results.len() < self.ef || self.results.peek().is_some_and(|&farthest| near <= farthest)
    }
}

/// A set of small numbers that is nearly always emptied in constant time.
pub struct Visited {
    marks: Vec<u16>,
    current: u16,
}

impl Visited {
    pub fn new(len: usize) -> Self {
        Self { marks: vec![0; len], current: 1 }
    }

    pub fn clear(&mut self) {
        if self.current == u16::MAX {
            self.marks.fill(0);
            self.current = 0;
        }
        self.current += 1;
    }

    pub fn contains(&self, at: u32) -> bool {
        self.marks[at as usize] == self.current
    }

    /// Whether `at` is new.
    pub fn insert(&mut self, at: u32) -> bool {
        std::mem::replace(&mut self.marks[at as usize], self.current) != self.current
    }
}
