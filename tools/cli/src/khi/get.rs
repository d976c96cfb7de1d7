//! `khi get`: stored rows, by their ids.

use std::io::Write;

use super::results::{Format, Printer};
use crate::exit::{Failure, Outcome};
use crate::location::Location;
use crate::lookup;

/// Print the rows with these ids
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Get {
    #[command(flatten)]
    index: Location,
    /// The ids of the rows. Put -- before text that starts with a dash
    #[arg(value_name = "ID", required = true, allow_negative_numbers = true)]
    ids: Vec<String>,
    /// The columns to print beside the id; '' for none [default: all]
    #[arg(long, value_name = "A,B")]
    select: Option<Vec<String>>,
    /// How to print the rows; jsonl has the vectors too
    #[arg(long, default_value = "table", ignore_case = true)]
    format: Format,
}

const EXAMPLES: &str = "\
Examples:
  khi get papers.khi 10.1000/182 10.1000/183
  khi get papers.khi 10.1000/182 --select title --format jsonl";

impl Get {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let index = self.index.open()?;
        lookup::note_positions(index.schema());
        let find = |id: &String| {
            let row = index.get(lookup::id(id, index.schema())?)?;
            row.ok_or_else(|| Failure::Input(format!("no row has the id {id:?}")))
        };
        let rows = self.ids.iter().map(find).collect::<Outcome<Vec<_>>>()?;
        Printer::new(&index, self.format, self.select.as_deref(), out)?.print_rows(&rows)
    }
}
