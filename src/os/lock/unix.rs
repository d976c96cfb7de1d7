//! A lock's file on Unix, where anyone may remove it while it is open.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use crate::os::fork::UninheritedFile;
use crate::os::{Access, folder_of};

/// Opens for reading and writing where it may, since NFS locks no file that is open for reading only.
pub fn open_or_create(path: &Path) -> io::Result<File> {
    let is_denied = |cause: &io::Error| cause.kind() == io::ErrorKind::PermissionDenied;
    let mut options = File::options();
    options.read(true).write(true);
    loop {
        match options.clone().create_new(true).open(path) {
            Ok(file) => {
                Access::of(folder_of(path))
                    .into_iter()
                    .for_each(|folder| folder.for_file().give_to(&file, path));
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

pub fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    let held = file.metadata()?;
    match fs::metadata(path) {
        Ok(named) => Ok((named.dev(), named.ino()) == (held.dev(), held.ino())),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(false),
        Err(cause) => Err(cause),
    }
}

pub fn release(file: UninheritedFile, path: &Path) {
    // If someone has removed our file, the one that is there now is another writer's.
    if is_at(&file, path).unwrap_or(false) {
        let _ = fs::remove_file(path);
    }
    // A child that is just being spawned may have the file open for a moment, so closing is not enough.
    let _ = fs2::FileExt::unlock(&*file);
}
