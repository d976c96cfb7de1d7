//! A stored row, read from the file as its parts are asked for.

use std::borrow::Cow;
use std::fmt;

use crate::format::{Segment, StoredVector};
use crate::kernel::Kernel;
use crate::{Error, Id, Result, Value};

/// One row of an [`Index`](crate::Index). Reading it fails only if the file is damaged.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub(crate) segment: &'a Segment,
    pub(crate) row: u32,
    vector: StoredVector<'a>,
}

impl<'a> Row<'a> {
    /// Verifies the vector, so that asking for it cannot fail.
    pub(crate) fn new(segment: &'a Segment, row: u32) -> Result<Self> {
        Ok(Self { segment, row, vector: segment.vector(row)? })
    }

    /// The row's id.
    ///
    /// # Errors
    ///
    /// [`Corrupt`](crate::ErrorKind::Corrupt) if it is damaged.
    pub fn id(&self) -> Result<Id> {
        self.segment.id(self.row)
    }

    /// The vector, as precisely as the index [stores](crate::Store) it. It is borrowed from the file if that is `f32`.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let paper = index.get("10.1/c")?.expect("a known id");
    /// assert_eq!(*paper.vector(), [3.0, 0.0]);
    /// # Ok::<(), khi::Error>(())
    /// ```
    pub fn vector(&self) -> Cow<'a, [f32]> {
        let file = &self.segment.file;
        Kernel::get().vector(file.metadata.parameters.store, &file.quantizer(), self.vector)
    }

    /// The value in the column at this place of [`Schema::columns`](crate::Schema::columns).
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if there is no such column, and
    /// [`Corrupt`](crate::ErrorKind::Corrupt) if the value is damaged.
    pub fn value(&self, column: usize) -> Result<Value<'a>> {
        match self.segment.schema.columns().len() {
            columns if column < columns => self.segment.value(column, self.row),
            columns => Err(Error::invalid(format!("there is no column {column}: the index has {columns}"))),
        }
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
}

impl fmt::Debug for Row<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Row")
            .field("id", &self.id().ok())
            .field("values", &self.values().ok())
            .finish_non_exhaustive()
    }
}
