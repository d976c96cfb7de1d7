//! The rows that a walk has seen.

use crate::util::bits::{extend_with_passing, is_set};

/// Clearing it costs as much as the walk did, whatever the number of rows.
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
