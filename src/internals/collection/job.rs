//! A commit of segments that other processes build.

use std::path::{Path, PathBuf};

use crate::collection::{Lease, Transaction};
use crate::format::Segment;
use crate::format::collection::names;
use crate::{BuildOptions, Builder, Collection, Commit, Error, Result, Schema, Value, os};

/// Holds the writer's lock while workers build segments in a folder of its own. Dropped without a commit, it
/// removes that folder.
pub struct Job {
    transaction: Transaction,
}

impl Job {
    /// Takes the collection's lock.
    pub fn start(collection: &Collection) -> Result<Self> {
        Self::under(collection.lease()?, collection.schema(), &collection.options)
    }

    /// Makes the collection too, if the lease has none.
    pub fn under(mut lease: Lease, schema: &Schema, options: &BuildOptions) -> Result<Self> {
        lease.prepare(schema, options)?;
        Ok(Self { transaction: Transaction::begin(lease, options)? })
    }

    /// Where the workers build index files with the collection's schema.
    pub fn folder(&self) -> &Path {
        self.transaction.lease.workspace_path()
    }

    /// Where ids are positions, the least that is free.
    pub fn first_position(&self) -> i64 {
        self.transaction.base.next_position.cast_signed()
    }

    /// Adopts these files of the job's folder as pinned segments. Their rows replace those with the same ids,
    /// and an id that is in two of them is refused.
    pub fn commit(self, files: &[PathBuf]) -> Result<Commit> {
        if let Some(file) = files.iter().find(|file| file.parent() != Some(self.folder())) {
            return Err(Error::invalid("it is not in the job's folder").in_file(file));
        }
        let committed = self.transaction.commit_after(|transaction| {
            let mut numbers = Vec::new();
            for file in files {
                transaction
                    .schema()
                    .require_same(&Segment::open(file)?.file.metadata.schema)
                    .map_err(|error| error.in_file(file))?;
                let number = transaction.reserve();
                transaction.lease.adopt(file, &names::segment_name(number))?;
                numbers.push(number);
            }
            os::sync_folder(transaction.lease.folder())?;
            transaction.adopt(&numbers, true)
        });
        committed.map(Commit::new)
    }
}

/// As [`Builder::push`], with the row's id where ids are positions.
pub fn push_at(builder: &mut Builder, vector: &[f32], values: &[Value], position: i64) -> Result<()> {
    builder.build.push_at(vector, values, position)
}
