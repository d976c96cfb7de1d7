//! A writer's own folder inside the collection's, which is what really keeps writers apart.
//!
//! A lock can fail. So a writer adds a file to the collection only by renaming it out of its workspace, and
//! removes one only by renaming it in. It makes its workspace first, then removes every other, and only then reads
//! the manifest. Of any two writers the later has thus removed the earlier's workspace, and every further
//! rename of the earlier fails.

use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};

use crate::format::collection::names::{self, Role};
use crate::os::{self, Access, Maker};
use crate::{Error, Result};

/// Dropping it removes it, with all that is in it.
pub(super) struct Workspace {
    path: PathBuf,
    maker: Maker,
}

impl Workspace {
    /// Makes a workspace in the collection's folder, and displaces every other writer.
    pub fn claim(collection: &Path) -> Result<Self> {
        // Random, so that no process that outlived an earlier workspace finds its path again.
        let path = collection.join(names::workspace_name(RandomState::new().hash_one(std::process::id())));
        os::create_folder(&path)?;
        let own = Self { path, maker: Maker::this_process() };
        // Whoever may write the collection can then clear up after a crash.
        Access::of(collection).into_iter().for_each(|access| access.give_to_path(&own.path));
        for name in os::list_folder(collection)? {
            let other = collection.join(&name);
            match Role::of(&name) {
                Role::Workspace if other != own.path => revoke(&other),
                Role::RevokedWorkspace => _ = fs::remove_dir_all(other),
                _ => {}
            }
        }
        Ok(own)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Removes a file of the collection, unless another writer has taken over.
    pub fn discard(&self, file: &Path) {
        let inside = self.path.join(file.file_name().unwrap_or_default());
        if self.maker.is_this_process() && fs::rename(file, &inside).is_ok() {
            let _ = fs::remove_file(inside);
        }
    }

    /// Whatever goes wrong once another writer has taken over, that is the cause.
    pub fn explain(&self, error: Error) -> Error {
        if self.path.is_dir() { error } else { os::displaced(os::folder_of(&self.path)) }
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        if self.maker.is_this_process() {
            let _ = fs::remove_dir_all(&self.path);
        }
    }
}

/// Renames a workspace before it empties it, since its writer could otherwise keep refilling it.
fn revoke(workspace: &Path) {
    let revoked = workspace.with_extension(names::REVOKED);
    let _ = fs::remove_dir_all(if fs::rename(workspace, &revoked).is_ok() { &revoked } else { workspace });
}
