//! Every write that khi makes goes through here, so that a test can fail each one in turn.

pub(crate) mod faults;
mod lock;
mod records;
mod replace;

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub(crate) use lock::Lock;
pub(crate) use records::{RecordReader, RecordWriter};
pub(crate) use replace::{Replacement, sync_folder};

use crate::{Error, Result};

/// A file that is read and written at offsets, by one thread, with errors that name it.
pub(crate) struct DiskFile {
    file: File,
    /// What errors call it.
    path: PathBuf,
}

impl DiskFile {
    /// A file without a name, which the system removes even if the process is killed.
    pub fn scratch(folder: &Path) -> Result<Self> {
        let file = faults::check().and_then(|()| tempfile::tempfile_in(folder));
        Ok(Self {
            file: file.map_err(|cause| Error::io("make a scratch file", folder, cause))?,
            path: folder.into(),
        })
    }

    /// For reading only.
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self {
            file: File::open(path).map_err(|cause| Error::io("open", path, cause))?,
            path: path.into(),
        })
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let mut file = &self.file;
        faults::check()
            .and_then(|()| file.seek(SeekFrom::Start(offset)))
            .and_then(|_| file.write_all(bytes))
            .map_err(|cause| Error::io("write", &self.path, cause))
    }

    pub fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let mut file = &self.file;
        file.seek(SeekFrom::Start(offset))
            .and_then(|_| file.read_exact(bytes))
            .map_err(|cause| Error::io("read", &self.path, cause))
    }
}

/// The folder that holds `path`.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes a folder, unless it is there, and makes its name durable.
pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    match faults::check().and_then(|()| fs::create_dir(folder)) {
        Err(cause) if cause.kind() != std::io::ErrorKind::AlreadyExists || !folder.is_dir() => {
            Err(Error::io("make the folder", folder, cause))
        }
        _ => sync_folder(folder_of(folder)),
    }
}

#[cfg(feature = "internals")]
pub(crate) fn rename(from: &Path, to: &Path) -> Result<()> {
    faults::check().and_then(|()| fs::rename(from, to)).map_err(|cause| Error::io("move", from, cause))
}

/// Refuses at once what would fill the disk later. A file system that does not tell gets its chance.
pub(crate) fn require_space(folder: &Path, bytes: u64) -> Result<()> {
    match fs2::available_space(folder) {
        Ok(free) if free < bytes => {
            let message =
                format!("it needs about {} MiB, and {} MiB are free", bytes.div_ceil(1 << 20), free >> 20);
            Err(Error::io(
                "build here",
                folder,
                std::io::Error::new(std::io::ErrorKind::StorageFull, message),
            ))
        }
        _ => Ok(()),
    }
}
