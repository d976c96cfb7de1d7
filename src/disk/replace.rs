//! Replacing a file so that its path holds the old one or the whole new one at every instant.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::{DiskFile, Lock, faults, folder_of};
use crate::{Error, Result};

const SUFFIX: &str = ".partial";
const RANDOM_CHARACTERS: usize = 6;

/// A new file beside its target, under the target's lock. Dropped without a commit, it is removed.
pub(crate) struct Replacement {
    pub file: DiskFile,
    temporary: TempPath,
    target: PathBuf,
    lock: Lock,
}

impl Replacement {
    pub fn create(target: &Path) -> Result<Self> {
        let failed = |cause| Error::io("write", target, cause);
        // Renaming over a device or a pipe would remove it.
        if target.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(failed(io::Error::other("it is not a regular file")));
        }
        // The working directory may change before the commit.
        let absolute = std::path::absolute(target).map_err(failed)?;
        let lock = Lock::acquire(&absolute)?;
        let prefix = hidden_sibling(target, "")?;
        remove_leftovers(folder_of(target), &prefix);

        let mut builder = tempfile::Builder::new();
        builder.prefix(&prefix).rand_bytes(RANDOM_CHARACTERS).suffix(SUFFIX);
        // The umask narrows these as it does for any new file; tempfile's default is 0600.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let named =
            faults::check().and_then(|()| builder.tempfile_in(folder_of(&absolute))).map_err(failed)?;
        let (file, temporary) = named.into_parts();
        Ok(Self { file: DiskFile { file, path: target.into() }, temporary, target: absolute, lock })
    }

    pub fn target(&self) -> &Path {
        &self.target
    }

    pub fn sync(&self) -> Result<()> {
        faults::check()
            .and_then(|()| self.file.file.sync_all())
            .map_err(|cause| Error::io("sync", &self.target, cause))
    }

    /// Commits a file that holds just these bytes.
    pub fn put(self, bytes: &[u8]) -> Result<Lock> {
        self.file.write_at(0, bytes)?;
        self.commit()
    }

    /// Once this returns, the new file is in place and survives a power cut. The lock is the caller's to drop.
    pub fn commit(self) -> Result<Lock> {
        self.sync()?;
        let target = &self.target;
        faults::check()
            .and_then(|()| self.temporary.persist(target).map_err(|failure| failure.error))
            .map_err(|cause| Error::io("replace", target, cause))?;
        sync_folder(folder_of(target))?;
        Ok(self.lock)
    }
}

/// Makes the names in a folder durable. Only Unix can open a folder to do so.
pub(crate) fn sync_folder(folder: &Path) -> Result<()> {
    faults::check()
        .and_then(|()| if cfg!(unix) { fs::File::open(folder)?.sync_all() } else { Ok(()) })
        .map_err(|cause| Error::io("sync", folder, cause))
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

/// Removes what killed writers of the same target left. The lock shows that none of them is alive.
fn remove_leftovers(folder: &Path, prefix: &str) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let middle = name.to_str().and_then(|name| name.strip_prefix(prefix)?.strip_suffix(SUFFIX));
        if middle.is_some_and(|middle| middle.len() == RANDOM_CHARACTERS) {
            let _ = fs::remove_file(entry.path());
        }
    }
}
