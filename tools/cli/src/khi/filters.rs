//! The filters of `khi search`: one for all queries, or a file with a line for each.

use std::fmt::Display;
use std::fs::File;
use std::path::{Path, PathBuf};

use khi::{Filter, Index};
use khi_input::{Options, Text};

use crate::exit::{Failure, Outcome};
use crate::text;

pub enum Filters {
    Shared(Filter),
    PerQuery { path: PathBuf, lines: Vec<String> },
}

impl Filters {
    /// The file's text is read as that of a table is, with the same `options`.
    pub fn read(path: &Path, options: &Options) -> Outcome<Self> {
        let refuse = |cause: &dyn Display| Failure::Input(format!("{}: {cause}", path.display()));
        let file =
            File::open(path).map_err(|error| refuse(&format_args!("cannot read the filters: {error}")))?;
        let (mut text, mut lines) = (Text::new(file, options)?, Vec::new());
        loop {
            match text.next_line().map_err(|error| refuse(&error))? {
                "" => break,
                line => lines.push(line.trim_end_matches(['\r', '\n']).to_owned()),
            }
        }
        Ok(Self::PerQuery { path: path.to_owned(), lines })
    }

    pub fn for_query(&self, query: usize, index: &Index) -> Outcome<Filter> {
        match self {
            Self::Shared(filter) => Ok(filter.clone()),
            Self::PerQuery { path, lines } => {
                let line = lines.get(query).ok_or_else(|| mismatch(path, lines, "more queries"))?;
                index.filter(line).map_err(|error| {
                    Failure::Input(format!("{}: line {}: {error}", path.display(), query + 1))
                })
            }
        }
    }

    /// Every query needs its line, and only blank lines may be left over.
    pub fn check_count(&self, queries: usize) -> Outcome {
        let Self::PerQuery { path, lines } = self else { return Ok(()) };
        match lines.get(queries..) {
            Some(left_over) if left_over.iter().all(|line| line.trim().is_empty()) => Ok(()),
            _ => Err(mismatch(path, lines, &text::counted(queries as u64, "query", "queries"))),
        }
    }
}

fn mismatch(path: &Path, lines: &[String], queries: &str) -> Failure {
    Failure::Input(format!(
        "{}: {} for {queries}; each query needs one line, which is empty for no filter",
        path.display(),
        text::counted(lines.len() as u64, "line", "lines"),
    ))
}
