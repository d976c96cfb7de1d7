//! Who may read and write a file, which a new file takes over from the one that it replaces or joins.

use std::fs::File;
use std::path::Path;

/// A file's mode, owner and group. Other systems than Unix inherit these from the folder.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(unix), expect(dead_code))]
pub(crate) struct Access {
    mode: u32,
    owner: u32,
    group: u32,
}

impl Access {
    /// Allows only what `other` allows too.
    pub fn narrowed(self, other: Self) -> Self {
        Self { mode: self.mode & other.mode, ..self }
    }

    /// As [`give_to`](Self::give_to), for a file or folder that is not open.
    pub fn give_to_path(self, path: &Path) {
        if let Ok(file) = File::open(path) {
            self.give_to(&file);
        }
    }
}

#[cfg(unix)]
impl Access {
    pub fn of(path: &Path) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        let found = path.metadata().ok()?;
        Some(Self { mode: found.mode() & 0o7777, owner: found.uid(), group: found.gid() })
    }

    /// For a file in a folder with this access: whoever may write the one may write the other.
    pub fn for_file(self) -> Self {
        Self { mode: self.mode & 0o666, ..self }
    }

    /// Sets as much as it may: only root can give a file away, and some file systems have no modes.
    pub fn give_to(self, file: &File) {
        use std::os::unix::fs::{PermissionsExt, fchown};
        let _ = fchown(file, Some(self.owner), Some(self.group))
            .or_else(|_| fchown(file, None, Some(self.group)));
        let _ = file.set_permissions(PermissionsExt::from_mode(self.mode));
    }
}

#[cfg(not(unix))]
impl Access {
    pub fn of(_path: &Path) -> Option<Self> {
        None
    }

    pub fn give_to(self, _file: &File) {}
}
