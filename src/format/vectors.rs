//! The vectors that distances are measured to, in whichever precision a file stores them.

use super::{Kind, Quantizer};
use crate::read::Array;
use crate::{Metric, Store};

/// A view of the stored vectors as bytes. The kernels turn those into floats.
#[derive(Clone, Copy)]
pub(crate) struct Vectors<'a> {
    pub store: Store,
    /// Leads back from a code to its vector.
    pub quantizer: Quantizer<'a>,
    /// Empty unless the file [has lengths](Self::has_lengths).
    pub lengths: Array<'a, f32>,
    pub(super) bytes: Array<'a, u8>,
    pub(super) row_bytes: usize,
}

/// One row's vector as it is stored.
#[derive(Clone, Copy)]
pub(crate) struct StoredVector<'a> {
    pub bytes: &'a [u8],
    /// If the file [has lengths](Vectors::has_lengths).
    pub length: Option<f32>,
}

impl<'a> Vectors<'a> {
    /// The section that holds the vectors.
    pub fn kind(store: Store) -> Kind {
        if store == Store::Codes { Kind::Codes } else { Kind::Vectors }
    }

    /// The size of one vector in that section.
    pub fn row_bytes(store: Store, dimensions: usize) -> usize {
        match store {
            Store::F32 => 4 * dimensions,
            Store::F16 => 2 * dimensions,
            Store::Codes => Quantizer::code_length(dimensions),
        }
    }

    /// Under cosine a code stands for a direction, so a file without other vectors keeps their lengths too.
    pub fn has_lengths(store: Store, metric: Metric) -> bool {
        store == Store::Codes && metric == Metric::Cosine
    }

    /// All the bytes that the distance to a row depends on.
    #[inline]
    pub fn part(&self, row: u32) -> Array<'a, u8> {
        self.bytes.chunk(row as usize, self.row_bytes)
    }

    pub fn get(&self, row: u32) -> StoredVector<'a> {
        StoredVector { bytes: self.part(row).read(), length: self.lengths.get(row as usize).copied() }
    }
}
