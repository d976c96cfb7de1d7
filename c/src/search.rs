//! The options of a search, and running one or many.

use std::ffi::{c_char, c_int};
use std::mem::MaybeUninit;

use khi::{Filter, Plan, Search};

use crate::arguments::{array, blank_array, hand_over, required, string};
use crate::error::{Failure, Result, guard, khi_status};
use crate::filter::khi_filter;
use crate::hits::khi_hits;
use crate::index::khi_index;
use crate::plan::PLANS;
use crate::value::{self, khi_value};

/// The options of any number of searches. A value that is out of range, or does not go with another, fails the
/// search.
#[derive(Default)]
pub struct khi_options {
    k: Option<usize>,
    filter: Option<Filter>,
    recall: Option<f64>,
    ef: Option<usize>,
    plan: Option<Plan>,
    within: Option<f32>,
    after: Option<String>,
    group_by: Option<String>,
    group_size: Option<usize>,
    text: Option<String>,
}

impl khi_options {
    fn apply<'a>(&'a self, search: Search<'a>) -> Search<'a> {
        let search = self.k.into_iter().fold(search.plan(self.plan.unwrap_or_default()), Search::k);
        let search = self.filter.iter().fold(search, Search::filter);
        let search = self.recall.into_iter().fold(search, Search::recall);
        let search = self.within.into_iter().fold(search, Search::within);
        let search =
            self.after.as_deref().filter(|cursor| !cursor.is_empty()).into_iter().fold(search, Search::after);
        let search = self.group_by.as_deref().into_iter().fold(search, Search::group_by);
        let search = self.group_size.into_iter().fold(search, Search::group_size);
        let search = self.text.as_deref().into_iter().fold(search, Search::text);
        self.ef.into_iter().fold(search, Search::ef)
    }
}

fn set<T>(
    options: Option<&mut khi_options>,
    field: impl FnOnce(&mut khi_options) -> &mut Option<T>,
    value: impl FnOnce() -> Result<T>,
) -> khi_status {
    guard(|| {
        let field = field(required("options", options)?);
        *field = Some(value()?);
        Ok(())
    })
}

/// The defaults: the 10 nearest of all rows, at a recall above 0.95.
#[unsafe(no_mangle)]
pub extern "C" fn khi_options_new(out: Option<&mut MaybeUninit<Option<Box<khi_options>>>>) -> khi_status {
    hand_over(out, || Ok(khi_options::default()))
}

/// Frees the handle.
#[unsafe(no_mangle)]
pub extern "C" fn khi_options_free(options: Option<Box<khi_options>>) {
    drop(options);
}

/// Sets the number of rows wanted.
#[unsafe(no_mangle)]
pub extern "C" fn khi_options_set_k(options: Option<&mut khi_options>, k: usize) -> khi_status {
    set(options, |options| &mut options.k, || Ok(k))
}

/// Considers only the rows that pass the filter. The options keep a copy of it.
#[unsafe(no_mangle)]
pub extern "C" fn khi_options_set_filter(
    options: Option<&mut khi_options>,
    filter: Option<&khi_filter>,
) -> khi_status {
    set(options, |options| &mut options.filter, || Ok(required("filter", filter)?.0.clone()))
}

/// Sets the mean recall to aim at: above 0 and at most 1, which is the exact plan.
#[unsafe(no_mangle)]
pub extern "C" fn khi_options_set_recall(options: Option<&mut khi_options>, recall: f64) -> khi_status {
    set(options, |options| &mut options.recall, || Ok(recall))
}

/// Sets a fixed effort in place of a recall.
#[unsafe(no_mangle)]
pub extern "C" fn khi_options_set_ef(options: Option<&mut khi_options>, ef: usize) -> khi_status {
    set(options, |options| &mut options.ef, || Ok(ef))
}

/// Forces a khi_plan.
#[unsafe(no_mangle)]
pub extern "C" fn khi_options_set_plan(options: Option<&mut khi_options>, plan: c_int) -> khi_status {
    let known = PLANS.into_iter().find_map(|(number, known)| (number as c_int == plan).then_some(known));
    set(
        options,
        |options| &mut options.plan,
        || known.ok_or_else(|| Failure::input(format!("there is no plan {plan}"))),
    )
}

/// Considers only the rows at this distance or nearer.
#[unsafe(no_mangle)]
pub extern "C" fn khi_options_set_within(options: Option<&mut khi_options>, distance: f32) -> khi_status {
    set(options, |options| &mut options.within, || Ok(distance))
}

/// Asks for the page after the one that khi_hits_cursor gave this for. Empty text is the first page.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_options_set_after(
    options: Option<&mut khi_options>,
    cursor: *const c_char,
) -> khi_status {
    // SAFETY: the header asks for a C string.
    set(options, |options| &mut options.after, || Ok(unsafe { string("cursor", cursor) }?.to_owned()))
}

/// Asks for the nearest row of each of the `k` nearest values of the column with this name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_options_set_group_by(
    options: Option<&mut khi_options>,
    name: *const c_char,
) -> khi_status {
    // SAFETY: the header asks for a C string.
    set(options, |options| &mut options.group_by, || Ok(unsafe { string("name", name) }?.to_owned()))
}

/// Asks for up to this many rows of each group, one group after the other.
#[unsafe(no_mangle)]
pub extern "C" fn khi_options_set_group_size(options: Option<&mut khi_options>, rows: usize) -> khi_status {
    set(options, |options| &mut options.group_size, || Ok(rows))
}

/// Has a search by a vector also rank the rows as khi_search_text does, and fuse the two rankings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_options_set_text(
    options: Option<&mut khi_options>,
    text: *const c_char,
) -> khi_status {
    // SAFETY: the header asks for a C string.
    set(options, |options| &mut options.text, || Ok(unsafe { string("text", text) }?.to_owned()))
}

/// Finds the `k` best matching rows that hold any word of `text`, by BM25. It takes the place of the options' text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_search_text(
    index: Option<&khi_index>,
    text: *const c_char,
    options: Option<&khi_options>,
    out: Option<&mut MaybeUninit<Option<Box<khi_hits>>>>,
) -> khi_status {
    hand_over(out, || {
        // SAFETY: the header asks for a C string.
        let (index, text) = (&required("index", index)?.0, unsafe { string("text", text) }?);
        Ok(khi_hits::new(
            index,
            required("options", options)?.apply(index.search_text(text)).text(text).run()?,
        ))
    })
}

/// Finds the `k` matching rows that are nearest to the `dimensions` floats of `query`, or all if there are fewer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_search(
    index: Option<&khi_index>,
    query: *const f32,
    dimensions: usize,
    options: Option<&khi_options>,
    out: Option<&mut MaybeUninit<Option<Box<khi_hits>>>>,
) -> khi_status {
    hand_over(out, || {
        let index = &required("index", index)?.0;
        // SAFETY: the header asks for this many floats.
        let search = index.search(unsafe { array("query", query, dimensions) }?);
        Ok(khi_hits::new(index, required("options", options)?.apply(search).run()?))
    })
}

/// As khi_search, with the vector of the row that has this id. That row is left out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_search_like(
    index: Option<&khi_index>,
    id: Option<&khi_value>,
    options: Option<&khi_options>,
    out: Option<&mut MaybeUninit<Option<Box<khi_hits>>>>,
) -> khi_status {
    hand_over(out, || {
        let index = &required("index", index)?.0;
        // SAFETY: the header says what a `khi_text` is.
        let search = index.search_like(unsafe { value::id(id) }?)?;
        Ok(khi_hits::new(index, required("options", options)?.apply(search).run()?))
    })
}

/// As khi_search, for `count` queries that lie one after the other, on up to `threads` threads: 0 is one for
/// each core. `out` has room for `count` handles. If any search fails, all of them are NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_search_batch(
    index: Option<&khi_index>,
    queries: *const f32,
    count: usize,
    dimensions: usize,
    options: Option<&khi_options>,
    threads: usize,
    out: *mut Option<Box<khi_hits>>,
) -> khi_status {
    guard(|| {
        // SAFETY: the header asks for room for this many handles.
        let out = unsafe { blank_array("out", out, count) }?;
        out.fill_with(|| MaybeUninit::new(None));
        let (index, options) = (&required("index", index)?.0, required("options", options)?);
        // SAFETY: the header asks for this many floats.
        let queries = unsafe { array("queries", queries, count.saturating_mul(dimensions)) }?;
        let search = |number| options.apply(index.search(&queries[number * dimensions..][..dimensions]));
        let searches: Vec<_> = (0..count).map(search).collect();
        for (handle, hits) in
            out.iter_mut().zip(Search::run_all(&searches, (threads > 0).then_some(threads))?)
        {
            handle.write(Some(Box::new(khi_hits::new(index, hits))));
        }
        Ok(())
    })
}
