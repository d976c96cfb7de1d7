//! `khi build`: from files of vectors and attributes to an index.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Instant;

use khi::{BuildOptions, Builder, Index, Schema};
use khi_input::Source;

use super::options::{InputArgs, ResourceArgs, TuningArgs};
use crate::exit::Outcome;
use crate::interrupt::{self, Interrupt};
use crate::progress::Bar;
use crate::table::{Align, Table};
use crate::text;

/// Build an index from vectors and their attributes
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Build {
    /// The index to write. An old one stays in place until the new one is complete
    #[arg(short, long, value_name = "OUT.khi")]
    output: PathBuf,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    tuning: TuningArgs,
}

const EXAMPLES: &str = "\
Examples:
  khi build vectors.npy --attributes papers.csv --id doi --metric cosine -o papers.khi
  khi build papers.parquet --split-on year,citations --memory 512MiB -o papers.khi
  khi build papers.khi --store f16 -o smaller.khi";

impl Build {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let start = Instant::now();
        let (index, vectors) = interrupt::catching(|interrupt| self.build(interrupt))?;
        let schema = index.schema();
        writeln!(
            out,
            "Built {} in {}: {}, {}, {}, {}",
            text::escape(&self.output.to_string_lossy()),
            text::duration(start.elapsed()),
            text::counted(index.len(), "row", "rows"),
            text::counted(schema.dimensions() as u64, "dimension", "dimensions"),
            schema.metric(),
            text::bytes(index.size_bytes()),
        )?;
        writeln!(out, "{vectors}")?;
        Ok(write_columns(schema, out)?)
    }

    /// Also returns where the vectors were in the input.
    fn build(&self, interrupt: &Interrupt) -> Outcome<(Index, String)> {
        khi_input::refuse_overwriting(&self.output, self.input.paths())?;
        let mut options = BuildOptions::default();
        self.resources.apply(&mut options);
        self.tuning.apply(&mut options);

        let bar = Bar::new("scanning the input");
        let mut reading = self.input.options(&options, interrupt);
        reading.store = self.tuning.store;
        let mut source = self.input.open(&reading, &bar)?;
        khi_input::refuse_overwriting(&self.output, source.files())?;
        options.expected_rows = source.rows();
        source.inherit(&mut options);

        let mut builder = Builder::create(&self.output, source.schema().clone(), options.clone())?;
        source.hand_codes_to(&mut builder, &options);
        builder.on_progress(bar.follow(interrupt));
        source.read_into(|vector, values| builder.push(vector, values))?;
        // A piped input that Ctrl-C cut short can look complete.
        interrupt.check()?;
        Ok((builder.finish().map_err(|error| source.explain(error))?, vector_origin(&source)))
    }
}

/// The summary's line on where the vectors came from.
pub fn vector_origin(source: &Source) -> String {
    format!("Vectors: {}", text::escape(source.vector_name().unwrap_or("the matrix")))
}

/// Each column with its type and role.
pub fn write_columns(schema: &Schema, out: &mut dyn Write) -> io::Result<()> {
    let mut table = Table::new(["column", "type", "role"].map(|heading| (heading, Align::Left)));
    let (id, split, words) = (schema.id_column(), schema.split_columns(), schema.word_columns());
    let word_role = schema.language().map_or("words".into(), |language| format!("words in {language}"));
    if id.is_none() {
        table.push(["(position)", "int64", "id"]);
    }
    for (at, column) in schema.columns().iter().enumerate() {
        let roles = [
            (id == Some(at), "id"),
            (split.contains(&at), "split"),
            (words.contains(&at), word_role.as_str()),
        ];
        let roles =
            Vec::from_iter(roles.into_iter().filter_map(|(has, role)| has.then_some(role))).join(", ");
        table.push([
            column.name.as_str(),
            &column.kind.to_string(),
            if roles.is_empty() { "stored" } else { &roles },
        ]);
    }
    writeln!(out)?;
    table.write(out)
}
