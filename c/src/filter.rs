//! Filters, and counting the rows that pass one.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use crate::arguments::{answer, hand_over, required, string};
use crate::error::khi_status;
use crate::index::khi_index;

/// A parsed filter. It fits every index with the same schema.
pub struct khi_filter(pub khi::Filter);

/// Parses a filter such as "year >= 2020 and venue in ('VLDB', 'SIGMOD')". Blank text passes every row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_filter_parse(
    index: Option<&khi_index>,
    text: *const c_char,
    out: Option<&mut MaybeUninit<Option<Box<khi_filter>>>>,
) -> khi_status {
    // SAFETY: the header asks for a C string.
    hand_over(out, || Ok(khi_filter(required("index", index)?.0.filter(unsafe { string("text", text) }?)?)))
}

/// Frees the handle.
#[unsafe(no_mangle)]
pub extern "C" fn khi_filter_free(filter: Option<Box<khi_filter>>) {
    drop(filter);
}

/// The number of rows that pass the filter.
#[unsafe(no_mangle)]
pub extern "C" fn khi_count(
    index: Option<&khi_index>,
    filter: Option<&khi_filter>,
    out: Option<&mut MaybeUninit<u64>>,
) -> khi_status {
    answer(out, || Ok(required("index", index)?.0.count(&required("filter", filter)?.0)?))
}
