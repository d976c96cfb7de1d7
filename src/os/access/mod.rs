//! Who may read and write a file. A new file takes that over from the one that it replaces, joins or is made from, so
//! that nobody can read it who could not read those.

#[cfg(target_vendor = "apple")]
mod apple;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::path::Path;

#[cfg(unix)]
pub(crate) use unix::Access;
#[cfg(windows)]
pub(crate) use windows::Access;

impl Access {
    /// What all of these files allow, with the owner of the first. Missing ones are passed over.
    pub fn shared_by(files: impl IntoIterator<Item = impl AsRef<Path>>) -> Option<Self> {
        files.into_iter().filter_map(|file| Self::of(file.as_ref())).reduce(Self::narrowed)
    }
}
