//! Integers in as few bytes each as their range needs.

use crate::read::Array;

/// How the integers of one section are stored: each is `base + step × n`, for an unsigned `n` of `width` bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Packing {
    /// From 1 to 8.
    pub width: usize,
    pub base: i64,
    pub step: u64,
}

impl Packing {
    /// Each integer as it is. Version 1 has no other.
    pub const PLAIN: Self = Self { width: 8, base: 0, step: 1 };

    /// The narrowest for integers from `low` to `high` that differ by multiples of `step`.
    pub fn narrowest(low: i64, high: i64, step: u64) -> Self {
        let step = step.max(1);
        match (high.abs_diff(low) / step).checked_ilog(256).unwrap_or(0) as usize + 1 {
            8 => Self::PLAIN,
            width => Self { width, base: low, step },
        }
    }

    /// Appends an integer that this packing was chosen for.
    pub fn put(self, integer: i64, bytes: &mut Vec<u8>) {
        let packed = integer.wrapping_sub(self.base).cast_unsigned() / self.step;
        bytes.extend_from_slice(&packed.to_le_bytes()[..self.width]);
    }

    /// The integer in the low `width` bytes of a word.
    #[inline]
    fn unpack(self, word: [u8; 8]) -> i64 {
        let packed = u64::from_le_bytes(word) & u64::MAX >> (64 - 8 * self.width);
        self.base.wrapping_add_unsigned(packed.wrapping_mul(self.step))
    }
}

/// A view of a section of packed integers.
#[derive(Clone, Copy)]
pub(crate) struct Packed<'a> {
    pub packing: Packing,
    pub bytes: Array<'a, u8>,
}

impl<'a> Packed<'a> {
    pub fn len(&self) -> usize {
        self.bytes.len() / self.packing.width
    }

    /// What reading integer number `at` and the one before it touches. It is empty if there is no such integer.
    #[inline]
    pub fn part(&self, at: usize) -> Array<'a, u8> {
        let start = at.saturating_mul(self.packing.width);
        let end = self.bytes.len().min(start.saturating_add(size_of::<u64>()));
        self.bytes.try_part(start.saturating_sub(self.packing.width)..end).unwrap_or_default()
    }

    #[inline]
    pub fn get(&self, at: usize) -> Option<i64> {
        // One load serves any width, but for the last few integers.
        let start = at.checked_mul(self.packing.width)?;
        let word = match self.bytes.try_part(start..start.checked_add(size_of::<u64>())?) {
            Some(word) => *word.read().first_chunk()?,
            None => self.padded(start)?,
        };
        Some(self.packing.unpack(word))
    }

    #[cold]
    fn padded(&self, start: usize) -> Option<[u8; 8]> {
        let (mut word, width) = ([0; 8], self.packing.width);
        word[..width].copy_from_slice(self.bytes.try_part(start..start + width)?.read());
        Some(word)
    }

    /// Piece number `at` of `text`, where the integers say at which offset each piece ends.
    #[inline]
    pub fn piece<'t>(&self, text: Array<'t, u8>, at: usize) -> Option<Array<'t, u8>> {
        let start = at.checked_sub(1).map_or(Some(0), |before| self.get(before))?;
        text.try_part(usize::try_from(start).ok()?..usize::try_from(self.get(at)?).ok()?)
    }
}

#[cfg(test)]
mod tests {
    use super::{Packed, Packing};

    #[test]
    fn each_range_gets_the_least_width_and_comes_back_whole() {
        let at_each_edge = (1..8).flat_map(|width| {
            let end = 1 << (8 * width);
            [(-5, end - 6, 1, width), (-5, end - 5, 1, width + 1)]
        });
        let others = [(7, 7, 0, 1), (i64::MIN, i64::MAX, 1, 8), (i64::MIN, i64::MAX, u64::MAX / 255, 1)];
        for (low, high, step, width) in at_each_edge.chain(others) {
            let (packing, mut bytes) = (Packing::narrowest(low, high, step), Vec::new());
            let integers = [high, low, low.wrapping_add_unsigned(step)].repeat(4);
            integers.iter().for_each(|&integer| packing.put(integer, &mut bytes));
            let packed = Packed { packing, bytes: bytes[..].into() };
            assert_eq!((packing.width, packed.len()), (width, 12));
            assert_eq!((0..).map_while(|at| packed.get(at)).collect::<Vec<_>>(), integers);
        }
    }
}
