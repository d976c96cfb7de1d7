//! `khi compact`: a collection rebuilt as one segment.

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use khi::internals::collection::{Change, Lease};

use super::holdings::holdings;
use super::options::ResourceArgs;
use super::wait::WaitArgs;
use crate::exit::Outcome;
use crate::progress::Bar;
use crate::{interrupt, text};

/// Rebuild a collection as one segment without its deleted rows, which is the fastest to search
#[derive(clap::Args)]
#[command(after_help = "Example:\n  khi compact papers --memory 512MiB")]
pub struct Compact {
    /// The collection's folder
    #[arg(value_hint = clap::ValueHint::DirPath)]
    dir: PathBuf,
    #[command(flatten)]
    waiting: WaitArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl Compact {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let start = Instant::now();
        let commit = interrupt::catching(|interrupt| {
            let lease = Lease::of_existing(&self.dir, &self.waiting.until(interrupt))?;
            let (mut options, bar) = (lease.options(), Bar::new("checking the segments"));
            self.resources.apply(&mut options);
            Ok(Change::begin(lease, &options)?.reporting(bar.follow(interrupt)).compact()?)
        })?;
        let time = text::duration(start.elapsed());
        Ok(writeln!(out, "Compacted in {time}; {}", holdings(&self.dir, &commit.index))?)
    }
}
