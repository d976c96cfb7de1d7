//! The result of a search. It makes no Python object until one is asked for.

use std::sync::Arc;

use khi::Value;
use khi::internals::collection::hit_place;
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyString, PyType};

use crate::error::Result;
use crate::index::Snapshot;
use crate::rows::{Selection, Vectors};
use crate::value::raw;

/// The rows that a search found, nearest first.
///
/// Iterating gives a `Hit` for each. Hits stay readable after their index is closed, and pickle as a copy.
#[pyclass(frozen, sequence, module = "khi")]
pub struct Hits {
    /// None for a copy, whose `table` is set from the start.
    found: Option<(Arc<Snapshot>, khi::Hits)>,
    selection: Selection,
    ids: PyOnceLock<Py<PyAny>>,
    distances: PyOnceLock<Py<PyAny>>,
    /// A `khi._results.Table`, which does all that is not urgent.
    table: PyOnceLock<Py<PyAny>>,
}

impl Hits {
    pub fn new(snapshot: Arc<Snapshot>, hits: khi::Hits, selection: Selection) -> Self {
        Self::of(Some((snapshot, hits)), selection)
    }

    fn of(found: Option<(Arc<Snapshot>, khi::Hits)>, selection: Selection) -> Self {
        Self {
            found,
            selection,
            ids: PyOnceLock::new(),
            distances: PyOnceLock::new(),
            table: PyOnceLock::new(),
        }
    }
}

#[pymethods]
impl Hits {
    #[new]
    fn copy(py: Python<'_>, table: Py<PyAny>) -> Self {
        let hits = Self::of(None, Selection::ALL);
        hits.table.get_or_init(py, || table);
        hits
    }

    /// The ids: an array of `int64`, or of `str` objects.
    #[getter]
    fn ids(&self, py: Python<'_>) -> Result<&Py<PyAny>> {
        self.ids.get_or_try_init(py, || {
            let Some((snapshot, hits)) = &self.found else { return Ok(self._table(py)?.getattr(py, "ids")?) };
            let array = if snapshot.has_text_ids() {
                let texts = hits.iter().map(|hit| raw(py, Value::from(&hit.id)).map(Bound::unbind));
                PyArray1::from_vec(py, texts.collect::<PyResult<_>>()?).into_any()
            } else {
                let numbers: Vec<i64> = hits.iter().filter_map(|hit| hit.id.as_int()).collect();
                PyArray1::from_slice(py, &numbers).into_any()
            };
            Ok(array.unbind())
        })
    }

    /// The distances, as an array of `float32`. Smaller is nearer.
    #[getter]
    fn distances(&self, py: Python<'_>) -> Result<&Py<PyAny>> {
        self.distances.get_or_try_init(py, || {
            let Some((_, hits)) = &self.found else { return Ok(self._table(py)?.getattr(py, "distances")?) };
            let distances: Vec<f32> = hits.iter().map(|hit| hit.distance).collect();
            Ok(PyArray1::from_slice(py, &distances).into_any().unbind())
        })
    }

    /// The plan that the search took, and the work that it did.
    #[getter]
    fn stats(&self, py: Python<'_>) -> Result<Py<PyAny>> {
        Ok(self._table(py)?.getattr(py, "stats")?)
    }

    /// Where these hits end: a short text that a search takes as `after`, for the next page.
    #[getter]
    fn cursor(&self, py: Python<'_>) -> Result<String> {
        match &self.found {
            Some((_, hits)) => Ok(hits.cursor()),
            None => Ok(self._table(py)?.getattr(py, "cursor")?.extract(py)?),
        }
    }

    /// A dict for each hit, of its id, its distance and its attributes.
    fn to_list(&self, py: Python<'_>) -> Result<Py<PyAny>> {
        Ok(self._table(py)?.call_method0(py, "to_list")?)
    }

    /// A Polars DataFrame of the ids, the distances and the attributes.
    fn to_polars(&self, py: Python<'_>) -> Result<Py<PyAny>> {
        Ok(self._table(py)?.call_method0(py, "to_polars")?)
    }

    /// A pandas DataFrame of the ids, the distances and the attributes.
    fn to_pandas(&self, py: Python<'_>) -> Result<Py<PyAny>> {
        Ok(self._table(py)?.call_method0(py, "to_pandas")?)
    }

    /// A pyarrow Table of the ids, the distances and the attributes.
    fn to_arrow(&self, py: Python<'_>) -> Result<Py<PyAny>> {
        Ok(self._table(py)?.call_method0(py, "to_arrow")?)
    }

    fn _table(&self, py: Python<'_>) -> Result<&Py<PyAny>> {
        self.table.get_or_try_init(py, || {
            let Some((snapshot, hits)) = &self.found else { unreachable!("a copy has its table") };
            let rows = hits.iter().map(|hit| self.selection.values(py, &snapshot.index.row(hit)?));
            let rows = rows.collect::<Result<Vec<_>>>()?;
            let (results, stats) = (py.import("khi._results")?, hits.stats());
            let stats =
                (stats.plan.to_string(), stats.matches, stats.matches_estimated, stats.hops, stats.distances);
            let stats = results.call_method1("Stats", stats)?;
            let (schema, vectors) = (self.selection.schema(py, snapshot)?, Vectors(Arc::clone(snapshot)));
            let parts = (schema, self.ids(py)?, self.distances(py)?, rows, stats, vectors);
            Ok(results.call_method1("Table", parts)?.unbind())
        })
    }

    /// The segment and the row of each hit, from which `khi.ray` makes a cursor.
    fn _places(&self) -> Vec<(usize, u32)> {
        self.found.iter().flat_map(|(_, hits)| hits.iter().map(hit_place)).collect()
    }

    fn __len__(&self, py: Python<'_>) -> Result<usize> {
        match &self.found {
            Some((_, hits)) => Ok(hits.len()),
            None => Ok(self.ids(py)?.bind(py).len()?),
        }
    }

    fn __getitem__(&self, py: Python<'_>, place: &Bound<'_, PyAny>) -> Result<Py<PyAny>> {
        Ok(self._table(py)?.getattr(py, "hits")?.bind(py).get_item(place)?.unbind())
    }

    fn __iter__(&self, py: Python<'_>) -> Result<Py<PyAny>> {
        Ok(self._table(py)?.getattr(py, "hits")?.call_method0(py, "__iter__")?)
    }

    fn __repr__<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyString>> {
        Ok(self._table(py)?.bind(py).str()?)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Result<(Bound<'py, PyType>, (Py<PyAny>,))> {
        Ok((py.get_type::<Self>(), (self._table(py)?.call_method1(py, "detached", (self.cursor(py)?,))?,)))
    }
}
