//! Where rows come from: paths, a stream of bytes, or a table or a matrix in memory.

use std::collections::HashSet;
use std::io::Read;
use std::path::{Path, PathBuf};

use arrow_array::RecordBatchReader;

use crate::error::refuse;
use crate::formats::file::DataFile;
use crate::formats::memory::{self, Column};
use crate::formats::part::{Kind, Part};
use crate::formats::{self, folder, index};
use crate::table::Table;
use crate::{Error, Options, Result};

/// A matrix or a table that is yet to be opened.
pub struct Input {
    origin: Origin,
    pub(crate) ids: Option<Column>,
}

enum Origin {
    Paths(Vec<PathBuf>),
    /// With the name that stands for it in messages.
    Reader(PathBuf, Box<dyn Read + Send>),
    Batches(Box<dyn RecordBatchReader + Send>),
    Memory(Box<Part>),
}

impl Input {
    /// A file of any format, a pipe, a folder of part files, or a collection.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self::paths([path])
    }

    /// Several of those, whose rows follow each other in this order as the parts of a folder do.
    pub fn paths(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self::new(Origin::Paths(paths.into_iter().map(Into::into).collect()))
    }

    /// The content of a file, such as standard input. `name` stands for it in messages.
    pub fn reader(name: &str, content: impl Read + Send + 'static) -> Self {
        Self::new(Origin::Reader(name.into(), Box::new(content)))
    }

    /// A table that arrives as Arrow batches.
    pub fn batches(batches: impl RecordBatchReader + Send + 'static) -> Self {
        Self::new(Origin::Batches(Box::new(batches)))
    }

    /// A table of columns that have so many `rows` each. If they `are_records`, a column that they lack is null, as in JSON.
    pub fn columns(rows: u64, columns: Vec<Column>, are_records: bool) -> Self {
        let kind = if are_records { Kind::Records } else { Kind::Table };
        Self::new(Origin::Memory(memory::columns(kind, rows, columns).into()))
    }

    /// Vectors that arrive in chunks of whole rows, one row after the other.
    pub fn matrix(
        dimensions: usize,
        rows: Option<u64>,
        chunks: impl Iterator<Item = Result<Vec<f32>>> + Send + 'static,
    ) -> Self {
        Self::new(Origin::Memory(memory::matrix(dimensions, rows, chunks).into()))
    }

    /// Gives the vectors their ids, one each. They become the id column, which by default is called `id`.
    #[must_use]
    pub fn with_ids(self, ids: Column) -> Self {
        Self { ids: Some(ids), ..self }
    }

    fn new(origin: Origin) -> Self {
        Self { origin, ids: None }
    }

    pub(crate) fn open(self, options: &Options) -> Result<Table> {
        let mut notices = Vec::new();
        let (name, parts) = match self.origin {
            Origin::Memory(part) => (None, vec![*part]),
            Origin::Batches(batches) => (None, vec![memory::stream(batches)?]),
            Origin::Reader(name, content) => {
                let part = open_file(DataFile::of_reader(&name, content, options), &name, options)?;
                (Some(name), vec![part])
            }
            Origin::Paths(paths) => {
                let name = match &paths[..] {
                    [] => refuse!("there is no file to read"),
                    [only] => only.clone(),
                    [first, more @ ..] => format!("{} and {} more", first.display(), more.len()).into(),
                };
                (Some(name), open_paths(&paths, options, &mut notices)?)
            }
        };
        let table =
            check_parts(&parts, options).and_then(|()| Table::survey(name.clone(), parts, self.ids, options));
        let mut table = table.map_err(|error| error.in_file(name.as_deref()))?;
        table.notices.splice(..0, notices);
        Ok(table)
    }
}

fn open_file(file: Result<DataFile>, path: &Path, options: &Options) -> Result<Part> {
    let mut part =
        file.and_then(|file| formats::open(&file, options)).map_err(|error| error.in_file(path))?;
    part.path = Some(path.to_owned());
    Ok(part)
}

/// The files at `paths`, with each folder replaced by its parts.
fn open_paths(paths: &[PathBuf], options: &Options, notices: &mut Vec<String>) -> Result<Vec<Part>> {
    // One file is what the user means. Several are likely a pattern of the shell, which stands for the whole table.
    if paths.len() > 1 {
        folder::refuse_lakes(paths)?;
    }
    let (mut parts, mut seen) = (Vec::new(), HashSet::new());
    for path in paths {
        let files = match path.is_dir() && !index::is_collection(path) {
            true => folder::parts(path, options.role, notices).map_err(|error| error.in_file(&**path))?,
            false => vec![path.clone()],
        };
        for file in files {
            if !seen.insert(file.canonicalize().unwrap_or_else(|_| file.clone())) {
                return Err(Error::invalid("it is among the inputs twice; name it once").in_file(&*file));
            }
            let mut part = open_file(DataFile::new(&file, options), &file, options)?;
            if !matches!(part.kind, Kind::Matrix(_)) {
                folder::add_keys(&mut part, path, &file);
            }
            parts.push(part);
        }
    }
    Ok(parts)
}

/// Refuses parts that cannot follow each other, and an option that they have no use for.
fn check_parts(parts: &[Part], options: &Options) -> Result<()> {
    let name = |part: &Part| part.path.clone().unwrap_or_default().display().to_string();
    let (matrices, tables): (Vec<_>, Vec<_>) =
        parts.iter().partition(|part| matches!(part.kind, Kind::Matrix(_)));
    if let (Some(matrix), Some(table)) = (matrices.first(), tables.first()) {
        let (matrix, table, flag) = (name(matrix), name(table), options.flag_name("attributes"));
        refuse!(
            "{matrix} is a matrix and {table} a table, so they cannot follow each other; the table of a matrix goes into {flag}"
        );
    }
    if options.names.is_some() && !parts.iter().any(|part| matches!(part.kind, Kind::Csv { .. })) {
        refuse!("{} is for a CSV or TSV file, and this is none", options.flag_name("names"));
    }
    if parts.is_empty() {
        refuse!("there is no file to read");
    }
    Ok(())
}
