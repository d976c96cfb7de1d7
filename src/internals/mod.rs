//! For khi's own tools, fuzzers and Python package. Not covered by the compatibility promise.

pub mod inspect;

pub use crate::collection::internals as collection;
pub use crate::filter::instant::Moment;
