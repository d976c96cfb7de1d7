//! Making a file's bytes and a folder's names durable, as each system does it.

use std::fs::File;
use std::io;
use std::path::Path;

use super::faults;
use crate::{Error, Result};

#[cfg(not(target_vendor = "apple"))]
pub(super) fn sync_file(file: &File) -> io::Result<()> {
    file.sync_all()
}

/// Here `sync_all` is `F_FULLFSYNC`, which only local file systems have. A network share takes a plain `fsync`.
#[cfg(target_vendor = "apple")]
pub(super) fn sync_file(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|cause| match cause.raw_os_error() {
        Some(libc::ENOTSUP | libc::ENOTTY | libc::EINVAL) => Ok(rustix::fs::fsync(file)?),
        _ => Err(cause),
    })
}

/// Makes the names in a folder durable, where that can be done: we may have no right to open the folder, and not
/// every file system syncs one.
pub(crate) fn sync_folder(folder: &Path) -> Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match faults::check_folder_sync(folder).and_then(|()| sync_file(&open_folder(folder)?)) {
        Err(cause) if matches!(cause.kind(), PermissionDenied | InvalidInput | Unsupported) => Ok(()),
        Err(cause) if cause.raw_os_error().is_some_and(|code| CANNOT_SYNC.contains(&code)) => Ok(()),
        outcome => outcome.map_err(|cause| Error::io("sync", folder, cause)),
    }
}

/// The refusals that have no `ErrorKind`.
#[cfg(unix)]
const CANNOT_SYNC: [i32; 1] = [libc::ENOTSUP];
/// `ERROR_INVALID_FUNCTION` and `ERROR_NOT_SUPPORTED` from a share, and `ERROR_SHARING_VIOLATION`.
#[cfg(windows)]
const CANNOT_SYNC: [i32; 3] = [1, 50, 32];

#[cfg(unix)]
fn open_folder(folder: &Path) -> io::Result<File> {
    File::open(folder)
}

/// `CreateFile` opens a folder only with this flag, and `FlushFileBuffers` needs the right to write.
#[cfg(windows)]
fn open_folder(folder: &Path) -> io::Result<File> {
    use std::os::windows::fs::OpenOptionsExt;
    const FILE_FLAG_BACKUP_SEMANTICS: u32 = 0x0200_0000;
    File::options().write(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(folder)
}
