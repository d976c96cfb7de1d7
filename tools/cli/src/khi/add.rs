//! `khi add`: from files of vectors and attributes into a collection.

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use khi::internals::collection::remove_if_unused;
use khi::{BuildOptions, Collection, Commit};
use khi_input::Source;

use super::build::write_columns;
use super::holdings::holdings;
use super::options::{InputArgs, ResourceArgs, TuningArgs};
use crate::exit::Outcome;
use crate::interrupt::{self, Interrupt};
use crate::progress::Bar;
use crate::text;

/// Add rows to a collection, which is created if need be; a known id is replaced
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Add {
    /// The collection's folder. The first batch sets its columns, ids and metric
    #[arg(value_hint = clap::ValueHint::DirPath)]
    dir: PathBuf,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    tuning: TuningArgs,
}

const EXAMPLES: &str = "\
Examples:
  khi add papers january.parquet --id doi --metric cosine
  khi add papers february.parquet";

impl Add {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let start = Instant::now();
        // Opening a file explains that it is no collection.
        let is_taken = Collection::exists(&self.dir) || self.dir.is_file();
        let existing = is_taken.then(|| Collection::open(&self.dir)).transpose()?;
        let is_new = existing.is_none();
        let commit = interrupt::catching(|interrupt| self.add(existing, interrupt))?;
        writeln!(
            out,
            "Added {} in {}, replacing {}; {}",
            text::counted(commit.added, "row", "rows"),
            text::duration(start.elapsed()),
            text::counted(commit.removed, "row", "rows"),
            holdings(&self.dir, &commit.index),
        )?;
        if is_new {
            write_columns(commit.index.schema(), out)?;
        }
        Ok(())
    }

    fn add(&self, mut existing: Option<Collection>, interrupt: &Interrupt) -> Outcome<Commit> {
        let mut options =
            existing.as_mut().map_or_else(BuildOptions::default, |found| found.options_mut().clone());
        self.resources.apply(&mut options);
        self.tuning.apply(&mut options);

        let bar = Bar::new("scanning the input");
        let mut reading = self.input.options(&options, interrupt);
        reading.existing = existing.as_ref().map(|found| found.schema().clone());
        let source = self.input.open(&reading, &bar)?;
        options.expected_rows = source.rows();

        if let Some(mut collection) = existing {
            *collection.options_mut() = options;
            return add_batch(&collection, source, &bar, interrupt);
        }
        // A first batch that fails must not leave its schema behind for the corrected one.
        let collection = Collection::create(&self.dir, source.schema().clone(), options)?;
        add_batch(&collection, source, &bar, interrupt).inspect_err(|_| remove_if_unused(&collection))
    }
}

fn add_batch(
    collection: &Collection,
    mut source: Source,
    bar: &Bar,
    interrupt: &Interrupt,
) -> Outcome<Commit> {
    let mut batch = collection.add(source.schema())?;
    batch.on_progress(bar.follow(interrupt));
    source.read_into(|vector, values| batch.push(vector, values))?;
    // A piped input that Ctrl-C cut short can look complete.
    interrupt.check()?;
    Ok(batch.finish().map_err(|error| source.explain(error))?)
}
