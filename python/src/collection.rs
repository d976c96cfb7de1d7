//! Deleting from a collection, and compacting it.

use std::path::PathBuf;

use khi::{Collection, Commit};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::Result;
use crate::index::Index;
use crate::settings::Settings;
use crate::value;
use crate::watch::Watch;

/// The fields of a `khi.Commit`: the new snapshot, and the rows added and removed.
pub type Outcome = (Index, u64, u64);

pub fn outcome(commit: Commit) -> Outcome {
    (Index::new(commit.index), commit.added, commit.removed)
}

/// Deletes the rows with these ids.
#[pyfunction]
pub fn delete_ids(path: PathBuf, ids: &Bound<'_, PyAny>) -> Result<Outcome> {
    let py = ids.py();
    let ids = ids.try_iter()?.map(|id| value::id(&id?)).collect::<Result<Vec<_>>>()?;
    Ok(outcome(py.detach(|| Collection::open(path)?.delete(ids))?))
}

/// Deletes the rows that pass a filter.
#[pyfunction]
pub fn delete_where(path: PathBuf, filter: &Bound<'_, PyAny>) -> Result<Outcome> {
    let (py, collection) = (filter.py(), Collection::open(path)?);
    let filter = Index::new(collection.snapshot()?).snapshot()?.filter(filter)?;
    Ok(outcome(py.detach(|| collection.delete_where(&filter))?))
}

/// Merges every segment into one.
#[pyfunction]
pub fn compact(path: PathBuf, options: &Bound<'_, PyDict>, report: Option<Py<PyAny>>) -> Result<Outcome> {
    let (watch, mut collection) = (Watch::new(report), Collection::open(path)?);
    Settings::of(&mut collection, options, &watch)?;
    watch.run(options.py(), || Ok(outcome(collection.compact_with(watch.callback())?)))
}
