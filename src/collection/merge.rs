//! Feeding the live rows of a segment to the builder of another.

use super::columns::RowBuffer;
use super::reader::Reader;
use super::vectors::VectorCopier;
use crate::Result;
use crate::build::Build;
use crate::format::Segment;

/// Pushes the rows in the order in which they went in, each with its id. The cache is gone on return, before
/// the builder needs the memory.
pub(super) fn push_rows(segment: &Segment, builder: &mut Build, memory: usize) -> Result<()> {
    let mut reader = Reader::new(segment, memory)?;
    // The new segment would give any damage a good checksum.
    reader.check_sections()?;
    let (mut copier, mut buffer) = (VectorCopier::new(&segment.file, builder), RowBuffer::default());
    for place in 0..segment.file.rows() {
        let row = reader.row_by_input(place)?;
        if segment.is_deleted(row) {
            continue;
        }
        let (values, position) = buffer.read(&mut reader, row)?;
        copier.push(&mut reader, row, &values, position, builder)?;
    }
    Ok(())
}
