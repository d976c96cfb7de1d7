//! The rows that a search or a look-up found, and reading them.

use std::ffi::{CString, c_char, c_int};
use std::mem::MaybeUninit;
use std::sync::OnceLock;

use khi::{Hits, Id, Index, Row, Value};

use crate::arguments::{answer, blank_array, hand_over, nth, required};
use crate::error::{Failure, Result, guard, khi_status};
use crate::index::khi_index;
use crate::search::PLANS;
use crate::value::{self, khi_value};

/// The rows that were found, best first and numbered from 0. Text that is read from them lasts as long as
/// this handle.
pub struct khi_hits {
    index: Index,
    found: Found,
    cursor: OnceLock<CString>,
}

enum Found {
    BySearch(Hits),
    ById([Id; 1]),
}

/// A figure that explains the speed of a search, and may differ between releases.
#[repr(C)]
pub enum khi_stat {
    /// The khi_plan that gave the answer.
    KHI_STAT_PLAN = 0,
    /// The rows that pass the filter. Under a broad filter it is an estimate.
    KHI_STAT_MATCHES = 1,
    /// The rows whose neighbours a walk looked at.
    KHI_STAT_HOPS = 2,
    /// The distances computed from byte codes or full vectors.
    KHI_STAT_DISTANCES = 3,
}

impl khi_hits {
    pub fn new(index: &Index, hits: Hits) -> Self {
        Self { index: index.clone(), found: Found::BySearch(hits), cursor: OnceLock::new() }
    }

    fn of_search(&self) -> Result<&Hits> {
        match &self.found {
            Found::BySearch(hits) => Ok(hits),
            Found::ById(_) => Err(Failure::input("these hits are from khi_get, not from a search".into())),
        }
    }

    fn id(&self, hit: usize) -> Result<&Id> {
        match &self.found {
            Found::BySearch(hits) => Ok(&nth("hit", hits, hit)?.id),
            Found::ById(ids) => nth("hit", ids, hit),
        }
    }

    fn row(&self, hit: usize) -> Result<Row<'_>> {
        if let Found::BySearch(hits) = &self.found {
            return Ok(self.index.row(nth("hit", hits, hit)?)?);
        }
        let id = self.id(hit)?;
        let shown = || id.as_text().map_or_else(|| id.to_string(), |text| format!("{text:?}"));
        let unknown = || Failure(khi_status::KHI_ERROR_UNKNOWN_ID, format!("no row has the id {}", shown()));
        self.index.get(id)?.ok_or_else(unknown)
    }
}

/// The row with this id, as hit 0, which has no distance; or KHI_ERROR_UNKNOWN_ID.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_get(
    index: Option<&khi_index>,
    id: Option<&khi_value>,
    out: Option<&mut MaybeUninit<Option<Box<khi_hits>>>>,
) -> khi_status {
    hand_over(out, || {
        // SAFETY: the header says what a `khi_text` is.
        let found = Found::ById([unsafe { value::id(id) }?]);
        let hits = khi_hits { index: required("index", index)?.0.clone(), found, cursor: OnceLock::new() };
        hits.row(0)?;
        Ok(hits)
    })
}

/// Frees the handle.
#[unsafe(no_mangle)]
pub extern "C" fn khi_hits_free(hits: Option<Box<khi_hits>>) {
    drop(hits);
}

/// The number of hits.
#[unsafe(no_mangle)]
pub extern "C" fn khi_hits_count(
    hits: Option<&khi_hits>,
    out: Option<&mut MaybeUninit<usize>>,
) -> khi_status {
    answer(out, || match &required("hits", hits)?.found {
        Found::BySearch(hits) => Ok(hits.len()),
        Found::ById(ids) => Ok(ids.len()),
    })
}

/// Where the hits end, for khi_options_set_after: a C string of letters and digits that lasts as long as this handle.
#[unsafe(no_mangle)]
pub extern "C" fn khi_hits_cursor(
    hits: Option<&khi_hits>,
    out: Option<&mut MaybeUninit<*const c_char>>,
) -> khi_status {
    answer(out, || {
        let hits = required("hits", hits)?;
        let found = hits.of_search()?;
        Ok(hits.cursor.get_or_init(|| CString::new(found.cursor()).unwrap_or_default()).as_ptr())
    })
}

/// A khi_stat of the search.
#[unsafe(no_mangle)]
pub extern "C" fn khi_hits_stat(
    hits: Option<&khi_hits>,
    stat: c_int,
    out: Option<&mut MaybeUninit<u64>>,
) -> khi_status {
    answer(out, || {
        let stats = required("hits", hits)?.of_search()?.stats();
        let plan = PLANS.into_iter().find(|&(_, plan)| plan == stats.plan);
        let figures = [
            (khi_stat::KHI_STAT_PLAN, plan.ok_or_else(|| Failure::unsupported(stats.plan))?.0 as u64),
            (khi_stat::KHI_STAT_MATCHES, stats.matches),
            (khi_stat::KHI_STAT_HOPS, stats.hops),
            (khi_stat::KHI_STAT_DISTANCES, stats.distances),
        ];
        let figure = figures.into_iter().find_map(|(name, figure)| (name as c_int == stat).then_some(figure));
        figure.ok_or_else(|| Failure::input(format!("there is no stat {stat}")))
    })
}

/// A hit's id, of the type KHI_INT or KHI_TEXT.
#[unsafe(no_mangle)]
pub extern "C" fn khi_hit_id(
    hits: Option<&khi_hits>,
    hit: usize,
    out: Option<&mut MaybeUninit<khi_value>>,
) -> khi_status {
    answer(out, || Value::from(required("hits", hits)?.id(hit)?).try_into())
}

/// The distance between the query and a hit's stored vector. It is NaN after khi_search_text.
#[unsafe(no_mangle)]
pub extern "C" fn khi_hit_distance(
    hits: Option<&khi_hits>,
    hit: usize,
    out: Option<&mut MaybeUninit<f32>>,
) -> khi_status {
    answer(out, || Ok(nth("hit", required("hits", hits)?.of_search()?, hit)?.distance))
}

/// A hit's score in a search with text. Higher is better.
#[unsafe(no_mangle)]
pub extern "C" fn khi_hit_score(
    hits: Option<&khi_hits>,
    hit: usize,
    out: Option<&mut MaybeUninit<f32>>,
) -> khi_status {
    answer(out, || {
        let score = nth("hit", required("hits", hits)?.of_search()?, hit)?.score;
        score.ok_or_else(|| Failure::input("only a search with text gives scores".into()))
    })
}

/// A hit's value in the column with this number.
#[unsafe(no_mangle)]
pub extern "C" fn khi_hit_value(
    hits: Option<&khi_hits>,
    hit: usize,
    column: usize,
    out: Option<&mut MaybeUninit<khi_value>>,
) -> khi_status {
    answer(out, || {
        let hits = required("hits", hits)?;
        let kind = nth("column", hits.index.schema().columns(), column)?.kind;
        khi_value::in_column(hits.row(hit)?.value(column)?, kind)
    })
}

/// Copies the items of a hit's list to `out`, which has room for `capacity` of them. khi_hit_value tells how many
/// there are. An item may be KHI_NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_hit_list(
    hits: Option<&khi_hits>,
    hit: usize,
    column: usize,
    capacity: usize,
    out: *mut khi_value,
) -> khi_status {
    guard(|| {
        // SAFETY: the header asks for room for this many values.
        let out = unsafe { blank_array("out", out, capacity) }?;
        let Value::List(list) = required("hits", hits)?.row(hit)?.value(column)? else {
            return Err(Failure::input(format!("hit {hit} has no list in column {column}")));
        };
        if list.len() > capacity {
            return Err(Failure::input(format!(
                "the list has {} items, and out has room for {capacity}",
                list.len()
            )));
        }
        for (out, item) in out.iter_mut().zip(list.iter()) {
            out.write(item.try_into()?);
        }
        Ok(())
    })
}

/// Copies a hit's vector, as precisely as it is stored, to `out`, which has room for the index's
/// `dimensions` floats.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_hit_vector(
    hits: Option<&khi_hits>,
    hit: usize,
    dimensions: usize,
    out: *mut f32,
) -> khi_status {
    guard(|| {
        let vector = required("hits", hits)?.row(hit)?.vector();
        if vector.len() != dimensions {
            return Err(Failure::input(format!(
                "the index has {} dimensions, not {dimensions}",
                vector.len()
            )));
        }
        // SAFETY: the header asks for room for this many floats.
        let out = unsafe { blank_array("out", out, dimensions) }?;
        out.iter_mut().zip(vector.iter()).for_each(|(out, &component)| _ = out.write(component));
        Ok(())
    })
}
