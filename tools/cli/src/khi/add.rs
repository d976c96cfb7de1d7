//! `khi add`: from files of vectors and attributes into a collection.

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use khi::Commit;
use khi::internals::collection::{self, Lease};

use super::build::{vector_origin, write_columns};
use super::condition::condition;
use super::holdings::holdings;
use super::options::{InputArgs, ResourceArgs, TuningArgs};
use super::wait::WaitArgs;
use crate::exit::Outcome;
use crate::interrupt::{self, Interrupt};
use crate::progress::Bar;
use crate::text;

/// Add rows to a collection, which is created if need be; a known id is replaced
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Add {
    /// The collection's folder. The first batch sets its ids and metric; later ones may bring other columns
    #[arg(value_hint = clap::ValueHint::DirPath)]
    dir: PathBuf,
    /// Delete the older rows that pass this filter, in the same commit
    #[arg(long, value_name = "FILTER", allow_hyphen_values = true)]
    replace: Option<String>,
    /// Leave merging to a later add or to compact
    #[arg(long)]
    no_merge: bool,
    #[command(flatten)]
    waiting: WaitArgs,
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
  khi add papers february.parquet
  khi add chunks edited.parquet --replace \"doc = 'guide'\"";

impl Add {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let start = Instant::now();
        let (commit, is_new, vectors) = interrupt::catching(|interrupt| self.add(interrupt))?;
        writeln!(
            out,
            "Added {} in {}, replacing {}; {}",
            text::counted(commit.added, "row", "rows"),
            text::duration(start.elapsed()),
            text::counted(commit.removed, "row", "rows"),
            holdings(&self.dir, &commit.index),
        )?;
        if is_new {
            writeln!(out, "{vectors}")?;
            write_columns(commit.index.schema(), out)?;
        }
        Ok(())
    }

    /// Also says whether the collection is new, and where the vectors were in the input.
    fn add(&self, interrupt: &Interrupt) -> Outcome<(Commit, bool, String)> {
        // The lock comes first, since the collection's columns say how to read the input.
        let lease = Lease::of_new_or_existing(&self.dir, &self.waiting.until(interrupt))?;
        let (mut options, is_new) = (lease.options(), lease.schema().is_none());
        self.resources.apply(&mut options);
        self.tuning.apply(&mut options);

        let bar = Bar::new("scanning the input");
        let mut reading = self.input.options(&options, interrupt);
        reading.store = self.tuning.store;
        reading.fit_collection(&lease);
        let mut source = self.input.open(&reading, &bar)?;
        options.expected_rows = source.rows();
        source.inherit(&mut options);

        let mut batch = collection::add(lease, source.schema(), source.untyped(), &options)?;
        source.hand_codes_to(&mut batch, &options);
        batch.on_progress(bar.follow(interrupt));
        batch.set_merge(!self.no_merge);
        if let Some(text) = &self.replace {
            batch.replace(&condition(text, batch.schema())?)?;
        }
        source.read_into(|vector, values| batch.push(vector, values))?;
        // A piped input that Ctrl-C cut short can look complete.
        interrupt.check()?;
        Ok((batch.finish().map_err(|error| source.explain(error))?, is_new, vector_origin(&source)))
    }
}
