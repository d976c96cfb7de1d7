//! A file that is read and written at offsets, by one thread, with errors that name it.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::sync::sync_file;
use super::{Maker, faults, in_use};
use crate::{Error, Result};

pub(crate) struct DiskFile {
    pub(super) file: File,
    /// What errors call it.
    path: PathBuf,
    /// A forked child shares the file and its offset, so it must touch neither.
    maker: Maker,
}

impl DiskFile {
    pub(super) fn new(file: File, path: &Path) -> Self {
        Self { file, path: path.into(), maker: Maker::this_process() }
    }

    /// A file without a name, which the system removes even if the process is killed.
    pub fn scratch(folder: &Path) -> Result<Self> {
        let file = faults::check().and_then(|()| tempfile::tempfile_in(folder));
        Ok(Self::new(file.map_err(|cause| Error::io("make a scratch file", folder, cause))?, folder))
    }

    /// For reading only.
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self::new(File::open(path).map_err(|cause| Error::io("open", path, cause))?, path))
    }

    /// Syncs a file that has been closed. Windows needs the right to write for that.
    pub fn sync_at(path: &Path) -> Result<()> {
        let file = File::options().read(true).write(cfg!(windows)).open(path);
        Self::new(file.map_err(|cause| Error::io("sync", path, cause))?, path).sync()
    }

    /// Both share one offset, so they have to stay on one thread.
    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self::new(
            self.file.try_clone().map_err(|cause| Error::io("open", &self.path, cause))?,
            &self.path,
        ))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn size(&self) -> Result<u64> {
        self.file.metadata().map(|found| found.len()).map_err(|cause| Error::io("read", &self.path, cause))
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        faults::check()
            .and_then(|()| self.at(offset)?.write_all(bytes))
            .map_err(|cause| Error::io("write", &self.path, cause))
    }

    pub fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.at(offset)
            .and_then(|mut file| file.read_exact(bytes))
            .map_err(|cause| Error::io("read", &self.path, cause))
    }

    pub fn sync(&self) -> Result<()> {
        (faults::check_sync(&self.path).and(self.maker.require()))
            .and_then(|()| sync_file(&self.file))
            .map_err(|cause| Error::io("sync", &self.path, cause))
    }

    fn at(&self, offset: u64) -> io::Result<&File> {
        self.maker.require()?;
        (&self.file).seek(SeekFrom::Start(offset)).map(|_| &self.file)
    }
}

/// Reads a small file that writers replace. A memory map would keep Windows from replacing it.
pub(crate) fn read_whole(path: &Path) -> Result<Vec<u8>> {
    // Asked first, since opening a pipe would block.
    let read = || path.metadata()?.is_file().then(|| std::fs::read(path)).transpose();
    let bytes = in_use::patiently(read).map_err(|cause| Error::io("open", path, cause))?;
    bytes.ok_or_else(|| Error::corrupt("not a khi index: it is not a regular file").in_file(path))
}
