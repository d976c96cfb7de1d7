//! `khi update`: new values from a table or the command line into rows of a collection, which keep their vectors.

use std::io::{Cursor, Write};
use std::path::PathBuf;
use std::time::Instant;

use khi::internals::collection::{self, Lease};
use khi::internals::resolve_column;
use khi::{ColumnType, Commit, Schema};
use khi_input::{Changes, Input};
use serde_json::Value as Json;

use super::condition::condition;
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
    #[arg(required_unless_present = "set")]
    table: Vec<PathBuf>,
    /// A value for every row that passes --where, in place of a table; may be repeated. A list is JSON, and null is null
    #[arg(long, value_name = "COLUMN=VALUE", value_parser = options::assignment, requires = "filter")]
    #[arg(conflicts_with_all = ["table", "id", "missing"])]
    set: Vec<(String, String)>,
    /// The condition that the rows of --set meet, in SQL's syntax
    #[arg(
        long = "where",
        value_name = "FILTER",
        allow_hyphen_values = true,
        requires = "set",
        conflicts_with = "table"
    )]
    filter: Option<String>,
    /// What to do about an id that no row has
    #[arg(long, value_enum, default_value_t = Missing::Error)]
    missing: Missing,
    /// Leave merging to a later add or to compact
    #[arg(long)]
    no_merge: bool,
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

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Missing {
    /// Change nothing, and fail
    Error,
    /// Pass over it, and count it
    Skip,
}

const EXAMPLES: &str = "\
Examples:
  khi update papers citations.csv
  khi update papers --set archived=true --where 'year < 2000'
  echo '{\"doi\": \"10.1/a\", \"retracted\": true}' | khi update papers -";

impl Update {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let start = Instant::now();
        let commit = interrupt::catching(|interrupt| self.update(interrupt))?;
        let (rows, time) = (text::counted(commit.added, "row", "rows"), text::duration(start.elapsed()));
        let skipped = match commit.skipped {
            0 => String::new(),
            ids => format!(", skipping {}", text::counted(ids, "unknown id", "unknown ids")),
        };
        Ok(writeln!(out, "Updated {rows} in {time}{skipped}; {}", holdings(&self.dir, &commit.index))?)
    }

    fn update(&self, interrupt: &Interrupt) -> Outcome<Commit> {
        let lease = Lease::of_existing(&self.dir, &self.waiting.until(interrupt))?;
        let mut options = lease.options();
        self.resources.apply(&mut options);

        let bar = Bar::new("scanning the input");
        let mut reading = self.reading.options(&options, interrupt);
        (reading.id, reading.columns) = (self.id.clone(), self.columns.as_deref().map(options::names));
        reading.fit_collection(&lease);
        let mut changes = match lease.schema().filter(|_| self.filter.is_some()) {
            Some(schema) => Changes::open_for_filter(as_row(&self.set, schema), &reading)?,
            None => Changes::open(options::input(&self.table)?, &reading)?,
        };
        let filter = self.filter.as_ref().map(|text| condition(text, changes.schema())).transpose()?;
        changes.notices().iter().for_each(|notice| bar.note(notice));

        let mut update = collection::update(lease, changes.schema(), changes.untyped(), &options)?;
        update.on_progress(bar.follow(interrupt));
        update.set_merge(!self.no_merge);
        if self.missing == Missing::Skip {
            update.skip_missing();
        }
        changes.read_into(&mut update, filter.as_ref())?;
        // A piped input that Ctrl-C cut short can look complete.
        interrupt.check()?;
        Ok(update.finish().map_err(|error| changes.explain(error))?)
    }
}

/// A line of JSON. A value is text unless it is JSON, and in a column of text a number or a list is text too.
fn as_row(assignments: &[(String, String)], schema: &Schema) -> Input {
    let member = |(name, value): &(String, String)| {
        let column = resolve_column(name, schema).ok().and_then(|at| schema.columns().get(at));
        let is_json = serde_json::from_str(value).is_ok_and(|json: Json| {
            json.is_null() || json.is_string() || column.is_none_or(|column| column.kind != ColumnType::Text)
        });
        format!(
            "{}:{}",
            Json::from(name.as_str()),
            if is_json { value.clone() } else { Json::from(value.as_str()).to_string() }
        )
    };
    let members: Vec<_> = assignments.iter().map(member).collect();
    Input::reader("--set", Cursor::new(format!("{{{}}}\n", members.join(","))))
}
