//! From a predicate to the rows of one file that pass it.

mod check;
mod filter;
mod ids;
mod items;
mod like;
mod matches;
mod memo;
mod near;
mod range;
mod segment_filter;
#[cfg(feature = "internals")]
mod segments;
mod zones;

pub use filter::Filter;
pub(crate) use matches::Matches;
pub(crate) use memo::Memo;
pub(crate) use segment_filter::{FilterBuffers, SegmentFilter};
#[cfg(feature = "internals")]
pub(crate) use segments::may_match;
pub(crate) use zones::{FilterStats, Zones};
