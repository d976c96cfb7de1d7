//! Moving vectors from one segment to another without rounding them again.
//!
//! A float is its own rounding, but a decoded code is not. So the segments that store only codes share one
//! quantizer wherever it suits their rows, and their codes are copied.

use super::reader::StoredRow;
use crate::build::Build;
use crate::format::{IndexFile, Quantizer, StoredVector};
use crate::kernel::Kernel;
use crate::{Result, Store};

/// The quantizer of a file that stores only codes.
pub(super) fn quantizer_of_codes(file: &IndexFile) -> Option<Quantizer<'_>> {
    (file.metadata.parameters.store == Store::Codes).then(|| file.quantizer())
}

/// The store and the quantizer that hold the vectors of all these files unchanged: theirs if they agree, or else `f32`.
pub(crate) fn common_store<'a>(files: impl Iterator<Item = &'a IndexFile>) -> (Store, Option<Quantizer<'a>>) {
    let mut stores = files.map(|file| (file.metadata.parameters.store, quantizer_of_codes(file)));
    stores.next().filter(|first| stores.all(|other| other == *first)).unwrap_or((Store::F32, None))
}

/// Carries the vectors of one segment to one build.
pub(super) struct VectorCopier {
    /// Both have the same quantizer, and store only codes.
    keeps_codes: bool,
    vector: Vec<f32>,
}

impl VectorCopier {
    pub fn new(from: &IndexFile, to: &Build) -> Self {
        let keeps_codes = to.quantizer().is_some() && to.quantizer() == quantizer_of_codes(from);
        Self { keeps_codes, vector: Vec::new() }
    }

    pub fn push(&mut self, row: &StoredRow, builder: &mut Build) -> Result<()> {
        let StoredRow { segment, ref values, position, vector: StoredVector { bytes, length } } = *row;
        let (store, quantizer) = (segment.file.metadata.parameters.store, segment.file.quantizer());
        Kernel::get().decode(store, &quantizer, bytes, length, &mut self.vector);
        if self.keeps_codes {
            builder.push_code(&self.vector, (bytes, length.unwrap_or(0.0)), values, position)
        } else {
            builder.push_at(&self.vector, values, position)
        }
    }
}
