//! Updating rows of a collection, deleting them, and compacting it.

use std::path::PathBuf;

use khi::internals::collection::{self, Lease, require_condition};
use khi::{Collection, Commit};
use khi_input::{Changes, wait_duration};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::Result;
use crate::index::Index;
use crate::input::input;
use crate::settings::Settings;
use crate::value;
use crate::watch::Watch;

/// The fields of a `khi.Commit`: the new snapshot, and the rows added and removed.
pub type Outcome = (Index, u64, u64);

pub fn outcome(commit: Commit) -> Outcome {
    (Index::new(commit.index), commit.added, commit.removed)
}

/// Changes values of rows, and returns the readers' notes too. For records, `keys` has the paths that each mentions.
#[pyfunction]
pub fn update(
    path: PathBuf,
    table: &Bound<'_, PyAny>,
    keys: Option<Vec<Vec<String>>>,
    options: &Bound<'_, PyDict>,
    report: Option<Py<PyAny>>,
    wait: f64,
) -> Result<(Outcome, Vec<String>)> {
    let (py, watch) = (table.py(), Watch::new(report));
    let table = input(table, &watch)?;
    let lease = watch.when_unlocked(py, wait_duration(wait)?, || Lease::of_existing(&path))?;
    let settings = Settings::under(&lease, options, &watch)?;
    // A null in place of an object stands for its fields.
    let covers = |key: &String, name: &str| {
        name.strip_prefix(key).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    };
    let mentions =
        |row: u64, name: &str| Some(keys.as_ref()?.get(row as usize)?.iter().any(|key| covers(key, name)));
    watch.run(py, || {
        let mut changes = Changes::open(table, &settings.input)?;
        let mut update = collection::update(lease, changes.schema(), changes.untyped(), &settings.build)?;
        update.on_progress(watch.callback());
        changes.read_into(&mut update, mentions)?;
        let commit = update.finish().map_err(|error| changes.explain(error))?;
        Ok((outcome(commit), changes.notices().to_vec()))
    })
}

/// Deletes the rows with these ids.
#[pyfunction]
pub fn delete_ids(path: PathBuf, ids: &Bound<'_, PyAny>, wait: f64) -> Result<Outcome> {
    let py = ids.py();
    let ids = ids.try_iter()?.map(|id| value::id(&id?)).collect::<Result<Vec<_>>>()?;
    let collection = Collection::open(path)?;
    value::warn_of_positions(py, collection.schema(), 2)?;
    Watch::default().when_unlocked(py, wait_duration(wait)?, || collection.delete(&ids)).map(outcome)
}

/// Deletes the rows that pass a filter.
#[pyfunction]
pub fn delete_where(path: PathBuf, filter: &Bound<'_, PyAny>, wait: f64) -> Result<Outcome> {
    let (py, collection) = (filter.py(), Collection::open(path)?);
    let filter = Index::new(collection.snapshot()?).snapshot()?.filter(filter)?;
    require_condition(&filter, r#"where="true""#)?;
    Watch::default().when_unlocked(py, wait_duration(wait)?, || collection.delete_where(&filter)).map(outcome)
}

/// Merges every segment into one.
#[pyfunction]
pub fn compact(
    path: PathBuf,
    options: &Bound<'_, PyDict>,
    report: Option<Py<PyAny>>,
    wait: f64,
) -> Result<Outcome> {
    let (watch, mut collection) = (Watch::new(report), Collection::open(path)?);
    Settings::of(&mut collection, options, &watch)?;
    watch
        .when_unlocked(options.py(), wait_duration(wait)?, || collection.compact_with(watch.callback()))
        .map(outcome)
}
