//! `khi export`: the rows of an index as a Parquet file.

use std::io::Write;
use std::path::PathBuf;

use crate::exit::{Failure, Outcome};
use crate::location::Location;
use crate::progress::Bar;
use crate::{interrupt, text};

/// Endings that promise another format than the one written.
const OTHER_FORMATS: [&str; 9] = ["arrow", "csv", "feather", "gz", "json", "jsonl", "khi", "npy", "tsv"];

/// Write the ids, vectors and attributes to Parquet, as they went in
#[derive(clap::Args)]
#[command(after_help = "Example:\n  khi export papers.khi -o papers.parquet")]
pub struct Export {
    #[command(flatten)]
    index: Location,
    /// The file to write, from which `khi build` makes the same index again
    #[arg(short, long, value_name = "OUT.parquet")]
    output: PathBuf,
    /// The condition that rows must pass, in SQL's syntax
    #[arg(long = "where", value_name = "FILTER", allow_hyphen_values = true)]
    filter: Option<String>,
}

impl Export {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        khi_input::refuse_overwriting(&self.output, [self.index.path()])?;
        let ending = self.output.extension().unwrap_or_default();
        if let Some(format) = OTHER_FORMATS.iter().find(|format| ending.eq_ignore_ascii_case(format)) {
            return Err(Failure::Usage(format!(
                "export writes Parquet: name the output .parquet, not .{format}"
            )));
        }
        let index = self.index.open()?;
        let filter = index.filter(self.filter.as_deref().unwrap_or_default())?;
        let matches = index.count(&filter)?;
        let rows = interrupt::catching(|interrupt| {
            let bar = Bar::new("exporting");
            Ok(khi_input::export_parquet_where(&index, &filter, &self.output, |rows| {
                bar.set_fraction(rows as f64 / matches as f64);
                interrupt.flow()
            })?)
        })?;
        let path = self.output.to_string_lossy();
        Ok(writeln!(out, "Exported {} to {}", text::counted(rows, "row", "rows"), text::escape(&path))?)
    }
}
