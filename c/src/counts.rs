//! The rows that pass a filter, counted for each value of a column.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use khi::Index;

use crate::arguments::{answer, hand_over, nth, required, string};
use crate::error::{Result, khi_status};
use crate::filter::khi_filter;
use crate::index::khi_index;
use crate::value::khi_value;

/// Values with their numbers of rows, the most first and numbered from 0. Their text lasts as long as this handle.
pub struct khi_counts {
    counts: Vec<(khi_value, u64)>,
    /// The texts lie in its files.
    _index: Index,
}

/// Counts the rows that pass the filter for each value of the column with this name, or for each item of its lists.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_count_by(
    index: Option<&khi_index>,
    filter: Option<&khi_filter>,
    name: *const c_char,
    out: Option<&mut MaybeUninit<Option<Box<khi_counts>>>>,
) -> khi_status {
    hand_over(out, || {
        let (index, filter) = (&required("index", index)?.0, &required("filter", filter)?.0);
        // SAFETY: the header asks for a C string.
        let counts = index.count_by(filter, unsafe { string("name", name) }?)?.into_iter();
        let counts = counts.map(|(value, rows)| Ok((value.try_into()?, rows))).collect::<Result<_>>()?;
        Ok(khi_counts { counts, _index: index.clone() })
    })
}

/// Frees the handle.
#[unsafe(no_mangle)]
pub extern "C" fn khi_counts_free(counts: Option<Box<khi_counts>>) {
    drop(counts);
}

/// The number of values.
#[unsafe(no_mangle)]
pub extern "C" fn khi_counts_size(
    counts: Option<&khi_counts>,
    out: Option<&mut MaybeUninit<usize>>,
) -> khi_status {
    answer(out, || Ok(required("counts", counts)?.counts.len()))
}

/// The value with this number.
#[unsafe(no_mangle)]
pub extern "C" fn khi_counts_value(
    counts: Option<&khi_counts>,
    number: usize,
    out: Option<&mut MaybeUninit<khi_value>>,
) -> khi_status {
    answer(out, || Ok(nth("value", &required("counts", counts)?.counts, number)?.0))
}

/// The rows that have the value with this number.
#[unsafe(no_mangle)]
pub extern "C" fn khi_counts_rows(
    counts: Option<&khi_counts>,
    number: usize,
    out: Option<&mut MaybeUninit<u64>>,
) -> khi_status {
    answer(out, || Ok(nth("value", &required("counts", counts)?.counts, number)?.1))
}
