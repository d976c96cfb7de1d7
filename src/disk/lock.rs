//! The lock that keeps a second writer away from a path.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use fs2::FileExt;

use super::replace::hidden_sibling;
use crate::{Error, ErrorKind, Result};

/// Held until dropped. The system frees it if the process dies, and the next writer reuses its file.
pub(crate) struct Lock {
    file: File,
    path: PathBuf,
}

impl Lock {
    pub fn acquire(target: &Path) -> Result<Self> {
        let path = target.with_file_name(hidden_sibling(target, "lock")?);
        let failed = |cause| Error::io("write", target, cause);
        loop {
            let file = File::options().append(true).create(true).open(&path).map_err(failed)?;
            // Called by its full name, since `File` has lock methods of its own.
            match FileExt::try_lock_exclusive(&file) {
                Err(cause) if cause.raw_os_error() == fs2::lock_contended_error().raw_os_error() => {
                    return Err(
                        Error::new(ErrorKind::Locked, "another writer is at work on it").in_file(target)
                    );
                }
                outcome => outcome.map_err(failed)?,
            }
            // The last holder may have removed the file between our opening and locking it.
            if is_at(&file, &path).map_err(failed)? {
                return Ok(Self { file, path });
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
        // Closing would not free it while a forked child still has the descriptor.
        let _ = FileExt::unlock(&self.file);
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let held = file.metadata()?;
    match fs::metadata(path) {
        Ok(named) => Ok((named.dev(), named.ino()) == (held.dev(), held.ino())),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(false),
        Err(cause) => Err(cause),
    }
}

#[cfg(not(unix))]
fn is_at(_file: &File, path: &Path) -> io::Result<bool> {
    path.try_exists()
}
