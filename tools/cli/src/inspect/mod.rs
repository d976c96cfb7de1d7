//! The `khi-inspect` command: its subcommands, each in a module of its own.

mod folder;
mod graph;
mod recall;
mod record;
mod report;
mod row;
mod show;
mod summary;
mod tree;
mod verify;

use std::ffi::OsString;
use std::path::Path;

use clap::Parser;
use khi::internals::inspect::{Contents, Inspection, Place};

use crate::exit::{self, Failure, Outcome};
use crate::location::Location;

/// Look inside a khi index, even a damaged one
#[derive(Parser)]
#[command(name = "khi-inspect", bin_name = "khi-inspect", version, max_term_width = 110, after_help = EXAMPLE)]
#[command(
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true
)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    index: Location,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Command {
    Verify(verify::Verify),
    Tree(tree::Tree),
    Graph(graph::Graph),
    Row(row::Row),
    Report(report::Report),
    Recall(recall::Recall),
}

const EXAMPLE: &str = "\
Example:
  khi-inspect papers.khi
  khi-inspect verify papers.khi";

/// Runs `khi-inspect` with these arguments, of which the first is the program's name, and returns its exit status.
pub fn run(args: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    exit::run(args, |Arguments { command, index, json }, out| match command {
        None => summary::run(&index.place()?, json, out),
        Some(Command::Verify(verify)) => verify.run(out),
        Some(Command::Tree(tree)) => tree.run(out),
        Some(Command::Graph(graph)) => graph.run(out),
        Some(Command::Row(row)) => row.run(out),
        Some(Command::Report(report)) => report.run(out),
        Some(Command::Recall(recall)) => recall.run(out),
    })
}

/// As [`with_contents_of`], for a place that has to be one file.
fn with_contents(place: &Place, show: impl FnOnce(&Inspection, Contents) -> Outcome) -> Outcome {
    let first_segment = folder::segment_files(place).into_iter().next();
    if let Some(segment) = first_segment {
        let (path, segment) = (place.path().display(), segment.display());
        return Err(Failure::Input(format!(
            "{path} is a collection; name one of its files, such as {segment}"
        )));
    }
    with_contents_of(place, place.path(), show)
}

/// Has `show` print what it can of one file, and then fails if what it has read is damaged.
fn with_contents_of(
    place: &Place,
    file: &Path,
    show: impl FnOnce(&Inspection, Contents) -> Outcome,
) -> Outcome {
    let inspection = place.inspect(file)?;
    let shown = inspection.read(|contents| show(&inspection, contents));
    // Damage explains any other failure.
    inspection.opens()?;
    shown?
}
