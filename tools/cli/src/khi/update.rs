//! `khi update`: new values from a table into rows of a collection, which keep their vectors.

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use khi::Commit;
use khi::internals::collection::{self, Lease};
use khi_input::Changes;

use super::holdings::holdings;
use super::options::{self, ColumnArgs, ResourceArgs};
use super::wait::WaitArgs;
use crate::exit::Outcome;
use crate::interrupt::{self, Interrupt};
use crate::progress::Bar;
use crate::text;

/// Change values of rows in a collection, without their vectors
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("vector", |unused| unused.hide(true)), mut_arg("packed", |unused| unused.hide(true)))]
pub struct Update {
    /// The collection's folder
    #[arg(value_hint = clap::ValueHint::DirPath)]
    dir: PathBuf,
    /// A table with the rows' ids and the columns to change, which may be new. Several follow each other; - is
    /// standard input
    #[arg(required = true)]
    table: Vec<PathBuf>,
    /// Where the ids are positions, the table's column of them [default: id]
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// The columns to change [default: all of the table's]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    #[command(flatten)]
    waiting: WaitArgs,
    #[command(flatten)]
    reading: ColumnArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

const EXAMPLES: &str = "\
Examples:
  khi update papers citations.csv
  echo '{\"doi\": \"10.1/a\", \"retracted\": true}' | khi update papers -";

impl Update {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let start = Instant::now();
        let commit = interrupt::catching(|interrupt| self.update(interrupt))?;
        let (rows, time) = (text::counted(commit.added, "row", "rows"), text::duration(start.elapsed()));
        Ok(writeln!(out, "Updated {rows} in {time}; {}", holdings(&self.dir, &commit.index))?)
    }

    fn update(&self, interrupt: &Interrupt) -> Outcome<Commit> {
        let lease = Lease::of_existing(&self.dir, &self.waiting.until(interrupt))?;
        let mut options = lease.options();
        self.resources.apply(&mut options);

        let bar = Bar::new("scanning the input");
        let mut reading = self.reading.options(&options, interrupt);
        (reading.id, reading.columns) = (self.id.clone(), self.columns.as_deref().map(options::names));
        reading.fit_collection(&lease);
        let mut changes = Changes::open(options::input(&self.table)?, &reading)?;
        changes.notices().iter().for_each(|notice| bar.note(notice));

        let mut update = collection::update(lease, changes.schema(), changes.untyped(), &options)?;
        update.on_progress(bar.follow(interrupt));
        changes.read_into(&mut update)?;
        // A piped input that Ctrl-C cut short can look complete.
        interrupt.check()?;
        Ok(update.finish().map_err(|error| changes.explain(error))?)
    }
}
