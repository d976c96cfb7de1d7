//! The rows that a search or a look-up found, and reading them.

use std::collections::HashSet;
use std::ffi::{CString, c_char, c_int};
use std::mem::MaybeUninit;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use khi::internals::remote::{copying, is_remote};
use khi::{Hits, Id, Index, Row, Value};

use crate::arguments::{answer, blank_array, hand_over, nth, required};
use crate::error::{Failure, Result, guard, khi_status};
use crate::index::khi_index;
use crate::plan::PLANS;
use crate::value::{self, khi_value};

/// The rows that were found, best first and numbered from 0. Text that is read from them lasts as long as
/// this handle.
pub struct khi_hits {
    index: Index,
    found: Found,
    cursor: OnceLock<CString>,
    /// Of a remote index: copies of the texts that have been handed out, so that their blocks may leave the cache.
    texts: Mutex<HashSet<Arc<str>>>,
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
    /// The requests made to a server.
    KHI_STAT_REQUESTS = 4,
    /// The bytes of their answers.
    KHI_STAT_BYTES_FETCHED = 5,
}

impl khi_hits {
    pub fn new(index: &Index, hits: Hits) -> Self {
        Self::of(index, Found::BySearch(hits))
    }

    fn of(index: &Index, found: Found) -> Self {
        Self { index: index.clone(), found, cursor: OnceLock::new(), texts: Mutex::default() }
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

    /// `copy` must pass any text that it keeps through [`hand_out`](Self::hand_out).
    fn read<T>(&self, hit: usize, copy: impl FnOnce(Row) -> Result<T>) -> Result<T> {
        copying(&self.index, || copy(self.row(hit)?))
    }

    /// Converts a value, whose text then lasts as long as this handle.
    fn hand_out(&self, value: Value, convert: impl FnOnce(Value) -> Result<khi_value>) -> Result<khi_value> {
        let (Value::Text(text), true) = (value, is_remote(&self.index)) else { return convert(value) };
        let mut texts = self.texts.lock().unwrap_or_else(PoisonError::into_inner);
        let copy = texts.get(text).cloned().unwrap_or_else(|| text.into());
        texts.insert(Arc::clone(&copy));
        convert(Value::Text(&copy))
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
        let hits = khi_hits::of(&required("index", index)?.0, found);
        hits.read(0, |_| Ok(()))?;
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
            (khi_stat::KHI_STAT_REQUESTS, stats.requests),
            (khi_stat::KHI_STAT_BYTES_FETCHED, stats.bytes_fetched),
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
        hits.read(hit, |row| hits.hand_out(row.value(column)?, |value| khi_value::in_column(value, kind)))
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
        let hits = required("hits", hits)?;
        hits.read(hit, |row| {
            let Value::List(list) = row.value(column)? else {
                return Err(Failure::input(format!("hit {hit} has no list in column {column}")));
            };
            if list.len() > capacity {
                return Err(Failure::input(format!(
                    "the list has {} items, and out has room for {capacity}",
                    list.len()
                )));
            }
            for (out, item) in out.iter_mut().zip(list.iter()) {
                out.write(hits.hand_out(item, |item| item.try_into())?);
            }
            Ok(())
        })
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
        let vector = required("hits", hits)?.read(hit, |row| Ok(row.vector().into_owned()))?;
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
