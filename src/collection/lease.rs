//! The right to write a collection's folder, and every change to the files in it.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::columns;
use super::workspace::Workspace;
use crate::format::collection::Manifest;
use crate::format::collection::names::{self, MANIFEST, Role};
use crate::os::{self, Access, DiskFile, Lock, NewFolders, Replacement, Turn, Wait};
use crate::snapshot;
use crate::{BuildOptions, Error, Result, Schema};

/// One writer's hold on a collection, or on the folder in which one is to be made.
///
/// Dropping it removes the files that no commit has named. A collection that was made under it goes too, unless it
/// was kept: a first batch that fails must not leave its schema behind for the corrected one.
pub struct Lease {
    folder: PathBuf,
    /// The last manifest whose files alone have to be kept. A new collection has none yet, and without one nothing is removed.
    manifest: Option<Manifest>,
    /// The manifest was written under this lease, for a first commit that is still to come.
    is_provisional: bool,
    /// What new files get.
    access: Option<Access>,
    // Dropped in this order: the folder has to be empty before it can go.
    workspace: Workspace,
    _lock: Lock,
    _new_folders: Option<NewFolders>,
    _turn: Option<Arc<Turn>>,
}

impl Lease {
    /// Takes the collection at `path`.
    pub fn of_existing(path: &Path, wait: &Wait) -> Result<Self> {
        let folder = snapshot::absolute(path)?;
        let lease = Self::in_turn(&folder, wait, || {
            // Nothing is written into a folder that is not a collection.
            snapshot::read_manifest(&folder)?;
            Self::take(folder.clone(), None)
        })?;
        lease.manifest()?;
        Ok(lease)
    }

    /// Takes the collection at `path`, or else the folder there, which has to be empty and is made if need be.
    pub fn of_new_or_existing(path: &Path, wait: &Wait) -> Result<Self> {
        let folder = snapshot::absolute(path)?;
        if folder.is_file() {
            // For the error, which explains what a collection is.
            return Self::of_existing(&folder, wait);
        }
        Self::in_turn(&folder, wait, || {
            loop {
                let new_folders = NewFolders::create(&folder)?;
                match Self::take(folder.clone(), Some(new_folders)) {
                    // A writer whose first batch failed has just removed the folder.
                    Err(error) if error.is_not_found() && !folder.exists() => {}
                    outcome => return outcome,
                }
            }
        })
    }

    fn in_turn(folder: &Path, wait: &Wait, take: impl FnMut() -> Result<Self>) -> Result<Self> {
        let (mut lease, turn) = wait.for_turn(folder, take)?;
        lease._turn = Some(turn);
        Ok(lease)
    }

    fn take(folder: PathBuf, new_folders: Option<NewFolders>) -> Result<Self> {
        let path = folder.join(MANIFEST);
        let lock = Lock::acquire(&path)?;
        if !path.exists() {
            require_empty(&folder)?;
        }
        let workspace = Workspace::claim(&folder)?;
        let manifest = read_if_present(&folder)?;
        let access =
            Access::shared_by(manifest.iter().flat_map(names::all_files).map(|name| folder.join(name)));
        let (_lock, _new_folders) = (lock, new_folders);
        let mut lease = Self {
            folder,
            manifest,
            is_provisional: false,
            access,
            workspace,
            _lock,
            _new_folders,
            _turn: None,
        };
        let unused = lease.unused_files();
        if !unused.is_empty() {
            // The last writer may have died before it synced its manifest, and a power cut would then bring back the one
            // that names these.
            os::sync_folder(&lease.folder).inspect_err(|_| lease.manifest = None)?;
            lease.discard(unused);
        }
        Ok(lease)
    }

    /// The collection's schema, unless the collection is yet to be made.
    pub fn schema(&self) -> Option<&Schema> {
        self.manifest.as_ref().map(|manifest| &manifest.schema)
    }

    /// How a batch may change the columns.
    #[cfg(feature = "internals")]
    pub fn leeway(&self) -> columns::Leeway {
        self.manifest.as_ref().map(columns::Leeway::of).unwrap_or_default()
    }

    /// The options that the collection was made with, or else the defaults.
    #[cfg(feature = "internals")]
    pub fn options(&self) -> BuildOptions {
        let stored = self.manifest.as_ref().map(|manifest| &manifest.parameters);
        stored.map_or_else(BuildOptions::default, BuildOptions::from_parameters)
    }

    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    /// Where other processes may put files for [`adopt`](Self::adopt).
    #[cfg(feature = "internals")]
    pub(crate) fn workspace_path(&self) -> &Path {
        self.workspace.path()
    }

    pub(super) fn workspace(&self) -> &Workspace {
        &self.workspace
    }

    pub(crate) fn manifest(&self) -> Result<&Manifest> {
        self.manifest.as_ref().ok_or_else(|| snapshot::no_manifest(&self.folder))
    }

    /// Makes a collection with this schema if there is none. It lasts only if [`keep`](Self::keep) follows.
    pub(crate) fn prepare(
        &mut self,
        schema: &Schema,
        untyped: &[String],
        options: &BuildOptions,
    ) -> Result<()> {
        schema.validate()?;
        if self.manifest.is_none() {
            options.validate()?;
            self.is_provisional = true;
            let untyped = columns::places(untyped, schema);
            self.commit(Manifest { untyped, ..Manifest::new(schema.clone(), options.parameters()) })?;
        }
        Ok(())
    }

    pub(crate) fn keep(&mut self) {
        self.is_provisional = false;
    }

    /// Starts the file with this name. Only a commit that names it syncs it, since a merge may replace it before that.
    pub(crate) fn write(&self, name: &str) -> Result<Replacement> {
        self.start(name).map(Replacement::provisional)
    }

    fn start(&self, name: &str) -> Result<Replacement> {
        Replacement::written_in(self.workspace.path(), &self.folder.join(name), self.access.as_ref())
    }

    /// Writes a manifest that stays in the workspace.
    #[cfg(feature = "internals")]
    pub(crate) fn write_draft(&self, draft: &Manifest) -> Result<()> {
        let workspace = self.workspace.path();
        Replacement::written_in(workspace, &workspace.join(MANIFEST), self.access.as_ref())?
            .put(&draft.encode())
    }

    /// Gives a finished file of the workspace this name in the collection.
    #[cfg(feature = "internals")]
    pub(crate) fn adopt(&self, file: &Path, name: &str) -> Result<()> {
        self.access.iter().for_each(|access| access.give_to_path(file));
        os::rename(file, &self.folder.join(name))
    }

    /// Replaces the manifest, unless it has changed under this writer.
    ///
    /// A power cut may keep any part of what has not been synced. So each new file is synced, and then the folder for
    /// their names, or the manifest could outlast what it names. The manifest is synced before it is renamed, or its name
    /// could lead to an empty file. Last the folder is synced again, which makes the commit durable.
    pub(crate) fn commit(&mut self, manifest: Manifest) -> Result<()> {
        let old: HashSet<_> = self.manifest.iter().flat_map(names::named_by).collect();
        let new: Vec<_> = names::named_by(&manifest).filter(|name| !old.contains(name)).collect();
        new.iter().try_for_each(|name| DiskFile::sync_at(&self.folder.join(name)))?;
        if !new.is_empty() {
            os::sync_folder(&self.folder)?;
        }
        let draft = self.start(MANIFEST)?;
        // The workspace stops other writers, but not someone who copies a manifest in.
        let on_disk = read_if_present(&self.folder)?;
        if on_disk.as_ref().map(Manifest::encode) != self.manifest.as_ref().map(Manifest::encode) {
            return Err(os::displaced(&self.folder));
        }
        draft.put(&manifest.encode())?;
        self.manifest = Some(manifest);
        Ok(())
    }

    /// For a change that finds nothing to do. A writer that died before its last sync may have done it.
    pub(crate) fn confirm(&self) -> Result<()> {
        os::sync_folder(&self.folder)
    }

    /// The stored files that no manifest names, and what failed writers left.
    fn unused_files(&self) -> Vec<String> {
        // The listing comes first, so that the manifest on disk is newer than every file in it.
        let (Some(known), Ok(mut listed), Ok(on_disk)) =
            (&self.manifest, os::list_folder(&self.folder), snapshot::read_manifest(&self.folder))
        else {
            return Vec::new();
        };
        // After a commit whose sync failed, either of the two may outlast a power cut.
        let named: HashSet<String> = [known, &on_disk].into_iter().flat_map(names::named_by).collect();
        listed
            .retain(|name| matches!(Role::of(name), Role::Stored | Role::Leftover) && !named.contains(name));
        listed
    }

    /// Windows lets a file that a reader has mapped move, but not go. It waits in the workspace for a later writer.
    fn discard(&self, names: Vec<String>) {
        names.into_iter().for_each(|name| self.workspace.discard(&self.folder.join(name)));
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.discard(self.unused_files());
        let is_unused = || snapshot::read_manifest(&self.folder).is_ok_and(|found| found.generation == 0);
        if self.is_provisional && is_unused() {
            self.workspace.discard(&self.folder.join(MANIFEST));
        }
    }
}

fn read_if_present(folder: &Path) -> Result<Option<Manifest>> {
    folder.join(MANIFEST).exists().then(|| snapshot::read_manifest(folder)).transpose()
}

/// Segments without a manifest are refused too: the first commit would remove them, and they may be all that is
/// left of a collection.
fn require_empty(folder: &Path) -> Result<()> {
    let listed = os::list_folder(folder)?;
    let is_in_the_way = |name: &String| matches!(Role::of(name), Role::Stored | Role::Other);
    // Where the lock has failed, another writer may have made the collection since the caller looked.
    if listed.iter().any(is_in_the_way) && !folder.join(MANIFEST).exists() {
        return Err(Error::invalid("cannot make a collection: the folder is not empty").in_file(folder));
    }
    Ok(())
}
