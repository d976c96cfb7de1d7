//! `khi delete`: rows out of a collection, by their ids or by a filter.

use std::collections::HashSet;
use std::io::Write;
use std::path::PathBuf;

use clap::ArgGroup;
use khi::internals::collection::require_condition;
use khi::{Collection, Commit};

use super::holdings::holdings;
use super::options::WaitArgs;
use crate::exit::{Failure, Outcome, tell};
use crate::{lookup, text};

/// Delete rows from a collection
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("rows").required(true))]
pub struct Delete {
    /// The collection's folder
    #[arg(value_hint = clap::ValueHint::DirPath)]
    dir: PathBuf,
    /// The ids of the rows; may be repeated. For an id with a comma in it, use --where
    #[arg(long, group = "rows", value_name = "A,B", value_delimiter = ',', allow_hyphen_values = true)]
    ids: Vec<String>,
    /// The condition that the rows meet, in SQL's syntax
    #[arg(long = "where", group = "rows", value_name = "FILTER", allow_hyphen_values = true)]
    filter: Option<String>,
    #[command(flatten)]
    waiting: WaitArgs,
}

const EXAMPLES: &str = "\
Examples:
  khi delete papers --ids 17,42
  khi delete papers --where 'year < 2000'";

impl Delete {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let mut collection = Collection::open(&self.dir)?;
        collection.set_wait(self.waiting.wait);
        let commit = match &self.filter {
            Some(text) => {
                let filter = collection.snapshot()?.filter(text)?;
                require_condition(&filter, "--where true")
                    .map_err(|error| Failure::Usage(error.to_string()))?;
                collection.delete_where(&filter)?
            }
            None => self.delete_ids(&collection)?,
        };
        let rows = text::counted(commit.removed, "row", "rows");
        Ok(writeln!(out, "Deleted {rows}; {}", holdings(&self.dir, &commit.index))?)
    }

    fn delete_ids(&self, collection: &Collection) -> Outcome<Commit> {
        lookup::note_positions(collection.schema());
        let ids = self.ids.iter().map(|id| lookup::id(id, collection.schema()));
        let ids = ids.collect::<Outcome<HashSet<_>>>()?;
        let commit = collection.delete(&ids)?;
        let unknown = ids.len() as u64 - commit.removed;
        if unknown > 0 {
            tell(format_args!("note: {} not in the collection", text::counted(unknown, "id is", "ids are")));
        }
        Ok(commit)
    }
}
