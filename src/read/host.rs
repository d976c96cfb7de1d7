//! Where the files of an index are: on this machine, or with a host that hands out ranges of them.

use std::path::Path;
use std::sync::Arc;

use super::Source;
use super::fetcher::HostedFile;
use super::traffic::together;
use crate::{Error, Result, os};

/// A server, or the program around a WebAssembly module. It has one file or one folder. Its paths are that one's
/// name as errors show it, or the name with that of a file in the folder appended.
pub trait Host: Send + Sync {
    /// `share` is the file's part of the index, and so of the caches.
    fn open(&self, path: &Path, share: f64) -> Result<HostedFile>;

    /// All of a small file, as it is now.
    fn read_whole(&self, path: &Path) -> Result<Vec<u8>>;
}

#[derive(Clone)]
pub(crate) enum Files {
    Local,
    #[cfg_attr(not(any(feature = "remote", feature = "internals")), expect(dead_code))]
    Hosted(Arc<dyn Host>),
}

impl Files {
    /// `share` is the file's part of the index.
    pub fn source(&self, path: &Path, share: f64) -> Result<Source> {
        match self {
            Self::Local => Source::map(path),
            Self::Hosted(host) => Source::hosted(path, host.open(path, share)?),
        }
    }

    pub fn read_whole(&self, path: &Path) -> Result<Vec<u8>> {
        match self {
            Self::Local => os::read_whole(path),
            Self::Hosted(host) => host.read_whole(path),
        }
    }

    /// Opens something for each item; from a host, all at once.
    pub fn open_each<T: Sync, R: Send>(
        &self,
        items: &[T],
        open: impl Fn(&T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        match self {
            Self::Local => items.iter().map(open).collect(),
            Self::Hosted(_) => together(items, open).into_iter().collect(),
        }
    }
}

/// Whether a path is the URL of a server or a bucket.
pub fn is_url(path: &Path) -> bool {
    let start = |scheme: &str| path.as_os_str().as_encoded_bytes().get(..scheme.len());
    let starts_with =
        |scheme: &str| start(scheme).is_some_and(|start| start.eq_ignore_ascii_case(scheme.as_bytes()));
    ["http://", "https://", "s3://"].into_iter().any(starts_with)
}

/// A writer would take a URL for a path, and make a folder called `s3:`. The message leaves it out, as it may hold a key.
pub(crate) fn require_local(path: &Path) -> Result<()> {
    match is_url(path) {
        true => {
            Err(Error::invalid("an index at a URL can only be read: write it on this machine, and upload it"))
        }
        false => Ok(()),
    }
}
