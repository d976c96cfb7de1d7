//! Updating rows of a collection, deleting them, and compacting it.

use std::path::{Path, PathBuf};

use khi::internals::collection::{self, Change, Lease};
use khi::{Commit, Schema};
use khi_input::{Changes, Input};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::Result;
use crate::index::Index;
use crate::input::input;
use crate::settings::Settings;
use crate::watch::Watch;
use crate::{filter, operators, value};

/// The fields of a `khi.Commit`: the new snapshot, and the rows added, removed and skipped.
pub type Outcome = (Index, u64, u64, u64);

pub fn outcome(commit: Commit) -> Outcome {
    (Index::new(commit.index), commit.added, commit.removed, commit.skipped)
}

/// The arguments of `khi.update` that say how the table is applied.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Manner<'py> {
    filter: Option<Bound<'py, PyAny>>,
    skips_missing: bool,
    may_merge: bool,
}

/// Changes values of rows, and returns the readers' notes too.
#[pyfunction]
pub fn update(
    path: PathBuf,
    table: &Bound<'_, PyAny>,
    manner: Manner<'_>,
    options: &Bound<'_, PyDict>,
    report: Option<Py<PyAny>>,
    wait: Option<f64>,
) -> Result<(Outcome, Vec<String>)> {
    let (py, watch) = (table.py(), Watch::new(report));
    let table = input(table, &watch)?;
    let lease = watch.lease(py, Lease::of_existing, &path, wait)?;
    let settings = Settings::under(&lease, options, &watch)?;
    apply(py, table, manner, lease, &settings, &watch)
}

/// As [`update`], for changes that depend on what is stored. `read` is called once no other writer can change that, and
/// returns the table and its types.
#[pyfunction]
pub fn update_with(
    path: PathBuf,
    read: &Bound<'_, PyAny>,
    options: &Bound<'_, PyDict>,
    wait: Option<f64>,
) -> Result<Outcome> {
    let (py, watch, options) = (read.py(), Watch::default(), options.copy()?);
    let lease = watch.lease(py, Lease::of_existing, &path, wait)?;
    let (table, types): (Bound<'_, PyAny>, Bound<'_, PyAny>) = read.call0()?.extract()?;
    options.set_item("types", types)?;
    let settings = Settings::under(&lease, &options, &watch)?;
    let manner = Manner { filter: None, skips_missing: false, may_merge: true };
    Ok(apply(py, input(&table, &watch)?, manner, lease, &settings, &watch)?.0)
}

/// Refuses a filter by which no change picks its rows.
#[pyfunction]
pub fn require_condition(index: &Index, filter: &Bound<'_, PyAny>) -> Result<()> {
    Ok(collection::require_condition(&index.snapshot()?.filter(filter)?)?)
}

fn apply(
    py: Python<'_>,
    table: Input,
    manner: Manner<'_>,
    lease: Lease,
    settings: &Settings,
    watch: &Watch,
) -> Result<(Outcome, Vec<String>)> {
    let Manner { filter, skips_missing, may_merge } = manner;
    let open = if filter.is_some() { Changes::open_for_filter } else { Changes::open };
    let mut changes = watch.run(py, || Ok(open(table, &settings.input)?))?;
    let filter = filter.map(|filter| filter::bind(&filter, changes.schema())).transpose()?;
    watch.run(py, || {
        let mut update = collection::update(lease, changes.schema(), changes.untyped(), &settings.build)?;
        update.on_progress(watch.callback());
        update.set_merge(may_merge);
        if skips_missing {
            update.skip_missing();
        }
        changes.read_into(&mut update, filter.as_ref())?;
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
