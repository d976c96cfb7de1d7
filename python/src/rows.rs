//! Stored rows as Python reads them: chosen columns, vectors by id, and a listing of the rows that pass a filter.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use khi::Value;
use khi::internals::{Listing, resolve_column};
use numpy::PyArray1;
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;

use crate::error::{Failure, Result};
use crate::settings::names;
use crate::snapshot::Snapshot;
use crate::value::{self, raw};

/// The columns that a `select` argument names.
#[derive(Clone)]
pub struct Selection(Option<Arc<[usize]>>);

impl Selection {
    pub const ALL: Self = Self(None);

    pub fn new(snapshot: &Snapshot, select: Option<&Bound<'_, PyAny>>) -> Result<Self> {
        let (Some(select), schema) = (select, snapshot.index.schema()) else { return Ok(Self::ALL) };
        let mut columns = Vec::new();
        for name in names(select)? {
            let column =
                resolve_column(&name, schema).map_err(|cause| Failure::input(format!("select: {cause}")))?;
            // Positions are no column, and come with every row.
            if column < schema.columns().len() && !columns.contains(&column) {
                columns.push(column);
            }
        }
        Ok(Self(Some(columns.into())))
    }

    pub fn places(&self, schema: &khi::Schema) -> Vec<usize> {
        self.0.as_ref().map_or_else(|| (0..schema.columns().len()).collect(), |columns| columns.to_vec())
    }

    /// A `khi.Schema` with these columns alone.
    pub fn schema(&self, py: Python<'_>, snapshot: &Snapshot) -> PyResult<Py<PyAny>> {
        let whole = snapshot.schema(py)?;
        let Some(columns) = &self.0 else { return Ok(whole.clone_ref(py)) };
        Ok(py.import("khi._results")?.call_method1("narrowed", (whole, columns.to_vec()))?.unbind())
    }

    /// Tells a search which columns will be read.
    pub fn apply<'a>(&'a self, search: khi::Search<'a>) -> khi::Search<'a> {
        self.0.as_deref().into_iter().fold(search, khi::Search::select)
    }

    /// The [`raw`] values of each hit.
    pub fn of_hits<'py>(
        &self,
        py: Python<'py>,
        snapshot: &Snapshot,
        hits: &[khi::Hit],
    ) -> Result<Vec<Vec<Bound<'py, PyAny>>>> {
        snapshot.read(
            py,
            |index| hits.iter().map(|hit| self.values(&index.row(hit)?)).collect::<khi::Result<Vec<_>>>(),
            |rows| rows.into_iter().map(|row| Ok(raw_values(py, row)?)).collect(),
        )
    }

    fn values<'a>(&self, row: &khi::Row<'a>) -> khi::Result<Vec<Value<'a>>> {
        match &self.0 {
            Some(columns) => columns.iter().map(|&column| row.value(column)).collect(),
            None => row.values(),
        }
    }

    /// A `khi.Row` of the row that `find` gives. `schema` is what [`schema`](Self::schema) gave.
    pub fn row<'py>(
        &self,
        snapshot: &Snapshot,
        schema: &Bound<'py, PyAny>,
        find: impl FnOnce(&khi::Index) -> khi::Result<Option<khi::Row<'_>>> + Send,
    ) -> Result<Option<Bound<'py, PyAny>>> {
        let py = schema.py();
        let read = |index| find(index)?.map(|row| Ok((row.id()?, self.values(&row)?, row))).transpose();
        snapshot.read(py, read, |found| {
            let Some((id, values, row)) = found else { return Ok(None) };
            let parts = (schema, raw(py, Value::from(&id))?, vector(py, &row), raw_values(py, values)?);
            Ok(Some(py.import("khi._results")?.call_method1("row", parts)?))
        })
    }
}

fn raw_values<'py>(py: Python<'py>, values: Vec<Value<'_>>) -> PyResult<Vec<Bound<'py, PyAny>>> {
    values.into_iter().map(|value| raw(py, value)).collect()
}

fn vector<'py>(py: Python<'py>, row: &khi::Row<'_>) -> Bound<'py, PyArray1<f32>> {
    PyArray1::from_slice(py, &row.vector())
}

/// The vectors of some hits by their ids. They are read only when asked for.
#[pyclass(frozen, mapping, module = "khi._native")]
pub struct Vectors {
    snapshot: Arc<Snapshot>,
    hits: HashMap<khi::Id, khi::Hit>,
}

impl Vectors {
    pub fn new(snapshot: &Arc<Snapshot>, hits: &[khi::Hit]) -> Self {
        let hits = hits.iter().map(|hit| (hit.id.clone(), hit.clone())).collect();
        Self { snapshot: Arc::clone(snapshot), hits }
    }
}

#[pymethods]
impl Vectors {
    fn __getitem__<'py>(&self, id: &Bound<'py, PyAny>) -> Result<Bound<'py, PyArray1<f32>>> {
        let key = value::id(id)?;
        // The hits of Ray's actors are known by their ids alone.
        let read = |index| match self.hits.get(&key) {
            Some(hit) => khi::Index::row(index, hit).map(Some),
            None => khi::Index::get(index, key.clone()),
        };
        let missing = || PyKeyError::new_err(id.clone().unbind());
        self.snapshot.read(id.py(), read, |row| Ok(vector(id.py(), &row.ok_or_else(missing)?)))
    }
}

/// The iterator that `Index.rows` returns.
#[pyclass(frozen, module = "khi._native")]
pub struct Rows {
    snapshot: Arc<Snapshot>,
    selection: Selection,
    schema: Py<PyAny>,
    /// Whoever holds the lock does not wait for the GIL.
    listing: Mutex<Listing>,
}

impl Rows {
    pub fn new(
        py: Python<'_>,
        snapshot: Arc<Snapshot>,
        filter: &khi::Filter,
        selection: Selection,
    ) -> Result<Self> {
        let (listing, schema) =
            (Listing::new(&snapshot.index, filter)?.into(), selection.schema(py, &snapshot)?);
        Ok(Self { snapshot, selection, schema, listing })
    }
}

#[pymethods]
impl Rows {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> Result<Option<Bound<'py, PyAny>>> {
        self.selection.row(&self.snapshot, self.schema.bind(py), |index| {
            self.listing.lock().unwrap_or_else(PoisonError::into_inner).next(index).transpose()
        })
    }
}
