//! A stored row, read from the file as its parts are asked for.

use std::fmt;

use crate::format::Segment;
use crate::{Error, Id, Result, Value};

/// One row of an [`Index`](crate::Index). Reading it fails only if the file is damaged.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub(crate) segment: &'a Segment,
    pub(crate) row: u32,
}

impl<'a> Row<'a> {
    /// The row's id.
    ///
    /// # Errors
    ///
    /// [`Corrupt`](crate::ErrorKind::Corrupt) if it is damaged.
    pub fn id(&self) -> Result<Id> {
        self.segment.id(self.row)
    }

    /// The vector as it was given, rounded to 32 bits.
    pub fn vector(&self) -> &'a [f32] {
        self.segment.file.vectors().get(self.row)
    }

    /// The value in the column at this place of [`Schema::columns`](crate::Schema::columns).
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if there is no such column, and
    /// [`Corrupt`](crate::ErrorKind::Corrupt) if the value is damaged.
    pub fn value(&self, column: usize) -> Result<Value<'a>> {
        let columns = self.segment.file.metadata.schema.columns();
        let Some(described) = columns.get(column) else {
            return Err(Error::invalid(format!(
                "there is no column {column}: the index has {}",
                columns.len()
            )));
        };
        let datum = self.segment.file.column(column).datum(self.row);
        datum
            .and_then(|datum| datum.to_value(described.kind))
            .ok_or_else(|| self.segment.damaged(&format!("a value of column {:?}", described.name)))
    }

    /// The value in the column with exactly this name.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let paper = index.get("10.1/b")?.expect("a known id");
    /// assert_eq!(paper.get("year")?, khi::Value::Int(2021));
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`value`](Self::value).
    pub fn get(&self, column: &str) -> Result<Value<'a>> {
        let place = self.segment.file.metadata.schema.position(column);
        self.value(place.ok_or_else(|| Error::invalid(format!("there is no column {column:?}")))?)
    }

    /// The value in each column of the schema.
    ///
    /// # Errors
    ///
    /// [`Corrupt`](crate::ErrorKind::Corrupt) if one is damaged.
    pub fn values(&self) -> Result<Vec<Value<'a>>> {
        (0..self.segment.file.metadata.schema.columns().len()).map(|column| self.value(column)).collect()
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
