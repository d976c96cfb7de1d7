//! Query vectors, from a file of any format or from a stream of JSON.

use std::io::Read;
use std::path::Path;

use crate::cell::{Cell, Row, Rows};
use crate::error::{count, refuse};
use crate::formats::json::JsonRows;
use crate::formats::matrix::Matrix;
use crate::formats::record::TextRows;
use crate::formats::text::Text;
use crate::input::{Opened, Report};
use crate::spelling::vector;
use crate::{Input, Options, Result};

/// One query vector or many, all of the same dimensions. They are read as they are asked for.
pub struct Queries {
    matrix: Matrix,
    has_failed: bool,
}

impl Queries {
    /// Opens a matrix, or a table with a vector column, in any format that a [`Source`](crate::Source) reads.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let matrix = match Input::path(path.as_ref()).open(options, &mut Report::default())? {
            Opened::Table(table) if table.route.rows == Some(0) => {
                Matrix::new(0, Some(0), std::iter::empty())
            }
            opened => opened.into_matrix()?,
        };
        Ok(Self { matrix, has_failed: false })
    }

    /// Reads JSON: one array of numbers, an array of them, one a line, or objects that each hold one.
    pub fn from_json(json: impl Read + Send + 'static) -> Result<Self> {
        let mut rows = JsonRows::new(Text::new(Box::new(json), &Options::default()));
        let first = next_vector(&mut rows, None)?;
        let dimensions = first.as_ref().map(Vec::len);
        let rest = std::iter::from_fn(move || next_vector(&mut rows, dimensions).transpose());
        let matrix = Matrix::new(dimensions.unwrap_or(0), None, first.map(Ok).into_iter().chain(rest));
        Ok(Self { matrix, has_failed: false })
    }

    /// The dimensions of each query. It is 0 if there is no query to tell them.
    pub fn dimensions(&self) -> usize {
        self.matrix.dimensions
    }

    /// The number of queries, unless only reading a stream can tell.
    pub fn rows(&self) -> Option<u64> {
        self.matrix.rows
    }
}

impl Iterator for Queries {
    type Item = Result<Vec<f32>>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_failed {
            return None;
        }
        let query = self.matrix.next_row().map(|row| row.map(<[f32]>::to_vec));
        self.has_failed = query.is_err();
        query.transpose()
    }
}

fn next_vector(rows: &mut JsonRows, dimensions: Option<usize>) -> Result<Option<Vec<f32>>> {
    while let Some(row) = rows.advance()? {
        if row == Row::Filled {
            let vector = only_vector(rows, dimensions);
            return vector.map(Some).map_err(|cause| cause.at_line(rows.line().unwrap_or_default()));
        }
    }
    Ok(None)
}

fn only_vector(rows: &JsonRows, dimensions: Option<usize>) -> Result<Vec<f32>> {
    let cells = (0..rows.names().len()).map(|column| rows.cell(column)).collect::<Result<Vec<_>>>()?;
    let mut lists =
        cells.iter().filter(|cell| matches!(cell, Cell::Written(text, _) if vector::is_list(text)));
    let (Some(list), None) = (lists.next(), lists.next()) else {
        refuse!("a query must be an array of numbers, or an object that holds exactly one");
    };
    let mut vector = Vec::new();
    list.parse_vector(&mut vector)?;
    if let Some(first) = dimensions.filter(|&first| first != vector.len()) {
        refuse!("the query has {}, but the first has {first}", count(vector.len(), "dimension"));
    }
    Ok(vector)
}
