//! A commit of segments that other processes build.

use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use super::batch::require_schema;
use super::transaction::Transaction;
use super::{Collection, Commit, folder};
use crate::segment::Segment;
use crate::{Error, Result, disk};

/// Holds the writer's lock while workers build segments in a folder of its own. Dropped without a commit, it
/// removes that folder.
pub struct Job {
    transaction: Transaction,
    folder: PathBuf,
}

impl Job {
    /// Takes the lock and makes the folder.
    pub fn start(collection: &Collection) -> Result<Self> {
        let transaction = collection.begin()?;
        // A new name, which a worker that outlived an earlier job does not know.
        let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        let folder = collection.folder.join(format!("{}{now}", folder::JOB_PREFIX));
        disk::create_folder(&folder)?;
        Ok(Self { transaction, folder })
    }

    /// Where the workers build index files with the collection's schema.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Where ids are positions, the least that is free.
    pub fn first_position(&self) -> i64 {
        self.transaction.base.next_position.cast_signed()
    }

    /// Adopts these files of the job's folder as pinned segments. Their rows replace those with the same ids,
    /// and an id that is in two of them is refused.
    pub fn commit(mut self, files: &[PathBuf]) -> Result<Commit> {
        let mut numbers = Vec::new();
        for file in files {
            if file.parent() != Some(&self.folder) {
                return Err(Error::invalid("it is not in the job's folder").in_file(file));
            }
            require_schema(self.transaction.schema(), &Segment::open(file)?.file.metadata.schema)
                .map_err(|error| error.in_file(file))?;
            let (number, path) = self.transaction.reserve();
            disk::rename(file, &path)?;
            numbers.push(number);
        }
        disk::sync_folder(&self.transaction.folder)?;
        self.transaction.adopt(&numbers, true)?;
        self.transaction.commit()
    }
}
