//! A row with its distance, packed so that one integer comparison orders by distance, then row.

use zerocopy::{FromBytes, Immutable, IntoBytes};

/// From the high bits down: the distance, the row, and one flag whose meaning is the holder's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, FromBytes, IntoBytes, Immutable)]
pub(crate) struct Candidate(pub u64);

impl Candidate {
    #[inline]
    pub fn new(distance: f32, row: u32) -> Self {
        // Flipping these bits makes unsigned order the order of the floats.
        let bits = distance.to_bits();
        let ordered = bits ^ ((bits.cast_signed() >> 31).cast_unsigned() | 1 << 31);
        Self(u64::from(ordered) << 32 | u64::from(row << 1))
    }

    #[inline]
    pub fn distance(self) -> f32 {
        let ordered = (self.0 >> 32) as u32;
        f32::from_bits(ordered ^ ((!ordered.cast_signed() >> 31).cast_unsigned() | 1 << 31))
    }

    #[inline]
    pub fn row(self) -> u32 {
        self.0 as u32 >> 1
    }

    /// The same distance and flag for another row.
    #[inline]
    pub fn with_row(self, row: u32) -> Self {
        Self(self.0 & !u64::from(u32::MAX - 1) | u64::from(row << 1))
    }

    #[inline]
    pub fn flagged(self) -> Self {
        Self(self.0 | 1)
    }

    #[inline]
    pub fn is_flagged(self) -> bool {
        self.0 & 1 == 1
    }
}

/// Leaves the `count` nearest at the front of `candidates`, in no order, and says how many those are.
pub(crate) fn select_nearest(candidates: &mut [Candidate], count: usize) -> usize {
    if count < candidates.len() {
        candidates.select_nth_unstable(count);
    }
    count.min(candidates.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn orders_by_distance_then_row_and_keeps_both() {
        let pairs =
            [(f32::NEG_INFINITY, 9), (-2.5, 7), (0.0, 1), (0.0, 2), (1e-40, 0), (3.0, i32::MAX as u32)];
        let packed = pairs.map(|(distance, row)| Candidate::new(distance, row));
        assert!(packed.is_sorted());
        assert_eq!(packed.map(|c| (c.flagged().distance(), c.flagged().row())), pairs);
    }
}
