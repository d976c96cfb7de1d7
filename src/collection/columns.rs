//! The columns of a collection, as its writers see them: which can still take a type, and how they grow.

use std::sync::Arc;

use super::part::Part;
use super::reader::Reader;
use crate::format::Segment;
use crate::format::collection::{Bounds, OwnedKey};
use crate::schema::Origin;
use crate::{Error, Result, Schema};

/// Every integer up to this size is a 64-bit float too.
const EXACT_INTEGERS: u64 = 1 << 53;

/// What a reader of tables has to know to change a collection's columns.
#[cfg(feature = "internals")]
#[derive(Clone, Debug, Default)]
pub struct Leeway {
    /// The columns that hold only nulls, and so can still take another type.
    pub empty: Vec<String>,
    /// Those of them that have a type only because every column needs one.
    pub untyped: Vec<String>,
}

#[cfg(feature = "internals")]
impl Leeway {
    pub(crate) fn of(manifest: &crate::format::collection::Manifest) -> Self {
        let columns = manifest.schema.columns();
        let name = |at: usize| columns[at].name.clone();
        Self {
            untyped: manifest.untyped.iter().copied().map(name).collect(),
            empty: (0..columns.len()).filter(|&at| manifest.is_empty(at)).map(name).collect(),
        }
    }
}

/// The schema that a collection of these parts has after a batch. The parts are read under it from then on.
pub(super) fn grow(parts: &mut [Part], schema: &Schema, batch: &Schema) -> Result<Arc<Schema>> {
    let is_empty = |column: usize| parts.iter().all(|part| part.entry.bounds[column].is_all_null());
    let grown = Arc::new(schema.grown(batch, is_empty)?);
    for column in (0..schema.columns().len()).filter(|&at| grown.origin(at, schema) == Origin::Integers(at)) {
        parts
            .iter()
            .try_for_each(|part| require_exact_floats(&part.segment, column, &part.entry.bounds[column]))?;
    }
    for Part { entry, segment } in parts {
        entry.bounds = Bounds::carry_over(&entry.bounds, &grown, |column| grown.origin(column, schema));
        segment.schema = Arc::clone(&grown);
    }
    Ok(grown)
}

/// The places of the columns that have these names, ascending.
pub(super) fn places(names: &[String], schema: &Schema) -> Vec<usize> {
    (0..schema.columns().len()).filter(|&at| names.contains(&schema.columns()[at].name)).collect()
}

/// Refuses to read a segment's column of integers as floats if that would change the value of a live row.
pub(super) fn require_exact_floats(segment: &Segment, column: usize, bounds: &Bounds) -> Result<()> {
    let is_small = |key: &OwnedKey| !matches!(key, OwnedKey::Number(n) if n.unsigned_abs() > EXACT_INTEGERS);
    if is_small(&bounds.low) && is_small(&bounds.high) {
        return Ok(());
    }
    let Some(own) = segment.stored_column(column) else { return Ok(()) };
    let mut reader = Reader::new(segment, 0);
    for row in (0..segment.file.rows() as u32).filter(|&row| !segment.is_deleted(row)) {
        if let OwnedKey::Number(number) = reader.key(own, row)?
            && number as f64 as i128 != number.into()
        {
            let name = &segment.schema.columns()[column].name;
            return Err(Error::invalid(format!(
                "column {name:?} cannot hold floats: that would change its value {number}"
            )));
        }
    }
    Ok(())
}
