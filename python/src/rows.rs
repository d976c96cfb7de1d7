//! Stored rows as Python reads them: chosen columns, vectors by id, and a listing of the rows that pass a filter.

use std::sync::{Arc, Mutex, PoisonError};

use khi::Value;
use khi::internals::{Listing, resolve_column};
use numpy::PyArray1;
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;

use crate::error::{Failure, Result};
use crate::index::Snapshot;
use crate::settings::names;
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

    /// The [`raw`] value in each of these columns.
    pub fn values<'py>(&self, py: Python<'py>, row: &khi::Row<'_>) -> Result<Vec<Bound<'py, PyAny>>> {
        let values = match &self.0 {
            Some(columns) => columns.iter().map(|&column| row.value(column)).collect(),
            None => row.values(),
        };
        Ok(values?.into_iter().map(|value| raw(py, value)).collect::<PyResult<_>>()?)
    }

    /// A `khi.Row`. `schema` is what [`schema`](Self::schema) gave.
    pub fn row<'py>(&self, schema: &Bound<'py, PyAny>, row: &khi::Row<'_>) -> Result<Bound<'py, PyAny>> {
        let py = schema.py();
        let parts = (schema, raw(py, Value::from(&row.id()?))?, vector(py, row), self.values(py, row)?);
        Ok(py.import("khi._results")?.call_method1("row", parts)?)
    }
}

fn vector<'py>(py: Python<'py>, row: &khi::Row<'_>) -> Bound<'py, PyArray1<f32>> {
    PyArray1::from_slice(py, &row.vector())
}

/// The vectors of a snapshot by their ids. Hits read theirs from here, and only when asked.
#[pyclass(frozen, mapping, module = "khi._native")]
pub struct Vectors(pub Arc<Snapshot>);

#[pymethods]
impl Vectors {
    fn __getitem__<'py>(&self, id: &Bound<'py, PyAny>) -> Result<Bound<'py, PyArray1<f32>>> {
        let row = self.0.index.get(value::id(id)?)?;
        Ok(vector(id.py(), &row.ok_or_else(|| PyKeyError::new_err(id.clone().unbind()))?))
    }
}

/// The iterator that `Index.rows` returns.
#[pyclass(frozen, module = "khi._native")]
pub struct Rows {
    snapshot: Arc<Snapshot>,
    selection: Selection,
    schema: Py<PyAny>,
    /// Locked only with the GIL, and never while Python runs.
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
        let row = self.listing.lock().unwrap_or_else(PoisonError::into_inner).next(&self.snapshot.index);
        row.map(|row| self.selection.row(self.schema.bind(py), &row?)).transpose()
    }
}
