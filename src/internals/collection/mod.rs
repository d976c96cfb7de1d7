//! What khi's own tools need of a collection beyond its public API.

mod fuzzing;
mod job;
mod partitions;
mod shares;
mod writing;

pub use fuzzing::parse;
pub use job::{Job, push_at, segment_builder};
pub use partitions::Partitions;
pub use shares::{
    SegmentInfo, cursor_past, hit_place, manifest_bytes, matching_segments, open_segments, sample, segments,
};
pub use writing::{add, change_columns, grown, require_condition, update};

pub use crate::collection::{Lease, Leeway};
pub use crate::index::collection::Change;
