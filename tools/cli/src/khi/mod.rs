//! The `khi` command: its subcommands, each in a module of its own.

mod add;
mod build;
mod compact;
mod condition;
mod count;
mod delete;
mod export;
mod filters;
mod get;
mod holdings;
mod options;
mod queries;
mod results;
mod search;
mod update;
mod wait;

use std::ffi::OsString;
use std::io::Write;

use clap::{CommandFactory, Parser};
use clap_complete::Shell;

use crate::exit::{self, Outcome};
pub(crate) use build::write_columns;
pub(crate) use options::TableArgs;
pub(crate) use queries::open_queries;

/// Nearest-neighbour search under range filters, from an index on disk
#[derive(Parser)]
#[command(name = "khi", bin_name = "khi", version, max_term_width = 110, after_help = EXAMPLE)]
enum Command {
    Build(build::Build),
    Search(search::Search),
    Count(count::Count),
    Get(get::Get),
    Export(export::Export),
    Add(add::Add),
    Update(update::Update),
    Delete(delete::Delete),
    Compact(compact::Compact),
    /// Print a script that completes khi's commands and options in a shell
    #[command(
        after_help = "Example:\n  khi completions bash > ~/.local/share/bash-completion/completions/khi"
    )]
    Completions {
        /// The shell to write for
        shell: Shell,
    },
}

const EXAMPLE: &str = "\
Example:
  khi build vectors.npy --attributes papers.csv --id doi -o papers.khi
  khi search papers.khi --query query.npy --where 'year >= 2020'";

/// Runs `khi` with these arguments, of which the first is the program's name, and returns its exit status.
///
/// A command that writes files takes over SIGINT and SIGTERM for good, so call this as a program's last act.
pub fn run(args: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    exit::run(args, |command, out| match command {
        Command::Build(build) => build.run(out),
        Command::Search(search) => search.run(out),
        Command::Count(count) => count.run(out),
        Command::Get(get) => get.run(out),
        Command::Export(export) => export.run(out),
        Command::Add(add) => add.run(out),
        Command::Update(update) => update.run(out),
        Command::Delete(delete) => delete.run(out),
        Command::Compact(compact) => compact.run(out),
        Command::Completions { shell } => completions(shell, out),
    })
}

fn completions(shell: Shell, out: &mut dyn Write) -> Outcome {
    // The generator panics when a write fails, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "khi", &mut script);
    Ok(out.write_all(&script)?)
}
