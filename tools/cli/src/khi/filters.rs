//! The filters of `khi search`: one for all queries, or a file with a line for each.

use std::fs;
use std::path::{Path, PathBuf};

use khi::{Filter, Index};

use crate::exit::{Failure, Outcome};
use crate::text;

pub enum Filters {
    Shared(Filter),
    PerQuery { path: PathBuf, lines: Vec<String> },
}

impl Filters {
    pub fn read(path: &Path) -> Outcome<Self> {
        let refuse = |cause: String| Failure::Input(format!("{}: {cause}", path.display()));
        let bytes = fs::read(path).map_err(|error| refuse(format!("cannot read the filters: {error}")))?;
        // A byte order mark, as Windows tools write it, overrides UTF-8.
        let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
        let lines: Vec<_> = text.lines().map(String::from).collect();
        if malformed {
            let line =
                lines.iter().take_while(|line| !line.contains(char::REPLACEMENT_CHARACTER)).count() + 1;
            return Err(refuse(format!("line {line}: the text is not UTF-8")));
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
