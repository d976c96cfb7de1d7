//! The result of a search. It makes no Python object until one is asked for.

use std::sync::Arc;

use khi::Value;
use khi::internals::collection::hit_place;
use numpy::PyArray1;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyString, PyType};

use crate::error::Result;
use crate::rows::{Selection, Vectors};
use crate::snapshot::Snapshot;
use crate::value::raw;

/// What ordered the hits of a search.
#[derive(Clone, Copy)]
pub struct RankedBy {
    pub vector: bool,
    pub text: bool,
}

/// The rows that a search found, best first.
///
/// Iterating gives a `Hit` for each. Hits stay readable after their index is closed, and pickle as a copy.
#[pyclass(frozen, sequence, module = "khi")]
pub struct Hits {
    /// None for a copy, whose `table` is set from the start.
    found: Option<(Arc<Snapshot>, khi::Hits)>,
    selection: Selection,
    ranked_by: RankedBy,
    ids: PyOnceLock<Py<PyAny>>,
    distances: PyOnceLock<Py<PyAny>>,
    /// A `khi._results.Table`, which does all that is not urgent.
    table: PyOnceLock<Py<PyAny>>,
}

impl Hits {
    pub fn new(snapshot: Arc<Snapshot>, hits: khi::Hits, selection: Selection, ranked_by: RankedBy) -> Self {
        Self::of(Some((snapshot, hits)), selection, ranked_by)
    }

    /// A `khi.BatchHits`.
    pub fn of_batch(
        py: Python<'_>,
        snapshot: &Arc<Snapshot>,
        found: Vec<khi::Hits>,
        selection: &Selection,
        ranked_by: RankedBy,
    ) -> Result<Py<PyAny>> {
        let all =
            found.into_iter().map(|hits| Self::new(Arc::clone(snapshot), hits, selection.clone(), ranked_by));
        let layout =
            (selection.schema(py, snapshot)?, snapshot.has_text_ids(), ranked_by.vector, ranked_by.text);
        Ok(py.import("khi._results")?.call_method1("batch", (all.collect::<Vec<_>>(), layout))?.unbind())
    }

    fn of(found: Option<(Arc<Snapshot>, khi::Hits)>, selection: Selection, ranked_by: RankedBy) -> Self {
        Self {
            found,
            selection,
            ranked_by,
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
        let hits = Self::of(None, Selection::ALL, RankedBy { vector: true, text: false });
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

    /// The distances, as an array of `float32`. Smaller is nearer. They are NaN in a search by text alone.
    #[getter]
    fn distances(&self, py: Python<'_>) -> Result<&Py<PyAny>> {
        self.distances.get_or_try_init(py, || {
            let Some((_, hits)) = &self.found else { return Ok(self._table(py)?.getattr(py, "distances")?) };
            let distances: Vec<f32> = hits.iter().map(|hit| hit.distance).collect();
            Ok(PyArray1::from_slice(py, &distances).into_any().unbind())
        })
    }

    /// The scores of a search with `text`, as an array of `float32`, and otherwise None. Higher is better.
    #[getter]
    fn scores(&self, py: Python<'_>) -> Result<Py<PyAny>> {
        let Some((_, hits)) = &self.found else { return Ok(self._table(py)?.getattr(py, "scores")?) };
        let scores = || PyArray1::from_iter(py, hits.iter().filter_map(|hit| hit.score)).into_any().unbind();
        Ok(if self.ranked_by.text { scores() } else { py.None() })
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
            let (results, stats) = (py.import("khi._results")?, hits.stats());
            let stats = (
                stats.plan.to_string(),
                stats.matches,
                stats.matches_estimated,
                stats.hops,
                stats.distances,
                stats.requests,
                stats.bytes_fetched,
            );
            let stats = results.call_method1("Stats", stats)?;
            let (schema, vectors) = (self.selection.schema(py, snapshot)?, Vectors::new(snapshot, hits));
            let parts = (
                schema,
                self.ids(py)?,
                self.distances(py)?,
                self._rows(py)?,
                stats,
                vectors,
                self.scores(py)?,
                self.ranked_by.vector,
            );
            Ok(results.call_method1("Table", parts)?.unbind())
        })
    }

    /// The raw values of each hit.
    fn _rows(&self, py: Python<'_>) -> Result<Py<PyAny>> {
        let Some((snapshot, hits)) = &self.found else { return Ok(self._table(py)?.getattr(py, "rows")?) };
        Ok(self.selection.of_hits(py, snapshot, hits)?.into_py_any(py)?)
    }

    /// The segment and the row of each hit, from which `khi.ray` makes a cursor.
    fn _places(&self) -> Vec<(usize, u64)> {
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
