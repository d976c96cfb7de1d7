//! An open index, and all that reads it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use khi::ColumnType;
use khi::internals::remote::{copying, is_url};
use khi::internals::{count_until, resolve_column};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::error::{Failure, Result};
use crate::filter::Filter;
use crate::frames::RowStream;
use crate::hits::{Hits, RankedBy};
use crate::rows::{Rows, Selection};
use crate::search::{self, Effort, Scope};
use crate::snapshot::{Snapshot, lock};
use crate::{value, watch};

/// An index that is open for searching, from `khi.open` or `khi.build`.
///
/// Any number of threads may use it at once, and so may forked processes. It pickles as what it was opened with.
#[pyclass(frozen, weakref, module = "khi")]
pub struct Index {
    /// Empty for bytes.
    path: PathBuf,
    /// The call that opened it, unless a write gave it.
    reopen: Option<Py<PyAny>>,
    /// None once closed.
    snapshot: Mutex<Option<Arc<Snapshot>>>,
}

impl Index {
    pub fn new(index: khi::Index) -> Self {
        let path = index.path().map(Path::to_owned).unwrap_or_default();
        Self { path, reopen: None, snapshot: Mutex::new(Some(Snapshot::new(index))) }
    }

    pub fn reopened_by(self, call: Py<PyAny>) -> Self {
        Self { reopen: Some(call), ..self }
    }

    pub fn snapshot(&self) -> Result<Arc<Snapshot>> {
        let snapshot = lock(&self.snapshot).clone();
        snapshot.ok_or_else(|| Failure::input(format!("{}: the index is closed", self.path.display())))
    }
}

#[pymethods]
impl Index {
    /// Finds the `k` rows nearest to `query` among those that pass `where`: all of them, if fewer pass.
    ///
    /// `where` is filter text, a dict or a `Filter`. `recall` is the share of the true neighbours to aim at, by
    /// default enough to stay above 0.95; `ef` sets a fixed effort instead.
    /// `plan` is "auto", "graph", "scan" or "exact".
    ///
    /// `text` ranks the rows that hold any of its words by BM25. With a `query` too, the two rankings are fused.
    ///
    /// `within` keeps the rows at that distance or nearer. `after` takes the `cursor` of the page before. `group_by`
    /// gives the `group_size` nearest rows of each of the `k` nearest values of a column. `select` names the attributes
    /// to read.
    #[pyo3(signature = (
        query = None, k = 10, *, text = None, r#where = None, ef = None, recall = None, plan = "auto",
        within = None, after = None, group_by = None, group_size = None, select = None
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn search(
        &self,
        py: Python<'_>,
        query: Option<&Bound<'_, PyAny>>,
        k: i64,
        text: Option<&str>,
        r#where: Option<&Bound<'_, PyAny>>,
        ef: Option<i64>,
        recall: Option<f64>,
        plan: &str,
        within: Option<f32>,
        after: Option<&str>,
        group_by: Option<&str>,
        group_size: Option<i64>,
        select: Option<&Bound<'_, PyAny>>,
    ) -> Result<Hits> {
        let snapshot = self.snapshot()?;
        let (query, filter) = (query.map(search::query).transpose()?, snapshot.optional_filter(r#where)?);
        let search = search::start(&snapshot.index, query.as_deref(), text)?;
        let search = Effort::new(k, ef, recall, plan)?.apply(search, filter.as_ref());
        let search = Scope::new(within, after, group_by, group_size)?.apply(search);
        let selection = Selection::new(&snapshot, select)?;
        let hits = py.detach(|| selection.apply(search).run())?;
        Ok(Hits::new(snapshot, hits, selection, RankedBy { vector: query.is_some(), text: text.is_some() }))
    }

    /// Like `search`, with the vector of the row `id` as the query. That row is left out.
    #[pyo3(signature = (
        id, k = 10, *, text = None, r#where = None, ef = None, recall = None, plan = "auto",
        within = None, after = None, group_by = None, group_size = None, select = None
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn search_like(
        &self,
        id: &Bound<'_, PyAny>,
        k: i64,
        text: Option<&str>,
        r#where: Option<&Bound<'_, PyAny>>,
        ef: Option<i64>,
        recall: Option<f64>,
        plan: &str,
        within: Option<f32>,
        after: Option<&str>,
        group_by: Option<&str>,
        group_size: Option<i64>,
        select: Option<&Bound<'_, PyAny>>,
    ) -> Result<Hits> {
        let (py, snapshot, effort) = (id.py(), self.snapshot()?, Effort::new(k, ef, recall, plan)?);
        let (id, filter) = (snapshot.id(id)?, snapshot.optional_filter(r#where)?);
        let (scope, selection) =
            (Scope::new(within, after, group_by, group_size)?, Selection::new(&snapshot, select)?);
        let hits = py.detach(|| {
            let search = text.into_iter().fold(snapshot.index.search_like(id)?, khi::Search::text);
            selection.apply(scope.apply(effort.apply(search, filter.as_ref()))).run()
        })?;
        Ok(Hits::new(snapshot, hits, selection, RankedBy { vector: true, text: text.is_some() }))
    }

    /// Runs `search` for each row of `queries`, on `threads` threads: by default one for each core.
    ///
    /// `where` and `text` are one for all, or a list with one for each query. `after` is a list of cursors. The list that
    /// it returns also converts to one table.
    #[pyo3(signature = (
        queries = None, k = 10, *, text = None, r#where = None, ef = None, recall = None, plan = "auto",
        within = None, after = None, group_by = None, group_size = None, select = None, threads = None
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn search_batch(
        &self,
        py: Python<'_>,
        queries: Option<&Bound<'_, PyAny>>,
        k: i64,
        text: Option<&Bound<'_, PyAny>>,
        r#where: Option<&Bound<'_, PyAny>>,
        ef: Option<i64>,
        recall: Option<f64>,
        plan: &str,
        within: Option<f32>,
        after: Option<&Bound<'_, PyAny>>,
        group_by: Option<&str>,
        group_size: Option<i64>,
        select: Option<&Bound<'_, PyAny>>,
        threads: Option<i64>,
    ) -> Result<Py<PyAny>> {
        let (snapshot, effort) = (self.snapshot()?, Effort::new(k, ef, recall, plan)?);
        let threads = threads.map(|threads| value::count("threads", threads)).transpose()?;
        let (scope, selection) =
            (Scope::new(within, None, group_by, group_size)?, Selection::new(&snapshot, select)?);
        let dimensions = snapshot.index.schema().dimensions();
        let vectors = queries.map(|queries| search::queries(queries, dimensions)).transpose()?;
        let vectors = vectors.as_ref().map(|vectors| vectors.chunks_exact(dimensions).collect::<Vec<_>>());
        let (count, texts) = search::texts(text, vectors.as_ref().map(Vec::len))?;
        let filters = search::each(r#where, count, "filters", |given| snapshot.filter(given))?;
        let cursors = search::each(after, count, "cursors", |given| Ok(given.extract::<String>()?))?;
        let searches = (0..count).map(|at| {
            let vector = vectors.as_ref().map(|vectors| vectors[at]);
            let search = search::start(&snapshot.index, vector, texts[at % texts.len()].as_deref())?;
            let scope = Scope { after: cursors[at % cursors.len()].as_deref(), ..scope };
            Ok(selection.apply(scope.apply(effort.apply(search, filters[at % filters.len()].as_ref()))))
        });
        let found = search::run_all(py, &searches.collect::<Result<Vec<_>>>()?, threads)?;
        let ranked_by = RankedBy { vector: queries.is_some(), text: text.is_some() };
        Hits::of_batch(py, &snapshot, found, &selection, ranked_by)
    }

    /// Parses filter text or a dict once, for use as `where` in any number of searches.
    #[pyo3(signature = (r#where))]
    fn filter(&self, r#where: &Bound<'_, PyAny>) -> Result<Filter> {
        Filter::new(r#where, &self.snapshot()?.index)
    }

    /// The number of rows that pass `where`.
    ///
    /// With `by`, a dict from each value of that column, or each item of its lists, to those rows; the most first.
    #[pyo3(signature = (r#where = None, *, by = None))]
    fn count(
        &self,
        py: Python<'_>,
        r#where: Option<&Bound<'_, PyAny>>,
        by: Option<&str>,
    ) -> Result<Py<PyAny>> {
        let snapshot = self.snapshot()?;
        let (index, filter) = (&snapshot.index, snapshot.filter(r#where.unwrap_or(py.None().bind(py)))?);
        let Some(by) = by else {
            let count = |_| watch::polling(py, |is_cancelled| count_until(index, &filter, is_cancelled));
            let rows = r#where.map_or(Ok(index.len()), count)?;
            return Ok(rows.into_py_any(py)?);
        };
        let counts = copying(index, || {
            let counts = py.detach(|| index.count_by(&filter, by))?.into_iter();
            counts.map(|(value, rows)| Ok((value::raw(py, value)?, rows))).collect::<Result<Vec<_>>>()
        })?;
        let column = resolve_column(by, index.schema()).ok().and_then(|at| index.schema().columns().get(at));
        let kind = column.map_or(ColumnType::Int, |column| column.kind).to_string();
        Ok(py.import("khi._results")?.call_method1("counts", (kind, counts))?.unbind())
    }

    /// The row with this id, or None.
    fn get<'py>(&self, id: &Bound<'py, PyAny>) -> Result<Option<Bound<'py, PyAny>>> {
        let (py, snapshot) = (id.py(), self.snapshot()?);
        let id = snapshot.id(id)?;
        Selection::ALL.row(&snapshot, snapshot.schema(py)?.bind(py), |index| index.get(id))
    }

    /// The rows that pass `where`, in the order in which they went in. Each is read as it is asked for.
    ///
    /// `select` names the attributes to read.
    #[pyo3(signature = (r#where = None, *, select = None))]
    fn rows(
        &self,
        py: Python<'_>,
        r#where: Option<&Bound<'_, PyAny>>,
        select: Option<&Bound<'_, PyAny>>,
    ) -> Result<Rows> {
        let snapshot = self.snapshot()?;
        let filter = snapshot.filter(r#where.unwrap_or(py.None().bind(py)))?;
        let selection = Selection::new(&snapshot, select)?;
        Rows::new(py, snapshot, &filter, selection)
    }

    /// A `pyarrow.RecordBatchReader` of the rows that pass `where`, in the order in which they went in.
    ///
    /// It has the ids, the attributes that `select` names, and with `vectors` a column of those.
    #[pyo3(signature = (r#where = None, select = None, vectors = false))]
    fn to_arrow<'py>(
        &self,
        py: Python<'py>,
        r#where: Option<&Bound<'_, PyAny>>,
        select: Option<&Bound<'_, PyAny>>,
        vectors: bool,
    ) -> Result<Bound<'py, PyAny>> {
        let snapshot = self.snapshot()?;
        let filter = snapshot.filter(r#where.unwrap_or(py.None().bind(py)))?;
        let rows = RowStream::new(&snapshot.index, &filter, &Selection::new(&snapshot, select)?, vectors)?;
        Ok(py.import("pyarrow")?.getattr("RecordBatchReader")?.call_method1("from_stream", (rows,))?)
    }

    /// Checks every checksum and structural rule, and raises `CorruptError` at the first damage.
    fn verify(&self, py: Python<'_>) -> Result<()> {
        let snapshot = self.snapshot()?;
        Ok(py.detach(|| snapshot.index.verify())?)
    }

    /// Loads the index into the system's cache in long reads, or what searches need most if it does not fit.
    fn warm(&self, py: Python<'_>) -> Result<()> {
        let snapshot = self.snapshot()?;
        py.detach(|| snapshot.index.warm());
        Ok(())
    }

    /// Moves on to what is at the path now: a collection's newest commit, or a file that was built again.
    fn refresh(&self, py: Python<'_>) -> Result<()> {
        let old = self.snapshot()?;
        let new = Snapshot::new(py.detach(|| old.index.refresh())?);
        // Another thread may have closed or refreshed the index meanwhile. `old` is dropped after the lock.
        if let Some(current) = lock(&self.snapshot).as_mut().filter(|current| Arc::ptr_eq(current, &old)) {
            *current = new;
        }
        Ok(())
    }

    /// Lets go of the files. They are unmapped once the hits from them are gone too.
    fn close(&self) {
        let snapshot = lock(&self.snapshot).take();
        drop(snapshot);
    }

    /// The dimensions, the metric and the columns.
    #[getter]
    fn schema(&self, py: Python<'_>) -> Result<Py<PyAny>> {
        Ok(self.snapshot()?.schema(py)?.clone_ref(py))
    }

    /// The absolute path of the file or folder; or its URL, without the query; or None for bytes.
    #[getter]
    fn path(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        match &self.path {
            url if is_url(url) => url.as_os_str().into_py_any(py),
            path => Some(path).filter(|path| !path.as_os_str().is_empty()).into_py_any(py),
        }
    }

    /// The texts that describe the index, such as the name of its embedding model.
    #[getter]
    fn metadata(&self) -> Result<BTreeMap<String, String>> {
        Ok(self.snapshot()?.index.schema().metadata().clone())
    }

    /// The size of the index's files.
    #[getter]
    fn size_bytes(&self) -> Result<u64> {
        Ok(self.snapshot()?.index.size_bytes())
    }

    /// The number of the commit that this snapshot of a collection shows. None for a single file.
    #[getter]
    fn generation(&self) -> Result<Option<u64>> {
        Ok(self.snapshot()?.index.generation())
    }

    fn __len__(&self) -> Result<usize> {
        Ok(self.snapshot()?.index.len() as usize)
    }

    fn __contains__(&self, id: &Bound<'_, PyAny>) -> Result<bool> {
        let (py, snapshot) = (id.py(), self.snapshot()?);
        let id = snapshot.id(id)?;
        snapshot.read(py, |index| index.get(id), |row| Ok(row.is_some()))
    }

    fn __enter__(this: Py<Self>) -> Py<Self> {
        this
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, _exception: &Bound<'_, PyTuple>) {
        self.close();
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Py<PyAny>> {
        match &self.reopen {
            Some(call) => (call, PyTuple::empty(py)).into_py_any(py),
            None => (py.import("khi")?.getattr("open")?, (self.path.as_os_str(),)).into_py_any(py),
        }
    }

    fn __repr__(&self) -> String {
        let Ok(snapshot) = self.snapshot() else { return format!("<khi.Index {:?}, closed>", self.path) };
        let (rows, schema) = (snapshot.index.len(), snapshot.index.schema());
        let (dimensions, metric) = (schema.dimensions(), schema.metric());
        let columns: Vec<_> = schema.columns().iter().map(|column| &column.name).collect();
        format!(
            "<khi.Index {:?}: {rows} rows, {dimensions} dimensions, {metric}, columns {columns:?}>",
            self.path
        )
    }
}
