//! A stored row, read from the file as its parts are asked for.

use std::fmt;

use crate::format::{Cell, Column};
use crate::segment::Segment;
use crate::{Error, Id, Result, Value, limits};

/// One row of an [`Index`](crate::Index). Reading it fails only if the file is damaged.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub(crate) segment: &'a Segment,
    pub(crate) row: u32,
}

impl<'a> Row<'a> {
    /// The row's id.
    pub fn id(&self) -> Result<Id> {
        id_of(&self.segment.file.ids(), self.row).ok_or_else(|| self.damaged("an id"))
    }

    /// The vector as it was given, rounded to 32 bits.
    pub fn vector(&self) -> &'a [f32] {
        self.segment.file.vectors().get(self.row)
    }

    /// The value in the column at this place of [`Schema::columns`](crate::Schema::columns).
    pub fn value(&self, column: usize) -> Result<Value<'a>> {
        let columns = self.segment.file.metadata.schema.columns();
        let Some(described) = columns.get(column) else {
            return Err(Error::invalid(format!(
                "there is no column {column}: the index has {}",
                columns.len()
            )));
        };
        let cell = self.segment.file.column(column).cell(self.row);
        cell.and_then(|cell| cell.to_value(described.kind))
            .ok_or_else(|| self.damaged(&format!("a value of column {:?}", described.name)))
    }

    /// The value in the column with exactly this name.
    pub fn get(&self, column: &str) -> Result<Value<'a>> {
        let place = self.segment.file.metadata.schema.position(column);
        self.value(place.ok_or_else(|| Error::invalid(format!("there is no column {column:?}")))?)
    }

    /// The value in each column of the schema.
    pub fn values(&self) -> Result<Vec<Value<'a>>> {
        (0..self.segment.file.metadata.schema.columns().len()).map(|column| self.value(column)).collect()
    }

    pub(crate) fn damaged(&self, what: &str) -> Error {
        self.segment.blame(Error::corrupt(format!("{what} is damaged; `khi-inspect verify` shows where")))
    }
}

/// The id of a row, unless it is damaged.
pub(crate) fn id_of(ids: &Column, row: u32) -> Option<Id> {
    // In a damaged file every id could span the whole text, and each hit would copy it.
    let is_overlong = |cell: &Cell| matches!(cell, Cell::Text(text) if text.len() > limits::ID_BYTES);
    match ids.present_cell(row).filter(|cell| !is_overlong(cell))?.to_value(ids.kind)? {
        Value::Int(number) => Some(Id::Int(number)),
        Value::Text(text) => Some(Id::Text(text.to_owned())),
        _ => None,
    }
}

impl fmt::Debug for Row<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Row")
            .field("id", &self.id().ok())
            .field("values", &self.values().ok())
            .finish_non_exhaustive()
    }
}
