//! Where rows come from: a path, a stream of Arrow batches, or a stream of vectors.

use std::path::{Path, PathBuf};

use arrow_array::RecordBatchReader;

use crate::error::refuse;
use crate::formats::file::DataFile;
use crate::formats::folder;
use crate::formats::matrix::Matrix;
use crate::table::Table;
use crate::{Options, Result};

/// A matrix or a table that is yet to be opened.
pub struct Input(Origin);

enum Origin {
    Path(PathBuf),
    Batches(Box<dyn RecordBatchReader + Send>),
    Matrix(Matrix),
}

pub(crate) enum Opened {
    Matrix(Matrix),
    Table(Box<Table>),
}

impl Opened {
    /// The vectors alone.
    pub fn into_matrix(self) -> Result<Matrix> {
        let table = match self {
            Self::Matrix(matrix) => return Ok(matrix),
            Self::Table(table) => table,
        };
        let vector = table.vector_column().map_err(|error| error.in_file(table.route.path.as_deref()))?;
        let stated = table.columns[vector].stated_length();
        table.read(Some(vector), Vec::new()).into_matrix(stated.unwrap_or(0))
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
        Self(Origin::Path(path.into()))
    }

    /// A table that arrives as Arrow batches.
    pub fn batches(batches: impl RecordBatchReader + Send + 'static) -> Self {
        Self(Origin::Batches(Box::new(batches)))
    }

    /// Vectors that arrive in chunks of whole rows, one row after the other.
    pub fn matrix(
        dimensions: usize,
        rows: Option<u64>,
        chunks: impl Iterator<Item = Result<Vec<f32>>> + Send + 'static,
    ) -> Self {
        Self(Origin::Matrix(Matrix::new(dimensions, rows, chunks)))
    }

    pub(crate) fn open(self, options: &Options, report: &mut Report) -> Result<Opened> {
        match self.0 {
            Origin::Matrix(matrix) => Ok(Opened::Matrix(matrix)),
            Origin::Batches(batches) => {
                Table::from_batches(batches, options).map(Box::new).map(Opened::Table)
            }
            Origin::Path(path) => open_path(&path, options, report).map_err(|error| error.in_file(&*path)),
        }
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

fn open_path(path: &Path, options: &Options, report: &mut Report) -> Result<Opened> {
    let paths = if path.is_dir() { folder::parts(path, &mut report.notices)? } else { vec![path.to_owned()] };
    let files = paths.iter().map(|path| DataFile::new(path, options)).collect::<Result<Vec<_>>>()?;
    report.files.extend(paths);
    match files.iter().filter(|file| file.format.is_matrix()).count() {
        0 => Table::from_files(path, files, options, &mut report.notices).map(Box::new).map(Opened::Table),
        matrices if matrices == files.len() => Matrix::from_files(path, files, options).map(Opened::Matrix),
        _ => refuse!("the folder holds both matrices and tables"),
    }
}
