//! What khi's own tools need of a collection beyond its public API.

mod fuzzing;
mod job;
mod partitions;
mod shares;
mod writing;

pub use fuzzing::parse;
pub use job::{Job, push_at};
pub use partitions::Partitions;
pub use shares::{SegmentInfo, manifest_bytes, matching_segments, open_segments, segments};
pub use writing::{add, require_condition};

pub use crate::collection::Lease;
