//! A pattern tested on the texts of one file.

use std::cell::RefCell;

use crate::filter::{Like, Pattern};
use crate::format::{Column, Datum, IndexFile, NULL_BUCKET, REGION_ROWS, ZONE_ROWS};
use crate::util::bits::ones;

pub(super) struct LikeCheck<'a> {
    column: Column<'a>,
    pattern: &'a Pattern,
    negated: bool,
    memory: RefCell<Memory>,
}

#[derive(Default)]
struct Memory {
    folded: String,
    /// For each fence, whether it passes, once that is known. The rows in an odd bucket all equal their fence, so a
    /// frequent text is matched once. It is empty until whole zones are tested.
    fences: Vec<Option<bool>>,
}

impl<'a> LikeCheck<'a> {
    pub fn new(like: &'a Like, file: &'a IndexFile) -> Self {
        let Like { column, pattern, negated } = like;
        Self { column: file.column(*column), pattern, negated: *negated, memory: RefCell::default() }
    }

    pub fn passes(&self, row: u32) -> bool {
        self.test(row, &mut self.memory.borrow_mut())
    }

    /// Clears the bits of the rows that fail, in the words of these zones of a region.
    #[inline(never)] // Profiles and `fuzz/reach` find it by its name.
    pub fn narrow(&self, region: usize, zones: u64, words: &mut [u64; 64]) {
        let memory = &mut *self.memory.borrow_mut();
        memory.fences.resize(self.column.fences.words.len(), None);
        for zone in ones(zones) {
            let first = region * REGION_ROWS + zone * ZONE_ROWS;
            words[zone] = ones(words[zone]).fold(0, |passing, place| {
                passing | u64::from(self.test((first + place) as u32, memory)) << place
            });
        }
    }

    #[inline]
    fn test(&self, row: u32, Memory { folded, fences }: &mut Memory) -> bool {
        let mut text_passes = || match self.column.present_datum(row) {
            Some(Datum::Text(bytes)) => {
                str::from_utf8(bytes).is_ok_and(|text| self.pattern.matches(text, folded) != self.negated)
            }
            _ => false,
        };
        let bucket = self.column.bucket(row);
        match fences.get_mut(usize::from(bucket / 2)) {
            _ if bucket == NULL_BUCKET => false,
            Some(known) if bucket % 2 == 1 => *known.get_or_insert_with(text_passes),
            _ => text_passes(),
        }
    }
}
