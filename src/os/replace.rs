//! Replacing a file so that its path holds the old one or the whole new one at every instant.
//!
//! The exception is an index that Windows refuses to replace while it is mapped: see [`in_use`].

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::lock::hidden_sibling;
use super::{Access, DiskFile, Lock, Maker, NewFolders, displaced, faults, folder_of, in_use, sync_folder};
use crate::{Error, Result};

const PARTIAL: &str = ".partial";
/// Of an old file that had to move aside. It stays until no reader has it mapped.
const REPLACED: &str = ".replaced";
const RANDOM_CHARACTERS: usize = 6;
/// Linux gives up on a chain of symbolic links at this length too.
const MOST_LINKS: usize = 40;

/// A new file that is to take the place of its target. Dropped without a commit, it is removed.
pub struct Replacement {
    pub(crate) file: DiskFile,
    target: PathBuf,
    /// Where the old file goes if it cannot be replaced. A manifest has no such place: it must never be missing.
    aside: Option<PathBuf>,
    /// Its owner syncs it and its folder later, if it keeps the file.
    is_provisional: bool,
    // The next three are dropped in this order, since each needs those after it.
    partial: Partial,
    lock: Option<Lock>,
    _new_folders: Option<NewFolders>,
}

/// The name of the file while it is being written.
struct Partial {
    path: PathBuf,
    maker: Maker,
}

impl Replacement {
    /// Starts a file beside `target`, or beside the file that `target` links to, and locks out other writers of
    /// that. It makes missing folders. The new file gets the access of the old, and allows no more than `limit`.
    pub(crate) fn create(target: &Path, limit: Option<Access>) -> Result<Self> {
        let failed = |cause| Error::io("write", target, cause);
        // Renaming over a device or a pipe would remove it.
        if target.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(failed(io::Error::other("it is not a regular file")));
        }
        let real = follow_links(target).map_err(failed)?;
        let new_folders = NewFolders::create(folder_of(&real))?;
        let lock = Lock::acquire(&real)?;
        remove_leftovers(&real)?;
        let access = match (Access::of(&real), limit) {
            (Some(old), Some(limit)) => Some(old.narrowed(limit)),
            (None, Some(limit)) => {
                // An empty file shows what the umask and the folder allow.
                let probe = Self::written_in(folder_of(&real), &real, None)?;
                Some(Access::of(&probe.partial.path).map_or(limit.clone(), |usual| usual.narrowed(limit)))
            }
            (old, None) => old,
        };
        let started = Self::written_in(folder_of(&real), &real, access.as_ref())?;
        let aside = Some(started.partial.path.with_extension(&REPLACED[1..]));
        Ok(Self { aside, _new_folders: Some(new_folders), ..started.holding(lock) })
    }

    /// Starts a file in `folder` that is to replace `target`, an absolute path. Without `access`, the umask decides.
    pub(crate) fn written_in(folder: &Path, target: &Path, access: Option<&Access>) -> Result<Self> {
        let prefix = hidden_sibling(target, "")?;
        let mut builder = tempfile::Builder::new();
        builder.prefix(&prefix).rand_bytes(RANDOM_CHARACTERS).suffix(PARTIAL);
        // With `access` it starts private, since whoever opened it now could read it for good.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(access.map_or(0o666, |_| 0o600)));
        let made = faults::check().and_then(|()| Ok(builder.tempfile_in(folder)?.keep()?));
        let (file, path) = made.map_err(|cause| Error::io("write", target, cause))?;
        access.into_iter().for_each(|access| access.give_to(&file, &path));
        let partial = Partial { path, maker: Maker::this_process() };
        Ok(Self {
            file: DiskFile::new(file, target),
            target: target.into(),
            aside: None,
            is_provisional: false,
            partial,
            lock: None,
            _new_folders: None,
        })
    }

    /// Keeps the target's lock until the end.
    pub(crate) fn holding(self, lock: Lock) -> Self {
        Self { lock: Some(lock), ..self }
    }

    /// Leaves the syncing of the file and of its name to the caller.
    pub(crate) fn provisional(self) -> Self {
        Self { is_provisional: true, ..self }
    }

    /// The new file, for a writer that goes through it from start to end.
    #[cfg(feature = "internals")]
    pub fn stream(&self) -> impl io::Write + Send + '_ {
        &self.file.file
    }

    pub(crate) fn target(&self) -> &Path {
        &self.target
    }

    pub(crate) fn sync(&self) -> Result<()> {
        if self.is_provisional { Ok(()) } else { self.file.sync() }
    }

    /// Commits a file that holds just these bytes.
    pub fn put(self, bytes: &[u8]) -> Result<()> {
        self.file.write_at(0, bytes)?;
        self.commit()
    }

    /// Once this returns, the new file is in place and survives a power cut.
    pub fn commit(self) -> Result<()> {
        self.sync()?;
        self.commit_and_keep_lock().map(drop)
    }

    /// For a caller that has [synced](Self::sync) the new file, and opens it before another writer can replace it.
    pub(crate) fn commit_and_keep_lock(self) -> Result<Option<Lock>> {
        let (target, aside) = (&self.target, self.aside.as_deref());
        let rename = |from: &Path, to: &Path| faults::check().and_then(|()| fs::rename(from, to));
        match in_use::rename_over(&self.partial.path, target, aside, rename) {
            // A later writer has taken the partial file for a leftover.
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Err(displaced(target)),
            outcome => outcome.map_err(|cause| Error::io("replace", target, cause))?,
        }
        if !self.is_provisional {
            sync_folder(folder_of(target))?;
        }
        Ok(self.lock)
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        if self.maker.is_this_process() {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// Where a chain of symbolic links ends, whether a file is there or not.
pub(crate) fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        if !path.is_symlink() {
            return Ok(path);
        }
        path = folder_of(&path).join(path.read_link()?);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// Removes what earlier writers of the same target left. If one is still alive, its commit will fail.
fn remove_leftovers(target: &Path) -> Result<()> {
    let prefix = hidden_sibling(target, "")?;
    // After a crash between its two renames, the file that moved aside is the only one.
    let is_leftover = |ending: &str| ending == PARTIAL || (ending == REPLACED && target.exists());
    for entry in fs::read_dir(folder_of(target)).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let ending = name.to_str().and_then(|name| name.strip_prefix(&prefix)?.get(RANDOM_CHARACTERS..));
        if ending.is_some_and(is_leftover) {
            let _ = fs::remove_file(entry.path());
        }
    }
    Ok(())
}
