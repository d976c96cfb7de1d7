//! Finding the rows of an update, and feeding them with their new values to the builder of a segment.

use super::part::Part;
use super::reader::Reader;
use super::vectors::VectorCopier;
use crate::build::Build;
use crate::format::collection::{Bounds, OwnedKey};
use crate::{Result, Value};

pub(crate) struct Rewriter {
    /// For each segment, the bounds of its ids and the means to read it.
    segments: Vec<(Bounds, Reader, VectorCopier)>,
}

impl Rewriter {
    /// Its caches hold at most `memory` bytes.
    pub(super) fn new(parts: &[Part], builder: &Build, memory: usize) -> Result<Self> {
        let open = |part: &Part| {
            let reader = Reader::new(&part.segment, memory / parts.len());
            (part.id_bounds().clone(), reader, VectorCopier::new(&part.segment.file, builder))
        };
        Ok(Self { segments: parts.iter().map(open).collect() })
    }

    /// Pushes the live row with this id, with `changes` in the columns at their places. Says whether there is one.
    pub fn push(&mut self, id: &OwnedKey, changes: &[(usize, Value)], builder: &mut Build) -> Result<bool> {
        for (_, reader, copier) in self.segments.iter_mut().filter(|(ids, ..)| ids.covers(id)) {
            if let Some(row) = reader.find(id)? {
                let mut row = reader.row(row)?;
                changes.iter().for_each(|&(column, value)| row.values[column] = value);
                return copier.push(&row, builder).map(|()| true);
            }
        }
        Ok(false)
    }
}
