//! For khi's own tools, fuzzers and Python package. Not covered by the compatibility promise.

#[cfg(feature = "fs")]
pub mod collection;
#[cfg(feature = "fs")]
pub mod inspect;
#[cfg(feature = "fs")]
pub mod rebuild;
pub mod remote;

#[cfg(feature = "fs")]
pub use crate::collection::overwrite::start_derived;
pub use crate::filter::instant::Moment;
pub use crate::filter::{Union, Written, resolve_column};
pub use crate::index::listing::Listing;
#[cfg(feature = "fs")]
pub use crate::os::{Replacement, Wait};
pub use crate::read::count_bytes;
pub use crate::schema::{ListBuffer, NameMatch, match_name};
pub use crate::search::{Scan, check_effort};
#[cfg(target_family = "wasm")]
pub use crate::words::{QUERY_SPLITTER, split_query};

/// Has a search run this scan where it can, even in a file so small that another is faster.
pub fn scanning_by(mut search: crate::Search<'_>, scan: Scan) -> crate::Search<'_> {
    search.scan = Some(scan);
    search.plan(crate::Plan::Scan)
}

/// A filter for rows of this schema. With `union_of`, each name in it stands for the columns that this gives.
pub fn bind_filter(
    written: Written,
    schema: &crate::Schema,
    union_of: Option<&mut dyn FnMut(&str) -> Union>,
) -> crate::Result<crate::Filter> {
    let predicate = match union_of {
        Some(union_of) => written.bind_unions(schema, union_of)?,
        None => written.bind(schema)?,
    };
    Ok(crate::Filter::new(written, predicate, &std::sync::Arc::new(schema.clone())))
}

/// As [`Index::count`](crate::Index::count), which asks `is_cancelled` every few thousand rows.
pub fn count_until(
    index: &crate::Index,
    filter: &crate::Filter,
    is_cancelled: &mut dyn FnMut() -> bool,
) -> crate::Result<u64> {
    index.count_until(filter, is_cancelled)
}
