//! The rows that share their vector with others. The rows of each vector form a ring.

use super::column::binary_search;
use crate::read::Array;

#[derive(Clone, Copy)]
pub(crate) struct Copies<'a> {
    /// Each such row with the next of its ring, ascending.
    pub links: Array<'a, [u32; 2]>,
    pub(super) rows: usize,
}

impl Copies<'_> {
    pub fn is_empty(self) -> bool {
        self.links.is_empty()
    }

    /// Another row with the same vector, if there is one. In a forged file, the ring need not lead back.
    pub fn next(self, row: u32) -> Option<u32> {
        let at = binary_search(self.links.len(), |at| self.links.at(at)[0].cmp(&row)).ok()?;
        Some(self.links.at(at)[1]).filter(|&next| (next as usize) < self.rows)
    }
}
