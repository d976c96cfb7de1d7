//! The handle with which a collection is changed.

mod batch;
mod change;
#[cfg(test)]
mod tests;
mod update;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub use batch::Batch;
pub use change::Change;
pub use update::Update;

use super::Index;
use crate::collection::{Committed, Lease};
use crate::format::collection::{Manifest, names};
use crate::os::Wait;
use crate::snapshot::{self, Snapshot};
use crate::{BuildOptions, Error, Filter, Id, Progress, Result, Schema};

/// The handle with which a collection is changed. [`Index::open`] reads one.
///
/// Each change is one commit: atomic, and durable once it returns. It takes the collection's lock for as long
/// as it runs, so writers [wait](Self::set_wait) for each other. Readers never wait.
///
/// ```
/// use khi::{BuildOptions, Collection, ColumnType, Schema};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("papers");
/// let schema = Schema::new(2).with_column("doi", ColumnType::Text).with_id("doi");
/// let papers = Collection::create(&path, schema, BuildOptions::default())?;
/// let mut batch = papers.add(papers.schema())?;
/// batch.push(&[0.0, 1.0], &["10.1/a".into()])?;
/// batch.push(&[1.0, 0.0], &["10.1/b".into()])?;
/// let index = batch.finish()?.index;
///
/// papers.delete(["10.1/a"])?;
/// assert_eq!((index.len(), index.refresh()?.len()), (2, 1));
/// # Ok::<(), khi::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Collection {
    folder: PathBuf,
    schema: Schema,
    pub(crate) options: BuildOptions,
    wait: Option<Duration>,
}

/// What a change to a [`Collection`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Commit {
    /// The collection as the change left it.
    pub index: Index,
    /// The rows of the batch, or those that were updated.
    pub added: u64,
    /// The rows that were deleted, or replaced by those that were added.
    pub removed: u64,
    /// The unknown ids that an update [passed over](Update::skip_missing).
    pub skipped: u64,
}

impl Commit {
    pub(crate) fn new(Committed { snapshot, added, removed }: Committed) -> Self {
        Self { index: Index::of_snapshot(&snapshot.folder.clone(), snapshot), added, removed, skipped: 0 }
    }
}

impl Collection {
    /// Makes a collection without rows in a folder that is empty, or that it makes with its parents. It stores the options that
    /// shape an index, for later writers.
    ///
    /// ```
    #[doc = in_empty_folder!()]
    /// let papers = khi::Collection::create("data/papers", schema, Default::default())?;
    /// assert!(papers.snapshot()?.is_empty());
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`InvalidInput`](crate::ErrorKind::InvalidInput) if the folder is not empty, or the schema or an
    ///   option is out of range.
    /// - [`Io`](crate::ErrorKind::Io) if the folder cannot be written.
    pub fn create(path: impl AsRef<Path>, schema: Schema, options: BuildOptions) -> Result<Self> {
        let mut lease = Lease::of_new_or_existing(path.as_ref(), &Wait::new(None, || false))?;
        let folder = lease.folder().to_owned();
        if lease.schema().is_some() {
            return Err(
                Error::invalid("cannot make a collection: the folder is one already").in_file(&folder)
            );
        }
        lease.prepare(&schema, &[], &options)?;
        lease.keep();
        Ok(Self { folder, schema, options, wait: None })
    }

    /// Opens a collection, with the options that it was created with.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let papers = khi::Collection::open("papers")?;
    /// assert_eq!(papers.schema().dimensions(), 2);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Index::open`], and [`InvalidInput`](crate::ErrorKind::InvalidInput) if the path is a file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let Manifest { schema, parameters, .. } = snapshot::read_manifest(path.as_ref())?;
        let options = BuildOptions::from_parameters(&parameters);
        Ok(Self { folder: snapshot::absolute(path.as_ref())?, schema, options, wait: None })
    }

    /// Whether `path` is a folder with a manifest.
    pub fn exists(path: impl AsRef<Path>) -> bool {
        path.as_ref().join(names::MANIFEST).is_file()
    }

    /// The collection's folder.
    pub fn path(&self) -> &Path {
        &self.folder
    }

    /// The dimensions, the metric and the columns, as they were when this handle was made. A
    /// [`snapshot`](Self::snapshot) has those that batches have brought since.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The options with which this handle builds and merges segments. `expected_rows` is that of a batch.
    pub fn options_mut(&mut self) -> &mut BuildOptions {
        &mut self.options
    }

    /// Sets how long each change waits for another writer, before it fails with [`Locked`](crate::ErrorKind::Locked).
    ///
    /// By default it waits as long as it takes, unless the same thread has begun the other change.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let mut papers = khi::Collection::open("papers")?;
    /// papers.set_wait(std::time::Duration::from_secs(30));
    /// papers.delete(["10.1/a"])?;
    /// # Ok::<(), khi::Error>(())
    /// ```
    pub fn set_wait(&mut self, wait: Duration) {
        self.wait = Some(wait);
    }

    /// Opens the collection as it is now, for searching.
    ///
    /// ```
    #[doc = with_papers!()]
    /// assert_eq!(papers.snapshot()?.generation(), Some(1));
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Index::open`].
    pub fn snapshot(&self) -> Result<Index> {
        Ok(Index::of_snapshot(&self.folder, Snapshot::open(&self.folder)?))
    }

    /// Starts a batch of rows with this schema.
    ///
    /// The batch may leave columns out, which are null in its rows, and bring new ones, which are null in older rows. It
    /// may give another type to a column that holds only nulls. Floats turn a column of integers into one of 64-bit
    /// floats, if that changes no stored value. All else must be as in the collection.
    ///
    /// A row replaces the one with the same id. Without an id column, ids are positions that count on from
    /// batch to batch, and none is ever used again.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let mut batch = papers.add(papers.schema())?;
    /// batch.push(&[0.0, 2.0], &["10.1/a".into(), 2019.into()])?;
    /// let commit = batch.finish()?;
    /// assert_eq!((commit.added, commit.removed), (1, 1));
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if the schema does not fit the collection, and those of
    /// [`Builder::create`](crate::Builder::create).
    pub fn add(&self, schema: &Schema) -> Result<Batch> {
        Batch::new(self.lease()?, schema, None, &self.options)
    }

    /// Starts changing values of rows that are there. The schema can change the columns, as that of [`add`](Self::add) can.
    ///
    /// Only the columns that change are written. A few rows may be written anew instead, and then come last in
    /// [`Index::rows`]. They keep their ids.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let mut update = papers.update(&schema.with_column("read", khi::ColumnType::Bool))?;
    /// update.push("10.1/a", &[("year", 2019.into()), ("read", true.into())])?;
    /// let index = update.finish()?.index;
    /// assert_eq!(index.count(&index.filter("read is null")?)?, 2);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`add`](Self::add).
    pub fn update(&self, schema: &Schema) -> Result<Update> {
        Update::new(self.lease()?, schema, None, &self.options)
    }

    /// Deletes the rows with these ids. An id that no row has is passed over.
    ///
    /// A segment that is then mostly dead is rewritten, so that its deleted rows leave the disk.
    ///
    /// ```
    #[doc = with_papers!()]
    /// assert_eq!(papers.delete(["10.1/a", "10.1/unknown"])?.removed, 1);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`InvalidInput`](crate::ErrorKind::InvalidInput) if an id is text where the ids are integers, or the
    ///   reverse.
    /// - [`Locked`](crate::ErrorKind::Locked) if the wait for another writer is over.
    /// - [`Io`](crate::ErrorKind::Io) or [`Corrupt`](crate::ErrorKind::Corrupt) if the collection cannot be
    ///   read or written.
    pub fn delete(&self, ids: impl IntoIterator<Item = impl Into<Id>>) -> Result<Commit> {
        self.change()?.delete(ids)
    }

    /// Deletes the rows that pass the filter, which any snapshot of the collection can make.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let old = papers.snapshot()?.filter("year < 2020")?;
    /// assert_eq!(papers.delete_where(&old)?.removed, 1);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`InvalidFilter`](crate::ErrorKind::InvalidFilter) if the filter was made for another schema, or passes every
    /// row whatever the data and is not the text `true`. Those of [`delete`](Self::delete) too.
    pub fn delete_where(&self, filter: &Filter) -> Result<Commit> {
        self.change()?.delete_where(filter)
    }

    /// Rebuilds the collection as one segment without deleted rows, which is the fastest to search.
    ///
    /// ```
    #[doc = with_papers!()]
    /// papers.delete(["10.1/a"])?;
    /// assert_eq!(papers.compact()?.index.len(), 2);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Corrupt`](crate::ErrorKind::Corrupt) if a segment is damaged, and those of
    /// [`Builder::finish`](crate::Builder::finish).
    pub fn compact(&self) -> Result<Commit> {
        self.change()?.compact()
    }

    /// As [`compact`](Self::compact), with a callback like that of [`Builder::on_progress`](crate::Builder::on_progress).
    ///
    /// ```
    #[doc = with_papers!()]
    /// papers.compact_with(|progress| {
    ///     eprintln!("{}: {:.0}%", progress.phase, 100.0 * progress.fraction);
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`compact`](Self::compact).
    pub fn compact_with(
        &self,
        callback: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static,
    ) -> Result<Commit> {
        self.change()?.reporting(callback).compact()
    }

    pub(crate) fn lease(&self) -> Result<Lease> {
        Lease::of_existing(&self.folder, &Wait::new(self.wait, || false))
    }

    fn change(&self) -> Result<Change> {
        Change::begin(self.lease()?, &self.options)
    }
}
