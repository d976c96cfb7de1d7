//! The arguments of a search, and the running of one or many without the GIL.

use std::time::{Duration, Instant};

use khi::{Plan, Search};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString, PyTuple};

use crate::column::items;
use crate::error::{Failure, Result};
use crate::value::count;

/// A batch goes back to look for Ctrl-C about this often: rarely enough to hide the starting of threads.
const ROUND: Duration = Duration::from_millis(100);
/// Enough searches to occupy a few threads and to share their reads, and few enough for the slowest plan.
const FIRST_ROUND: usize = 64;

#[derive(Clone, Copy)]
pub struct Effort {
    k: usize,
    ef: Option<usize>,
    recall: Option<f64>,
    plan: Plan,
}

impl Effort {
    pub fn new(k: i64, ef: Option<i64>, recall: Option<f64>, plan: &str) -> Result<Self> {
        // An empty batch would not notice.
        khi::internals::check_effort(ef.is_some(), recall)?;
        let plan = if plan == "auto" { Plan::Auto } else { plan.parse()? };
        Ok(Self { k: count("k", k)?, ef: ef.map(|ef| count("ef", ef)).transpose()?, recall, plan })
    }

    pub fn apply<'a>(self, search: Search<'a>, filter: Option<&'a khi::Filter>) -> Search<'a> {
        let mut search = search.k(self.k).plan(self.plan);
        if let Some(ef) = self.ef {
            search = search.ef(ef);
        }
        if let Some(recall) = self.recall {
            search = search.recall(recall);
        }
        filter.into_iter().fold(search, Search::filter)
    }
}

/// The arguments that narrow a search beyond its filter.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub within: Option<f32>,
    pub group_by: Option<&'a str>,
    pub group_size: Option<usize>,
    pub after: Option<&'a str>,
}

impl<'a> Scope<'a> {
    pub fn new(
        within: Option<f32>,
        after: Option<&'a str>,
        group_by: Option<&'a str>,
        group_size: Option<i64>,
    ) -> Result<Self> {
        let group_size = group_size.map(|size| count("group_size", size)).transpose()?;
        Ok(Self { within, group_by, group_size, after })
    }

    pub fn apply(self, search: Search<'a>) -> Search<'a> {
        let search = self.within.into_iter().fold(search, Search::within);
        let search = self.group_by.into_iter().fold(search, Search::group_by);
        let search = self.group_size.into_iter().fold(search, Search::group_size);
        self.after.into_iter().fold(search, Search::after)
    }
}

/// Starts a search by a vector, by a text, or by both.
pub fn start<'a>(index: &'a khi::Index, query: Option<&[f32]>, text: Option<&'a str>) -> Result<Search<'a>> {
    match (query, text) {
        (Some(query), text) => Ok(text.into_iter().fold(index.search(query), Search::text)),
        (None, Some(text)) => Ok(index.search_text(text)),
        (None, None) => Err(PyTypeError::new_err("a search needs a query vector, or text=, or both").into()),
    }
}

/// Reads an argument of a batch that is one for all its `queries`, or a list with one for each. `what` names them.
pub fn each<T>(
    given: Option<&Bound<'_, PyAny>>,
    queries: usize,
    what: &str,
    read: impl Fn(&Bound<'_, PyAny>) -> Result<T>,
) -> Result<Vec<Option<T>>> {
    let optional = |item: &Bound<'_, PyAny>| (!item.is_none()).then(|| read(item)).transpose();
    match given {
        Some(list) if list.is_instance_of::<PyList>() || list.is_instance_of::<PyTuple>() => {
            if list.len()? != queries {
                return Err(Failure::input(format!(
                    "there are {queries} queries but {} {what}",
                    list.len()?
                )));
            }
            list.try_iter()?.map(|item| optional(&item?)).collect()
        }
        one => Ok(vec![one.map(read).transpose()?]),
    }
}

/// The number of a batch's searches, and their texts as [`each`] gives them. Without vectors, the texts set the number.
pub fn texts(
    given: Option<&Bound<'_, PyAny>>,
    vectors: Option<usize>,
) -> Result<(usize, Vec<Option<String>>)> {
    let texts: Vec<Option<String>> = match given {
        None => return Ok((vectors.unwrap_or(1), vec![None])),
        Some(one) if one.is_instance_of::<PyString>() => {
            return Ok((vectors.unwrap_or(1), vec![one.extract()?]));
        }
        Some(many) => many.try_iter()?.map(|text| text?.extract().map(Some)).collect::<PyResult<_>>()?,
    };
    match vectors.filter(|&count| count != texts.len()) {
        Some(count) => Err(Failure::input(format!("there are {count} queries but {} texts", texts.len()))),
        None => Ok((texts.len(), texts)),
    }
}

/// A copy of one query, since Python may change the original once the GIL is released.
pub fn query(object: &Bound<'_, PyAny>) -> Result<Vec<f32>> {
    let narrowed = || Some(items::<f64>(object)?.into_iter().map(|number| number as f32).collect());
    match items(object).or_else(narrowed) {
        Some(components) => Ok(components),
        None => {
            Ok(items(&object.py().import("khi._vectors")?.call_method1("query", (object,))?)
                .unwrap_or_default())
        }
    }
}

/// A copy of many queries, one after the other.
pub fn queries(object: &Bound<'_, PyAny>, dimensions: usize) -> Result<Vec<f32>> {
    let flat = object.py().import("khi._vectors")?.call_method1("queries", (object, dimensions))?;
    Ok(items(&flat).unwrap_or_default())
}

/// Runs the searches in rounds, between which Ctrl-C can stop them.
pub fn run_all(py: Python<'_>, searches: &[Search<'_>], threads: Option<usize>) -> Result<Vec<khi::Hits>> {
    let (mut found, mut round) = (Vec::with_capacity(searches.len()), FIRST_ROUND);
    while found.len() < searches.len() {
        py.check_signals()?;
        let (first, start) = (found.len(), Instant::now());
        let some = &searches[first..searches.len().min(first + round)];
        found
            .extend(py.detach(|| Search::run_all(some, threads)).map_err(|error| blame_query(error, first))?);
        if start.elapsed() < ROUND {
            round *= 2;
        }
    }
    Ok(found)
}

/// The library counts the failed search from the start of its round.
fn blame_query(error: khi::Error, first: usize) -> Failure {
    let Some(row) = error.row() else { return error.into() };
    let file = error.path().map(|path| format!("{}: ", path.display())).unwrap_or_default();
    let message = format!("{file}query {}: {}", first as u64 + row, error.message());
    Failure::new(error.kind(), message, error.path(), error.io_error())
}
