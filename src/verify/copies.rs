//! The rules of the copies: their rows ascend, and each leads to a row that is listed too.

use super::{Checked, Pass};
use crate::format::Kind;

impl Pass<'_> {
    pub(super) fn copies(&self) -> Checked {
        let (copies, mut last) = (self.file.copies(), None);
        for (at, &[row, next]) in copies.links.iter().enumerate() {
            if last.replace(row) >= Some(row)
                || row as usize >= self.file.rows()
                || copies.next(next).is_none()
            {
                let problem =
                    format!("the link of stored row {row} is out of order, or leads out of the rings");
                return Err(self.broken::<[u32; 2]>(Kind::Copies, at, problem));
            }
            self.sweep.advance(size_of::<[u32; 2]>());
        }
        Ok(())
    }
}
