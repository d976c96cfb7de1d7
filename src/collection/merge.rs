//! Feeding the live rows of a segment to the builder of another.

use super::reader::Reader;
use super::vectors::VectorCopier;
use crate::Result;
use crate::build::Build;
use crate::format::Segment;

/// Pushes the rows in the order in which they went in, each with its id. The cache is gone on return, before
/// the builder needs the memory.
pub(super) fn push_rows(segment: &Segment, builder: &mut Build, memory: usize) -> Result<()> {
    let (mut reader, mut copier) = (Reader::new(segment, memory), VectorCopier::new(&segment.file, builder));
    for place in 0..segment.file.rows() {
        let row = reader.segment()?.row_by_input(place)?;
        if !segment.is_deleted(row) {
            copier.push(&reader.row(row)?, builder)?;
        }
    }
    Ok(())
}
