//! The vectors that distances are measured to, in whichever precision a file stores them.

use std::ops::Range;
use std::sync::OnceLock;

use super::{Kind, Quantizer};
use crate::{Metric, Store};

/// A view of the stored vectors as bytes. The kernels turn those into floats.
#[derive(Clone, Copy)]
pub(crate) struct Vectors<'a> {
    pub store: Store,
    /// Leads back from a code to its vector.
    pub quantizer: Quantizer<'a>,
    /// Empty unless the file [has lengths](Self::has_lengths).
    pub lengths: &'a [f32],
    pub(super) bytes: &'a [u8],
    /// Where `bytes` start in the file.
    pub(super) offset: usize,
    pub(super) row_bytes: usize,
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
    pub fn stored(&self, row: u32) -> &'a [u8] {
        &self.bytes[row as usize * self.row_bytes..][..self.row_bytes]
    }

    /// Where the [stored](Self::stored) bytes of a row lie in the file.
    #[inline]
    pub fn place(&self, row: u32) -> Range<usize> {
        let start = self.offset + row as usize * self.row_bytes;
        start..start + self.row_bytes
    }
}

/// The vectors that have been decoded for callers who borrow them for as long as the file is open.
#[derive(Default)]
pub(crate) struct DecodedVectors {
    groups: Slot<[Slot<Group>]>,
}

type Slot<T> = OnceLock<Box<T>>;
type Group = [Slot<[f32]>];

impl DecodedVectors {
    /// Rows whose slots are made together, so that a few rows of a large file take little memory.
    const GROUP_ROWS: usize = 256;

    /// The vector of `row`, which is one of `rows`. Only the first call for a row runs `decode`.
    pub fn get(&self, row: usize, rows: usize, decode: impl FnOnce() -> Box<[f32]>) -> &[f32] {
        fn slots<T: ?Sized>(count: usize) -> Box<[Slot<T>]> {
            std::iter::repeat_with(Slot::new).take(count).collect()
        }
        let groups = self.groups.get_or_init(|| slots(rows.div_ceil(Self::GROUP_ROWS)));
        let group = groups[row / Self::GROUP_ROWS].get_or_init(|| slots(Self::GROUP_ROWS));
        group[row % Self::GROUP_ROWS].get_or_init(decode)
    }
}
