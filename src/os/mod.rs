//! Files, locks, memory maps and memory limits. Every write goes through here, so that a test can fail each one in
//! turn.

mod access;
pub(crate) mod faults;
mod file;
mod folders;
mod fork;
mod in_use;
mod lock;
pub(crate) mod mapping;
pub(crate) mod memory;
mod pages;
mod records;
mod replace;
mod sync;

use std::fs;
use std::path::Path;

pub(crate) use access::Access;
pub(crate) use file::{DiskFile, read_whole};
pub(crate) use folders::{NewFolders, folder_of, list_folder};
pub(crate) use fork::Maker;
pub use lock::Wait;
pub(crate) use lock::{Lock, Turn, displaced};
pub(crate) use pages::Pages;
pub(crate) use records::{RecordReader, RecordWriter};
pub use replace::Replacement;
pub(crate) use replace::follow_links;
pub(crate) use sync::sync_folder;

use crate::{Error, Result};

#[cfg(feature = "internals")]
pub(crate) fn rename(from: &Path, to: &Path) -> Result<()> {
    faults::check()
        .and_then(|()| in_use::patiently(|| fs::rename(from, to)))
        .map_err(|cause| Error::io("move", from, cause))
}

/// Makes a folder that is not there yet, without making its name durable.
pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    faults::check()
        .and_then(|()| fs::create_dir(folder))
        .map_err(|cause| Error::io("make the folder", folder, cause))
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
