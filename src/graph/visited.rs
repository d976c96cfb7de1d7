//! The rows that a walk has seen.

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
        self.log.extend_from_slice(rows);
        let (log, words, mut kept) = (&mut self.log[before..], &mut self.words[..], 0);
        for &row in rows {
            // Written whether it is new or not, since no branch could predict that.
            let word = &mut words[row as usize / 64];
            log[kept] = row;
            kept += (!*word >> (row % 64) & 1) as usize;
            *word |= 1 << (row % 64);
        }
        self.log.truncate(before + kept);
        &self.log[before..]
    }
}
