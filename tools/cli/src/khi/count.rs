//! `khi count`: how many rows pass a filter.

use std::io::Write;

use super::results::{Format, print_counts};
use crate::exit::Outcome;
use crate::location::Location;

/// Count the rows that pass a filter
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  khi count papers.khi --where \"year >= 2020 and venue in ('VLDB', 'SIGMOD')\""
)]
pub struct Count {
    #[command(flatten)]
    index: Location,
    /// The condition, in SQL's syntax [default: every row]
    #[arg(long = "where", value_name = "FILTER", allow_hyphen_values = true)]
    filter: Option<String>,
    /// Count the rows of each value of this column, or of each item of its lists; the most first
    #[arg(long, value_name = "COLUMN")]
    by: Option<String>,
    /// How to print those values
    #[arg(long, default_value = "table", ignore_case = true, requires = "by")]
    format: Format,
}

impl Count {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let index = self.index.open()?;
        let filter = index.filter(self.filter.as_deref().unwrap_or_default())?;
        match &self.by {
            Some(column) => print_counts(&index.count_by(&filter, column)?, self.format, out),
            None => Ok(writeln!(out, "{}", index.count(&filter)?)?),
        }
    }
}
