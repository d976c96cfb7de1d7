//! Streams batches of rows into a new file, into a collection, or into a segment of a Ray job.

use std::path::{Path, PathBuf};

use khi::internals::collection::{self, Lease, Leeway, push_at};
use khi::{Batch, BuildOptions, Builder, Collection};
use khi_input::{Fit, Source, refuse_overwriting};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::collection::Outcome;
use crate::column::{column, items};
use crate::error::{Failure, Result};
use crate::index::Index;
use crate::input::input;
use crate::settings::Settings;
use crate::watch::Watch;

/// One write. Nothing shows at its path before `finish`, and `close` removes what an unfinished one left.
#[pyclass(module = "khi._native")]
pub struct Writer {
    path: PathBuf,
    watch: Watch,
    /// Behind a lock only because a Python object must be `Sync`.
    state: std::sync::Mutex<State>,
}

enum State {
    /// An add takes the lock only with its first batch, and learns the collection's settings then.
    BeforeLock {
        keywords: Py<PyDict>,
        wait: Option<f64>,
    },
    Writing(Box<Write>),
    Over,
}

struct Write {
    path: PathBuf,
    settings: Settings,
    /// That of an add, until the sink takes it.
    lease: Option<Lease>,
    /// The file is for a Ray job.
    is_segment: bool,
    /// The first batch starts it, since that tells the schema.
    sink: Option<Sink>,
    /// It can name the file and line of a row, as long as it is the only one.
    only_source: Option<Source>,
}

enum Sink {
    File(Box<Builder>),
    Batch(Box<Batch>),
}

#[pymethods]
impl Writer {
    /// Builds the file at `path`.
    #[staticmethod]
    fn file(path: PathBuf, options: &Bound<'_, PyDict>, report: Option<Py<PyAny>>) -> Result<Self> {
        let watch = Watch::new(report);
        let state = State::writing(&path, Settings::new(options, BuildOptions::default(), &watch)?, None);
        Ok(Self { path, watch, state: state.into() })
    }

    /// Adds to the collection at `path`, which is created if need be.
    #[staticmethod]
    fn collection(path: PathBuf, options: Py<PyDict>, report: Option<Py<PyAny>>, wait: Option<f64>) -> Self {
        let state = State::BeforeLock { keywords: options, wait };
        Self { path, watch: Watch::new(report), state: state.into() }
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
        let settings = Settings::of(&mut Collection::open(collection)?, options, &watch)?;
        let state = State::Writing(Box::new(Write { is_segment: true, ..Write::new(&path, settings, None) }));
        Ok(Self { path, watch, state: state.into() })
    }

    /// Takes the lock of an add now, and not with the first batch.
    fn lock(&mut self, py: Python<'_>) -> Result<()> {
        self.write(py).map(drop)
    }

    /// Replaces the options of an add that has the lock and no batch yet.
    fn set_options(&mut self, options: &Bound<'_, PyDict>) -> Result<()> {
        let watch = self.watch.clone();
        let write = self.write(options.py())?;
        write.settings = Settings::under(write.lease.as_ref().ok_or_else(is_over)?, options, &watch)?;
        Ok(())
    }

    /// Refuses to go on if the output is one of these files.
    fn refuse_overwriting(&self, inputs: Vec<PathBuf>) -> Result<()> {
        Ok(refuse_overwriting(&self.path, inputs)?)
    }

    /// Adds one batch, and returns what the readers have to say about it. `is_all` lets its size stand for
    /// that of the whole write. `positions` are the ids of a segment's rows if no column holds them.
    #[pyo3(signature = (vectors, attributes, vector, is_all, positions = None, ids = None))]
    fn push(
        &mut self,
        vectors: &Bound<'_, PyAny>,
        attributes: Option<&Bound<'_, PyAny>>,
        vector: Option<String>,
        is_all: bool,
        positions: Option<&Bound<'_, PyAny>>,
        ids: Option<&Bound<'_, PyAny>>,
    ) -> Result<Vec<String>> {
        let (py, watch) = (vectors.py(), self.watch.clone());
        let attributes = attributes.map(|table| input(table, &watch)).transpose()?;
        let (mut vectors, positions) = (input(vectors, &watch)?, positions.and_then(items::<i64>));
        if let Some(ids) = ids {
            vectors = vectors.with_ids(column("", ids, false).map_err(|failure| failure.at(py, "ids"))?);
        }
        let write = self.write(py)?;
        write.settings.input.vector = vector;
        watch.run(py, || {
            let source = Source::open(vectors, attributes, &write.settings.input)?;
            refuse_overwriting(&write.path, source.files())?;
            let notices = source.notices().to_vec();
            write.settings.build.expected_rows = source.rows().filter(|_| is_all);
            source.inherit(&mut write.settings.build);
            write.read(source, positions, &watch)?;
            Ok(notices)
        })
    }

    /// Returns the new index, and the rows that a collection gained and lost. Of those, it loses the older ones that pass
    /// `replace`, which is bound only now, when all batches have brought their columns.
    #[pyo3(signature = (replace = None, may_merge = true))]
    fn finish(
        &mut self,
        py: Python<'_>,
        replace: Option<&Bound<'_, PyAny>>,
        may_merge: bool,
    ) -> Result<Outcome> {
        self.write(py)?;
        let State::Writing(mut write) = std::mem::replace(self.state(), State::Over) else {
            return Err(is_over());
        };
        if replace.is_some() {
            write.start_empty_batch(&self.watch)?;
        }
        if let Some(Sink::Batch(batch)) = &mut write.sink {
            batch.set_merge(may_merge);
            if let Some(filter) =
                replace.map(|filter| crate::filter::bind(filter, batch.schema())).transpose()?
            {
                py.detach(|| batch.replace(&filter))?;
            }
        }
        self.watch.run(py, || write.finish())
    }

    /// Abandons the write, unless it is finished.
    fn close(&mut self, py: Python<'_>) {
        if let State::Writing(write) = std::mem::replace(self.state(), State::Over) {
            py.detach(|| drop(write));
        }
    }
}

impl Writer {
    fn state(&mut self) -> &mut State {
        self.state.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    fn write(&mut self, py: Python<'_>) -> Result<&mut Write> {
        let (path, watch) = (self.path.clone(), self.watch.clone());
        let state = self.state();
        if let State::BeforeLock { keywords, wait } = state {
            let lease = watch.lease(py, Lease::of_new_or_existing, &path, *wait)?;
            let settings = Settings::under(&lease, keywords.bind(py), &watch)?;
            *state = State::writing(&path, settings, Some(lease));
        }
        if let State::Writing(write) = state { Ok(write) } else { Err(is_over()) }
    }
}

impl State {
    fn writing(path: &Path, settings: Settings, lease: Option<Lease>) -> Self {
        Self::Writing(Box::new(Write::new(path, settings, lease)))
    }
}

impl Write {
    fn new(path: &Path, settings: Settings, lease: Option<Lease>) -> Self {
        Self { path: path.to_owned(), settings, lease, is_segment: false, sink: None, only_source: None }
    }

    fn read(&mut self, mut source: Source, positions: Option<Vec<i64>>, watch: &Watch) -> Result<()> {
        let is_first = self.sink.is_none();
        let (schema, untyped) = (source.schema(), source.untyped());
        let had_untyped = |leeway: &Leeway| leeway.untyped == untyped;
        let is_unchanged = self.settings.input.existing.as_ref() == Some(schema)
            && !matches!(&self.settings.input.fit, Fit::Loose(leeway) if !had_untyped(leeway));
        self.sink = Some(match self.sink.take() {
            None => self.start(&source, watch)?,
            Some(Sink::Batch(batch)) if !is_unchanged => {
                Sink::Batch(Box::new(collection::change_columns(*batch, schema, untyped)?))
            }
            Some(sink) => sink,
        });
        source.lead(&mut self.settings.input);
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

    fn start(&mut self, source: &Source, watch: &Watch) -> Result<Sink> {
        let (schema, options) = (source.schema(), self.settings.build.clone());
        let Some(lease) = self.lease.take() else {
            let mut builder = match self.is_segment {
                true => collection::segment_builder(&self.path, schema.clone(), options)?,
                false => Builder::create(&self.path, schema.clone(), options)?,
            };
            source.hand_codes_to(&mut builder, &self.settings.build);
            builder.on_progress(watch.callback());
            return Ok(Sink::File(Box::new(builder)));
        };
        let mut batch = collection::add(lease, schema, source.untyped(), &options)?;
        source.hand_codes_to(&mut batch, &options);
        batch.on_progress(watch.callback());
        Ok(Sink::Batch(Box::new(batch)))
    }

    /// For an add to a collection that has got no batch.
    fn start_empty_batch(&mut self, watch: &Watch) -> Result<()> {
        let Some((schema, lease)) =
            self.lease.as_ref().and_then(Lease::schema).cloned().zip(self.lease.take())
        else {
            return Ok(());
        };
        let untyped = lease.leeway().untyped;
        let mut batch = collection::add(lease, &schema, &untyped, &self.settings.build)?;
        batch.on_progress(watch.callback());
        self.sink = Some(Sink::Batch(Box::new(batch)));
        Ok(())
    }

    fn finish(mut self) -> Result<Outcome> {
        let finished = match self.sink.take() {
            Some(Sink::File(builder)) => builder.finish().map(|index| (Index::new(index), 0, 0, 0)),
            Some(Sink::Batch(batch)) => batch.finish().map(crate::collection::outcome),
            None if self.lease.as_ref().is_some_and(|lease| lease.schema().is_some()) => {
                khi::Index::open(&self.path).map(|index| (Index::new(index), 0, 0, 0))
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

pub fn is_over() -> Failure {
    Failure::input("the write is over")
}
