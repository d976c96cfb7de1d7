//! Opens what `--query` names: a file, standard input, or vectors that are written out.

use std::borrow::Cow;
use std::io;
use std::path::Path;

use khi_input::Queries;

use super::options::{STANDARD_INPUT, TableArgs, is_standard_input};
use crate::exit::{Outcome, tell};

/// Also returns what messages should call the queries, and prints what the reader has to say about them.
pub fn open_queries<'a>(path: &'a Path, table: &TableArgs) -> Outcome<(Queries, Cow<'a, str>)> {
    let options = table.options();
    // A file of that name comes first.
    let written = path.to_str().filter(|_| !path.exists()).and_then(Queries::from_text);
    let (queries, name) = match written {
        Some(queries) => (queries?, "--query".into()),
        None if is_standard_input(path) => {
            (Queries::from_reader(STANDARD_INPUT, io::stdin(), &options)?, STANDARD_INPUT.into())
        }
        None => (Queries::open(path, &options)?, path.to_string_lossy()),
    };
    queries.notices().iter().for_each(|notice| tell(format_args!("note: {notice}")));
    Ok((queries, name))
}
