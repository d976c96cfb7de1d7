//! A set of numbers that threads fill side by side.

use std::sync::atomic::{AtomicU64, Ordering};

use zerocopy::FromZeros;

/// Whoever sees a bit also sees what was written before it was set.
pub(crate) struct AtomicBits(Box<[AtomicU64]>);

impl AtomicBits {
    /// The system zeroes the pages of a large set only as they are used, so this takes no time to speak of.
    pub fn new(bits: usize) -> Self {
        Self(<[AtomicU64]>::new_box_zeroed_with_elems(bits.div_ceil(64)).expect("memory for a bitmap"))
    }

    /// Bits past the end are not set.
    #[inline(always)]
    pub fn get(&self, at: usize) -> bool {
        self.0.get(at / 64).is_some_and(|word| word.load(Ordering::Acquire) >> (at % 64) & 1 == 1)
    }

    /// Says whether it was not set before.
    pub fn set(&self, at: usize) -> bool {
        self.0[at / 64].fetch_or(1 << (at % 64), Ordering::AcqRel) >> (at % 64) & 1 == 0
    }

    /// It writes only to words that have a bit, so that the pages of the others stay unused.
    pub fn clear(&self) {
        let words = self.0.iter().filter(|word| word.load(Ordering::Relaxed) != 0);
        words.for_each(|word| word.store(0, Ordering::Release));
    }
}
