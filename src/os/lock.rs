//! The lock that keeps a second writer away from a path, and the waiting for it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use fs2::FileExt;

use super::fork::UninheritedFile;
use super::{Access, folder_of};
use crate::{Error, ErrorKind, Result};

/// Between two tries for a lock. It is short, to catch the gap between two commits of a busy writer.
const PAUSE: Duration = Duration::from_millis(4);

/// Held until dropped. The system frees it if the process dies, and the next writer reuses its file.
///
/// Its file can be removed, and on some network file systems it holds on one machine only. So it only spares
/// writers wasted work: no stored row may depend on it.
pub(crate) struct Lock {
    file: UninheritedFile,
    path: PathBuf,
}

impl Lock {
    /// `target` is absolute, since the working directory may change while the lock is held.
    pub fn acquire(target: &Path) -> Result<Self> {
        let path = target.with_file_name(hidden_sibling(target, "lock")?);
        let failed = |cause| Error::io("write", target, cause);
        loop {
            let file = UninheritedFile::open(|| open_or_create(&path)).map_err(failed)?;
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
            if is_at(&file, &path).map_err(failed)? {
                return Ok(Self { file, path });
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if !self.file.maker.is_this_process() {
            return;
        }
        // If someone has removed our file, the one that is there now is another writer's.
        if is_at(&self.file, &self.path).unwrap_or(false) {
            let _ = fs::remove_file(&self.path);
        }
        // A child that is just being spawned may have the file open for a moment, so closing is not enough.
        let _ = FileExt::unlock(&*self.file);
    }
}

/// The error of a writer that another has displaced, because the lock did not keep them apart.
pub(crate) fn displaced(target: &Path) -> Error {
    let message = "another writer has taken over, so this change was not made; was the lock file removed?";
    Error::new(ErrorKind::Locked, message).in_file(target)
}

/// Repeats `attempt` while it fails with [`ErrorKind::Locked`], until `wait` is over or `is_cancelled` says so.
pub fn retry_while_locked<T>(
    wait: Duration,
    is_cancelled: impl Fn() -> bool,
    mut attempt: impl FnMut() -> Result<T>,
) -> Result<T> {
    let start = Instant::now();
    loop {
        match attempt() {
            Err(error) if error.kind() == ErrorKind::Locked && start.elapsed() < wait && !is_cancelled() => {
                std::thread::sleep(PAUSE);
            }
            outcome => return outcome,
        }
    }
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

/// Opens for reading and writing where it may, since `LockFileEx` and NFS refuse some other kinds of access.
fn open_or_create(path: &Path) -> io::Result<File> {
    let is_denied = |cause: &io::Error| cause.kind() == io::ErrorKind::PermissionDenied;
    let mut options = File::options();
    options.read(true).write(true);
    loop {
        match options.clone().create_new(true).open(path) {
            Ok(file) => {
                Access::of(folder_of(path)).into_iter().for_each(|folder| folder.for_file().give_to(&file));
                return Ok(file);
            }
            Err(cause) if cause.kind() != io::ErrorKind::AlreadyExists => return Err(cause),
            Err(_) => {}
        }
        // Another user's file may be ours to read only, which is enough to lock it, or not even that.
        match options
            .open(path)
            .or_else(|cause| if is_denied(&cause) { File::open(path) } else { Err(cause) })
        {
            Err(cause) if is_denied(&cause) => fs::remove_file(path)?,
            Err(cause) if cause.kind() == io::ErrorKind::NotFound && !path.is_symlink() => {}
            outcome => return outcome,
        }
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
