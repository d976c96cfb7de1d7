//! A lock's file on Windows, where nobody can remove or rename it while a writer has it open.

use std::fs::{self, File};
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::path::Path;

use crate::os::fork::UninheritedFile;
use crate::os::in_use::patiently;

const FILE_SHARE_READ: u32 = 1;
const FILE_SHARE_WRITE: u32 = 2;

/// `LockFileEx` needs a file that is open for reading or writing; appending is not enough.
pub fn open_or_create(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    options.read(true).write(true).create(true).share_mode(FILE_SHARE_READ | FILE_SHARE_WRITE);
    // The last holder may be removing it just now.
    patiently(|| options.open(path))
}

/// Always, since the file is not shared for removal.
pub fn is_at(_file: &File, _path: &Path) -> io::Result<bool> {
    Ok(true)
}

pub fn release(file: UninheritedFile, path: &Path) {
    // Windows takes its time over the locks of a closed file.
    let _ = fs2::FileExt::unlock(&*file);
    drop(file);
    // This fails if the next writer has the file open already, and so never removes a lock that is held.
    let _ = fs::remove_file(path);
}
