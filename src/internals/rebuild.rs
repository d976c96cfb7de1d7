//! Building the rows of an index again, without rounding their vectors a second time.

use crate::collection::common_store;
use crate::{Batch, Builder, Index, Store};

/// The store that holds all vectors of the index unchanged. If that is `codes`, they have to be [copied](CopyCodes).
pub fn lossless_store(index: &Index) -> Store {
    match index.segments() {
        [] => index.build_options().store,
        segments => common_store(segments.iter().map(|segment| &*segment.file)).0,
    }
}

/// What takes the rows of a build.
pub trait CopyCodes {
    /// Gives the rows the codes of the original's, whose [`lossless_store`] is `codes`. All of its rows have to follow, in
    /// their order and under its metric.
    fn copy_codes(&mut self, original: &Index);
}

impl CopyCodes for Builder {
    fn copy_codes(&mut self, original: &Index) {
        self.build.copy_codes(original.segments());
    }
}

impl CopyCodes for Batch {
    fn copy_codes(&mut self, original: &Index) {
        self.builder.copy_codes(original.segments());
    }
}
