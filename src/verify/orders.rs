//! The rules of the two orders of the rows: each lists every row once.

use super::{Checked, Pass};
use crate::format::Kind;

/// Rows that one reading of the input order keeps a bit for: 16 MiB.
const WINDOW_ROWS: usize = 1 << 27;

impl Pass<'_> {
    /// Ids that ascend strictly are unique, and then so are their rows.
    ///
    /// This reads the id column at random, so it gives no pages back: each would be mapped again for every row.
    pub(super) fn id_order(&self) -> Checked {
        let (ids, mut last) = (self.file.ids(), None);
        for (at, &row) in self.file.id_order().iter().enumerate() {
            self.names_a_row(Kind::IdOrder, at, row)?;
            let id = ids.present_datum(row).and_then(|datum| datum.key(ids.kind));
            if id <= last {
                let problem = format!("the id of stored row {row} is not above the one before it");
                return Err(self.broken::<u32>(Kind::IdOrder, at, problem));
            }
            last = id;
        }
        self.sweep.advance(size_of::<u32>() * self.file.rows() + ids.values.bytes.len() + ids.text.len());
        Ok(())
    }

    pub(super) fn input_order(&self) -> Checked {
        let rows = self.file.rows();
        for first in (0..rows).step_by(WINDOW_ROWS) {
            let mut seen = vec![0u64; (rows - first).min(WINDOW_ROWS).div_ceil(64)];
            for (at, &row) in self.file.input_order().iter().enumerate() {
                self.names_a_row(Kind::InputOrder, at, row)?;
                self.sweep.advance(size_of::<u32>());
                let word = (row as usize).checked_sub(first).and_then(|place| seen.get_mut(place / 64));
                let Some(word) = word else { continue };
                if *word >> (row % 64) & 1 == 1 {
                    return Err(self.broken::<u32>(
                        Kind::InputOrder,
                        at,
                        format!("stored row {row} is listed twice"),
                    ));
                }
                *word |= 1 << (row % 64);
            }
        }
        Ok(())
    }

    fn names_a_row(&self, order: Kind, at: usize, row: u32) -> Checked {
        if row as usize >= self.file.rows() {
            return Err(self.broken::<u32>(order, at, format!("there is no stored row {row}")));
        }
        Ok(())
    }
}
