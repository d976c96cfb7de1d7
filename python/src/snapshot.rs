//! One state of an index, with what Python has made of it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use khi::ColumnType;
use khi::internals::remote::{copying, is_remote};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{IntoPyDict, PyString, PyTuple};

use crate::error::Result;
use crate::filter::{self, Filter, UnionFilter, expression};
use crate::value;

/// What an `Index` has open. Its hits share it.
pub struct Snapshot {
    pub index: khi::Index,
    schema: PyOnceLock<Py<PyAny>>,
    /// A loop of searches mostly repeats its filter text, which is then parsed once.
    last_filter: Mutex<Option<(String, khi::Filter)>>,
}

impl Snapshot {
    pub fn new(index: khi::Index) -> Arc<Self> {
        Arc::new(Self { index, schema: PyOnceLock::new(), last_filter: Mutex::default() })
    }

    /// Reads rows, without the GIL if that may wait for a network, and has `copy` make objects of them.
    pub fn read<'a, T: Send, R>(
        &'a self,
        py: Python<'_>,
        read: impl FnOnce(&'a khi::Index) -> khi::Result<T> + Send,
        copy: impl FnOnce(T) -> Result<R>,
    ) -> Result<R> {
        let index = &self.index;
        copying(index, || copy(if is_remote(index) { py.detach(|| read(index)) } else { read(index) }?))
    }

    pub fn has_text_ids(&self) -> bool {
        let schema = self.index.schema();
        schema.id_column().is_some_and(|at| schema.columns()[at].kind == ColumnType::Text)
    }

    /// A `khi.Schema`.
    pub fn schema(&self, py: Python<'_>) -> PyResult<&Py<PyAny>> {
        self.schema.get_or_try_init(py, || {
            let schema = self.index.schema();
            let name = |at: usize| &schema.columns()[at].name;
            let columns = schema.columns().iter().map(|column| (&column.name, column.kind.to_string()));
            let fields = (
                schema.dimensions(),
                schema.metric().to_string(),
                columns.into_py_dict(py)?,
                schema.id_column().map(name),
                PyTuple::new(py, schema.split_columns().into_iter().map(name))?,
                PyTuple::new(py, schema.word_columns().into_iter().map(name))?,
                schema.language().map(|language| language.to_string()),
            );
            Ok(py.import("khi._results")?.call_method1("Schema", fields)?.unbind())
        })
    }

    /// The filter that a `where` argument stands for.
    pub fn filter(&self, given: &Bound<'_, PyAny>) -> Result<khi::Filter> {
        if given.is_instance_of::<Filter>() || given.is_instance_of::<UnionFilter>() {
            return filter::bind(given, self.index.schema());
        }
        let Ok(text) = given.cast::<PyString>() else {
            let conditions =
                if given.is_none() { khi::Expr::all([]) } else { expression(given, self.index.schema())? };
            return Ok(self.index.filter_expr(&conditions)?);
        };
        let text = text.to_str()?;
        let mut last = lock(&self.last_filter);
        match &*last {
            Some((known, filter)) if known == text => Ok(filter.clone()),
            _ => Ok(last.insert((text.to_owned(), self.index.filter(text)?)).1.clone()),
        }
    }

    /// The id that an `id` argument stands for.
    pub fn id(&self, given: &Bound<'_, PyAny>) -> Result<khi::Id> {
        value::warn_of_positions(given.py(), self.index.schema(), 1)?;
        value::id(given)
    }

    pub fn optional_filter(&self, given: Option<&Bound<'_, PyAny>>) -> Result<Option<khi::Filter>> {
        given.map(|given| self.filter(given)).transpose()
    }
}

/// These locks are held only with the GIL, and never while Python runs, so `fork` cannot copy a held one.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
