//! One file on a server, as it was when it was opened.

use std::hash::Hash;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use url::Url;

use super::client::Client;
use crate::read::{Fetcher, Piece, plan_requests, together};
use crate::{Error, Result};

/// The first request asks for so many bytes. They hold the directory and the metadata of nearly any file.
const START_BYTES: u64 = 64 << 10;

pub(super) struct RemoteFile {
    client: Arc<Client>,
    path: PathBuf,
    size: u64,
    /// Each answer is compared with it. Not all servers honour `If-Match`.
    version: String,
    /// Where redirects led last. Going there at once spares each request a round.
    target: Mutex<Option<Url>>,
}

impl RemoteFile {
    /// Also returns the first bytes.
    pub fn open(client: Arc<Client>, path: &Path) -> Result<(Self, Vec<u8>)> {
        let first = client.get(path, Some(&(0..START_BYTES)), None)?;
        let (size, version, target) = (first.size, first.version, first.target.into());
        Ok((Self { client, path: path.into(), size, version, target }, first.bytes))
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// Differs from that of another file, or of another version of this one.
    pub fn identity(&self) -> impl Hash {
        (&self.path, self.size, &self.version)
    }

    fn get(&self, range: &Range<u64>) -> Result<Piece> {
        let target = self.target().clone();
        let answer = match self.client.get(&self.path, Some(range), target.as_ref()) {
            Err(error) if error.is_not_found() => None,
            answer => {
                Some(answer?).filter(|answer| (answer.size, &answer.version) == (self.size, &self.version))
            }
        };
        let changed =
            || Error::corrupt("it has been replaced or removed since it was opened; refresh the index");
        let answer = answer.ok_or_else(|| changed().in_file(&self.path))?;
        *self.target() = answer.target;
        Ok(Piece { start: range.start, bytes: answer.bytes })
    }

    fn target(&self) -> MutexGuard<'_, Option<Url>> {
        self.target.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Fetcher for RemoteFile {
    fn fetch(&self, ranges: &[Range<u64>]) -> Result<Vec<Piece>> {
        let has_failed = AtomicBool::new(false);
        let get = |range: &Range<u64>| {
            (!has_failed.load(Relaxed))
                .then(|| self.get(range).inspect_err(|_| has_failed.store(true, Relaxed)))
        };
        together(&plan_requests(ranges), get).into_iter().flatten().collect()
    }

    fn is_remote(&self) -> bool {
        true
    }
}
