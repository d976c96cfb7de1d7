//! Moving vectors from one segment to another without rounding them again.
//!
//! A float is its own rounding, but a decoded code is not. So the segments that store only codes share one
//! quantizer, and their codes are copied.

use super::reader::Reader;
use crate::build::Build;
use crate::format::{IndexFile, Quantizer};
use crate::kernel::Kernel;
use crate::{Result, Store, Value};

/// The quantizer of a file that stores only codes.
pub(super) fn quantizer_of_codes(file: &IndexFile) -> Option<Quantizer<'_>> {
    (file.metadata.parameters.store == Store::Codes).then(|| file.quantizer())
}

/// The store and the quantizer that hold the vectors of all these files unchanged: theirs if they agree, or else `f32`.
pub(super) fn common_store<'a>(files: impl Iterator<Item = &'a IndexFile>) -> (Store, Option<Quantizer<'a>>) {
    let mut stores = files.map(|file| (file.metadata.parameters.store, quantizer_of_codes(file)));
    stores.next().filter(|first| stores.all(|other| other == *first)).unwrap_or((Store::F32, None))
}

/// Carries the vectors of one segment to one build.
pub(super) struct VectorCopier {
    /// Both have the same quantizer, and store only codes.
    keeps_codes: bool,
    stored: Vec<u8>,
    vector: Vec<f32>,
}

impl VectorCopier {
    pub fn new(from: &IndexFile, to: &Build) -> Self {
        let keeps_codes = to.quantizer().is_some() && to.quantizer() == quantizer_of_codes(from);
        Self { keeps_codes, stored: Vec::new(), vector: Vec::new() }
    }

    /// Pushes the vector of `row` with these values. `position` is its id if the schema names no id column.
    pub fn push(
        &mut self,
        reader: &mut Reader,
        row: u32,
        values: &[Value],
        position: i64,
        builder: &mut Build,
    ) -> Result<()> {
        let length = reader.read_vector(row, &mut self.stored)?;
        let vectors = reader.file().vectors();
        Kernel::get().decode(vectors.store, &vectors.quantizer, &self.stored, length, &mut self.vector);
        if self.keeps_codes {
            builder.push_code(&self.vector, (&self.stored, length.unwrap_or(0.0)), values, position)
        } else {
            builder.push_at(&self.vector, values, position)
        }
    }
}
