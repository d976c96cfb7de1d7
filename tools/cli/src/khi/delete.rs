//! `khi delete`: rows out of a collection, by their ids or by a filter.

use std::collections::HashSet;
use std::io::Write;
use std::path::PathBuf;

use clap::ArgGroup;
use khi::internals::collection::{Change, Lease};
use khi::{Collection, Commit, Index};

use super::condition::condition;
use super::holdings::holdings;
use super::options::ResourceArgs;
use super::wait::WaitArgs;
use crate::exit::{Failure, Outcome, tell};
use crate::progress::Bar;
use crate::{interrupt, lookup, text};

/// Delete rows from a collection
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("rows").required(true))]
pub struct Delete {
    /// The collection's folder
    #[arg(value_hint = clap::ValueHint::DirPath)]
    dir: PathBuf,
    /// The ids of the rows; may be repeated. For an id with a comma in it, use --where
    #[arg(long, group = "rows", value_name = "A,B", allow_hyphen_values = true)]
    ids: Vec<String>,
    /// The condition that the rows meet, in SQL's syntax
    #[arg(long = "where", group = "rows", value_name = "FILTER", allow_hyphen_values = true)]
    filter: Option<String>,
    #[command(flatten)]
    waiting: WaitArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

const EXAMPLES: &str = "\
Examples:
  khi delete papers --ids 17,42
  khi delete papers --where 'year < 2000'";

impl Delete {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let collection = Collection::open(&self.dir)?;
        let commit = match &self.filter {
            Some(text) => {
                let filter = condition(text, collection.schema())?;
                self.commit(|change| change.delete_where(&filter))?
            }
            None => self.delete_ids(&collection.snapshot()?)?,
        };
        let rows = text::counted(commit.removed, "row", "rows");
        Ok(writeln!(out, "Deleted {rows}; {}", holdings(&self.dir, &commit.index))?)
    }

    fn delete_ids(&self, index: &Index) -> Outcome<Commit> {
        let schema = index.schema();
        for list in self.ids.iter().filter(|list| list.contains(',')) {
            if index.get(list.as_str())?.is_some() {
                let advice = "select that row with --where, or give --ids for each of the others";
                return Err(Failure::Usage(format!(
                    "{list:?} is one row's id, and a list of ids too; {advice}"
                )));
            }
        }
        lookup::note_positions(schema);
        let ids = self.ids.iter().flat_map(|list| list.split(',')).map(|id| lookup::id(id, schema));
        let ids = ids.collect::<Outcome<HashSet<_>>>()?;
        let commit = self.commit(|change| change.delete(&ids))?;
        let unknown = ids.len() as u64 - commit.removed;
        if unknown > 0 {
            tell(format_args!("note: {} not in the collection", text::counted(unknown, "id is", "ids are")));
        }
        Ok(commit)
    }

    fn commit(&self, delete: impl FnOnce(Change) -> khi::Result<Commit>) -> Outcome<Commit> {
        interrupt::catching(|interrupt| {
            let lease = Lease::of_existing(&self.dir, &self.waiting.until(interrupt))?;
            let (mut options, bar) = (lease.options(), Bar::new("deleting"));
            self.resources.apply(&mut options);
            Ok(delete(Change::begin(lease, &options)?.reporting(bar.follow(interrupt)))?)
        })
    }
}
