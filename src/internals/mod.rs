//! For khi's own tools, fuzzers and Python package. Not covered by the compatibility promise.

pub mod collection;
pub mod inspect;

pub use crate::filter::instant::Moment;
pub use crate::filter::resolve_column;
pub use crate::index::listing::Listing;
pub use crate::os::{Replacement, retry_while_locked};
pub use crate::schema::{ListBuffer, NameMatch, match_name};
pub use crate::search::{Way, check_effort};

/// Has a search scan in this way where it can, even in a file so small that another is faster.
pub fn scanning_by(mut search: crate::Search<'_>, way: Way) -> crate::Search<'_> {
    search.way = Some(way);
    search.plan(crate::Plan::Scan)
}
