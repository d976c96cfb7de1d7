//! The handle with which an index file is written.

use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::Index;
use crate::build::Build;
use crate::collection::overwrite;
use crate::os::Access;
use crate::{BuildOptions, Error, Progress, Result, Schema, Value};

/// Takes rows as a stream and writes them as an index file.
///
/// The path keeps what it had until [`finish`](Self::finish) puts the whole new file there. Dropping the
/// builder removes everything that it wrote.
pub struct Builder {
    /// As the caller gave it, but absolute.
    path: PathBuf,
    pub(crate) build: Build,
}

impl Builder {
    /// Starts an index at `path`, and locks out any other builder of it.
    ///
    /// Missing folders are made. Only an index or an empty file is replaced, and nobody can read the new file who could
    /// not read the old. If `path` is a symbolic link, the file that it leads to is replaced.
    ///
    /// ```
    #[doc = in_empty_folder!()]
    /// use khi::{BuildOptions, Builder, ColumnType, Schema};
    ///
    /// let schema = Schema::new(384).with_column("year", ColumnType::Int);
    /// let mut options = BuildOptions::default();
    /// options.memory = Some(512 << 20);
    /// let builder = Builder::create("papers.khi", schema, options)?;
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`InvalidInput`](crate::ErrorKind::InvalidInput) if the schema or an option is out of range, or the path
    ///   holds a file that is no index, or one of a collection.
    /// - [`Budget`](crate::ErrorKind::Budget) if the memory budget is too small for the expected rows.
    /// - [`Locked`](crate::ErrorKind::Locked) if another builder has the path.
    /// - [`Io`](crate::ErrorKind::Io) if the path cannot be written, is no regular file, or lacks the space.
    pub fn create(path: impl AsRef<Path>, schema: Schema, options: BuildOptions) -> Result<Self> {
        crate::read::require_local(path.as_ref())?;
        Self::within(path.as_ref(), schema, options, None)
    }

    /// As [`create`](Self::create), for a file that allows no more than `limit`.
    pub(crate) fn within(
        path: &Path,
        schema: Schema,
        options: BuildOptions,
        limit: Option<Access>,
    ) -> Result<Self> {
        let build = Build::new(schema, options, || overwrite::start_index(path, limit))?;
        Ok(Self { path: std::path::absolute(path).map_err(|cause| Error::io("write", path, cause))?, build })
    }

    /// Has `callback` called many times a second, from any of the build's threads. If it breaks, the build
    /// ends with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    pub fn on_progress(&mut self, callback: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static) {
        self.build.on_progress(callback);
    }

    /// Adds a row: its vector, and a value for each column of the schema.
    ///
    /// A row that is refused as invalid is left out, and the build can go on. Repeated ids are found by
    /// [`finish`](Self::finish).
    ///
    /// ```
    #[doc = in_empty_folder!()]
    /// let mut builder = khi::Builder::create("papers.khi", schema, Default::default())?;
    /// builder.push(&[0.0, 1.0], &["10.1/a".into(), 2018.into()])?;
    /// builder.push(&[0.5, 1.0], &["10.1/b".into(), khi::Value::Null])?;
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`InvalidInput`](crate::ErrorKind::InvalidInput) if the vector or a value does not fit the schema. It
    ///   names the row and the column.
    /// - [`Io`](crate::ErrorKind::Io) if a scratch file cannot be written. The build cannot finish then.
    /// - [`Cancelled`](crate::ErrorKind::Cancelled) if the progress callback has asked to stop.
    pub fn push(&mut self, vector: &[f32], values: &[Value]) -> Result<()> {
        self.build.push(vector, values)
    }

    /// Adds rows whose vectors, and whose values, lie one row after the other.
    ///
    /// ```
    #[doc = in_empty_folder!()]
    /// let mut builder = khi::Builder::create("papers.khi", schema, Default::default())?;
    /// let values = ["10.1/a".into(), 2018.into(), "10.1/b".into(), 2021.into()];
    /// builder.push_batch(&[0.0, 1.0, 0.5, 1.0], &values)?;
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`push`](Self::push), at the first bad row; the rows before it stay in.
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) too if the two slices do not hold the same number of
    /// whole rows.
    pub fn push_batch(&mut self, vectors: &[f32], values: &[Value]) -> Result<()> {
        self.build.push_batch(vectors, values)
    }

    /// Builds the index, puts it in place, and opens it.
    ///
    /// ```
    #[doc = in_empty_folder!()]
    /// let mut builder = khi::Builder::create("papers.khi", schema, Default::default())?;
    /// builder.push(&[0.0, 1.0], &["10.1/a".into(), 2018.into()])?;
    /// assert_eq!(builder.finish()?.len(), 1);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`InvalidInput`](crate::ErrorKind::InvalidInput) if an id is repeated, if only codes are stored and
    ///   none can hold a row's vector, or if there are no rows and the index at the path has some.
    /// - [`Budget`](crate::ErrorKind::Budget) if the memory budget is too small for the rows that came.
    /// - [`Io`](crate::ErrorKind::Io) if a write fails.
    /// - [`Cancelled`](crate::ErrorKind::Cancelled) if the progress callback has asked to stop.
    /// - [`Locked`](crate::ErrorKind::Locked) if the lock file was removed, and another builder has taken over.
    pub fn finish(self) -> Result<Index> {
        overwrite::require_place_for_index(&self.path)?;
        if self.build.rows() == 0 {
            overwrite::require_no_rows(&self.path)?;
        }
        let _lock = self.build.finish()?;
        Index::open(self.path)
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.build.fmt(f)
    }
}
