//! From a predicate to the rows of one file that pass it.

mod check;
mod filter;
mod ids;
mod inquiry;
mod items;
mod like;
mod matches;
mod memo;
mod near;
mod places;
mod range;
#[cfg(feature = "internals")]
mod segments;
mod zones;

pub use filter::Filter;
pub(crate) use inquiry::{Inquiry, Places};
pub(crate) use matches::Matches;
pub(crate) use memo::Memo;
use places::PlaceCheck;
#[cfg(feature = "internals")]
pub(crate) use segments::may_match;
pub(crate) use zones::{Breadth, Zones, extend_with_blocks};
