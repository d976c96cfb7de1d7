//! The index that a command reads, with the options for one at a URL.

use std::path::{Path, PathBuf};
use std::time::Duration;

use khi::internals::inspect::Place;
use khi::{Index, OpenOptions};
use khi_input::parse_size;

use crate::exit::{Failure, Outcome};

const HEADING: &str = "For a URL";

#[derive(clap::Args)]
pub struct Location {
    /// A .khi file or a collection's folder, or the http://, https:// or s3:// URL of either
    // It is missing only beside a subcommand of `khi-inspect`, which has its own.
    #[arg(required = true)]
    index: Option<PathBuf>,
    /// A header for every request; may be repeated
    #[arg(long, value_name = "NAME: VALUE", help_heading = HEADING)]
    header: Vec<String>,
    /// A folder that keeps what has been fetched, for later runs
    #[arg(long, value_name = "FOLDER", help_heading = HEADING)]
    cache: Option<PathBuf>,
    /// The most that the folder may hold [default: 10GiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, requires = "cache", help_heading = HEADING)]
    cache_size: Option<u64>,
    /// How long the server may be silent [default: 15]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = HEADING)]
    timeout: Option<Duration>,
}

impl Location {
    pub fn open(&self) -> Outcome<Index> {
        Ok(self.options()?.open(self.path())?)
    }

    pub fn place(&self) -> Outcome<Place> {
        Ok(Place::new(self.path(), &self.options()?)?)
    }

    /// As it was given, so not for messages.
    pub fn path(&self) -> &Path {
        self.index.as_deref().unwrap_or(Path::new(""))
    }

    fn options(&self) -> Outcome<OpenOptions> {
        let options = self.cache.iter().fold(OpenOptions::new(), OpenOptions::cache);
        let options = self.cache_size.into_iter().fold(options, OpenOptions::cache_size);
        let options = self.timeout.into_iter().fold(options, OpenOptions::timeout);
        // Not left to the parser of arguments, whose message would show the key.
        self.header.iter().try_fold(options, |options, header| {
            let parts =
                header.split_once(':').ok_or_else(|| Failure::Usage("a header is 'Name: value'".into()))?;
            Ok(options.header(parts.0.trim(), parts.1.trim()))
        })
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("it is no number of seconds")
}
