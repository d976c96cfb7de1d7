//! A stored row, read from the file as its parts are asked for.

use std::borrow::Cow;
use std::fmt;

use crate::format::{Datum, Key, Segment};
use crate::kernel::Kernel;
use crate::schema::Origin;
use crate::util::cast;
use crate::{Error, Id, Result, Store, Value};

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

    /// The vector, as precisely as the index [stores](Store) it.
    ///
    /// Unless that is `f32`, the decoded vector stays in memory until the index is closed. To read many rows, use
    /// [`read_vector`](Self::read_vector).
    pub fn vector(&self) -> &'a [f32] {
        let file = &self.segment.file;
        match file.metadata.parameters.store {
            Store::F32 => cast(file.vectors().stored(self.row)),
            _ => file.decoded.get(self.row as usize, file.rows(), || (*self.read_vector()).into()),
        }
    }

    /// The same values as [`vector`](Self::vector), of which the index keeps no copy.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let paper = index.get("10.1/c")?.expect("a known id");
    /// assert_eq!(*paper.read_vector(), [3.0, 0.0]);
    /// # Ok::<(), khi::Error>(())
    /// ```
    pub fn read_vector(&self) -> Cow<'a, [f32]> {
        Kernel::get().vector(&self.segment.file.vectors(), self.row)
    }

    /// The value in the column at this place of [`Schema::columns`](crate::Schema::columns).
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if there is no such column, and
    /// [`Corrupt`](crate::ErrorKind::Corrupt) if the value is damaged.
    pub fn value(&self, column: usize) -> Result<Value<'a>> {
        let columns = self.segment.schema.columns();
        let Some(described) = columns.get(column) else {
            return Err(Error::invalid(format!(
                "there is no column {column}: the index has {}",
                columns.len()
            )));
        };
        let datum = |own: usize| self.segment.file.column(own).datum(self.row);
        let value = match self.segment.origin(column) {
            Origin::Same(own) => datum(own).and_then(|datum| datum.to_value(described.kind)),
            Origin::Integers(own) => datum(own).map(Datum::widened),
            Origin::Nulls => Some(Value::Null),
        };
        value.ok_or_else(|| self.segment.damaged(&format!("a value of column {:?}", described.name)))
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
        let place = self.segment.schema.position(column);
        self.value(place.ok_or_else(|| Error::invalid(format!("there is no column {column:?}")))?)
    }

    /// The value in each column of the schema.
    ///
    /// # Errors
    ///
    /// [`Corrupt`](crate::ErrorKind::Corrupt) if one is damaged.
    pub fn values(&self) -> Result<Vec<Value<'a>>> {
        (0..self.segment.schema.columns().len()).map(|column| self.value(column)).collect()
    }

    /// The value in a column as it is compared. A null has no key.
    pub(crate) fn key(&self, column: usize) -> Result<Option<Key<'a>>> {
        let (value, kind) = (self.value(column)?, self.segment.schema.columns()[column].kind);
        Ok(Datum::from_value(value, kind).and_then(|datum| datum.key(kind)))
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
