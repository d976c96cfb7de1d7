//! Listing and making folders.

use std::fs;
use std::path::{Path, PathBuf};

use super::{Maker, faults, sync_folder};
use crate::{Error, Result};

/// The folder that holds `path`.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The names in a folder. One that is not UTF-8 comes out garbled.
pub(crate) fn list_folder(folder: &Path) -> Result<Vec<String>> {
    fs::read_dir(folder)
        .and_then(|entries| {
            entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
        })
        .map_err(|cause| Error::io("list", folder, cause))
}

/// The folders that were made for a write. Dropping this removes those that are empty, as after a failed write.
pub(crate) struct NewFolders {
    /// From the outermost in.
    made: Vec<PathBuf>,
    maker: Maker,
}

impl NewFolders {
    /// Makes `folder` and its parents, where they are missing.
    pub fn create(folder: &Path) -> Result<Self> {
        let mut new = Self { made: Vec::new(), maker: Maker::this_process() };
        let missing: Vec<_> = folder.ancestors().take_while(|folder| !folder.is_dir()).collect();
        // Made absolute, `s3://bucket/a` looks like a path through a folder `s3:`.
        if let Some(scheme) =
            missing.iter().filter_map(|folder| folder.file_name()?.to_str()?.strip_suffix(':')).next()
        {
            return Err(Error::invalid(format!(
                "{scheme}:// starts a URL, and khi writes only to a file system"
            ))
            .in_file(folder));
        }
        for folder in missing.into_iter().rev() {
            match faults::check().and_then(|()| fs::create_dir(folder)) {
                Ok(()) => new.made.push(folder.to_owned()),
                // Another writer was quicker.
                Err(_) if folder.is_dir() => {}
                Err(cause) => return Err(Error::io("make the folder", folder, cause)),
            }
            sync_folder(folder_of(folder))?;
        }
        Ok(new)
    }
}

impl Drop for NewFolders {
    fn drop(&mut self) {
        if self.maker.is_this_process() {
            let _ = self.made.iter().rev().try_for_each(fs::remove_dir);
        }
    }
}
