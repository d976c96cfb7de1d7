//! The lock that keeps a second writer away from a path.

#[cfg(unix)]
mod unix;
mod wait;
#[cfg(windows)]
mod windows;

use std::path::{Path, PathBuf};

use fs2::FileExt;
pub(crate) use wait::Turn;
pub use wait::Wait;

#[cfg(unix)]
use self::unix as system;
#[cfg(windows)]
use self::windows as system;
use super::fork::UninheritedFile;
use crate::{Error, ErrorKind, Result};

/// Held until dropped. The system frees it if the process dies, and the next writer reuses its file.
///
/// On Unix its file can be removed, and on some network file systems it holds on one machine only. So it only spares
/// writers wasted work: no stored row may depend on it.
pub(crate) struct Lock {
    /// Missing only while it is dropped.
    file: Option<UninheritedFile>,
    path: PathBuf,
}

impl Lock {
    /// `target` is absolute, since the working directory may change while the lock is held.
    pub fn acquire(target: &Path) -> Result<Self> {
        let path = target.with_file_name(hidden_sibling(target, "lock")?);
        let failed = |cause| Error::io("write", target, cause);
        loop {
            let file = UninheritedFile::open(|| system::open_or_create(&path)).map_err(failed)?;
            // Called by its full name, since `File` has lock methods of its own.
            match FileExt::try_lock_exclusive(&*file) {
                Err(cause) if cause.raw_os_error() == fs2::lock_contended_error().raw_os_error() => {
                    return Err(
                        Error::new(ErrorKind::Locked, "another writer is at work on it").in_file(target)
                    );
                }
                outcome => outcome.map_err(failed)?,
            }
            // The last holder may have removed the file between our opening and locking it.
            if system::is_at(&file, &path).map_err(failed)? {
                return Ok(Self { file: Some(file), path });
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if let Some(file) = self.file.take().filter(|file| file.maker.is_this_process()) {
            system::release(file, &self.path);
        }
    }
}

/// The error of a writer that another has displaced, because the lock did not keep them apart.
pub(crate) fn displaced(target: &Path) -> Error {
    let message = "another writer has taken over, so this change was not made; was the lock file removed?";
    Error::new(ErrorKind::Locked, message).in_file(target)
}

/// `.NAME.ending`, with a name too long for that replaced by its checksum.
pub(super) fn hidden_sibling(target: &Path, ending: &str) -> Result<String> {
    const LONGEST_NAME: usize = 200;
    let name =
        target.file_name().ok_or_else(|| Error::invalid("the path has no file name").in_file(target))?;
    Ok(match name.to_str().filter(|name| name.len() <= LONGEST_NAME) {
        Some(name) => format!(".{name}.{ending}"),
        None => format!(".{:08x}.{ending}", crc32fast::hash(name.as_encoded_bytes())),
    })
}
