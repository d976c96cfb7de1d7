//! What `khi.ray` needs of the library: partitions, a job's one commit, and the segments of a snapshot.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use khi::internals::collection as internals;
use khi::{Collection, Value};
use khi_input::{Options, Source};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::collection::{Outcome, outcome};
use crate::error::Result;
use crate::filter::Filter;
use crate::index::Index;
use crate::input::input;
use crate::reader::Reader;
use crate::search::{self, Scope};
use crate::settings::Settings;
use crate::value::Scalar;
use crate::watch::Watch;
use crate::writer::is_over;

/// A build by other processes. It holds the collection's writer lock until it is committed or closed.
#[pyclass(frozen, module = "khi._native")]
pub struct Job {
    /// Where the workers put their files. It also opens as a collection with the columns that their rows have to fit.
    #[pyo3(get)]
    folder: PathBuf,
    /// The id of the first row, or None if a column holds the ids.
    #[pyo3(get)]
    first_position: Option<i64>,
    /// The memory budget that the user gave, in bytes.
    #[pyo3(get)]
    memory: Option<u64>,
    /// That of the first table.
    #[pyo3(get)]
    reader: Py<Reader>,
    /// How to read the next table.
    reading: Mutex<Options>,
    running: Mutex<Option<internals::Job>>,
    watch: Watch,
}

#[pymethods]
impl Job {
    /// Takes the lock, and only then opens the first table, since the writer before may have made the collection.
    #[new]
    fn start(
        path: PathBuf,
        wait: Option<f64>,
        table: &Bound<'_, PyAny>,
        options: &Bound<'_, PyDict>,
    ) -> Result<Self> {
        let (py, watch) = (table.py(), Watch::default());
        let lease = watch.lease(py, internals::Lease::of_new_or_existing, &path, wait)?;
        let Settings { input: mut reading, build } = Settings::under(&lease, options, &watch)?;
        let reader = Reader::with(table, &reading, watch.clone())?;
        let job = watch.run(py, || {
            let source = reader.source();
            source.lead(&mut reading);
            Ok(internals::Job::under(lease, source.schema(), source.untyped(), &build)?)
        })?;
        Ok(Self {
            folder: job.folder().to_owned(),
            first_position: reader.schema.id_column().is_none().then(|| job.first_position()),
            memory: build.memory,
            reader: Py::new(py, reader)?,
            reading: reading.into(),
            running: Some(job).into(),
            watch,
        })
    }

    /// Opens a further table, and gives the collection the columns that it needs.
    fn open(&self, table: &Bound<'_, PyAny>) -> Result<Reader> {
        let reading = self.reading().clone();
        let reader = Reader::with(table, &reading, self.watch.clone())?;
        let source = reader.source();
        self.running().as_mut().ok_or_else(is_over)?.take_columns(source.schema(), source.untyped())?;
        source.lead(&mut self.reading());
        drop(source);
        Ok(reader)
    }

    /// The collection that a task has to open a reader's table with, once all the tables are open.
    fn collection_for(&self, reader: &Reader) -> Option<PathBuf> {
        let is_as_read = reader.is_free && self.reading().existing.as_ref() == Some(&reader.schema);
        (!is_as_read).then(|| self.folder.clone())
    }

    /// Fits what the workers have to share to a sample of the rows.
    fn fit(&self, sample: &Bound<'_, PyAny>, options: &Bound<'_, PyDict>) -> Result<()> {
        let watch = Watch::default();
        let settings = Settings::of(&mut Collection::open(&self.folder)?, options, &watch)?;
        let Some(mut model) = self.running().as_ref().ok_or_else(is_over)?.start_model(&settings.build)?
        else {
            return Ok(());
        };
        let sample = input(sample, &watch)?;
        watch.run(options.py(), || {
            Source::open(sample, None, &settings.input)?.read_into(|vector, _| model.push(vector, &[]))?;
            Ok(model.finish().map(drop)?)
        })
    }

    /// Has the commit delete the older rows that pass.
    fn replace(&self, filter: &Bound<'_, PyAny>) -> Result<()> {
        let schema = self.running().as_ref().ok_or_else(is_over)?.schema().clone();
        let bound = crate::filter::bind(filter, &schema)?;
        filter.py().detach(|| Ok(self.running().as_mut().ok_or_else(is_over)?.replace(&bound)?))
    }

    /// Adopts these files as segments, in one commit.
    fn commit(&self, py: Python<'_>, files: Vec<PathBuf>) -> Result<Outcome> {
        let job = self.take().ok_or_else(is_over)?;
        Ok(outcome(py.detach(|| job.commit(&files))?))
    }

    /// Abandons the job, unless it is committed.
    fn close(&self, py: Python<'_>) {
        py.detach(|| drop(self.take()));
    }
}

impl Job {
    fn reading(&self) -> MutexGuard<'_, Options> {
        self.reading.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn running(&self) -> MutexGuard<'_, Option<internals::Job>> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self) -> Option<internals::Job> {
        self.running().take()
    }
}

/// Cuts `sample` into at most `count` partitions. Returns the cuts, for [`assign_partitions`], and the
/// partitions' numbers with neighbours side by side.
#[pyfunction]
pub fn cut_partitions(
    collection: PathBuf,
    sample: &Bound<'_, PyAny>,
    count: usize,
    options: &Bound<'_, PyDict>,
) -> Result<(Vec<u8>, Vec<usize>)> {
    let watch = Watch::default();
    let settings = Settings::of(&mut Collection::open(collection)?, options, &watch)?;
    let sample = input(sample, &watch)?;
    watch.run(options.py(), || {
        let (mut source, mut scalars) = (Source::open(sample, None, &settings.input)?, Vec::new());
        let rows = source.read_into(|_, values| {
            scalars.extend(values.iter().copied().map(Scalar::from));
            Ok(())
        })?;
        let values: Vec<Value> = scalars.iter().map(Scalar::value).collect();
        let partitions =
            internals::Partitions::cut(source.schema(), &values, rows as usize, count, &settings.build)?;
        Ok((partitions.to_bytes(), partitions.in_order()))
    })
}

/// The partition of each row of `table`, whose first is row `first_row` of the job.
#[pyfunction]
pub fn assign_partitions<'py>(
    collection: PathBuf,
    cuts: &[u8],
    table: &Bound<'py, PyAny>,
    first_row: u64,
    options: &Bound<'py, PyDict>,
) -> Result<Bound<'py, PyArray1<i64>>> {
    let (py, watch) = (table.py(), Watch::default());
    let settings = Settings::of(&mut Collection::open(collection)?, options, &watch)?;
    let (partitions, table, mut assigned) =
        (internals::Partitions::from_bytes(cuts)?, input(table, &watch)?, Vec::new());
    watch.run(py, || {
        Ok(Source::open(table, None, &settings.input)?.read_into(|_, values| {
            assigned.push(partitions.assign(values, first_row + assigned.len() as u64)? as i64);
            Ok(())
        })?)
    })?;
    Ok(PyArray1::from_vec(py, assigned))
}

/// The live rows of each segment.
#[pyfunction]
pub fn segment_rows(index: &Index) -> Result<Vec<u64>> {
    Ok(internals::segments(&index.snapshot()?.index).iter().map(|segment| segment.rows).collect())
}

/// The segments whose bounds meet the filter.
#[pyfunction]
pub fn matching_segments(index: &Index, filter: &Bound<'_, PyAny>) -> Result<Vec<usize>> {
    let snapshot = index.snapshot()?;
    Ok(internals::matching_segments(&snapshot.index, &snapshot.filter(filter)?)?)
}

/// The bytes that name a snapshot, for `open_segments`.
#[pyfunction]
pub fn manifest(index: &Index) -> Result<Vec<u8>> {
    Ok(internals::manifest_bytes(&index.snapshot()?.index))
}

/// Opens some segments of the snapshot that `manifest` names.
#[pyfunction]
pub fn open_segments(folder: PathBuf, manifest: &[u8], segments: Vec<usize>) -> Result<Index> {
    Ok(Index::new(internals::open_segments(&folder, manifest, &segments)?))
}

/// The cursor of a page of `count` hits that actors found. `last` has the distance, segment and tie of the last.
#[pyfunction]
pub fn cursor_past(
    index: &Index,
    query: &Bound<'_, PyAny>,
    filter: &Filter,
    group_by: Option<&str>,
    after: Option<&str>,
    count: usize,
    last: Option<(f32, usize, u64)>,
) -> Result<String> {
    let (snapshot, query) = (index.snapshot()?, search::query(query)?);
    let search =
        Scope::new(None, after, group_by, None)?.apply(snapshot.index.search(&query).filter(&filter.parsed));
    Ok(internals::cursor_past(&search, count, last)?)
}
