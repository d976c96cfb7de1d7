//! The codes of an index whose rows are built again. They are copied, since a decoded code is not its own rounding.

use std::collections::VecDeque;

use crate::Result;
use crate::format::{Segment, StoredVector};
use crate::util::bits::is_set;

/// By default there are none.
#[derive(Default)]
pub(super) struct OriginalCodes {
    /// Those that have rows to come.
    pub segments: VecDeque<Segment>,
    /// The next place in the input order of the first.
    place: usize,
}

impl OriginalCodes {
    /// The code of the next live row, and its length.
    pub fn next(&mut self) -> Result<Option<(Vec<u8>, f32)>> {
        while let Some(segment @ Segment { file, deleted, .. }) = self.segments.front() {
            let Some(row) = file.read(|| file.input_order().get(self.place).copied())? else {
                self.segments.pop_front();
                self.place = 0;
                continue;
            };
            self.place += 1;
            if (row as usize) < file.rows() && !is_set(deleted, row as usize) {
                let StoredVector { bytes, length } = segment.vector(row)?;
                return Ok(Some((bytes.to_vec(), length.unwrap_or(0.0))));
            }
        }
        Ok(None)
    }
}
