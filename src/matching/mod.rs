//! From a predicate to the rows of one file that pass it.

mod check;
mod matches;
#[cfg(feature = "internals")]
mod segments;
mod zones;

pub(crate) use matches::Matches;
#[cfg(feature = "internals")]
pub(crate) use segments::may_match;
pub(crate) use zones::Zones;
