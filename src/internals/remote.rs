//! What the bindings need of an index whose blocks are fetched.

use std::io;
use std::path::Path;
use std::sync::Arc;

use crate::read::{self, Files};
pub use crate::read::{Fetcher, Host, HostedFile, Piece, is_url, plan_requests};
use crate::{Error, Index, Result};

/// Opens the file or the collection that a host has. Errors call it `path`.
pub fn open_hosted(host: Arc<dyn Host>, path: &Path) -> Result<Index> {
    Index::open_in(Files::Hosted(host), path)
}

/// The error of a host that cannot give a file.
pub fn fetch_error(path: &Path, cause: io::Error) -> Error {
    Error::io("fetch", path, cause)
}

/// Whether reading a row may wait for a network.
pub fn is_remote(index: &Index) -> bool {
    index.is_remote()
}

/// Runs `work`, which reads rows of this index alone, and copies what it keeps of them. Their blocks can then leave the
/// cache later, which those of a borrowed value cannot.
pub fn copying<T>(index: &Index, work: impl FnOnce() -> T) -> T {
    let _hold = index.hold();
    read::copying(work)
}
