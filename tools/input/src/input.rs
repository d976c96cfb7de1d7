//! Where rows come from: paths, a stream of bytes, a stream of Arrow batches, or a stream of vectors.

use std::collections::HashSet;
use std::io::Read;
use std::path::{Path, PathBuf};

use arrow_array::{ArrayRef, RecordBatchReader};

use crate::columns::choose_vectors;
use crate::error::{Located, refuse};
use crate::formats::arrow::stream::Stream;
use crate::formats::file::DataFile;
use crate::formats::folder;
use crate::formats::matrix::Matrix;
use crate::table::Table;
use crate::{Error, Options, Result};

/// A matrix or a table that is yet to be opened.
pub struct Input {
    origin: Origin,
    pub(crate) ids: Option<ArrayRef>,
}

enum Origin {
    Paths(Vec<PathBuf>),
    /// With the name that stands for it in messages.
    Reader(PathBuf, Box<dyn Read + Send>),
    Batches {
        batches: Box<dyn RecordBatchReader + Send>,
        is_records: bool,
    },
    Matrix(Matrix),
}

pub(crate) enum Opened {
    Matrix(Matrix),
    Table(Box<Table>),
}

impl Opened {
    /// The vectors alone.
    pub fn into_matrix(self, report: &mut Report) -> Result<Matrix> {
        let table = match self {
            Self::Matrix(matrix) => return Ok(matrix),
            Self::Table(table) => table,
        };
        let (path, mut notices) = (table.route.path.as_deref(), Vec::new());
        let vectors = choose_vectors(&table, &mut notices).map_err(|error| error.in_file(path))?;
        report.notices.extend(notices.iter().map(|notice| Located(path, notice).to_string()));
        let stated = table.stated_dimensions(&vectors);
        table.read(Some(vectors), Vec::new()).into_matrix(stated.unwrap_or(0))
    }

    /// Refuses an option that this input has no use for, since the user expects something else of it.
    fn check_options(&self, options: &Options) -> Result<()> {
        let (path, is_csv) = match self {
            Self::Matrix(matrix) => (&matrix.path, false),
            Self::Table(table) => (&table.route.path, table.csv_layouts().next().is_some()),
        };
        if options.names.is_some() && !is_csv {
            let cause = format!("{} is for a CSV or TSV file, and this is none", options.flag_name("names"));
            return Err(Error::invalid(cause).in_file(path.as_deref()));
        }
        Ok(())
    }
}

/// What opening the inputs has to tell the user.
#[derive(Default)]
pub(crate) struct Report {
    pub notices: Vec<String>,
    pub files: Vec<PathBuf>,
}

impl Input {
    /// A file of any format, a pipe, or a folder of part files.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self::paths([path])
    }

    /// Several files or folders, whose rows follow each other in this order as the parts of a folder do.
    pub fn paths(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self::new(Origin::Paths(paths.into_iter().map(Into::into).collect()))
    }

    /// The content of a file, such as standard input. `name` stands for it in messages.
    pub fn reader(name: &str, content: impl Read + Send + 'static) -> Self {
        Self::new(Origin::Reader(name.into(), Box::new(content)))
    }

    /// A table that arrives as Arrow batches.
    pub fn batches(batches: impl RecordBatchReader + Send + 'static) -> Self {
        Self::new(Origin::Batches { batches: Box::new(batches), is_records: false })
    }

    /// A table that was made of records. As in JSON, a column that it lacks is null.
    pub fn records(batches: impl RecordBatchReader + Send + 'static) -> Self {
        Self::new(Origin::Batches { batches: Box::new(batches), is_records: true })
    }

    /// Vectors that arrive in chunks of whole rows, one row after the other.
    pub fn matrix(
        dimensions: usize,
        rows: Option<u64>,
        chunks: impl Iterator<Item = Result<Vec<f32>>> + Send + 'static,
    ) -> Self {
        Self::new(Origin::Matrix(Matrix::new(dimensions, rows, chunks)))
    }

    /// Gives the vectors their ids, one each. They become the id column, which by default is called `id`.
    #[must_use]
    pub fn with_ids(self, ids: ArrayRef) -> Self {
        Self { ids: Some(ids), ..self }
    }

    fn new(origin: Origin) -> Self {
        Self { origin, ids: None }
    }

    pub(crate) fn open(self, options: &Options, report: &mut Report) -> Result<Opened> {
        let opened = match self.origin {
            Origin::Matrix(matrix) => Opened::Matrix(matrix),
            Origin::Batches { batches, is_records } => {
                Opened::Table(Box::new(Table::from_stream(Stream::open(batches, is_records)?, options)?))
            }
            Origin::Reader(name, content) => {
                open_files(&name, vec![DataFile::of_reader(&name, content, options)?], options, report)?
            }
            Origin::Paths(paths) => {
                let name = match &paths[..] {
                    [] => refuse!("there is no file to read"),
                    [only] => only.clone(),
                    [first, more @ ..] => format!("{} and {} more", first.display(), more.len()).into(),
                };
                open_files(&name, list_files(&paths, options, report)?, options, report)?
            }
        };
        opened.check_options(options).map(|()| opened)
    }
}

impl From<PathBuf> for Input {
    fn from(path: PathBuf) -> Self {
        Self::path(path)
    }
}

impl From<&Path> for Input {
    fn from(path: &Path) -> Self {
        Self::path(path)
    }
}

/// The files at `paths`, with each folder replaced by its parts.
fn list_files(paths: &[PathBuf], options: &Options, report: &mut Report) -> Result<Vec<DataFile>> {
    let (mut files, mut seen) = (Vec::new(), HashSet::new());
    for path in paths {
        let parts = match path.is_dir() {
            true => folder::parts(path, &mut report.notices).map_err(|error| error.in_file(&**path))?,
            false => vec![path.clone()],
        };
        for part in parts {
            if !seen.insert(part.clone()) {
                report
                    .notices
                    .push(Located(Some(&part), "it is named twice, so its rows are read twice").to_string());
            }
            let mut file = DataFile::new(&part, options)?;
            file.keys = folder::keys(path, &part);
            files.push(file);
            report.files.push(part);
        }
    }
    Ok(files)
}

/// `name` stands for all the `files` in messages.
fn open_files(name: &Path, files: Vec<DataFile>, options: &Options, report: &mut Report) -> Result<Opened> {
    let first = |is_matrix| files.iter().find(|file| file.format.is_matrix() == is_matrix);
    let opened = match (first(true), first(false)) {
        (None, _) => {
            Table::from_files(name, files, options, &mut report.notices).map(Box::new).map(Opened::Table)
        }
        (_, None) => Matrix::from_files(name, files, options, &mut report.notices).map(Opened::Matrix),
        (Some(matrix), Some(table)) => Err(Error::invalid(format!(
            "{} is a matrix and {} a table, so they cannot follow each other; the table of a matrix goes into {}",
            matrix.path.display(),
            table.path.display(),
            options.flag_name("attributes")
        ))),
    };
    opened.map_err(|error| error.in_file(name))
}
