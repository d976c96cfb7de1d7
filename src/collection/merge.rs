//! Feeding the live rows of a segment to the builder of another.

use super::reader::Reader;
use crate::Result;
use crate::build::Build;
use crate::format::{Datum, Segment};

/// Pushes the rows in the order in which they went in, each with its id. The cache is gone on return, before
/// the builder needs the memory.
pub(super) fn push_rows(segment: &Segment, builder: &mut Build, memory: usize) -> Result<()> {
    let schema = &segment.file.metadata.schema;
    let mut reader = Reader::new(segment, memory)?;
    // The new segment would give any damage a good checksum.
    reader.check_sections()?;
    let (mut vector, mut texts) = (vec![0.0; schema.dimensions()], vec![Vec::new(); schema.columns().len()]);
    for place in 0..segment.file.rows() {
        let row = reader.row_by_input(place)?;
        if segment.is_deleted(row) {
            continue;
        }
        reader.read_vector(row, &mut vector)?;
        let mut values = Vec::with_capacity(texts.len());
        for (at, (column, text)) in schema.columns().iter().zip(&mut texts).enumerate() {
            let value = reader.datum(at, row, text)?.to_value(column.kind);
            values
                .push(value.ok_or_else(|| segment.damaged(&format!("a value of column {:?}", column.name)))?);
        }
        match (schema.id_column(), reader.datum(schema.stored_id(), row, &mut Vec::new())?) {
            (Some(_), _) => builder.push(&vector, &values)?,
            (None, Datum::Number(position)) => builder.push_at(&vector, &values, position)?,
            (None, _) => return Err(segment.damaged("an id")),
        }
    }
    Ok(())
}
