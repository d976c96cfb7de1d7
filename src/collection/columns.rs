//! The columns of a collection, as its writers see them: which can still take a type, and reading a segment's rows
//! under the columns of today.

use std::sync::Arc;

use super::part::Part;
use super::reader::Reader;
use crate::format::collection::{Bounds, OwnedKey};
use crate::format::{Datum, Segment};
use crate::schema::Origin;
use crate::{Error, Result, Schema, Value};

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
    /// Earlier batches had their lists and objects left out, so later ones do unless the user names them.
    pub is_flat: bool,
}

#[cfg(feature = "internals")]
impl Leeway {
    pub(crate) fn of(manifest: &crate::format::collection::Manifest) -> Self {
        let columns = manifest.schema.columns();
        let name = |at: usize| columns[at].name.clone();
        Self {
            is_flat: manifest.is_flat,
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
        entry.bounds = Bounds::carry_over(&entry.bounds, schema, &grown);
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
    let mut reader = Reader::new(segment, 0)?;
    for row in (0..segment.file.rows() as u32).filter(|&row| !segment.is_deleted(row)) {
        if let OwnedKey::Number(number) = reader.key(column, row)?
            && number as f64 as i128 != number.into()
        {
            let name = &segment.file.metadata.schema.columns()[column].name;
            return Err(Error::invalid(format!(
                "column {name:?} cannot hold floats: that would change its value {number}"
            )));
        }
    }
    Ok(())
}

/// Reads the values of rows, and holds their texts.
#[derive(Default)]
pub(super) struct RowBuffer(Vec<Vec<u8>>);

impl RowBuffer {
    /// A row's value in each column of its collection, and its position if that has no id column.
    pub fn read(&mut self, reader: &mut Reader, row: u32) -> Result<(Vec<Value<'_>>, i64)> {
        let schema = Arc::clone(&reader.segment().schema);
        self.0.resize(schema.columns().len(), Vec::new());
        let mut values = Vec::with_capacity(self.0.len());
        for (at, (column, text)) in schema.columns().iter().zip(&mut self.0).enumerate() {
            let value = match reader.segment().origin(at) {
                Origin::Same(own) => reader.datum(own, row, text)?.to_value(column.kind),
                Origin::Integers(own) => Some(reader.datum(own, row, text)?.widened()),
                Origin::Nulls => Some(Value::Null),
            };
            values.push(
                value.ok_or_else(|| {
                    reader.segment().damaged(&format!("a value of column {:?}", column.name))
                })?,
            );
        }
        if schema.id_column().is_some() {
            return Ok((values, 0));
        }
        match reader.datum(reader.file().metadata.schema.stored_id(), row, &mut Vec::new())? {
            Datum::Number(position) => Ok((values, position)),
            _ => Err(reader.segment().damaged("an id")),
        }
    }
}
