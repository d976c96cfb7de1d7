//! Streams batches of rows into a new file, into a collection, or into a segment of a Ray job.

use std::path::{Path, PathBuf};

use khi::internals::collection::{push_at, remove_if_unused};
use khi::{Batch, BuildOptions, Builder, Collection};
use khi_input::Source;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::collection::Outcome;
use crate::column::items;
use crate::error::{Failure, Result};
use crate::index::Index;
use crate::input::input;
use crate::settings::Settings;
use crate::watch::Watch;

/// One write. Nothing shows at its path before `finish`, and `close` removes what an unfinished one left.
#[pyclass(module = "khi._native")]
pub struct Writer {
    watch: Watch,
    /// Behind a lock only because a Python object must be `Sync`.
    write: std::sync::Mutex<Option<Write>>,
}

struct Write {
    path: PathBuf,
    settings: Settings,
    is_collection: bool,
    /// The first batch starts it, since that tells the schema.
    sink: Option<Sink>,
    /// Dropped after the sink, which holds the collection's lock.
    created: Option<Created>,
    /// It can name the file and line of a row, as long as it is the only one.
    only_source: Option<Source>,
}

enum Sink {
    File(Box<Builder>),
    Batch(Box<Batch>),
}

/// A collection that was made for a write, and goes away again if that fails.
pub struct Created(pub Collection);

impl Drop for Created {
    fn drop(&mut self) {
        remove_if_unused(&self.0);
    }
}

#[pymethods]
impl Writer {
    /// Builds the file at `path`.
    #[staticmethod]
    fn file(path: PathBuf, options: &Bound<'_, PyDict>, report: Option<Py<PyAny>>) -> Result<Self> {
        let watch = Watch::new(report);
        Ok(Self::new(path, Settings::new(options, BuildOptions::default(), &watch)?, false, watch))
    }

    /// Adds to the collection at `path`, which is created if need be.
    #[staticmethod]
    fn collection(path: PathBuf, options: &Bound<'_, PyDict>, report: Option<Py<PyAny>>) -> Result<Self> {
        let watch = Watch::new(report);
        let settings = collection_settings(&path, options, &watch)?;
        Ok(Self::new(path, settings, true, watch))
    }

    /// Builds the file at `path` so that `collection` can adopt it.
    #[staticmethod]
    fn segment(
        path: PathBuf,
        collection: PathBuf,
        options: &Bound<'_, PyDict>,
        report: Py<PyAny>,
    ) -> Result<Self> {
        let watch = Watch::new(Some(report));
        Ok(Self::new(path, Settings::of(&mut Collection::open(collection)?, options, &watch)?, false, watch))
    }

    /// Adds one batch, and returns what the readers have to say about it. `is_all` lets its size stand for
    /// that of the whole write. `positions` are the ids of a segment's rows if no column holds them.
    #[pyo3(signature = (vectors, attributes, vector, is_all, positions = None))]
    fn push(
        &mut self,
        vectors: &Bound<'_, PyAny>,
        attributes: Option<&Bound<'_, PyAny>>,
        vector: Option<String>,
        is_all: bool,
        positions: Option<&Bound<'_, PyAny>>,
    ) -> Result<Vec<String>> {
        let (py, watch) = (vectors.py(), self.watch.clone());
        let attributes = attributes.map(|table| input(table, &watch)).transpose()?;
        let (vectors, positions) = (input(vectors, &watch)?, positions.and_then(items::<i64>));
        let write = self.write().as_mut().ok_or_else(is_over)?;
        write.settings.input.vector = vector;
        watch.run(py, || {
            let source = Source::open(vectors, attributes, &write.settings.input)?;
            let notices = source.notices().to_vec();
            write.settings.build.expected_rows = source.rows().filter(|_| is_all);
            write.read(source, positions, &watch)?;
            Ok(notices)
        })
    }

    /// Returns the new index, and the rows that a collection gained and lost.
    fn finish(&mut self, py: Python<'_>) -> Result<Outcome> {
        let write = self.write().take().ok_or_else(is_over)?;
        self.watch.run(py, || write.finish())
    }

    /// Abandons the write, unless it is finished.
    fn close(&mut self, py: Python<'_>) {
        let write = self.write().take();
        py.detach(|| drop(write));
    }
}

impl Writer {
    fn new(path: PathBuf, settings: Settings, is_collection: bool, watch: Watch) -> Self {
        let write = Write { path, settings, is_collection, sink: None, created: None, only_source: None };
        Self { watch, write: Some(write).into() }
    }

    fn write(&mut self) -> &mut Option<Write> {
        self.write.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner)
    }
}

impl Write {
    fn read(&mut self, mut source: Source, positions: Option<Vec<i64>>, watch: &Watch) -> Result<()> {
        let is_first = self.sink.is_none();
        if is_first {
            self.sink = Some(self.start(source.schema(), watch)?);
            self.settings.input.existing = Some(source.schema().clone());
        }
        let mut positions = positions.into_iter().flatten();
        match self.sink.as_mut().ok_or_else(is_over)? {
            Sink::Batch(batch) => source.read_into(|vector, values| batch.push(vector, values)),
            Sink::File(builder) => source.read_into(|vector, values| match positions.next() {
                Some(position) => push_at(builder, vector, values, position),
                None => builder.push(vector, values),
            }),
        }?;
        self.only_source = is_first.then_some(source);
        Ok(())
    }

    fn start(&mut self, schema: &khi::Schema, watch: &Watch) -> Result<Sink> {
        let options = self.settings.build.clone();
        if !self.is_collection {
            let mut builder = Builder::create(&self.path, schema.clone(), options)?;
            builder.on_progress(watch.callback());
            return Ok(Sink::File(Box::new(builder)));
        }
        let collection;
        (collection, self.created) = open_or_create(&self.path, schema, options)?;
        let mut batch = collection.add(schema)?;
        batch.on_progress(watch.callback());
        Ok(Sink::Batch(Box::new(batch)))
    }

    fn finish(mut self) -> Result<Outcome> {
        let finished = match self.sink.take() {
            Some(Sink::File(builder)) => builder.finish().map(|index| (Index::new(index), 0, 0)),
            Some(Sink::Batch(batch)) => batch.finish().map(crate::collection::outcome),
            None if self.is_collection && Collection::exists(&self.path) => {
                khi::Index::open(&self.path).map(|index| (Index::new(index), 0, 0))
            }
            None => {
                return Err(Failure::input("there are no rows, so nothing tells the vectors' dimensions"));
            }
        };
        finished.map_err(|error| match &self.only_source {
            Some(source) => source.explain(error).into(),
            None => error.into(),
        })
    }
}

/// The settings for adding to a collection that may not exist yet.
pub fn collection_settings(path: &Path, options: &Bound<'_, PyDict>, watch: &Watch) -> Result<Settings> {
    if Collection::exists(path) {
        Settings::of(&mut Collection::open(path)?, options, watch)
    } else {
        Settings::new(options, BuildOptions::default(), watch)
    }
}

pub fn open_or_create(
    path: &Path,
    schema: &khi::Schema,
    options: BuildOptions,
) -> Result<(Collection, Option<Created>)> {
    if Collection::exists(path) {
        let mut collection = Collection::open(path)?;
        *collection.options_mut() = options;
        return Ok((collection, None));
    }
    let collection = Collection::create(path, schema.clone(), options)?;
    Ok((collection.clone(), Some(Created(collection))))
}

pub fn is_over() -> Failure {
    Failure::input("the write is over")
}
