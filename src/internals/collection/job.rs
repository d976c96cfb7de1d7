//! A commit of segments that other processes build.

use std::path::{Path, PathBuf};

use crate::collection::{Lease, Transaction};
use crate::format::Segment;
use crate::format::collection::{Manifest, names};
use crate::{BuildOptions, Builder, Collection, Commit, Error, Filter, Result, Schema, Store, Value, os};

/// The file in a job's folder whose quantizer the workers use, where they store only codes.
const MODEL: &str = "model.khi";

/// Holds the writer's lock while workers build segments in a folder of its own. Dropped without a commit, it
/// removes that folder.
pub struct Job {
    transaction: Transaction,
}

impl Job {
    /// Takes the collection's lock.
    pub fn start(collection: &Collection) -> Result<Self> {
        Ok(Self { transaction: Transaction::begin(collection.lease()?, &collection.options)? })
    }

    /// Makes the collection too, if the lease has none.
    pub fn under(
        mut lease: Lease,
        schema: &Schema,
        untyped: &[String],
        options: &BuildOptions,
    ) -> Result<Self> {
        lease.prepare(schema, untyped, options)?;
        let mut job = Self { transaction: Transaction::begin(lease, options)? };
        job.take_columns(schema, untyped).map(|()| job)
    }

    /// Gives the collection the columns that rows of this schema need, from the commit on.
    ///
    /// The job's [folder](Self::folder) then opens as a collection with those columns and no rows, for the workers.
    pub fn take_columns(&mut self, schema: &Schema, untyped: &[String]) -> Result<()> {
        self.transaction.take_columns(schema, Some(untyped))?;
        let draft = Manifest::new(self.transaction.schema().clone(), self.transaction.base.parameters);
        self.transaction.lease.write_draft(&draft)
    }

    /// Where the workers build index files with the collection's schema.
    pub fn folder(&self) -> &Path {
        self.transaction.lease.workspace_path()
    }

    /// Where ids are positions, the least that is free.
    pub fn first_position(&self) -> i64 {
        self.transaction.base.next_position.cast_signed()
    }

    /// Where `options` store only codes, the workers need one quantizer, or a merge could not keep their codes. The
    /// builder that this returns then has to get a sample of the vectors, without values, and finish before they start.
    pub fn start_model(&self, options: &BuildOptions) -> Result<Option<Builder>> {
        if options.store != Store::Codes {
            return Ok(None);
        }
        let schema = self.transaction.schema();
        let schema = Schema::new(schema.dimensions()).with_metric(schema.metric());
        // Nobody searches it, so it gets the cheapest graph.
        let options = BuildOptions { degree: 4, ef_build: 1, expected_rows: None, ..options.clone() };
        let mut builder = builder_in_job(&self.folder().join(MODEL), schema, options)?;
        builder.build.offer_quantizers(self.transaction.quantizers());
        Ok(Some(builder))
    }

    /// As [`Batch::replace`](crate::Batch::replace).
    pub fn replace(&mut self, filter: &Filter) -> Result<()> {
        self.transaction.delete_where(filter)
    }

    /// The collection's schema after the commit.
    pub fn schema(&self) -> &Schema {
        self.transaction.schema()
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
                if *Segment::open(file)?.schema != *transaction.schema() {
                    return Err(Error::invalid("it does not have the collection's schema").in_file(file));
                }
                let number = transaction.reserve();
                transaction.lease.adopt(file, &names::segment_name(number))?;
                numbers.push(number);
            }
            transaction.adopt(&numbers, true)
        });
        committed.map(Commit::new)
    }
}

/// Starts a worker's segment at `path`, which is in the folder of a job.
pub fn segment_builder(path: &Path, schema: Schema, options: BuildOptions) -> Result<Builder> {
    let model =
        (options.store == Store::Codes).then(|| Segment::open(&path.with_file_name(MODEL))).transpose()?;
    let mut builder = builder_in_job(path, schema, options)?;
    if let Some(model) = model {
        builder.build.store_as(Store::Codes, Some(model.file.quantizer()));
    }
    Ok(builder)
}

/// The job's draft of the manifest says who may read the collection.
fn builder_in_job(path: &Path, schema: Schema, options: BuildOptions) -> Result<Builder> {
    Builder::within(path, schema, options, os::Access::of(&path.with_file_name(names::MANIFEST)))
}

/// As [`Builder::push`], with the row's id where ids are positions.
pub fn push_at(builder: &mut Builder, vector: &[f32], values: &[Value], position: i64) -> Result<()> {
    builder.build.push_at(vector, values, position)
}
