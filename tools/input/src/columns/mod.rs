//! From a table of cells to typed columns: which columns are stored, as which types, and their values.

mod components;
mod existing;
mod ids;
mod infer;
mod lists;
mod reading;
mod selection;
mod vectors;

pub use ids::position_notice;
use khi::Value;
use lists::ListReading;
pub(crate) use reading::Reading;
pub(crate) use selection::Selection;
pub(crate) use vectors::choose_vectors;
pub use vectors::is_vector_name;

use crate::Result;
use crate::cell::Purpose;
use crate::table::{Cursor, Request, Table, Vectors};

/// A table's rows, with each cell converted to its column's type.
pub(crate) struct TypedRows {
    pub cursor: Cursor,
    readings: Vec<(Reading, Option<ListReading>)>,
}

impl TypedRows {
    /// Each of the `columns` comes with its place in the table. One that has none is all null.
    pub fn new(table: Table, vectors: Option<Vectors>, columns: Vec<(Option<usize>, Reading)>) -> Self {
        let requests = columns.iter().map(|(place, reading)| Request {
            place: *place,
            purpose: if reading.is_chosen && reading.kind == khi::ColumnType::Text {
                Purpose::Text
            } else {
                Purpose::Value
            },
        });
        let cursor = table.read(vectors, requests.collect());
        let with_list = |(_, reading)| {
            let list = ListReading::of(&reading);
            (reading, list)
        };
        Self { cursor, readings: columns.into_iter().map(with_list).collect() }
    }

    /// Moves to the next row, and reads its lists, for its values to borrow. False at the end.
    pub fn advance(&mut self) -> Result<bool> {
        if !self.cursor.advance()? {
            return Ok(false);
        }
        for (at, (reading, list)) in self.readings.iter_mut().enumerate() {
            let Some(list) = list else { continue };
            let read =
                self.cursor.cell(at).and_then(|cell| list.read(cell, reading, &self.cursor.route().options));
            read.map_err(|cause| self.cursor.blame(&reading.name, cause))?;
        }
        Ok(true)
    }

    /// The values of the cursor's row.
    pub fn values(&self) -> Result<Vec<Value<'_>>> {
        let mut values = Vec::with_capacity(self.readings.len());
        for (at, (reading, list)) in self.readings.iter().enumerate() {
            let value = match list {
                Some(list) => Ok(list.value()),
                None => {
                    self.cursor.cell(at).and_then(|cell| reading.convert(cell, &self.cursor.route().options))
                }
            };
            values.push(value.map_err(|cause| self.cursor.blame(&reading.name, cause))?);
        }
        Ok(values)
    }
}
