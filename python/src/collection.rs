//! Updating rows of a collection, deleting them, and compacting it.

use std::path::{Path, PathBuf};

use khi::internals::collection::{self, Change, Lease};
use khi::{Commit, Schema};
use khi_input::Changes;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::Result;
use crate::index::Index;
use crate::input::input;
use crate::settings::Settings;
use crate::watch::Watch;
use crate::{filter, operators, value};

/// The fields of a `khi.Commit`: the new snapshot, and the rows added and removed.
pub type Outcome = (Index, u64, u64);

pub fn outcome(commit: Commit) -> Outcome {
    (Index::new(commit.index), commit.added, commit.removed)
}

/// Changes values of rows, and returns the readers' notes too.
#[pyfunction]
pub fn update(
    path: PathBuf,
    table: &Bound<'_, PyAny>,
    options: &Bound<'_, PyDict>,
    report: Option<Py<PyAny>>,
    wait: Option<f64>,
) -> Result<(Outcome, Vec<String>)> {
    let (py, watch) = (table.py(), Watch::new(report));
    let table = input(table, &watch)?;
    let lease = watch.lease(py, Lease::of_existing, &path, wait)?;
    let settings = Settings::under(&lease, options, &watch)?;
    watch.run(py, || {
        let mut changes = Changes::open(table, &settings.input)?;
        let mut update = collection::update(lease, changes.schema(), changes.untyped(), &settings.build)?;
        update.on_progress(watch.callback());
        changes.read_into(&mut update)?;
        let commit = update.finish().map_err(|error| changes.explain(error))?;
        Ok((outcome(commit), changes.notices().to_vec()))
    })
}

/// Deletes the rows with these ids.
#[pyfunction]
pub fn delete_ids(
    path: PathBuf,
    ids: &Bound<'_, PyAny>,
    options: &Bound<'_, PyDict>,
    wait: Option<f64>,
) -> Result<Outcome> {
    let ids = operators::items(ids)?.map(|id| value::id(&id?)).collect::<Result<Vec<_>>>()?;
    let (change, schema, watch) = begin(&path, options, None, wait)?;
    value::warn_of_positions(options.py(), &schema, 2)?;
    watch.run(options.py(), || Ok(outcome(change.delete(ids)?)))
}

/// Deletes the rows that pass a filter.
#[pyfunction]
pub fn delete_where(
    path: PathBuf,
    filter: &Bound<'_, PyAny>,
    options: &Bound<'_, PyDict>,
    wait: Option<f64>,
) -> Result<Outcome> {
    let (change, schema, watch) = begin(&path, options, None, wait)?;
    let filter = filter::bind(filter, &schema)?;
    watch.run(options.py(), || Ok(outcome(change.delete_where(&filter)?)))
}

/// Merges every segment into one.
#[pyfunction]
pub fn compact(
    path: PathBuf,
    options: &Bound<'_, PyDict>,
    report: Option<Py<PyAny>>,
    wait: Option<f64>,
) -> Result<Outcome> {
    let (change, _, watch) = begin(&path, options, report, wait)?;
    watch.run(options.py(), || Ok(outcome(change.compact()?)))
}

/// Starts a change, and tells the schema that the writers before it have left.
fn begin(
    path: &Path,
    options: &Bound<'_, PyDict>,
    report: Option<Py<PyAny>>,
    wait: Option<f64>,
) -> Result<(Change, Schema, Watch)> {
    let watch = Watch::new(report);
    let lease = watch.lease(options.py(), Lease::of_existing, path, wait)?;
    let build = Settings::under(&lease, options, &watch)?.build;
    let change = options.py().detach(|| Change::begin(lease, &build))?.reporting(watch.callback());
    let schema = change.schema().clone();
    Ok((change, schema, watch))
}
