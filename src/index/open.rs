//! Opening an index wherever it lies, and the choices that that offers.

use std::io;
use std::path::{Path, PathBuf};

use crate::format::Segment;
use crate::format::collection::names::MANIFEST;
use crate::read::{Files, is_url};
use crate::snapshot::Snapshot;
use crate::{Error, ErrorKind, Index, Result};

/// How to open an index. [`Index::open`] is this with the defaults. All options but `verify` concern URLs alone.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct OpenOptions {
    verify: bool,
    #[cfg(feature = "remote")]
    remote: crate::remote::Options,
}

impl OpenOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets whether to run [`Index::verify`] before the index is handed over. Off by default, since it reads
    /// every byte.
    #[cfg(feature = "fs")]
    pub fn verify(mut self, verify: bool) -> Self {
        self.verify = verify;
        self
    }

    /// Opens the index at `path`, as [`Index::open`] does.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let index = khi::OpenOptions::new().verify(true).open("papers.khi")?;
    /// assert_eq!(index.len(), 3);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Index::open`], and of [`Index::verify`] if that is asked for.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Index> {
        let (files, path) = self.locate(path.as_ref())?;
        let index = Index::open_in(files, &path)?;
        #[cfg(feature = "fs")]
        if self.verify {
            index.verify()?;
        }
        Ok(index)
    }

    /// What a path belongs to, and the path that errors may show.
    pub(crate) fn locate(&self, path: &Path) -> Result<(Files, PathBuf)> {
        if !is_url(path) {
            return Ok((Files::Local, path.into()));
        }
        #[cfg(feature = "remote")]
        {
            let server =
                std::sync::Arc::new(crate::remote::Server::new(&path.to_string_lossy(), &self.remote)?);
            Ok((Files::Hosted(server.clone()), server.path().into()))
        }
        #[cfg(not(feature = "remote"))]
        Err(Error::new(
            ErrorKind::Unsupported,
            "khi opens a URL only if it is built with its `remote` feature",
        ))
    }
}

#[cfg(feature = "remote")]
impl OpenOptions {
    /// Adds a header to every request, but for those that a redirect leads to another host.
    pub fn header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.remote.headers.push((name.into(), value.into()));
        self
    }

    /// Sets `access_key_id`, `secret_access_key`, `session_token`, `region` or `endpoint_url`, in place of the
    /// `AWS_` variable of that name.
    pub fn s3(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.remote.s3.insert(name.into(), value.into());
        self
    }

    /// Sets the bytes of fetched blocks that stay in memory: by default 512 MiB, or an eighth of what the process may
    /// use. Blocks from which a [`Row`](crate::Row) has lent a text or a vector stay too, until the index is dropped.
    pub fn memory(mut self, bytes: u64) -> Self {
        self.remote.memory = Some(bytes);
        self
    }

    /// Keeps fetched blocks in this folder too, where later runs and other processes find them.
    pub fn cache(mut self, folder: impl Into<PathBuf>) -> Self {
        self.remote.cache = Some(folder.into());
        self
    }

    /// Sets the bytes that the [`cache`](Self::cache) may take; 10 GiB by default.
    pub fn cache_size(mut self, bytes: u64) -> Self {
        self.remote.cache_size = bytes;
        self
    }

    /// Sets how long a server may be silent; 15 seconds by default. A request is retried for up to twice as long.
    pub fn timeout(mut self, timeout: std::time::Duration) -> Self {
        self.remote.timeout = timeout;
        self
    }
}

impl Index {
    pub(crate) fn open_in(files: Files, path: &Path) -> Result<Self> {
        let file = || Segment::new(files.source(path, 1.0)?).map(Self::of_file);
        let collection = || Snapshot::open_in(&files, path).map(|snapshot| Self::of_snapshot(path, snapshot));
        let index = match files {
            Files::Local if path.is_dir() => Self::of_snapshot(path, Snapshot::open(path)?),
            Files::Local => file()?,
            Files::Hosted(_) if path.to_string_lossy().ends_with('/') => collection()?,
            // A server does not say what is a folder.
            Files::Hosted(_) => match file() {
                Err(first) if may_be_folder(&first) => collection().map_err(|second| {
                    if second.path() == Some(&path.join(MANIFEST)) { first } else { second }
                })?,
                index => index?,
            },
        };
        Ok(index.in_files(files))
    }
}

/// Whether a server may answer like this for a folder: with a refusal, or with a page that lists it.
fn may_be_folder(error: &Error) -> bool {
    use io::ErrorKind::{NotFound, PermissionDenied, Unsupported};
    match error.io_error() {
        Some(cause) => matches!(cause.kind(), NotFound | PermissionDenied | Unsupported),
        None => error.kind() == ErrorKind::Corrupt,
    }
}
